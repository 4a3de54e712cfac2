"""Waves in a series' past, and in each of its paths.

A wave begins when smoothed counts have doubled from a low, and ends when they have halved from its top. Its peak is its
highest week, centred on each day for daily counts, or its highest longer period. Its trough is the first such week at
a tenth of the peak, if that comes before the next wave begins.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from estimators.arrays import Flags, Floats, Ints
from estimators.constants import WEEK
from estimators.periods import periods_in_window
from estimators.trends.peak import TROUGH_RATIO

WAVE_RATIO = 2.0
SMOOTHING = {1: 15, WEEK: 3}  # periods, by cadence. Longer ones are not smoothed
FEW_CASES = 3.0  # in a week or longer period. They are added before counts are compared, so chance alone makes no wave
LIKELIEST_SPAN = 3  # weeks, or longer periods


@dataclass(frozen=True)
class PastWave:
    """Times are columns of the counts, and `height` is a count in one period.

    The wave `is_over` once it has ended, and `is_settled` once it has a `trough` or the next wave has begun.
    """

    start: int
    peak: int
    height: float
    trough: int | None
    is_over: bool
    is_settled: bool


@dataclass(frozen=True)
class Waves:
    """An entry for each path. Times are columns of the paths, and heights are counts in one period.

    A path that is highest in its last week is `unfinished`, as is one with no wave, whose height is NaN. `trough` is -1
    where it is not reached. The `total` runs from the low before the wave to its trough, or else to the low after it.
    """

    begun: Ints
    peak: Ints
    height: Floats
    trough: Ints
    total: Floats
    unfinished: Flags


def past_waves(counts: Floats, cadence: int) -> list[PastWave]:
    """Oldest first. The last may be under way."""
    curves = _Curves(counts[None], cadence)
    length = len(counts)
    found = []
    search_from = np.zeros(1, np.int64)
    while (begun := curves.doubling(search_from))[0] < length:
        start = curves.lowest(search_from, begun)
        ended = curves.halving(begun)
        peak = curves.highest(start, ended)
        trough, following = curves.trough(peak, ended)
        found.append(
            PastWave(
                start=int(start[0]),
                peak=int(peak[0]),
                height=float(curves.heights[0, peak[0]]),
                trough=int(trough[0]) if trough[0] >= 0 else None,
                is_over=bool(ended[0] < length),
                is_settled=bool(trough[0] >= 0 or following[0] < length),
            )
        )
        search_from = ended
    return found


def next_waves(paths: Floats, cadence: int, earliest: int) -> Waves:
    """Each path's first wave whose peak is in column `earliest` or later."""
    curves = _Curves(paths, cadence)
    search_from = np.zeros(len(paths), np.int64)
    while True:
        begun = curves.doubling(search_from)
        start = curves.lowest(search_from, begun)
        ended = curves.halving(begun)
        peak = curves.highest(start, ended)
        too_early = (begun < paths.shape[1]) & (peak < earliest)
        if not too_early.any():
            return curves.waves(start, begun, peak, ended)
        search_from = np.where(too_early, ended, search_from)


def last_waves(paths: Floats, cadence: int, newest: int, settled_by: int) -> Waves:
    """The wave that all paths begin with. It has peaked in those that go no higher from `newest` to `settled_by`."""
    curves = _Curves(paths, cadence)
    start = np.zeros(len(paths), np.int64)
    top = curves.highest(start, start + settled_by + 1)
    ended = curves.halving(top)
    return curves.waves(start, start, np.where(top <= newest, top, curves.highest(start, ended)), ended)


def middle_of_likeliest(columns: Ints, cadence: int) -> int:
    """The median of the columns in the three weeks that hold most. A long right tail makes the plain median late."""
    ordered = np.sort(columns)
    stops = np.searchsorted(ordered, ordered + LIKELIEST_SPAN * periods_in_window(cadence))
    first = int(np.argmax(stops - np.arange(len(ordered))))
    return int(ordered[(first + stops[first] - 1) // 2])


class _Curves:
    """Rows of counts, searched together. A search takes a column for each row, and gives their number if it fails."""

    def __init__(self, counts: Floats, cadence: int) -> None:
        self.counts = counts
        self.window = periods_in_window(cadence)
        self.columns = np.arange(counts.shape[1])
        self.heights = _centred_mean(counts, self.window)
        self.levels = np.log(_centred_mean(counts, SMOOTHING.get(cadence, 1)) + FEW_CASES / self.window)

    def doubling(self, first: Ints) -> Ints:
        lows = np.minimum.accumulate(np.where(self.columns >= first[:, None], self.levels, np.inf), axis=1)
        return self._first(self.levels - lows > math.log(WAVE_RATIO))

    def halving(self, first: Ints) -> Ints:
        tops = np.maximum.accumulate(np.where(self.columns >= first[:, None], self.levels, -np.inf), axis=1)
        return self._first(tops - self.levels > math.log(WAVE_RATIO))

    def lowest(self, first: Ints, stop: Ints) -> Ints:
        return np.where(self._between(first, stop), self.levels, np.inf).argmin(axis=1)

    def highest(self, first: Ints, stop: Ints) -> Ints:
        """The first of those that are highest to within rounding."""
        heights = np.where(self._between(first, stop), self.heights, -1)
        return np.argmax(heights >= heights.max(axis=1, keepdims=True) * (1 - 1e-9), axis=1)

    def trough(self, peak: Ints, ended: Ints) -> tuple[Ints, Ints]:
        """It is -1 where it is not reached. With it comes the column in which the next wave begins."""
        following = self.doubling(ended)
        tenth = np.take_along_axis(self.heights, peak[:, None], axis=1) / TROUGH_RATIO
        trough = self._first((self.heights <= tenth) & (self.columns > peak[:, None]))
        return np.where(trough < following, trough, -1), following

    def waves(self, start: Ints, begun: Ints, peak: Ints, ended: Ints) -> Waves:
        rows = np.arange(len(peak))
        last = len(self.columns) - 1
        is_wave = begun <= last
        peak = np.where(is_wave, peak, last)
        trough, following = self.trough(peak, ended)
        end = np.where(trough >= 0, trough, self.lowest(peak, following))
        return Waves(
            begun=begun,
            peak=peak,
            height=np.where(is_wave, self.heights[rows, peak], np.nan),
            trough=trough,
            total=np.sum(self.counts, axis=1, where=self._between(start, end + 1)),
            unfinished=peak > last - self.window,
        )

    def _between(self, first: Ints, stop: Ints) -> Flags:
        return (self.columns >= first[:, None]) & (self.columns < stop[:, None])

    def _first(self, found: Flags) -> Ints:
        return np.where(found.any(axis=1), found.argmax(axis=1), len(self.columns))


def _centred_mean(counts: Floats, width: int) -> Floats:
    """Near the ends, it is that of the counts within reach."""
    if width == 1:
        return counts
    share_within = uniform_filter1d(np.ones(counts.shape[1]), width, mode="constant")
    return np.maximum(uniform_filter1d(counts, width, axis=1, mode="constant") / share_within, 0)
