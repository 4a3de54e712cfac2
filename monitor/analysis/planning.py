"""What else is read off a region's future, once it is in the source's unit: its capacity, and whether growth slows."""

import math
from dataclasses import replace

import numpy as np

from estimators.constants import WEEK
from monitor.analysis.job import Job
from monitor.model.capacity import Capacity, load
from monitor.model.days import ordinal
from monitor.model.estimate import Estimate, Growth, NoEstimate
from monitor.model.forecast import HEADLINE_MODEL, Forecast
from monitor.model.results import Results

# Growth slows where the forecast for two weeks on is this many times below what the present growth rate would bring.
FALLS_SHORT = 1.15


def with_planning(results: Results, job: Job) -> Results:
    forecasts = [each for each in results.forecasts if (each.measure, each.model) == ("cases", HEADLINE_MODEL)]
    if not forecasts or "cases" not in results.paths:
        return results
    capacity = job.source.capacity_of(job.name)
    assessment = replace(
        results.assessment,
        capacity=_capacity(results, job, forecasts, capacity) if capacity else None,
        growth_slows=_growth_slows(results, job),
    )
    return replace(results, assessment=assessment)


def growth_of(estimate: Estimate | NoEstimate) -> Growth | None:
    """Of counts, which have an R, or of a stock."""
    if isinstance(estimate, NoEstimate):
        return estimate.growth
    return Growth(rate=estimate.growth_rate or 0, chance=estimate.p_above_1)


def _capacity(results: Results, job: Job, forecasts: list[Forecast], capacity: float) -> Capacity:
    paths = results.paths["cases"]
    over = load(paths.unpacked(), paths.cadence, is_rate=job.reporting.rate) > capacity
    first = paths.column(ordinal(forecasts[0].target_start))
    chances = (
        (each.target_end, float(over[:, first : paths.column(ordinal(each.target_end)) + 1].any(axis=1).mean()))
        for each in forecasts
    )
    return Capacity(capacity=capacity, chances=tuple(chances))


def _growth_slows(results: Results, job: Job) -> bool:
    growth = growth_of(results.assessment.headline_estimate(job.source.reproduction.method))
    if not growth or not growth.doubling_days or not (last_usable := results.assessment.summary.last_usable):
        return False
    paths = results.paths["cases"]
    values, week, stop = paths.unpacked(), WEEK // paths.cadence, paths.column(ordinal(last_usable)) + 1
    now, later = (np.median(values[:, end - week : end].sum(axis=1)) for end in (stop, stop + 2 * week))
    return bool(later * FALLS_SHORT < now * math.exp(2 * WEEK * growth.rate))
