"""Stored forecasts as a submission to a forecast hub."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.constants import WEEK
from estimators.forecasting.task import QUANTILE_LEVELS, TARGETS
from estimators.paths.packed import Paths
from estimators.periods import period_ends
from monitor.model.days import iso, ordinal
from monitor.model.disease import FLU, RSV
from monitor.model.forecast import HEADLINE_MODEL
from monitor.model.key import Measure
from monitor.model.peak import SeasonPeak
from monitor.model.places import us_place
from monitor.model.quantity import ADMISSIONS, ED_PERCENT, ED_SHARE
from monitor.store import releases
from monitor.store.database import Connection, Record
from monitor.store.exports import EXPORTS
from monitor.store.tables.forecasts import latest_paths
from monitor.store.tables.peaks import ensemble_peaks
from monitor.store.tables.table import Selection
from monitor.wording.text import joined, period_text, significant


class _Task(NamedTuple):
    """What a value is for. The peak's targets have no horizon."""

    reference_date: str
    target: str
    horizon: int | str
    target_end_date: str
    location: str
    output_type: str
    output_type_id: float | str


HUB_COLUMNS = (*_Task._fields, "value")
COUNTED = {ADMISSIONS: "hosp", ED_PERCENT: "prop ed visits", ED_SHARE: "prop ed visits"}
SAMPLES = {FLU.name: 100, RSV.name: 200}  # each hub takes exactly this many
LARGEST_ED_SHARE = {FLU.name: 0.25}  # FluSight refuses a whole file for one quantile above this
# FluSight's categories for the change in a week's admissions.
RATE_CHANGE = "wk flu hosp rate change"
CATEGORIES = ("large_decrease", "decrease", "stable", "increase", "large_increase")
# For each horizon, per 100,000: a change is stable under the first size, and large from the second.
CATEGORY_BOUNDS = ((0.3, 1.7), (0.5, 3.0), (0.7, 4.0), (1.0, 5.0))
FEWEST_ADMISSIONS = 10  # a smaller change is stable whatever its rate


def hubverse_rows(db: Connection, selection: Selection) -> list[Record]:
    """Horizon 0 is one step ahead. Where several runs forecast from the same data, the last stands."""
    selection = replace(selection, model=selection.model or HEADLINE_MODEL)
    hubs = cache(partial(_Hub, db))
    long_period = cache(partial(_long_period, db))
    values: dict[tuple[str, _Task], float] = {}
    references = {}
    for row in EXPORTS["forecasts"].rows(db, selection):
        hub = hubs(row["source"])
        days = ordinal(row["target_end"]) - ordinal(row["target_start"]) + 1
        step = days if days in (1, WEEK) else long_period(row["region_id"], row["as_of"]) or days
        location = hub.location(row)
        if location:
            horizon = round(row["horizon_days"] / step) - 1
            reference = iso(int(period_ends(ordinal(row["target_end"]), step, -horizon)))
            references[row["source"], row["region"], row["measure"], row["as_of"]] = reference, location
            target = hub.target(row["measure"], step)
            task = _Task(reference, target, horizon, row["target_end"], location, "quantile", row["quantile"])
            values[row["source"], task] = hub.value(row["value"])

    def add(row: Record, rows: Callable[[str, str], Iterator[tuple[_Task, float]]]) -> None:
        issued = references.get((row["source"], row["region"], row["measure"], row["as_of"]))
        if issued:
            values.update(((row["source"], task), value) for task, value in rows(*issued))

    if selection.model == HEADLINE_MODEL:
        for row, peak in ensemble_peaks(db, selection):
            if peak.season:
                add(row, partial(_peak_rows, peak.season))
        for row, paths in latest_paths(db, selection):
            hub = hubs(row["source"])
            if (hub.quantity.unit, row["measure"], paths.cadence) == (ADMISSIONS, Measure.MAIN, WEEK):
                add(row, partial(_path_rows, hub, paths))
    return [task._asdict() | {"value": value} for (_, task), value in values.items()]


