"""How high a week is beside earlier seasons: the Moving Epidemic Method of Vega et al. (2013, 2015)."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from estimators.arrays import Floats, floats, interpolated, moving_average
from estimators.constants import YEAR
from estimators.refusals import NotEstimable
from estimators.trends.local_linear import local_linear_weights

LEAST_GAIN = 2.8  # the percentage of a season's total that one more week must add to belong to its epidemic
VALUES_IN_ALL = 30  # taken in equal numbers from each season
ONSET_QUANTILE = 0.95
INTENSITY_QUANTILES = (0.4, 0.9, 0.975)
FEWEST_SEASONS = 3
MOST_SEASONS = 10
FEWEST_SEASON_WEEKS = 30  # with counts, in a season
NO_EPIDEMIC_RATIO = 0.1  # a season whose top is below this share of the usual top had no epidemic to learn from
PERCENTILES = (50, 75, 90, 98)
# Flu admissions have about two thirds of a season's cases in its busiest weeks, and dengue a third.
BUSIEST_WEEKS = 13
FLU_LIKE_SHARE = 0.5


def epidemic_weeks(season: Floats) -> slice:
    """The shortest stretch that holds most of the season: it grows until a further week adds too little."""
    running = np.append(0, np.cumsum(season))
    lengths = np.arange(len(season) + 1)
    # A row for each length. A stretch that runs off the end is a shorter one, and so never holds more.
    sums = running.take(lengths[:, None] + lengths, mode="clip") - running
    percentages = local_linear_weights(floats(lengths - lengths[:, None])) @ (100 * sums.max(axis=1) / running[-1])
    small = np.flatnonzero(np.diff(percentages) < LEAST_GAIN)
    length = max(int(small[0]), 1) if len(small) else len(season)
    # Take the first of stretches that are equal to within rounding.
    start = int(np.argmax(sums[length] >= sums[length].max() * (1 - 1e-9)))
    return slice(start, start + length)


def moving_epidemic_thresholds(seasons: Sequence[ArrayLike]) -> Floats:
    """Where low, moderate, high and very high begin. Each season holds weekly values, with NaN for missing."""
    per_season = max(round(VALUES_IN_ALL / max(len(seasons), 1)), 1)
    before = []
    during = []
    for values in map(floats, seasons):
        present = np.flatnonzero(np.isfinite(values))
        season = interpolated(values[present[0] : present[-1] + 1])
        epidemic = epidemic_weeks(season)
        before += sorted(season[: epidemic.start])[-per_season:]
        during += [value for value in sorted(season[epidemic])[-per_season:] if value > 0]
    if min(len(before), len(during)) < 2:
        raise NotEstimable("the seasons show no epidemic with a start")
    onset = np.mean(before) + ndtri(ONSET_QUANTILE) * np.std(before, ddof=1)
    intensity = np.exp(np.mean(np.log(during)) + ndtri(INTENSITY_QUANTILES) * np.std(np.log(during), ddof=1))
    return floats(np.maximum.accumulate([onset, *intensity]))


def is_flu_like(seasons: Sequence[Floats]) -> bool:
    """Whether most of a season's cases come in the same quarter of each year. A gap counts as its quietest week."""
    filled = np.array([np.nan_to_num(season, nan=np.nanmin(season)) for season in seasons])
    shares = (filled / filled.sum(axis=1, keepdims=True)).mean(axis=0)
    return bool(np.convolve(shares, np.ones(BUSIEST_WEEKS)).max() > FLU_LIKE_SHARE)


def percentile_thresholds(past: Floats) -> Floats:
    """The fallback where there are too few years to know the seasons."""
    return floats(np.nanpercentile(past, PERCENTILES))


def split_into_seasons(weekly: Floats) -> Floats:
    """A row for each year, padded with NaN, starting in its usually quietest week. The last row is this season."""
    years = math.ceil(len(weekly) / YEAR) + 1
    padded = np.append(np.full(years * YEAR - len(weekly), np.nan), weekly)
    by_week = np.sqrt(padded.reshape(years, YEAR))
    usual = np.nansum(by_week, axis=0) / np.maximum(np.isfinite(by_week).sum(axis=0), 1)
    usual[~np.isfinite(by_week).any(axis=0)] = np.nan
    start = int(np.nanargmin(moving_average(np.tile(usual, 3), 13)[YEAR : 2 * YEAR]))
    seasons = np.append(padded[start:], np.full(start, np.nan)).reshape(years, YEAR)
    return seasons[int(np.argmax(np.isfinite(seasons).any(axis=1))) :]


def telling_seasons(past: Floats) -> list[Floats]:
    """The latest past seasons that have enough weeks of counts and had an epidemic."""
    seen = [season for season in past[-MOST_SEASONS:] if np.isfinite(season).sum() >= FEWEST_SEASON_WEEKS]
    least = NO_EPIDEMIC_RATIO * np.median([np.nanmax(season) for season in seen]) if seen else 0
    return [season for season in seen if np.nanmax(season) > least]
