"""The lines of a region's charts."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from estimators.arrays import Floats
from estimators.constants import REPORTING_LAG, WEEK, Z95
from estimators.fractional.contact_rate import ContactRate, turning_points
from estimators.periods import period_ends
from estimators.refusals import NotEstimable
from estimators.trends.joint import LaggedFit
from estimators.trends.local_linear import local_linear_trend
from estimators.trends.waves import CurveOutlook
from monitor.analysis.curves import JOINT_WINDOW
from monitor.analysis.job import Fits
from monitor.analysis.nowcasts import with_nowcasts
from monitor.clean.layout import reported_counts
from monitor.clean.ledger import SLIGHT, Ledger
from monitor.model.charts import Charts, ContactRateLines, CountLines, LaggedDeaths, Line, Turn
from monitor.model.days import iso, ordinal
from monitor.model.forecast import Nowcast
from monitor.model.key import Measure
from monitor.model.results import Results
from monitor.model.snapshot import TOTALS_KEPT

# By cadence.
SHOWN_PERIODS = {1: 140, WEEK: 78}
TREND_BANDWIDTH = {1: 3.5, WEEK: 1.0}
CONTACT_RATE_DAYS = 365


def chart_lines(as_cleaned: Ledger, ledgers: Sequence[Ledger], results: Results, fits: Fits) -> Charts:
    """The `ledgers` are those that the curves saw, and `as_cleaned` is the main one with its doubted counts."""
    main, *deaths = ledgers
    quantity = main.quantity
    wave = fits.waves.get(Measure.MAIN)
    estimate = None if quantity.is_stock or not main.series.key.disease.has_r else fits.renewal
    lagged = fits.lagged_deaths
    figures = with_nowcasts(as_cleaned, [each for each in results.nowcasts if each.measure is Measure.MAIN])
    return replace(
        results.charts,
        main=_counts(main, results.nowcasts),
        deaths=_counts(deaths[0], results.nowcasts) if deaths else None,
        totals=as_cleaned.totals(figures, TOTALS_KEPT) if len(as_cleaned.reports) else (),
        r=_band(int(estimate.days[0]), estimate.log_r, estimate.log_r_sd) if estimate else None,
        contact_rate=_contact_rate(*fits.contact_rate) if fits.contact_rate else None,
        curves={name: _curve(main, outlook) for name, outlook in wave.outlooks.items()} if wave else {},
        lagged_deaths=_lagged_deaths(main, lagged) if isinstance(lagged, LaggedFit) else lagged,
    )


def line(first: int, step: int, *values: Floats) -> Line:
    """The values are whole or to four figures, since they are written into every page. NaN becomes empty."""
    with np.errstate(all="ignore"):
        scale = 10 ** np.clip(3 - np.floor(np.log10(np.abs(values))), 0, 22)
        return Line(iso(first), step, *np.round(np.multiply(values, scale)) / scale)


def _counted_line(ledger: Ledger, first: int, *counts: Floats) -> Line:
    return line(
        first, ledger.quantity.period, *(ledger.quantity.from_counts(each, ledger.quantity.period) for each in counts)
    )


def _counts(ledger: Ledger, nowcasts: Sequence[Nowcast]) -> CountLines:
    cadence = ledger.cadence
    if ledger.quantity.is_long:
        return _as_reported(ledger)
    reported = reported_counts(ledger)[-SHOWN_PERIODS[cadence] :]
    first = int(ledger.days[-1]) - (len(reported) - 1) * cadence
    trend = None
    if len(ledger.reports) and ledger.last_usable >= first:
        adjusted = cadence * ledger.reports.daily_rate(first, ledger.last_usable)[::cadence]
        with suppress(NotEstimable):
            local = local_linear_trend(adjusted, TREND_BANDWIDTH[cadence])
            trend = _counted_line(ledger, first, local.trend, local.low, local.high)
    repairs = tuple(repair for repair in ledger.repairs if repair.day >= first)
    lines = CountLines(_counted_line(ledger, first, reported), trend, repairs)
    shares = ledger.share[-len(reported) :]
    if np.any((np.abs(shares - 1) > SLIGHT) & (shares > 0)):
        lines = replace(lines, seen=line(first, cadence, shares))
    return replace(lines, nowcast=_nowcast(ledger, nowcasts))


def _as_reported(ledger: Ledger) -> CountLines:
    shown = ledger.series.present()[-SHOWN_PERIODS[WEEK] :]
    first = int(shown.days[0])
    bars = replace(line(first, ledger.quantity.period, shown.values), uneven_days=shown.days.tolist())
    return CountLines(bars, None, tuple(repair for repair in ledger.repairs if repair.day >= first))


def _nowcast(ledger: Ledger, nowcasts: Sequence[Nowcast]) -> Line | None:
    found = [each for each in nowcasts if each.measure is ledger.series.key.measure]
    if not found:
        return None
    first = ordinal(found[0].date)
    rows = [(ordinal(each.date) - first) // ledger.cadence for each in found]
    values = np.full((rows[-1] + 1, 3), np.nan)
    values[rows] = [(each.value, each.low, each.high) for each in found]
    return line(first, ledger.cadence, *values.T)


def _curve(ledger: Ledger, outlook: CurveOutlook) -> Line:
    """Over its window, and if that ends on the last count, for half a window more."""
    window = outlook.fit.window
    steps = np.arange(1.0 - window, 1 if outlook.age else window // 2)
    days = period_ends(ledger.last_usable, ledger.quantity.period, steps - outlook.age).tolist()
    curve = _counted_line(ledger, days[0], outlook.fit.predict(steps))
    return replace(curve, uneven_days=days) if ledger.quantity.is_long else curve


def _contact_rate(first: int, rate: ContactRate) -> ContactRateLines:
    shown = slice(max(len(rate.log_sd) - CONTACT_RATE_DAYS, 0), -REPORTING_LAG)
    turns = tuple(
        Turn(iso(first + position), float(np.exp(rate.log_contact_rate[position])), is_maximum)
        for position, is_maximum in turning_points(rate.log_contact_rate)
    )
    return ContactRateLines(_band(first + shown.start, rate.log_contact_rate[shown], rate.log_sd[shown]), turns)


def _lagged_deaths(cases: Ledger, fit: LaggedFit) -> LaggedDeaths:
    window = JOINT_WINDOW[cases.cadence]
    t = (np.arange(1, window + fit.lag + 1) - fit.lag) / window
    fitted = np.expm1(np.clip(fit.alpha + fit.theta + fit.beta * t + fit.gamma * t * t, 0, 25))
    first = ordinal(cases.date(1 - window))
    return LaggedDeaths(fit.lag * cases.cadence, math.exp(fit.theta), line(first, cases.cadence, fitted))


def _band(first: int, logs: Floats, sd: Floats) -> Line:
    return line(first, 1, *(np.exp(logs + side * Z95 * sd) for side in (0, -1, 1)))
