"""A region's last week beside its earlier seasons."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from estimators.arrays import Floats
from estimators.constants import WEEK, YEAR
from estimators.refusals import NotEstimable
from estimators.thresholds import levels
from monitor.analysis.charts import ShortNumbers
from monitor.analysis.job import Job
from monitor.model.charts import Line
from monitor.model.days import iso, ordinal
from monitor.model.level import Level
from monitor.model.results import Results

OWN_WEEKS = 13  # the simple rule leaves these out, so that a rise is not measured against itself
FEWEST_PAST_WEEKS = 39
SMALLEST_TOP = 10  # cases in a week; below it chance would set the level
SEASONS_SHOWN = 6


def with_level(results: Results, job: Job, population: float | None) -> Results:
    summary = results.assessment.summary
    value = nowcast.value if (nowcast := results.assessment.nowcast) else summary.last_week
    if not (summary.current and summary.last_usable) or value is None:
        return results
    per_100k = 1e5 * value / population if population and not job.reporting.rate else None
    level, last = Level(value, per_100k), ordinal(summary.last_usable)
    weekly = job.account().weeks_to(last, job.reporting, (levels.MOST_SEASONS + 1) * YEAR + 1)
    past = weekly[:-OWN_WEEKS]
    enough = np.isfinite(past).sum() >= FEWEST_PAST_WEEKS and not summary.span
    if enough and np.nanmax(past) > (0 if job.reporting.rate else SMALLEST_TOP):
        seasons = levels.split_into_seasons(weekly)
        level = _placed(level, seasons, past, floor=0 if job.reporting.rate else SMALLEST_TOP / 2)
        if job.with_charts:
            first = last - WEEK * int(np.flatnonzero(np.isfinite(seasons[-1])).max(initial=0))
            lines = (
                Line(iso(first - age * YEAR * WEEK), WEEK, ShortNumbers(season))
                for age, season in enumerate(seasons[::-1][:SEASONS_SHOWN])
            )
            results = replace(results, charts=replace(results.charts, seasons=tuple(lines)))
    known = level if level.thresholds or per_100k is not None else None
    return replace(results, assessment=replace(results.assessment, level=known))


def _placed(level: Level, seasons: Floats, past: Floats, floor: float) -> Level:
    telling = levels.telling_seasons(seasons[:-1])
    level, thresholds = replace(level, method="percentiles", seasons=len(telling)), None
    if len(telling) >= levels.FEWEST_SEASONS:
        with suppress(NotEstimable):
            thresholds, level = levels.moving_epidemic_thresholds(telling), replace(level, method="mem")
    thresholds = levels.percentile_thresholds(past) if thresholds is None else thresholds
    return replace(level, thresholds=tuple(np.maximum(thresholds, floor).tolist()))
