"""The forecasts that a region's own history supports."""

import numpy as np

from estimators.arrays import interpolated
from estimators.constants import WEEK, YEAR
from estimators.forecasting.models import forecast
from estimators.forecasting.task import Task
from estimators.refusals import NotEstimable
from estimators.reproduction.incidence import IncidenceFit
from estimators.reproduction.renewal import smoothed_incidence
from monitor.analysis.figures import figures
from monitor.analysis.job import DEATHS_FILTER, FILTER_PARAMETERS, Job, Measured
from monitor.model.days import iso
from monitor.model.forecast import Forecast
from monitor.model.results import Statistics
from monitor.model.series import Series


def own_forecasts(job: Job, measured: Measured, cases: Measured, statistics: Statistics) -> list[Forecast]:
    cleaned = measured.cleaned
    if not cleaned.reports.last(8 * WEEK).count.any():
        return []
    incidence = cases.renewal.incidence if cases.renewal else None
    if incidence and measured is not cases:
        incidence = _deaths_incidence(job, measured, incidence, statistics)
    # A region that reports late is forecast to the same dates as the others.
    behind = 0 if cleaned.period else max((job.reporting.newest_day or 0) - cleaned.last_period, 0)
    late_days = behind - behind % cleaned.cadence
    task = Task(
        reports=cleaned.reports,
        cadence=cleaned.cadence,
        origin=cleaned.last_period + late_days,
        late_days=late_days,
        reported=interpolated(np.maximum(cleaned.reported, 0)) if job.reporting.rate else cleaned.reported,
        weekday_shares=cleaned.weekday_shares,
        incidence=incidence,
        trends=measured.wave.current_fits if measured.wave else {},
        population=job.population,
        so_far=cases_so_far(measured.raw),
        record=job.record,
    )
    try:
        forecasts = forecast(task)
    except NotEstimable:
        return []
    return [
        Forecast(
            measure=measured.name,
            model=each.model,
            target_start=iso(each.start),
            target_end=iso(each.end),
            horizon_days=each.end - task.origin,
            quantiles=each.quantiles,
        )
        for each in forecasts
    ]


def _deaths_incidence(job: Job, deaths: Measured, cases: IncidenceFit, statistics: Statistics) -> IncidenceFit | None:
    """The search starts from the last run's answer, or on the first day from the one just found for cases."""
    start = job.starts.get(DEATHS_FILTER) or cases.parameters
    try:
        _, fit = smoothed_incidence(deaths.cleaned.reports, job.generation_interval, start)
    except NotEstimable:
        return None
    statistics[DEATHS_FILTER] = figures({name: getattr(fit, name) for name in (*FILTER_PARAMETERS, "evaluations")})
    return fit


def cases_so_far(series: Series) -> float:
    """The cases that have used up people: those of the last year, since people can be infected again."""
    return float(np.nansum(np.maximum(series.values[series.days > series.days[-1] - YEAR * WEEK], 0)))
