"""Weeks that are low every year, because fewer people seek care on a holiday. They are learnt from earlier years.

A dip is a span of calendar days, and a week is lowered in proportion to the days that it shares with the span. So one
dip describes a holiday whichever weekday it falls on. Its depth is fitted by weighted least squares to the changes in
the log counts from week to week, where a steady rise or fall cancels out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import starmap

import numpy as np
from bottleneck import move_median
from scipy.special import stdtrit

from estimators.arrays import Floats, Ints
from estimators.constants import WEEK, YEAR_DAYS

SPAN_DAYS = (3, 5, 7, 10, 13)
LEAST_DIP = 0.15  # in the lowest week's log. A shallower one is left to the forecast's own sense of the season
MOST_DIPS = 5
USUAL_DEPTH = 0.5  # a few years fit a short, deep dip as well as a long, shallow one, and this favours the latter
# The chance that one of the many spans tried passes for a dip: in the source as a whole, and in one of its regions.
FALSE_IN_SOURCE = 1e-4
FALSE_IN_REGION = 1e-7
TAILS = 8  # degrees of freedom of a week's noise
SEARCHED_REGIONS = 12  # the largest are also searched alone, since countries keep different holidays
NOISE_WEEKS = 21  # noise is measured locally, since it is far larger between seasons
LEAST_NOISE = 0.03
BETWEEN_REGIONS = 0.25  # the standard deviation of a region's depth about the source's
YEAR_TO_YEAR = 0.2  # the least standard deviation of a dip's depth, as a share of that depth
CHRISTMAS_WEEK = 361  # a day between Christmas and New Year. Most countries rest then, so one year shows that dip


@dataclass(frozen=True)
class Dip:
    """It begins `first` days after 1 January, and lasts that many `days`.

    `depth` is the fall in the log of a week that lies wholly within it, and `sd` is that of the next year's depth.
    """

    first: int
    days: int
    depth: float
    sd: float


def dip_shares(dips: Sequence[Dip], week_ends: Ints) -> Floats:
    """The share of the usual count that is seen in each week."""
    falls = (dip.depth * _overlap(dip.first, dip.days, week_ends) for dip in dips)
    return np.exp(-sum(falls, np.zeros(len(week_ends))))


def dip_sds(dips: Sequence[Dip], week_ends: Ints) -> Floats:
    """Those of the logs of the `dip_shares`. A week at a dip's edge is unsure too, since the edge is."""
    sds = (dip.sd * np.sqrt(_overlap(dip.first, dip.days, week_ends)) for dip in dips)
    return sum(sds, np.zeros(len(week_ends)))


def learn_dips(weekly: Floats, week_ends: Ints) -> list[tuple[Dip, ...]]:
    """For each row of counts as reported, with NaN for none."""
    changes = np.diff(np.log(np.where(weekly > 0, weekly, np.nan)), axis=1)
    if np.isfinite(changes).any(axis=0).sum() < NOISE_WEEKS // 2:
        return [() for _ in weekly]
    precisions = _precisions(changes)
    largest = np.argsort(-np.nansum(weekly, axis=1))[: SEARCHED_REGIONS if len(weekly) > 1 else 0]
    spans = _Spans(week_ends)
    found: list[list[Dip]] = [[] for _ in weekly]
    for _ in range(MOST_DIPS):
        totals = precisions.sum(axis=0)
        pooled = np.sum(precisions * np.nan_to_num(changes), axis=0) / np.where(totals > 0, totals, np.nan)
        pooled_precisions = _precisions(pooled[None])[0]
        searches = [(pooled, pooled_precisions, FALSE_IN_SOURCE)]
        searches += [(changes[row], precisions[row], FALSE_IN_REGION) for row in largest]
        span = next((each for each in starmap(spans.clearest_dip, searches) if each is not None), None)
        if span is None:
            break
        source = spans.fit(pooled, pooled_precisions, span)
        for dips, own, precision in zip(found, changes, precisions, strict=True):
            dip = spans.shrunk(span, spans.fit(own, precision, span), source)
            if dip.depth * min(dip.days / WEEK, 1) > LEAST_DIP / 2:
                dips.append(dip)
                own += dip.depth * spans.steps[span]
        spans.rule_out_near(span)
    return [tuple(dips) for dips in found]


@dataclass(frozen=True)
class _Fit:
    """Each year's depth and its precision, on the last axis. A year with no figures has a precision of 0."""

    depths: Floats
    precisions: Floats

    @property
    def precision(self) -> Floats:
        return self.precisions.sum(axis=-1)

    @property
    def depth(self) -> Floats:
        return np.sum(self.depths * self.precisions, axis=-1) / np.maximum(self.precision, 1e-9)


