"""The lines of a region's charts."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from estimators.arrays import Floats
from estimators.constants import REPORTING_LAG, WEEK, Z95
from estimators.fractional.contact_rate import ContactRate, turning_points
from estimators.refusals import NotEstimable
from estimators.trends.joint import LaggedFit
from estimators.trends.local_linear import local_linear_trend
from monitor.analysis.curves import JOINT_WINDOW
from monitor.analysis.job import Measured
from monitor.clean.repairs import SLIGHT
from monitor.model.charts import Charts, ContactRateLines, CountLines, LaggedDeaths, Line, Turn
from monitor.model.days import iso, ordinal
from monitor.model.nowcast import Nowcast
from monitor.model.reason import NO_JOINT_MODEL, Reason

SHOWN_PERIODS = {1: 140, WEEK: 78}
BANDWIDTH = {1: 3.5, WEEK: 1.0}
CONTACT_RATE_DAYS = 365


def chart_lines(measured: dict[str, Measured], nowcasts: Sequence[Nowcast], *, with_r: bool) -> Charts:
    cases, deaths = measured["cases"], measured.get("deaths")
    estimate = cases.renewal
    return Charts(
        cases=_counts(cases, nowcasts),
        deaths=_counts(deaths, nowcasts) if deaths else None,
        r=_band(int(estimate.days[0]), estimate.log_r, estimate.log_r_sd) if estimate and with_r else None,
        contact_rate=_contact_rate(*cases.contact_rate) if cases.contact_rate else None,
        curves={
            curve: Line(cases.date(outlook.fitted_steps[0]), cases.cleaned.cadence, ShortNumbers(outlook.fitted))
            for curve, outlook in (cases.wave.outlooks.items() if cases.wave else ())
            if outlook.fitted is not None and outlook.fitted_steps is not None
        },
        lagged_deaths=_lagged_deaths(cases, deaths.lagged_on_cases) if deaths else NO_JOINT_MODEL,
    )


def _counts(measured: Measured, nowcasts: Sequence[Nowcast]) -> CountLines:
    cleaned, cadence = measured.cleaned, measured.cleaned.cadence
    reported = cleaned.reported[-SHOWN_PERIODS[cadence] :]
    first, trend = cleaned.last_period - (len(reported) - 1) * cadence, None
    if len(cleaned.reports) and measured.last_usable >= first:
        adjusted = cadence * cleaned.reports.daily_rate(first, measured.last_usable)[::cadence]
        with suppress(NotEstimable):
            local = local_linear_trend(adjusted, BANDWIDTH[cadence])
            trend = Line(
                iso(first), cadence, ShortNumbers(local.trend), ShortNumbers(local.low), ShortNumbers(local.high)
            )
    repairs = tuple(repair for repair in cleaned.repairs if repair.day >= first)
    lines = CountLines(Line(iso(first), cadence, ShortNumbers(reported)), trend, repairs)
    if cleaned.period:
        return lines
    shares = cleaned.account.share[-len(reported) :]
    seen = (
        Line(iso(first), cadence, ShortNumbers(shares))
        if np.any((np.abs(shares - 1) > SLIGHT) & (shares > 0))
        else None
    )
    return replace(
        lines, seen=seen, nowcast=_nowcast([each for each in nowcasts if each.measure == measured.name], cadence)
    )


def _nowcast(found: Sequence[Nowcast], cadence: int) -> Line | None:
    if not found:
        return None
    slots = [(ordinal(each.date) - ordinal(found[0].date)) // cadence for each in found]
    values = np.full((slots[-1] + 1, 3), np.nan)
    values[slots] = [(each.value, each.low, each.high) for each in found]
    return Line(found[0].date, cadence, *map(ShortNumbers, values.T))


def _contact_rate(first: int, rate: ContactRate) -> ContactRateLines:
    shown = slice(max(len(rate.log_sd) - CONTACT_RATE_DAYS, 0), -REPORTING_LAG)
    turns = tuple(
        Turn(iso(first + position), float(np.exp(rate.log_contact_rate[position])), is_maximum)
        for position, is_maximum in turning_points(rate.log_contact_rate)
    )
    return ContactRateLines(_band(first + shown.start, rate.log_contact_rate[shown], rate.log_sd[shown]), turns)


def _lagged_deaths(cases: Measured, fit: LaggedFit | Reason) -> LaggedDeaths | Reason:
    if isinstance(fit, Reason):
        return fit
    cadence = cases.cleaned.cadence
    window = JOINT_WINDOW[cadence]
    t = (np.arange(1, window + fit.lag + 1) - fit.lag) / window
    fitted = np.expm1(np.clip(fit.alpha + fit.theta + fit.beta * t + fit.gamma * t * t, 0, 25))
    return LaggedDeaths(
        fit.lag * cadence, math.exp(fit.theta), Line(cases.date(1 - window), cadence, ShortNumbers(fitted))
    )


def _band(first: int, logs: Floats, sd: Floats) -> Line:
    return Line(iso(first), 1, *(ShortNumbers(np.exp(logs + side * Z95 * sd)) for side in (0, -1, 1)))


class ShortNumbers(Sequence[Any]):
    """Whole, or to four figures, since they are written into every page. NaN reads as None.

    A list would take four times the room, and every region's lines are held until all have been analysed.
    """

    def __init__(self, values: Floats) -> None:
        with np.errstate(all="ignore"):
            scale = 10 ** np.clip(3 - np.floor(np.log10(np.abs(values))), 0, 22)
            self._values = np.round(values * scale) / scale

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, index: Any) -> Any:
        return list(self)[index]

    def __iter__(self) -> Iterator[float | None]:
        values = self._values
        shown, whole = values.astype(object), (values == np.round(values)) & (np.abs(values) < 1e15)
        shown[whole], shown[np.isnan(values)] = values[whole].astype(np.int64), None
        return iter(shown.tolist())
