"""Every table of results. Saving, repeating, pruning and exporting all follow this list."""

from monitor.store.tables import (
    analyses,
    capacity,
    forecasts,
    levels,
    nowcasts,
    paths,
    peaks,
    repairs,
    reproduction,
    scores,
    statistics,
)

TABLES = tuple(
    each.TABLE
    for each in (
        analyses,
        nowcasts,
        reproduction,
        paths,
        peaks,
        forecasts,
        capacity,
        scores,
        levels,
        repairs,
        statistics,
    )
)
