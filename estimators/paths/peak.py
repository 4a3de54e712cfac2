"""The peak of a region's current wave, as a distribution."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from estimators.arrays import Floats, Ints, floats
from estimators.constants import REPORTING_LAG, WEEK
from estimators.paths.network import LEVELS, MEDIAN, PEAK_BINS, WEEKS_AHEAD, Outputs, at_levels
from estimators.paths.panel import LARGEST_LOG_RISE, Panel, Snapshot
from estimators.refusals import NotEstimable
from estimators.trends.peak import TROUGH_RATIO
from estimators.trends.turns import REVERSAL

# How far the peak's timing (as a normal score) and its log height move with the count four weeks on (in its standard
# deviations, and as a log). `benchmarks.train_networks` prints both.
TIMING_SLOPE, HEIGHT_SLOPE = 0.23, 0.66
STRAY = 0.05  # the share of the chance to come that is spread evenly: a wave can be unlike any before
HEIGHT_STRAY = {1: 0.0, WEEK: 0.25}  # weekly heights spread this much further, having been learnt from few seasons
TOP_SD = {1: 0.02, WEEK: 0.015}  # counts this near the top, as a log, may yet turn out to be the peak
MOST_PASSED_WHILE_GROWING = 0.45
# A wave is this many times the lowest week of so many days.
WAVE_OVER_LOWEST, WAVE_MEMORY_DAYS = {1: 1.5, WEEK: 2.0}, {1: 100, WEEK: 182}
CURVE_T, MOST_CURVE_WEIGHT, CURVE_SD_DAYS = (-7, -16), 0.9, 2.5
LONGEST_FALL_WEEKS = 40  # a later trough is not in sight
LISTED_WEEKS, NEGLIGIBLE_CHANCE = 30, 1e-4
INTERVAL = (0.025, 0.5, 0.975)
_WALKS = np.random.default_rng(0).normal(size=(400, WEEKS_AHEAD)).cumsum(axis=1) / np.sqrt(
    np.arange(1, WEEKS_AHEAD + 1)
)


@dataclass(frozen=True)
class PeakOutlook:
    """`chances` are those of each of `days`, counted from the last count. Triples are a median inside its 95% interval.

    `level` is a count in one period. `trough` is in days from the last count, and `total` is the whole wave's.
    `heights` are the weekly peak's `LEVELS` if it is still to come. `has_fallen` means by more than chance.
    """

    days: Ints
    chances: Floats
    level: Floats
    heights: Floats
    trough: Floats | None
    total: Floats
    wave_start: int
    wave_top: int
    is_wave: bool
    has_fallen: bool

    def chance_by(self, day: int) -> float:
        return float(min(self.chances[self.days <= day].sum(), 1))

    def by_week(self) -> tuple[int, Floats]:
        """The chance of each week, and the day on which the first of them ends."""
        weeks = np.minimum(-(-self.days // WEEK), LISTED_WEEKS)
        first = int(weeks[np.argmax(np.cumsum(self.chances) > NEGLIGIBLE_CHANCE)])
        return first * WEEK, floats(np.bincount(np.maximum(weeks - first, 0), self.chances))

    def day_at(self, level: float) -> int:
        return int(self.days[min(int(np.searchsorted(np.cumsum(self.chances), level)), len(self.days) - 1)])


@dataclass(frozen=True)
class CurveAdvice:
    """A trend curve's peak, in days from the last count and as a weekly count, with its curvature's t-value."""

    day: float
    weekly: float
    curvature_t: float

    @property
    def weight(self) -> float:
        """In noisy counts a bend is mostly a pause. Only a wave that follows the curve closely is trusted to turn."""
        return MOST_CURVE_WEIGHT * float(np.clip((self.curvature_t - CURVE_T[0]) / (CURVE_T[1] - CURVE_T[0]), 0, 1))


@dataclass(frozen=True)
class Advice:
    """What else is known of a region: that R says it is growing, that many others are, and the variance of its newest
    log count.

    `lead` is the log of the headline forecast for four weeks on over the prior's. `pooled` holds that model's
    `LEVELS` for each week ahead, as logs. `forecast` holds the headline's `INTERVAL` for a week, by the days to it.
    """

    growing: bool = False
    others_rising: bool = False
    doubt: float = 0.0
    lead: float = 0.0
    pooled: Floats | None = None
    curve: CurveAdvice | None = None
    forecast: Mapping[int, Floats] = field(default_factory=dict)


def peak_outlook(panel: Panel, now: Snapshot, outputs: Outputs, row: int, advice: Advice) -> PeakOutlook:
    """Raises `NotEstimable` where there is no wave to speak of."""
    cadence, weekly, waves = panel.cadence, panel.weekly[row], panel.waves[row]
    last, middle = len(weekly) - 1, REPORTING_LAG if cadence == 1 else 0
    start, top, top_at, offset = (
        int(waves.start[-1]),
        float(now.top[row]),
        int(now.top_at[row]),
        float(now.offset[row]),
    )
    before = float(np.nan_to_num(weekly[start : top_at + 1][np.isfinite(weekly[start : top_at + 1])][:1]).sum())
    if not (now.rising[row] or advice.others_rising) and top < REVERSAL * before + 2 * math.sqrt(top):
        raise NotEstimable("counts are not rising, and show no wave that has")

    timing = _timing(outputs, row, cadence, advice, math.log((top + offset) / (now.count[row] + offset)))
    past = np.arange(now.rise_from[row], last + 1)
    noise = math.sqrt(TOP_SD[cadence] ** 2 + advice.doubt + (0.5 / (top + 1) if cadence == 1 else 0))
    nearness = np.exp(-((np.log((np.nan_to_num(weekly[past]) + offset) / (top + offset)) / noise) ** 2) / 2)
    nearness *= weekly[past] <= top
    edges = np.array([0, *PEAK_BINS[cadence]])
    chances = np.append(timing[0] * nearness / nearness.sum(), np.repeat(timing[1:] / np.diff(edges), np.diff(edges)))
    days = np.append(past - last, np.arange(1, edges[-1] + 1)) * cadence - middle
    curve = advice.curve if cadence == 1 else None
    if curve:
        near = np.exp(-(((days - curve.day) / (CURVE_SD_DAYS + max(curve.day, 0) / 3)) ** 2) / 2)
        chances += curve.weight * (near / near.sum() - chances)
    if advice.growing and (passed := chances[days <= 0].sum()) > MOST_PASSED_WHILE_GROWING:
        chances *= np.where(
            days <= 0, MOST_PASSED_WHILE_GROWING / passed, (1 - MOST_PASSED_WHILE_GROWING) / (1 - passed)
        )

    gain = outputs.of("height")[row] + HEIGHT_SLOPE * advice.lead
    gain += HEIGHT_STRAY[cadence] * (gain - gain[MEDIAN])
    if curve:
        gain += curve.weight * (math.log((curve.weekly + offset) / (top + offset)) + 0.08 * ndtri(LEVELS) - gain)
    heights = np.maximum(
        (top + offset) * np.exp(np.minimum(gain, LARGEST_LOG_RISE)) - offset, top if cadence == WEEK else 0
    )
    level = _level(top, noise, float(chances[: len(past)].sum()), heights)
    logs = outputs.of("remaining")[row] + HEIGHT_SLOPE * advice.lead
    remaining = np.exp(np.minimum(at_levels(logs, INTERVAL), LARGEST_LOG_RISE)) * (now.count[row] + offset) - offset
    outlook = PeakOutlook(
        days=days,
        chances=chances,
        level=level * cadence / WEEK,
        heights=heights,
        trough=None,
        total=np.nansum(weekly[start:]) * cadence / WEEK + np.maximum(remaining, (1 - timing[0] > 0.5) * level),
        wave_start=(start - last) * cadence - middle,
        wave_top=(int(waves.top[-1]) - last) * cadence - middle,
        is_wave=_is_wave(weekly, top_at, float(level[1]), cadence),
        has_fallen=bool(top - now.count[row] > 1.5 * _scatter(top, cadence)),
    )
    if len(reached := np.flatnonzero(weekly[top_at:] <= top / TROUGH_RATIO)) and timing[0] > 0.5:
        day = (top_at + int(reached[0]) - last) * cadence - middle
        so_far = np.nansum(weekly[start : top_at + int(reached[0]) + 1]) * cadence / WEEK
        return replace(outlook, trough=np.full(3, float(day)), total=np.full(3, so_far))
    trough = _trough(outlook, outputs.of("fall")[row])
    if trough is not None and outlook.chance_by(0) > 0.5:  # no later than the forecast has it
        for day, counts in advice.forecast.items():
            trough = np.where(counts <= top / TROUGH_RATIO, np.minimum(trough, day), trough)
    return replace(outlook, trough=trough)


def _is_wave(weekly: Floats, top_at: int, height: float, cadence: int) -> bool:
    """Well above the lowest recent week, which a ripple is not, and reached over weeks, which a cluster is not."""
    lowest, week_before = (
        np.nanmin(weekly[-WAVE_MEMORY_DAYS[cadence] // cadence :]),
        weekly[max(top_at - WEEK // cadence, 0)],
    )
    return bool(
        height > WAVE_OVER_LOWEST[cadence] * lowest + 3 * _scatter(height, cadence) and week_before > weekly[top_at] / 5
    )


def _scatter(weekly: float, cadence: int) -> float:
    """What chance alone does to a week's count. Daily reports come in clumps."""
    return math.sqrt(weekly * WEEK / cadence)


