"""One region's day: clean its series, and call the estimators. Regions can be analysed in separate processes."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from estimators.constants import WEEK
from estimators.nowcast.dips import dip_shares
from estimators.refusals import NotEstimable
from estimators.reproduction.young_outbreak import is_young
from monitor.analysis.charts import chart_lines
from monitor.analysis.curves import describe_curves, withheld_peak
from monitor.analysis.good_news import is_fall_in_doubt
from monitor.analysis.job import Fits, Job, Outlook, Starts
from monitor.analysis.levels import level_and_charts
from monitor.analysis.nowcasts import latest_nowcast, nowcasts
from monitor.analysis.own_outlook import own_outlook, without_one_offs
from monitor.analysis.reproduction import renewal_r, sir_r
from monitor.clean.ledger import Ledger
from monitor.clean.periods import Periods, periods_of
from monitor.clean.plausibility import screened
from monitor.model.days import iso
from monitor.model.estimate import METHODS, NoEstimate, Reason
from monitor.model.key import Measure
from monitor.model.results import Assessment, Results, Summary
from monitor.model.series import Series
from monitor.wording import reasons
from monitor.wording.notices import MISREADINGS

log = logging.getLogger(__name__)
# By cadence. A report may be overdue by a long weekend, or half a week, before the region is stale.
GRACE_DAYS = {1: 4, WEEK: 10}
USUAL_LAG_DAYS = {1: 1, WEEK: 7}
NOTICEABLE_DIP = 0.9  # of the usual count


class Analysed(NamedTuple):
    """The `results` lack the forecasts and peaks of the `outlooks`, and the signals that the `periods` will show."""

    results: Results
    outlooks: Sequence[Outlook] = ()
    periods: Periods | None = None


def analyse(job: Job, series: Series, starts: Starts | None = None) -> Analysed:
    """It never raises, so one region cannot stop the others."""
    try:
        return _analyse(job, series, Fits(starts or {}))
    except Exception as error:
        log.debug("The analysis of %s failed", series.key.region, exc_info=True)
        reason = reasons.failed(error)
        return Analysed(_withheld(Summary(error=reason.text), reason))


def _analyse(job: Job, series: Series, fits: Fits) -> Analysed:
    try:
        main, notice = screened(series, job.source)
    except NotEstimable:
        return Analysed(_withheld(Summary(), reasons.ALL_EMPTY))
    others = []
    if series.quantity.is_count and series.has(Measure.DEATHS):
        others.append(without_one_offs(screened(series.of(Measure.DEATHS), job.source)[0], None))
    summary = _summary(job, main, others)
    summary = replace(summary, notice=notice) if notice in MISREADINGS else replace(summary, warning=notice)
    ledgers = [main, *others]
    outlooks: list[Outlook] = []
    periods = None
    if summary.notice and not summary.stale:
        unread = replace(summary, current=False, last_week=None, week_before=None)
        results = _withheld(unread, reasons.misread(summary.notice))
    elif not summary.current:
        results = _withheld(summary, _stale_reason(main) if summary.stale else reasons.NONE_USABLE)
    else:
        results = _present(job, ledgers, summary, fits)
        periods = periods_of(main, main.last_usable)
        if fits.renewal or not is_young(main.reports, series.key.disease.generation_interval):
            ledgers[0] = without_one_offs(main, fits.renewal)
        outlooks = _outlooks(job, ledgers, results.assessment, fits)
        describe_curves(ledgers, fits)
        results = replace(results, statistics=fits.statistics)
    if job.with_charts:
        results = replace(results, charts=chart_lines(main, ledgers, results, fits))
    repairs = {each.series.key.measure: each.repairs for each in ledgers}
    return Analysed(replace(results, repairs=repairs), outlooks, periods)


def _present(job: Job, ledgers: list[Ledger], summary: Summary, fits: Fits) -> Results:
    """R, the nowcasts and the level."""
    main = ledgers[0]
    estimates = (renewal_r(job, main, fits), sir_r(job, main, fits))
    found = [nowcasts(each) for each in ledgers]
    too_coarse = [each.series.key.measure for each in ledgers if not each.quantity.can_be_forecast]
    assessment = Assessment(
        summary=replace(summary, fall_in_doubt=is_fall_in_doubt(job, main, estimates[0])),
        estimates=estimates,
        peaks=tuple(withheld_peak(measure, reasons.PERIOD_TOO_LONG) for measure in too_coarse),
        nowcast=latest_nowcast(main, found[0]),
    )
    level, charts = level_and_charts(job, main, assessment.last_week)
    return Results(replace(assessment, level=level), nowcasts=tuple(chain(*found)), charts=charts)


def _outlooks(job: Job, ledgers: list[Ledger], assessment: Assessment, fits: Fits) -> list[Outlook]:
    reporting = (each for each in ledgers if job.day <= _last_day_of_grace(job, each, each.last_report))
    outlooks = [
        own_outlook(job, each, fits) for each in reporting if each.quantity.can_be_forecast and len(each.reports)
    ]
    growth = assessment.headline_estimate(job.source.reproduction.method).growth
    for outlook in outlooks:
        if outlook.series.key.is_main:
            outlook.p_growing = growth.chance if growth else 0.5
    return outlooks


def _summary(job: Job, main: Ledger, others: list[Ledger]) -> Summary:
    quantity = main.quantity
    deadlines = [_last_day_of_grace(job, each, each.last_report) for each in (main, *others)]
    summary = Summary(stale=job.day > deadlines[0], period=quantity.period, last_report=iso(main.last_report))
    if len(main.reports):
        # Old data give no R, even while newer rows that cannot be used keep coming.
        next_usable = main.last_usable + main.series.delay.unusable_days + quantity.window
        deadlines.append(_last_day_of_grace(job, main, next_usable))
        weekly = (quantity.over(WEEK, total, per=quantity.window) for total in main.totals(main.reported, 2))
        *_, week_before, last_week = None, None, *(total and quantity.rounded(total) for total in weekly)
        summary = replace(
            summary,
            last_usable=iso(main.last_usable),
            current=not summary.stale and job.day <= deadlines[-1],
            last_week=last_week,
            week_before=week_before,
        )
        around = main.last_usable + WEEK * np.arange(-1, 2)
        low_weeks = around[dip_shares(main.series.calendar.dips, around) < NOTICEABLE_DIP]
        if len(low_weeks):
            summary = replace(summary, dip_from=iso(low_weeks[0]), dip_to=iso(low_weeks[-1]))
    # The date enters the analysis only through what is overdue.
    return replace(summary, holds_until=iso(min((day for day in deadlines if day >= job.day), default=job.day + WEEK)))


def _stale_reason(ledger: Ledger) -> Reason:
    later = ledger.series.between(ledger.last_report + 1, int(ledger.series.days[-1])).present().values
    return reasons.stale(iso(ledger.last_report), only_zeros=len(later) > 0 and not later.any())


def _last_day_of_grace(job: Job, ledger: Ledger, last: int) -> int:
    if job.source.alerts.stale_days:
        return last + job.source.alerts.stale_days
    series = ledger.series
    lag = USUAL_LAG_DAYS[ledger.cadence] if series.delay.lag_days is None else series.delay.lag_days
    holidays = sum(last < day <= job.day for day in {*series.calendar.excluded, *series.calendar.holidays})
    spans = sorted(ledger.reports.span[-5:].tolist()) or [0]
    slower = max(spans[len(spans) // 2] - WEEK, 0)  # for a region that reports every fortnight
    slower *= 2 if ledger.quantity.is_months else 1  # a month's count takes weeks to publish
    return last + lag + GRACE_DAYS[ledger.cadence] + slower + min(holidays, 2 * WEEK)


def _withheld(summary: Summary, reason: Reason) -> Results:
    estimates = tuple(NoEstimate(method, reason) for method in METHODS)
    return Results(Assessment(summary, estimates, (withheld_peak(Measure.MAIN, reason),)))
