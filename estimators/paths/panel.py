"""A source's regions side by side, and what can be read off them on a given day."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimators.arrays import Flags, Floats, Ints
from estimators.constants import REPORTING_LAG, WEEK, YEAR
from estimators.paths import daily_features, weekly_features
from estimators.trends.waves import WaveStates, follow_waves

# Added before taking logs, so that moves among tiny counts are not growth: a share of the highest count, and cases.
OFFSET_SHARE = 0.01
OFFSET_CASES = 2.0
LARGEST_LOG_RISE = 8.0
RISING = {1: 0.03, WEEK: 0.07}  # growth in a week


@dataclass(frozen=True)
class PanelState:
    """A row for each region, on one day. Counts are weekly.

    `top` is the highest count of the wave, or of the rise now under way if that has not yet passed it.
    """

    names: tuple[str, ...]  # of the features
    features: Floats
    count: Floats
    offset: Floats
    top: Floats
    rising: Flags

    @property
    def importance(self) -> Floats:
        """High weeks matter most to a planner, and to the interval score."""
        return 0.25 + np.sqrt(self.count / self.offset * OFFSET_SHARE)

    @cached_property
    def resolved(self) -> Floats:
        """From 1 to 0. Between seasons a count is lost in its offset, and the network sees no detail in it."""
        return self.count**2 / (self.count**2 + (self.offset / 2) ** 2)


@dataclass(frozen=True)
class Panel:
    """`weekly` has a row for each region: the count in the week to each column, with NaN before its history begins.

    Columns are `cadence` days apart, and the last is day number `last_day`, counted as `date.toordinal` does.
    For daily cases of COVID-19, whose usual heights the network knows, `people` holds each population or NaN, and
    `deaths` is laid out as `weekly` is.
    """

    weekly: Floats
    cadence: int
    last_day: int
    disease: str = ""
    people: Floats | None = None
    deaths: Floats | None = None

    @cached_property
    def waves(self) -> list[WaveStates]:
        per_period = np.nan_to_num(self.weekly) * self.cadence / WEEK
        return [follow_waves(row) for row in per_period]

    @cached_property
    def _filled(self) -> Floats:
        """With each region's first count standing for the time before it."""
        first = self.weekly[np.arange(len(self.weekly)), np.argmax(np.isfinite(self.weekly), axis=1)]
        return np.where(np.isfinite(self.weekly), self.weekly, np.nan_to_num(first)[:, None])

    def state(self, at: int, growing: Flags | None = None) -> PanelState:
        """From the columns up to `at` alone. Regions marked as `growing` are taken to be in a rise."""
        stride = WEEK // self.cadence
        rows = np.arange(len(self.weekly))
        columns = np.arange(at, -1, -stride)[: weekly_features.SEASONS * YEAR + weekly_features.MEMORY_WEEKS]
        past = self._filled[:, columns]
        known = np.isfinite(self.weekly[:, columns])
        count = past[:, 0]
        highest = past[:, : 3 * YEAR].max(axis=1)
        offset = OFFSET_SHARE * highest + OFFSET_CASES
        logs = np.log((past + offset[:, None]) / (count + offset)[:, None])
        # Larger regions weigh more, up to a cap, so that the largest does not dominate.
        weights = np.minimum(highest, np.quantile(highest, 0.9)) ** 0.5 * known[:, 0] + 1e-9

        states: Ints = np.array([(each.start[at], each.top[at], each.low[at]) for each in self.waves])
        start, top, low = states.T
        rising = -logs[:, min(1, len(columns) - 1)] > RISING[self.cadence] + 1 / np.sqrt(count + 1)
        if growing is not None:
            rising |= growing
        rebound = rising & (top < at - stride // 2)
        since = np.where(rebound, np.maximum(np.where(low > top, low, top + 1), at - stride), top)
        recent = np.arange(max(at - stride, 0), at + 1)
        best = recent[np.argmax(np.where(recent >= since[:, None], self._filled[:, recent], -1), axis=1)]
        top_at = np.where(rebound, best, top)

        heights = {"top": top_at, "wave's top": top, "wave's start": start}
        wave = {name: np.log((self._filled[rows, each] + offset) / (count + offset)) for name, each in heights.items()}
        wave |= {f"age of {name}": np.log1p((at - heights[name]) / stride) / 2 for name in ("top", "wave's start")}
        noise = {"noise": 3 / np.sqrt(count + offset)}
        if self.cadence == 1:
            features = wave | noise | self._daily_features(at, weights)
        else:
            features = weekly_features.shape(logs, known) | wave | {"roughness": weekly_features.roughness(logs)}
            features |= noise | {"size": np.log(count / offset + 1) / 3}
            common = self._common_features(at, logs, known, weights)
            features |= {name: np.full(len(rows), value) for name, value in common.items()}
        return PanelState(
            names=tuple(features),
            features=np.clip(np.column_stack(list(features.values())), -4, 4),
            count=count,
            offset=offset,
            top=self._filled[rows, top_at],
            rising=rising,
        )

    def _daily_features(self, at: int, weights: Floats) -> dict[str, Floats]:
        recent = self._filled[:, np.maximum(np.arange(at + 1 - daily_features.DAYS_READ, at + 1), 0)]
        people = np.full(len(recent), np.nan) if self.people is None else self.people
        deaths = np.zeros((len(recent), 1)) if self.deaths is None else self.deaths[:, : at + 1]
        fatality = daily_features.fatality_ratio(self.weekly[:, : at + 1], deaths)
        logs = np.log(recent + WEEK * OFFSET_CASES)
        return (
            daily_features.bends(logs)
            | daily_features.heights(logs)
            | {"common bend": daily_features.common_bend(logs, weights)}
            | daily_features.incidence(recent[:, -1], people, fatality)
        )

    def _common_features(self, at: int, logs: Floats, known: Flags, weights: Floats) -> dict[str, float]:
        shared = np.average(logs, axis=0, weights=weights)
        shared_known = np.average(known, axis=0, weights=weights) > 0.5
        day = self.last_day - (self.weekly.shape[1] - 1 - at) * WEEK - REPORTING_LAG
        return {
            **{
                f"common {name}": each[0]
                for name, each in weekly_features.shape(shared[None], shared_known[None]).items()
            },
            "fewness of regions": math.sqrt(np.sum(weights**2)) / weights.sum(),
            **weekly_features.usual(shared, shared_known),
            **weekly_features.calendar(day, shared, shared_known, self.disease),
        }


def side_by_side(rows: Sequence[Floats]) -> Floats:
    """Each row ends in the last column, and has NaN before it begins."""
    table = np.full((len(rows), max(map(len, rows))), np.nan)
    for padded, row in zip(table, rows, strict=True):
        padded[-len(row) :] = row
    return table


def trailing_weeks(counts: Floats, cadence: int) -> Floats:
    """The sum over the week to each period. The first days' means stand for whole weeks."""
    if cadence > 1:
        return counts
    return WEEK * np.convolve(counts, np.ones(WEEK))[: len(counts)] / np.minimum(np.arange(1, len(counts) + 1), WEEK)
