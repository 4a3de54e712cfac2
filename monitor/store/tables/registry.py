"""Every table of results. Saving, repeating, pruning and exporting all follow this list."""

from monitor.store.tables import analyses, forecasts, levels, nowcasts, peaks, repairs, reproduction, scores, statistics

TABLES = tuple(
    each.TABLE for each in (analyses, nowcasts, reproduction, peaks, forecasts, scores, levels, repairs, statistics)
)