def _timing(outputs: Outputs, row: int, cadence: int, advice: Advice, log_top: float) -> Floats:
    timing = outputs.timing[row]
    if advice.lead:
        ahead = outputs.of("week 4")[row]
        shift = np.clip(TIMING_SLOPE * advice.lead * 1.349 / max(ahead[MEDIAN + 1] - ahead[MEDIAN - 1], 0.02), -1, 1)
        timing = np.diff(ndtr(ndtri(np.clip(np.cumsum(timing[:-1]), 1e-9, 1 - 1e-9)) - shift), prepend=0, append=1)
    if advice.pooled is not None:
        # Where a source's own past forecasts it far better than the prior does, its paths know the timing better too.
        spreads = [each[:, MEDIAN + 1] - each[:, MEDIAN - 1] for each in (advice.pooled, outputs.weeks[row])]
        trust = np.clip(1.5 * (0.9 - spreads[0].sum() / spreads[1].sum()), 0, 0.8)
        timing = timing + trust * (
            _timing_of_paths(advice.pooled[:, MEDIAN], spreads[0] / 1.349, log_top, timing) - timing
        )
    to_come = (1 - STRAY) * timing[1:] + STRAY * timing[1:].mean()
    return np.append(timing[0], to_come + 1e-9) / (1 + 1e-9 * len(to_come))