def _long_period(db: Connection, identity: int, as_of: str) -> int | None:
    return db.value("SELECT span FROM analyses WHERE (region_id, as_of) = (?, ?)", [identity, as_of])


def _peak_rows(season: SeasonPeak, reference: str, location: str) -> Iterator[tuple[_Task, float]]:
    for week_end, chance in season.weeks:
        yield _Task(reference, "peak week inc flu hosp", "NA", "NA", location, "pmf", week_end), chance
    for level, value in zip(QUANTILE_LEVELS, season.quantiles, strict=True):
        yield _Task(reference, "peak inc flu hosp", "NA", "NA", location, "quantile", level), round(value)


def _path_rows(hub: "_Hub", paths: Paths, reference: str, location: str) -> Iterator[tuple[_Task, float]]:
    """A sample is one path over the horizons. Its id is the location's own, since locations are not drawn jointly."""
    place = us_place(location)
    assert place
    target = hub.target(Measure.MAIN, WEEK)
    count = SAMPLES.get(hub.disease, 0)
    values = paths.unpacked()
    first = paths.column(ordinal(reference))
    weeks = values[:, first : first + len(TARGETS)]
    # Evenly spaced in the order of their totals, so that the few keep the spread of all.
    samples = weeks[np.argsort(weeks.sum(axis=1))[((np.arange(count) + 0.5) * len(weeks) // max(count, 1)).astype(int)]]
    for horizon in range(weeks.shape[1]):
        task = _Task(reference, target, horizon, iso(ordinal(reference) + WEEK * horizon), location, "sample", "")
        for number, value in enumerate(samples[:, horizon].tolist()):
            yield task._replace(output_type_id=f"{place.abbreviation}{number:02}"), round(value)
        if hub.disease == FLU.name:
            changes = np.round(weeks[:, horizon]) - np.round(values[:, first - 1])
            for category, chance in rate_change_chances(changes, 1000 * place.thousands, horizon).items():
                yield task._replace(target=RATE_CHANGE, output_type="pmf", output_type_id=category), chance


def rate_change_chances(changes: Floats, population: float, horizon: int) -> dict[str, float]:
    """From equally likely changes in admissions. Half a draw is added to each category, so that none is ruled out."""
    sizes = np.digitize(np.abs(changes) * 1e5 / population, CATEGORY_BOUNDS[horizon]) * (
        np.abs(changes) >= FEWEST_ADMISSIONS
    )
    draws = np.bincount(2 + sizes * np.sign(changes).astype(int), minlength=len(CATEGORIES)) + 0.5
    return dict(zip(CATEGORIES, (draws / draws.sum()).tolist(), strict=True))


class _Hub:
    """How one source's results are named. The US hubs take only the states' FIPS codes, and "US"."""

    def __init__(self, db: Connection, source: str) -> None:
        traits = releases.traits(db, source)
        self.disease = traits.get("disease") or ""
        self.quantity = releases.quantity_in(traits)

    def location(self, row: Record) -> str:
        """Empty for a place that the hub does not take."""
        if self.quantity.unit not in COUNTED:
            return str(row["code"] or row["region"])
        place = us_place(row["code"], row["region"])
        return place.code if place else ""

    def target(self, measure: str, step: int) -> str:
        counted = COUNTED.get(self.quantity.unit, "case" if self.quantity.is_count else "rate")
        period = "wk" if step == WEEK else period_text(step)
        return joined(period, "inc", self.disease, "death" if measure == Measure.DEATHS else counted)

    def value(self, value: float) -> float:
        if self.quantity.is_count:
            return round(value)
        if self.quantity.unit in (ED_PERCENT, ED_SHARE):
            share = value / 100 if self.quantity.unit == ED_PERCENT else value
            value = min(share, LARGEST_ED_SHARE.get(self.disease, 1))
        return significant(value, 5)
