"""Scoring stored forecasts when their figures arrive, and again when those are revised."""

from functools import cache

import numpy as np

from estimators.constants import WEEK
from estimators.forecasting.scoring import score
from monitor.analysis.planning import load
from monitor.config.source import Source
from monitor.model.days import ordinal
from monitor.model.forecast import LIKELY, CapacitySkill
from monitor.model.key import Measure
from monitor.model.release import Release
from monitor.model.series import Series
from monitor.pipeline.day import Day
from monitor.store import observations, regions, results, scores
from monitor.store.database import Connection
from monitor.store.tables.assessments import issued_chances


def score_source(day: Day, source: Source, known: Release) -> None:
    for name, series in known.regions.items():
        previous = results.previous_day(day.db, regions.id_of(day.db, source.name, name), day.as_of)
        if previous:
            score_region(day.db, series, ordinal(previous) - 1, day.number)


def score_region(db: Connection, series: Series, since: int, day: int) -> None:
    """Score what the releases after `since` have settled or changed."""
    identity = regions.id_of(db, series.key.source, series.key.region)
    changed = observations.earliest_change(db, identity, since, day)
    if changed is None:
        return

    @cache
    def observed(measure: Measure, start: str, end: str) -> float | None:
        return _observed(series.of(measure), ordinal(start), ordinal(end))

    # A target can be completed by a later row, without any change inside it.
    due = scores.due(db, identity, changed - series.quantity.window, day, observed)
    scored = ((each, score(each.forecast.quantiles, each.observed, each.forecast.scale or 1)) for each in due)
    scores.save(db, identity, day, scored)


def _observed(series: Series, start: int, end: int) -> float | None:
    """A long period is scored on its own figure, so that a missed report takes nothing from the next."""
    if not series.quantity.is_long or series.cumulative or end - start < WEEK:
        return series.total(start, end)
    margin = (end - start) // 2
    figures = series.present().between(end - margin, end + margin).values
    return float(figures[0]) if len(figures) and figures[0] >= 0 else None


def capacity_skill(db: Connection, source: str, release: Release, first: str, last: str) -> CapacitySkill | None:
    """Of the runs between two days, against the figures in the `release`."""
    pairs = []
    for row in issued_chances(db, source, first, last):
        series = release.regions.get(row["region"])
        end = ordinal(row["target_end"])
        if series and series.days[-1] >= end:
            highest = _highest_load(series, ordinal(row["target_start"]), end)
            pairs.append((row["probability"], highest > row["capacity"]))
    if not pairs:
        return None
    chances, passed = np.array(pairs, float).T
    return CapacitySkill(
        forecasts=len(pairs),
        passed=int(passed.sum()),
        likely=int(np.sum(chances > LIKELY)),
        likely_and_passed=int(passed[chances > LIKELY].sum()),
        brier=float(np.mean((chances - passed) ** 2)),
        base_brier=float(passed.var()),
    )


def _highest_load(series: Series, start: int, end: int) -> float:
    if not series.quantity.is_daily:
        return float(load(np.nan_to_num(series.on_grid(start, end)), series.quantity).max())
    # The first days' loads take in the week before.
    return float(load(np.nan_to_num(series.on_grid(start - WEEK, end)), series.quantity)[WEEK:].max())
