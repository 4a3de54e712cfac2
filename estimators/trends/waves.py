"""Where waves begin and end, and the peak and trough of the current one.

Li and Linton's curves have one peak. Here the window is kept inside the current wave and chosen by its
one-step record, and the curve is chosen by likelihood.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Floats, Ints, floats, interpolated, moving_average
from estimators.constants import WEEK
from estimators.refusals import NotEstimable
from estimators.trends.curves import CURVES, CurveName
from estimators.trends.fit import Method, TrendFit, fit_trend
from estimators.trends.peak import TROUGH_RATIO, CurvePeak, find_peak

REVERSAL = 1.4  # a rise or fall by this factor begins or ends a wave

# Keyed by cadence, and counted in periods.
WINDOWS = {1: (28, 35, 42, 56), WEEK: (6, 8, 11, 15)}
ONE_STEP_TESTS = {1: 21, WEEK: 4}
SMOOTHING = {1: 7, WEEK: 1}
CONFIRMED_AFTER = {1: 8, WEEK: 1}  # how long after the top a fall can confirm it
SETTLED_AFTER = {1: 14, WEEK: 2}  # later counts say nothing more about a passed peak's date
AROUND_TOP = {1: 25, WEEK: 5}  # the window for a peak that has passed
WIDEST_INTERVAL = {1: 18, WEEK: 4}
STEADY_FOR = {1: 2, WEEK: 1}  # the date must hold without this many of the newest counts
STEADY_WITHIN = {1: 4, WEEK: 2}

CLEAR_FALL = 0.86  # a peak has passed once counts are below this share of the top
SMALLEST_WAVE = 1.8  # a peak lower than this multiple of the wave's start is not announced
CLEAR_BEND = -4.5  # the curvature's t-value; far out, because residuals of real counts are correlated
LEVELLING = -2.5  # the same t-value, on the scale of the counts
LIKELIHOOD_MARGIN = 3.84 / 2  # what another curve must gain over the quadratic. Li and Linton, section 6.1


@dataclass(frozen=True)
class WaveStates:
    """As known at each position: where the latest wave began, its top, and the lowest point since that top."""

    start: Ints
    top: Ints
    low: Ints


def follow_waves(smoothed: Floats) -> WaveStates:
    level = np.log1p(smoothed).tolist()
    # Small counts need a larger move, so that chance alone makes no wave.
    margin = (math.log(REVERSAL) + 1 / np.sqrt(smoothed + 1)).tolist()
    has_peaked = False
    states: list[tuple[int, int, int]] = []
    start = top = low = 0
    rising = False
    for i, value in enumerate(level):
        if value >= level[top] and (rising or not has_peaked):
            top = i
            if rising:
                low = i
        if value <= level[low]:
            low = i
        if rising and level[top] - value > margin[top]:
            has_peaked = True
            rising = False
        elif not rising and value - level[low] > margin[i]:
            rising = True
            start = low
            top = i
            low = i
        states.append((start, top, low))
    starts, tops, lows = np.array(states, dtype=np.int64).reshape(-1, 3).T
    return WaveStates(starts, tops, lows)


@dataclass(frozen=True)
class CurveOutlook:
    """One curve's view. Times are steps after the last count. `reason` says why `peak` is None."""

    fit: TrendFit
    age: int  # the periods from the fit's end to the last count
    reason: str | None = None
    peak: CurvePeak | None = None
    trough: float | None = None
    total: float | None = None


@dataclass(frozen=True)
class Wave:
    """`start` is the trough that began the wave, and `top` its highest smoothed count so far.

    `identified` means that the headline's date is precise and steady enough to announce. `current_fits` end
    on the last count even when the peak is long past, for forecasting.
    """

    start: int
    top: int
    outlooks: dict[CurveName, CurveOutlook]
    headline: CurveName
    identified: bool
    current_fits: dict[CurveName, TrendFit]