class _Spans:
    """Every span of the calendar that might be a dip. `steps` holds the change in each one's overlap, week by week."""

    def __init__(self, week_ends: Ints) -> None:
        self.first, self.days = (each.ravel() for each in np.meshgrid(np.arange(365), SPAN_DAYS))
        self.steps = np.diff(_overlap(self.first[:, None], self.days[:, None], week_ends), axis=1)
        self.is_open = np.ones(len(self.first), bool)
        # The changes that a span touches in each year, as (span, year, week).
        years = np.arange(week_ends[0] // YEAR_DAYS - 1, week_ends[-1] // YEAR_DAYS + 1)
        first_weeks = np.ceil((years * YEAR_DAYS + self.first[:, None] + 1 - week_ends[0]) / WEEK)
        columns = first_weeks.astype(np.int64)[..., None] + np.arange(-1, 3)
        self.columns = np.clip(columns, 0, self.steps.shape[1] - 1)
        self.shapes = np.take_along_axis(self.steps[:, None], self.columns, axis=2) * (columns == self.columns)

    def fit(self, changes: Floats, precisions: Floats, spans: int | slice = slice(None)) -> _Fit:
        columns = self.columns[spans]
        shapes = self.shapes[spans] * (precisions[columns] > 0)
        # A year counts only if both the fall and the return are in the data.
        shapes *= np.abs(shapes.sum(axis=-1, keepdims=True)) < 1e-9
        weights = np.where(shapes == 0, np.inf, precisions[columns]).min(axis=-1)
        sizes = np.sum(shapes**2, axis=-1)
        depths = -np.sum(shapes * np.nan_to_num(changes)[columns], axis=-1) / np.maximum(sizes, 1e-9)
        return _Fit(depths, np.where(sizes > 0, weights, 0) * sizes)

    def clearest_dip(self, changes: Floats, precisions: Floats, false_chance: float) -> int | None:
        """The span that explains most, of those that are low in every year, or from five years on in all but one."""
        fit = self.fit(changes, precisions)
        years = np.sum(fit.precisions > 0, axis=1)
        forgiven = years // 5
        t_values = np.sort(np.where(fit.precisions > 0, fit.depths * np.sqrt(fit.precisions), np.inf), axis=1)
        weakest = np.take_along_axis(t_values, forgiven[:, None], axis=1)[:, 0]
        least = -stdtrit(TAILS, false_chance ** (1 / np.arange(1, years.max() + 2)))
        at_christmas = (self.first <= CHRISTMAS_WEEK) & (self.first + self.days > CHRISTMAS_WEEK)
        is_dip = (
            self.is_open
            & (years + at_christmas >= 2)
            & (weakest > least[np.minimum(years - forgiven + at_christmas - 1, len(least) - 1)])
            & (fit.depth * np.minimum(self.days / WEEK, 1) > LEAST_DIP)
        )
        explained = fit.depth**2 * (fit.precision - USUAL_DEPTH**-2)
        return int(np.argmax(np.where(is_dip, explained, -np.inf))) if is_dip.any() else None

    def shrunk(self, span: int, own: _Fit, source: _Fit) -> Dip:
        """A region's depth moves towards the source's, the more so the fewer or noisier its own years are."""
        prior = BETWEEN_REGIONS**-2
        depth = float((own.depth * own.precision + source.depth * prior) / (own.precision + prior))
        scatter = np.sum(source.precisions * (source.depths - source.depth) ** 2) / np.maximum(source.precision, 1e-9)
        sd = float(np.sqrt((YEAR_TO_YEAR * depth) ** 2 + scatter))
        return Dip(int(self.first[span]), int(self.days[span]), round(depth, 2), round(sd, 2))

    def rule_out_near(self, span: int) -> None:
        """What is left of one holiday is not another."""
        middles = self.first + self.days / 2
        apart = np.abs((middles - middles[span] + YEAR_DAYS / 2) % YEAR_DAYS - YEAR_DAYS / 2)
        self.is_open &= apart > (self.days + self.days[span]) / 2 + WEEK


def _precisions(changes: Floats) -> Floats:
    """Those of each week's change, or 0 where there is none. The median keeps the dips themselves out of it."""
    bends = np.abs(np.diff(changes, axis=1, prepend=np.nan))
    half = NOISE_WEEKS // 2
    padded = np.pad(bends, ((0, 0), (half, half)), constant_values=np.nan)
    noise = 1.4826 * move_median(padded, NOISE_WEEKS, min_count=half // 2)[:, 2 * half :] / np.sqrt(2)
    return np.nan_to_num(np.isfinite(changes) / (noise**2 + LEAST_NOISE**2))


def _overlap(first: int | Ints, days: int | Ints, week_ends: Ints) -> Floats:
    """The share of each week's days that lie in the span."""
    since = (week_ends - 1 - first) % YEAR_DAYS // 1 + 1  # days from the span's start to the week's end
    return np.clip(np.minimum(since, days) - np.maximum(since - WEEK, 0), 0, WEEK) / WEEK
