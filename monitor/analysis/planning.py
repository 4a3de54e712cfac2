"""A region's outlooks as results: forecasts in the source's unit, its capacity, and whether its growth slows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from estimators.arrays import Floats, floats
from estimators.constants import WEEK, YEAR_DAYS
from estimators.forecasting.task import Task
from estimators.paths.packed import Paths
from estimators.periods import periods_in_year
from monitor.analysis.job import Job, Outlook
from monitor.analysis.verdict import past_peaks
from monitor.model.days import iso, ordinal
from monitor.model.estimate import Growth
from monitor.model.forecast import HEADLINE_MODEL, Capacity, Forecast
from monitor.model.quantity import Quantity
from monitor.model.results import Results

# Growth slows where the forecast for two weeks on is this many times below what the present growth rate would bring.
FALLS_SHORT = 1.15


def with_outlooks(
    job: Job, results: Results, outlooks: Sequence[Outlook], quantity: Quantity, capacity: float | None
) -> Results:
    assessment = results.assessment
    assessment = replace(assessment, peaks=(*assessment.peaks, *(peak for each in outlooks for peak in each.peaks)))
    main = next((each for each in outlooks if each.series.key.is_main), None)
    if main and main.paths and HEADLINE_MODEL in main.forecasts:
        growth = assessment.headline_estimate(job.source.reproduction.method).growth
        assessment = replace(
            assessment,
            capacity=_capacity(main.paths, quantity, main.task, capacity) if capacity else None,
            growth_slows=_growth_slows(main.paths, growth, ordinal(assessment.summary.last_usable or "")),
        )
    elif capacity and assessment.summary.current and assessment.last_week is not None:
        so_far = (assessment.summary.last_usable or "", float(assessment.load(quantity) > capacity))
        assessment = replace(assessment, capacity=Capacity(capacity=capacity, chances=(so_far,)))
    return replace(
        results,
        assessment=assessment,
        forecasts=tuple(each for outlook in outlooks for each in _forecasts(outlook)),
        passed_peaks=past_peaks(main) if main else (),
        paths={each.series.key.measure: each.paths for each in outlooks if each.paths},
    )


def load(values: Floats, quantity: Quantity) -> Floats:
    """What is set against a capacity in each period of the last axis: a week's count, or a rate or stock itself."""
    if not (quantity.is_count and quantity.is_daily):
        return floats(quantity.over(quantity.capacity_days, values, per=quantity.period))
    padded = np.concatenate([np.zeros((*values.shape[:-1], WEEK - 1)), values], axis=-1)
    return sliding_window_view(padded, WEEK, axis=-1).sum(axis=-1)


def _forecasts(outlook: Outlook) -> Iterator[Forecast]:
    quantity = outlook.series.quantity
    task = outlook.task
    # Every month counts as 30 days, so that forecasts equally many months ahead have one horizon.
    nominal_period = round(YEAR_DAYS / periods_in_year(task.cadence))
    for model, rows in outlook.forecasts.items():
        for (start, end), (_, ahead), quantiles in zip(task.target_days, task.targets, rows, strict=True):
            scale = quantity.counts_per_unit(quantity.period if quantity.is_long else end - start + 1)
            yield Forecast(
                measure=outlook.series.key.measure,
                model=model,
                target_start=iso(start),
                target_end=iso(end),
                horizon_days=ahead * nominal_period,
                quantiles=np.minimum(quantiles / scale, quantity.ceiling),
                scale=None if quantity.is_count else scale,
            )


def _capacity(paths: Paths, quantity: Quantity, task: Task, capacity: float) -> Capacity:
    over = load(paths.unpacked(), quantity) > capacity
    first = paths.column(task.origin + 1)
    chances = (
        (iso(end), float(over[:, first : paths.column(end) + 1].any(axis=1).mean())) for _, end in task.target_days
    )
    return Capacity(capacity=capacity, chances=tuple(chances))


def _growth_slows(paths: Paths, growth: Growth | None, last_usable: int) -> bool:
    if not growth or not growth.doubling_days or paths.cadence > WEEK:
        return False
    values = paths.unpacked()
    week = WEEK // paths.cadence
    stop = paths.column(last_usable) + 1
    now, later = (np.median(values[:, end - week : end].sum(axis=1)) for end in (stop, stop + 2 * week))
    return bool(later * FALLS_SHORT < now * math.exp(2 * WEEK * growth.rate))
