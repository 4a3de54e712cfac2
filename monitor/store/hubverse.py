"""Stored forecasts as a submission to a forecast hub."""

from functools import cache, partial

from estimators.constants import WEEK
from estimators.forecasting.task import QUANTILE_LEVELS
from monitor.model.days import iso, ordinal
from monitor.model.forecast import HEADLINE_MODEL
from monitor.model.places import us_place
from monitor.model.release import ADMISSIONS, ED_PERCENT, ED_SHARE
from monitor.model.wording import significant
from monitor.store import observations
from monitor.store.database import Connection, Record
from monitor.store.exports import export
from monitor.store.tables.peaks import ensemble_peaks
from monitor.store.tables.table import Selection

HUB_COLUMNS = (
    "reference_date",
    "target",
    "horizon",
    "target_end_date",
    "location",
    "output_type",
    "output_type_id",
    "value",
)


TARGETS = {ADMISSIONS: "hosp", ED_PERCENT: "prop ed visits", ED_SHARE: "prop ed visits"}


def hubverse_rows(db: Connection, selection: Selection) -> list[Record]:
    """Horizon 0 is one step ahead. Where several runs forecast from the same data, the last stands."""
    hubs = cache(partial(_Hub, db))
    rows: dict[tuple[str, tuple[object, ...]], float] = {}
    references = {}
    for row in export(db, "forecasts", selection):
        hub, step = hubs(row["source"]), 1 if row["target_start"] == row["target_end"] else WEEK
        if location := hub.location(row):
            reference = iso(ordinal(row["target_end"]) - row["horizon_days"] + step)
            references[row["source"], location, row["as_of"]] = reference
            target, horizon = hub.target(row["measure"], step), row["horizon_days"] // step - 1
            key = (reference, target, horizon, row["target_end"], location, "quantile", row["quantile"])
            rows[row["source"], key] = hub.value(row["value"])
    for row, peak in ensemble_peaks(db, selection) if selection.model == HEADLINE_MODEL else ():
        location = hubs(row["source"]).location(row)
        if peak.season and (reference := references.get((row["source"], location, row["as_of"]), "")):
            for week_end, chance in peak.season.weeks:
                rows[row["source"], (reference, "peak week inc flu hosp", "NA", "NA", location, "pmf", week_end)] = (
                    chance
                )
            for level, value in zip(QUANTILE_LEVELS, peak.season.quantiles, strict=True):
                rows[row["source"], (reference, "peak inc flu hosp", "NA", "NA", location, "quantile", level)] = round(
                    value
                )
    return [dict(zip(HUB_COLUMNS, (*key, value), strict=True)) for (_, key), value in rows.items()]


class _Hub:
    """How one source's results are named. The US hubs take only the states' FIPS codes, and "US"."""

    def __init__(self, db: Connection, source: str) -> None:
        self.traits = observations.traits(db, source)

    def location(self, row: Record) -> str:
        """Empty for a place that the hub does not take."""
        if self.traits.unit not in TARGETS:
            return str(row["code"] or row["region"])
        place = us_place(row["code"], row["region"])
        return place.code if place else ""

    def target(self, measure: str, step: int) -> str:
        counted = (
            "death" if measure == "deaths" else TARGETS.get(self.traits.unit, "rate" if self.traits.rate else "case")
        )
        return f"{'day' if step == 1 else 'wk'} inc {self.traits.disease} {counted}"

    def value(self, value: float) -> float:
        return (
            significant(value / 100 if self.traits.unit == ED_PERCENT else value, 5)
            if self.traits.rate
            else round(value)
        )
