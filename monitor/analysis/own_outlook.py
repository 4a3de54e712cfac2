"""The forecasts and peaks that a series' own history supports."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from estimators.arrays import Floats, interpolated
from estimators.constants import WEEK
from estimators.forecasting.models import forecast
from estimators.forecasting.task import Doubted, Task
from estimators.paths.waves import past_waves
from estimators.periods import period_ends, periods_between
from estimators.refusals import NotEstimable
from estimators.reproduction.incidence import IncidenceFit
from estimators.reproduction.renewal import RenewalEstimate, smoothed_incidence
from monitor.analysis.curves import curve_peaks
from monitor.analysis.figures import figures
from monitor.analysis.job import DEATHS_FILTER, FILTER_PARAMETERS, Fits, Job, Outlook
from monitor.clean.layout import as_equal_periods, reported_counts
from monitor.clean.ledger import Ledger
from monitor.model.charts import Repair

RISE = 1.05  # counts are rising when a week, or longer period, is this many times the one before


def own_outlook(job: Job, ledger: Ledger, fits: Fits) -> Outlook:
    series = ledger.series
    quantity = series.quantity
    period = quantity.period
    ledger = replace(ledger, reports=as_equal_periods(ledger, ledger.reports))
    peaks = curve_peaks(job, ledger, fits)
    # A region that reports late is forecast to the same dates as the others.
    last_row = int(ledger.days[-1])
    late = periods_between(last_row, series.delay.newest_day or last_row, period)
    reported = reported_counts(ledger)
    task = Task(
        reports=ledger.reports,
        cadence=period,
        origin=int(period_ends(last_row, period, late)),
        late=late,
        doubted=ledger.doubted,
        reported=reported if quantity.is_count else interpolated(np.maximum(reported, 0)),
        weekday_shares=ledger.weekday_shares,
        population=series.population,
        so_far=series.last_year,
        most=quantity.ceiling * quantity.counts_per_unit(period),
        record=job.record,
    )
    rose = _rose(task.adjusted, task.window) or _rose(task.reported, task.window)
    outlook = Outlook(series=series, task=task, peaks=peaks, waves=past_waves(task.adjusted, period), rose=rose)
    wave = fits.waves.get(series.key.measure)
    # The outlook keeps the task without these fits, since every region's is held at once.
    with_fits = replace(task, incidence=_incidence(ledger, fits), trends=wave.current_fits if wave else {})
    with suppress(NotEstimable):
        outlook.forecasts = forecast(with_fits)
    return outlook


def _rose(counts: Floats, window: int) -> bool:
    """From one week, or longer period, to the next."""
    before = np.nansum(counts[-2 * window : -window])
    return bool(len(counts) >= 2 * window and np.nansum(counts[-window:]) >= max(RISE * before, before + 1))


def _incidence(ledger: Ledger, fits: Fits) -> IncidenceFit | None:
    """For deaths, the search starts from the last run's answer, or on the first day from the main series'."""
    key = ledger.series.key
    if not fits.renewal or key.is_main:
        return fits.renewal.incidence if fits.renewal else None
    start = fits.starts.get(DEATHS_FILTER) or fits.renewal.incidence.parameters
    try:
        _, fit = smoothed_incidence(ledger.reports, key.disease.generation_interval, start)
    except NotEstimable:
        return None
    fits.statistics[DEATHS_FILTER] = figures({name: getattr(fit, name) for name in (*FILTER_PARAMETERS, "evaluations")})
    return fit


def without_one_offs(ledger: Ledger, estimate: RenewalEstimate | None) -> Ledger:
    """The reports for curves and forecasts, with those from before a change of definition put on today's scale.

    R's model can allow that a count is either a turn or a one-off, and these methods cannot. They get the likelier
    reading, or without an `estimate` the cautious one.
    """
    reports = ledger.reports
    unconfirmed = np.isin(reports.day, ledger.unconfirmed)
    is_newest = np.arange(len(reports)) == len(reports) - 1
    doubted = unconfirmed
    if estimate:
        fit = estimate.incidence
        older = len(reports) - len(estimate.reports)
        doubted = (np.append(np.zeros(older), fit.events.one_off) > 0.5) & (unconfirmed | is_newest)
        offsets = np.append(np.full(older, fit.offsets[0]), fit.offsets)
        reports = replace(reports, exposure=reports.exposure * np.exp(offsets))
        # A dip's depth differs from year to year, so the smoothed course says more than the count.
        middle = reports.day - reports.span // 2 - fit.first_day
        dipped = np.isin(reports.day, ledger.days[ledger.attendance < 1]) & (middle >= 0) & (reports.count > 0)
        reports.exposure[dipped] = reports.count[dipped] / np.exp(fit.mean[middle[dipped]])
    doubted = doubted | (is_newest & ledger.newest_may_grow)
    repairs = {repair.day: repair for repair in ledger.repairs}
    for day, count in zip(reports.day[doubted].tolist(), reports.count[doubted].tolist(), strict=True):
        repairs[day] = Repair(day, "doubted", ledger.quantity.rounded(count / ledger.quantity.scale))
    in_order = tuple(repairs[day] for day in sorted(repairs))
    left_out = doubted & unconfirmed
    # One day's jump is nearly always a backlog, and its week will show if it was not.
    is_held_back = left_out[-1:].any() and not ledger.quantity.is_daily
    newest = Doubted(int(reports.day[-1]), WEEK * float(reports.rate[-1])) if is_held_back else None
    return replace(ledger, reports=reports[~left_out], repairs=in_order, doubted=newest)