def current_wave(
    counts: ArrayLike,
    cadence: int = 1,
    population: float | None = None,
    *,
    window: int | None = None,
    curve: CurveName | None = None,
    regression: Method = "mean",
    box_cox: float = 0.0,
) -> Wave:
    """`counts` are a period apart, free of weekday effects, and NaN if missing. The keywords override its choices."""
    values = floats(counts)
    if np.isfinite(values).sum() < (3 * WEEK - 3 if cadence == 1 else WINDOWS[WEEK][0] - 1):
        raise NotEstimable("too short a history for a trend curve")
    filled = interpolated(values)
    smoothed = moving_average(filled, SMOOTHING[cadence])
    waves = follow_waves(smoothed)
    start = int(waves.start[-1])
    top = int(waves.top[-1])
    last = len(values) - 1
    noise = 2 * math.sqrt(smoothed[top] / SMOOTHING[cadence])
    passed = last - top >= CONFIRMED_AFTER[cadence] and smoothed[last] < CLEAR_FALL * smoothed[top] - noise
    end = min(top + SETTLED_AFTER[cadence], last) if passed else last

    def fit_until(stop: int, name: CurveName, length: int) -> TrendFit:
        first = max(stop + 1 - length, 0)
        # The gamma curve starts from nothing, so its time origin is a quarter of a window before the wave's trough.
        origin = max(first - start, 0) + (stop + 1 - first) / 4
        return fit_trend(values[first : stop + 1], name, origin=origin, method=regression, box_cox=box_cox)

    def fits_until(stop: int, length: int) -> dict[CurveName, TrendFit]:
        fits = {}
        for name in CURVES:
            with suppress(NotEstimable):
                fits[name] = fit_until(stop, name, window or length)
        return fits

    current_fits = fits_until(last, _best_window(filled, cadence, last - start))
    fits = fits_until(end, AROUND_TOP[cadence]) if passed else current_fits
    if not fits:
        raise NotEstimable("the counts are too few, or do not vary")
    outlooks = {
        name: _outlook(fit, population, filled[start:], smoothed, last - end, cadence) for name, fit in fits.items()
    }
    headline = curve if curve and curve in fits else max(fits, key=lambda name: _penalised_likelihood(outlooks[name]))
    peak = outlooks[headline].peak
    fit = fits[headline]

    def is_steady(step: float) -> bool:
        """Whether the peak's date holds when the newest counts are left out."""
        for dropped in range(1, STEADY_FOR[cadence] + 1):
            try:
                earlier = find_peak(fit_until(last - dropped, headline, fit.window))
            except NotEstimable:
                return False
            if abs(earlier.step - dropped - step) > STEADY_WITHIN[cadence]:
                return False
        return True

    identified = (
        peak is not None
        and peak.level > SMALLEST_WAVE * smoothed[start] + 3 * math.sqrt(peak.level)
        and peak.step_interval[1] - peak.step_interval[0] <= WIDEST_INTERVAL[cadence]
        and (passed or (_bends(values, fit, cadence) and is_steady(peak.step)))
    )
    return Wave(
        start=start - last,
        top=top - last,
        outlooks=outlooks,
        headline=headline,
        identified=bool(identified),
        current_fits=current_fits,
    )


def _best_window(filled: Floats, cadence: int, wave_length: int) -> int:
    """The quadratic's window with the least one-step loss. Li and Linton (2020), section 7.1."""
    y = np.log1p(filled)
    longest = min(wave_length + WINDOWS[cadence][0] // 4, len(y) - ONE_STEP_TESTS[cadence] // 3)
    windows = [window for window in WINDOWS[cadence] if window <= longest]
    if len(windows) < 2:
        return WINDOWS[cadence][0]
    tests = min(ONE_STEP_TESTS[cadence], len(y) - windows[-1])

    def loss(window: int) -> float:
        predicted = np.correlate(y[-tests - window : -1], _one_step_weights(window))
        return float(np.abs(y[-tests:] - predicted).mean())

    return min(windows, key=loss)


@lru_cache
def _one_step_weights(window: int) -> Floats:
    """A least-squares quadratic's next value is a fixed mix of the last `window`."""
    return np.linalg.pinv(np.vander(np.arange(-window, 0) / window, 3))[2]


def _penalised_likelihood(outlook: CurveOutlook) -> float:
    if outlook.fit.curve == "quadratic":
        return outlook.fit.log_likelihood
    # The quartic's flat top can be put anywhere ahead, so other curves compete only once the turn is seen.
    if outlook.peak is None or outlook.peak.step_interval[1] > 0:
        return -math.inf
    return outlook.fit.log_likelihood - LIKELIHOOD_MARGIN


def _outlook(
    fit: TrendFit, population: float | None, wave: Floats, smoothed: Floats, age: int, cadence: int
) -> CurveOutlook:
    try:
        peak = find_peak(fit, population).earlier_by(age)
        if peak.step < -len(wave) or peak.step + age < -fit.window:
            raise NotEstimable("the curve turned before these counts began")
    except NotEstimable as reason:
        return CurveOutlook(fit, age, reason=str(reason))
    trough, remaining = (peak.trough, peak.remaining) if age == 0 else _decline(smoothed, peak.level, cadence)
    since_peak = smoothed[len(smoothed) + min(math.ceil(peak.step), 0) - 1 :]
    reached = np.flatnonzero(since_peak <= peak.level / TROUGH_RATIO)
    if peak.step < 0 and len(reached):
        trough = float(reached[0] + 1 - len(since_peak))
    total = None if remaining is None else float(wave.sum() + remaining)
    if total is not None and population is not None and total > population:
        total = None
    return CurveOutlook(fit, age, peak=peak, trough=trough, total=total)


def _decline(smoothed: Floats, peak_level: float, cadence: int) -> tuple[float | None, float | None]:
    """Long after the peak, the trough and the cases to come follow the last three weeks' rate of decline."""
    periods = min(3 * WEEK // cadence, len(smoothed) - 1)
    slope = math.log((smoothed[-1] + 0.5) / (smoothed[-1 - periods] + 0.5)) / periods
    if smoothed[-1] == 0:
        return None, 0.0
    if slope > -0.01 * cadence:
        return None, None
    return max(math.log(peak_level / TROUGH_RATIO / smoothed[-1]) / slope, 0), smoothed[-1] / math.expm1(-slope)


def _bends(values: Floats, fit: TrendFit, cadence: int) -> bool:
    """A straight rise bends on a log scale too, so the counts themselves must also have begun to level off."""
    try:
        levelling = fit_trend(values[-AROUND_TOP[cadence] :], box_cox=1.0).curvature_t
    except NotEstimable:
        return False
    return fit.curvature_t < CLEAR_BEND and levelling < LEVELLING