def _timing_of_paths(medians: Floats, sds: Floats, log_top: float, timing: Floats) -> Floats:
    """Where random walks about the medians are highest. Those still rising at their end share out as `timing` does."""
    paths = medians + sds * _WALKS
    chances = np.bincount(
        np.argmax(np.column_stack([np.full(len(paths), log_top), paths]), axis=1), minlength=WEEKS_AHEAD + 1
    ) / len(paths)
    later = timing[WEEKS_AHEAD:] + 1e-9
    return np.append(chances[:-1], chances[-1] * later / later.sum())


def _level(top: float, log_sd: float, passed: float, heights: Floats) -> Floats:
    """The `INTERVAL` of a peak that is either the top so far, give or take its revisions, or one of the `heights`."""
    levels = (np.arange(200) + 0.5) / 200
    values = np.append(top * np.exp(log_sd * ndtri(levels)), np.maximum(at_levels(heights, levels), heights[0]))
    order = np.argsort(values)
    cumulative = np.cumsum(np.repeat([passed, 1 - passed], len(levels))[order]) / len(levels)
    return np.interp(INTERVAL, cumulative, values[order])


def _trough(outlook: PeakOutlook, log_falls: Floats) -> Floats | None:
    """The peak's date plus the time that the fall takes, with their spreads added as if independent."""
    if math.exp(log_falls[MEDIAN]) > LONGEST_FALL_WEEKS:
        return None
    peak, fall = (
        floats([outlook.day_at(level) for level in INTERVAL]),
        WEEK * np.exp(np.minimum(at_levels(log_falls, INTERVAL), 4.5)),
    )
    spread = np.hypot(peak - peak[1], fall - fall[1]) * [-1, 0, 1]
    return np.maximum(peak[1] + fall[1] + spread, 1)


def season_peak(outlook: PeakOutlook, so_far: Floats, weeks_left: int, levels: ArrayLike) -> tuple[Floats, Floats]:
    """For weekly counts: the chance that each week of a season is its highest, and the `levels` of that week's count.

    `so_far` holds the season's counts to date. A wave's peak is the season's only if it passes the earlier ones.
    """
    top = float(np.max(so_far, initial=0))
    heights = np.maximum(at_levels(outlook.heights, (np.arange(200) + 0.5) / 200), outlook.heights[0])
    ahead = outlook.days > 0
    weeks = np.minimum(outlook.days[ahead] // WEEK, max(weeks_left, 1)) - 1
    to_come = np.bincount(weeks, outlook.chances[ahead], weeks_left)[:weeks_left] * np.mean(heights >= top)
    past = np.zeros(len(so_far))
    if len(so_far):
        past[np.argmax(so_far)] = 1 - to_come.sum()
    chances = np.append(past, to_come) + 1e-4  # no week is ruled out
    higher = np.clip((floats(levels) - past.sum()) / max(1 - past.sum(), 1e-9), 0, 1)
    return chances / chances.sum(), np.where(
        higher > 0, np.quantile(np.append(heights[heights >= top], top), higher), top
    )
