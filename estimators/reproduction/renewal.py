"""The reproduction number from the renewal equation, on incidence smoothed by the fractional model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import toeplitz

from estimators.arrays import Flags, Floats, Ints
from estimators.constants import REPORTING_LAG, WEEK
from estimators.refusals import NotEstimable, TooFewCases, too_short
from estimators.reports import Reports
from estimators.reproduction.generation_interval import GenerationInterval
from estimators.reproduction.incidence import IncidenceFit, fit_incidence
from estimators.reproduction.posterior import NormalMixture, RPosterior

# The window bounds the cost, and lets the noise level change over the years.
WINDOW_REPORTS = 140
WINDOW_DAYS = 364
MIN_HISTORY_DAYS = 18  # three weeks of daily rows, less a closing weekend without reports
MIN_CASES = 30  # in the last two weeks; below it, chance alone moves R by more than the alert margin
FORECAST_DAYS = 42
MIN_QUIET_DAYS = 14
LARGEST_LOG = 300.0  # keeps a runaway forecast from overflowing
VARIANCE_CALIBRATION = 0.82  # unscaled, the 95% interval covers 97% in simulations: R is smoother than modelled


@dataclass(frozen=True)
class RenewalEstimate(RPosterior):
    """`R_(t-3|t)`, with the smoothed path of log R on the `days` up to it, and the `reports` that were used."""

    days: Ints
    log_r: Floats
    log_r_sd: Floats
    incidence: IncidenceFit
    reports: Reports

    @property
    def day(self) -> int:
        return int(self.days[-1])


def estimate_renewal(
    counts: ArrayLike | Reports,
    generation_interval: GenerationInterval | None = None,
    *,
    cadence: int = 1,
    start: Sequence[float] | None = None,
    min_cases: float = MIN_CASES,
    breaks: Sequence[int] = (),
) -> RenewalEstimate:
    """`R_t = e_t / sum_s w_s e_(t-s)`, where `e` is smoothed incidence and `w` the generation interval.

    Args:
        counts: New cases, with NaN for missing. Daily ones are adjusted for weekdays.
        generation_interval: By default COVID-19's.
        cadence: The days between counts.
        start: An earlier estimate's `incidence.parameters`, for a warm start.
        min_cases: With fewer in the last two weeks, it raises `NotEstimable`.
        breaks: Days on which the definition of a case changed, so that the level may jump.

    Returns:
        `r` for three days before the last, with its `interval` and `probability_above`, the `growth_rate` a day, and
        the path of `log_r` on `days`.

    >>> counts = 100 * 2 ** (np.arange(40) / 10)  # doubling in two generations
    >>> round(estimate_renewal(counts, GenerationInterval(mean=5, sd=0)).r, 1)
    1.4
    """
    interval = generation_interval or GenerationInterval()
    reports = counts if isinstance(counts, Reports) else Reports.regular(counts, cadence)
    window, fit = smoothed_incidence(reports, interval, start, min_cases, breaks)

    last = fit.last_day - fit.first_day - REPORTING_LAG
    index = np.arange(min(math.ceil(interval.mean + interval.sd), last), last + 1)
    lag_weights = _lag_weights(interval, int(index[0]), last)
    signals = fit.signals[:, : last + 1] - fit.mean[last]
    probabilities = fit.events.probabilities
    log_r = signals[:, index].T - np.log(lag_weights @ np.exp(np.minimum(signals, LARGEST_LOG)).T)

    incidence = np.exp(fit.mean[: last + 1] - fit.mean[last])
    gradient = np.zeros((len(index), len(fit.mean)))
    gradient[:, : last + 1] = -lag_weights * incidence / (lag_weights @ incidence)[:, None]
    gradient[np.arange(len(index)), index] = 1
    # The smoother takes the weekday pattern and its own parameters as known. On a short series they are not.
    unknowns = WEEK if np.median(window.span) < WEEK else 2
    variances = fit.variances(gradient) * (VARIANCE_CALIBRATION + unknowns / len(window))
    posterior = NormalMixture(probabilities, log_r[-1], np.sqrt(variances[-1]))
    path = np.append(log_r[:-1] @ probabilities, posterior.quantile(0.5))
    # Weight the growth rate towards the sets of events whose R is near the median, so that it agrees with R.
    near = probabilities * np.exp(-(((log_r[-1] - path[-1]) / posterior.sds) ** 2) / 2) + 1e-300
    return RenewalEstimate(
        posterior=posterior,
        growth_rate=float(near @ (signals[:, last] - signals[:, last - WEEK]) / near.sum()) / WEEK,
        days=fit.first_day + index,
        log_r=path,
        log_r_sd=np.sqrt((variances + (log_r - path[:, None]) ** 2) @ probabilities),
        incidence=fit,
        reports=window,
    )


def _lag_weights(interval: GenerationInterval, first: int, last: int) -> Floats:
    """For each day from `first` to `last`, the generation interval's weight on every day up to `last`."""
    weights = np.zeros(last + 1)
    weights[1 : len(interval.weights)] = interval.weights[1 : last + 1]
    lag_weights = toeplitz(weights, np.zeros(last + 1))[first:]
    return lag_weights / lag_weights.sum(axis=1, keepdims=True)  # early days lack the oldest lags


def smoothed_incidence(
    reports: Reports,
    interval: GenerationInterval,
    start: Sequence[float] | None = None,
    min_cases: float = MIN_CASES,
    breaks: Sequence[int] = (),
) -> tuple[Reports, IncidenceFit]:
    """The current outbreak's reports, and the incidence fitted to them. This is all that a forecast needs."""
    window, from_outset = current_outbreak(reports, interval)
    _require_enough(window, interval, min_cases)
    return window, fit_incidence(window, interval, start, FORECAST_DAYS, breaks=breaks, from_outset=from_outset)


def current_outbreak(reports: Reports, interval: GenerationInterval) -> tuple[Reports, bool]:
    """The recent reports since the last quiet spell, and whether there was one.

    A quiet spell is a run of days without cases that is too long for a chain of infection to cross.
    """
    window = reports.last(WINDOW_DAYS)[-WINDOW_REPORTS:]
    with_cases = np.flatnonzero(window.count)
    if not len(with_cases):
        return window[:0], False
    covered = np.cumsum(window.span * (window.count == 0))[with_cases]
    after_quiet = with_cases[np.diff(covered, prepend=0) >= max(MIN_QUIET_DAYS, interval.mean + 3 * interval.sd)]
    first = after_quiet[-1] if len(after_quiet) else with_cases[0]
    return window[first:], bool(first > 0)


def last_two_weeks(window: Reports) -> Flags:
    """The reports that cover the last two weeks, so that an excluded week is not mistaken for one without cases."""
    return np.cumsum(window.span[::-1])[::-1] - window.span < 2 * WEEK


def _require_enough(window: Reports, interval: GenerationInterval, min_cases: float) -> None:
    cases = window.count[last_two_weeks(window)].sum()
    if cases < max(min_cases, 1):
        longest = int(window.span[-1:].sum())  # a month's report covers more
        raise TooFewCases.counted(cases, f"{longest} days" if longest > 2 * WEEK else "two weeks", min_cases)
    days = window.days_covered
    min_days = max(MIN_HISTORY_DAYS, math.ceil(interval.mean + interval.sd) + WEEK)
    if days < min_days:
        raise too_short(days, min_days)
    if np.count_nonzero(window.last(max(6 * WEEK, 4 * int(window.span[-1]))).count) < 3:
        raise NotEstimable("too few reports: fewer than three with cases in the last six weeks")
