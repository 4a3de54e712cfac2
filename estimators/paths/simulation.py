"""One region's paths: a batch's courses, joined to the counts so far and ranked onto the ensemble's quantiles.

The forecast so keeps the ensemble's skill, and each path its shape (Schefzik, Thorarinsdottir and Gneiting 2013,
"ensemble copula coupling"). Every region uses the same random numbers on every day, so a run repeats exactly, and a
figure moves only when the counts do. Paths of different regions are therefore not draws of one joint future.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import ndtri

from estimators.arrays import Flags, Floats, floats
from estimators.constants import REPORTING_LAG, WEEK, WORLD_POPULATION
from estimators.forecasting.task import LARGEST_MULTIPLE, QUANTILE_LEVELS, Task
from estimators.nowcast.dips import Dip, dip_sds, dip_shares
from estimators.paths.network import at_levels
from estimators.paths.packed import Paths, between_weeks, packed
from estimators.periods import periods_between

PATHS = 400  # a hub takes 100 or 200
DAILY_PATHS = 200
REAL_SHARE = 0.4  # of the paths take a doubted newest count as real
REAL_KEPT = 0.9  # and keep this share of its log departure from one period to the next
REVISED_WEEKS = 8  # a weekly count this recent may yet be corrected
REVISION_SD = 0.015  # by about this share
NEGLIGIBLE_SD = 0.005
MOST_SCATTER = 0.5  # of a day's log count about its path
LONGEST_NOWCAST = 8 * WEEK  # periods


def simulate(
    task: Task, periods: int, courses: Floats, offset: float, forecast: Floats, courses_share: float = 0.0
) -> Paths:
    """The paths begin with the task's last `periods`, and go on along the `courses` of weekly or longer totals.

    The `forecast` has a row of quantiles for each target, or no rows. A week's total is a weighted mean of the
    course, with weight `courses_share`, and the forecast. Counts below the `offset` do not scale a course.
    """
    cadence = task.cadence
    settled, nowcast = _nowcast(task, periods)
    if cadence == 1:
        near, far, far_from = _days(task, courses / WEEK, forecast)
    else:  # these paths are held in full, so they have no later means
        near, far, far_from = courses, courses[:, :0], task.last_day
    ahead = np.column_stack([near, far])
    _rank_onto(ahead, forecast, task, offset / task.window, courses_share)
    _allow_for_doubted(ahead, task, offset)
    ceiling = min(task.most, WORLD_POPULATION, LARGEST_MULTIPLE * (task.adjusted.max() + 1))
    ahead = _within_reach(ahead, np.repeat([1, WEEK], [near.shape[1], far.shape[1]]), task, ceiling)
    return Paths(
        first_day=int(task.days[-len(settled) - nowcast.shape[1]]),
        cadence=cadence,
        settled=settled,
        near=packed(np.column_stack([nowcast, ahead[:, : near.shape[1]]])),
        far=packed(ahead[:, near.shape[1] :]),
        far_from=far_from,
        weekday_shares=task.weekday_shares,
        ceiling=ceiling,
    )


def with_dips(paths: Paths, dips: Sequence[Dip], last_day: int) -> Paths:
    """Weekly paths, lowered by the `dips` in the weeks after `last_day`. Each path draws its own depth."""
    ahead = paths.days[paths.days > last_day]
    counts = paths.unpacked()[:, len(paths.settled) :]
    counts[:, -len(ahead) :] *= dip_shares(dips, ahead) * np.exp(dip_sds(dips, ahead) * noise(WEEK, "dip", 1))
    return replace(paths, near=packed(counts))


def _nowcast(task: Task, periods: int) -> tuple[Floats, Floats]:
    """The counts that all paths share, and draws of the later ones, whose errors are fully correlated in a path."""
    sds = np.sqrt(task.variances[-periods:])
    cadence = task.cadence
    counts = task.adjusted[-periods:] * task.weekday_shares[task.days[-periods:] % WEEK]
    unsure = len(sds) - np.flatnonzero(sds > NEGLIGIBLE_SD).min(initial=len(sds))
    unsure = min(max(unsure, REVISED_WEEKS if cadence == WEEK else 0), LONGEST_NOWCAST, len(sds))
    first = len(sds) - unsure
    errors = noise(cadence, "unseen", 1) * sds[first:]
    if cadence == WEEK:
        errors += REVISION_SD * noise(cadence, "revision", LONGEST_NOWCAST)[:, :unsure]
    return counts[:first], counts[first:] * np.exp(errors)


def _days(task: Task, means: Floats, forecast: Floats) -> tuple[Floats, Floats, int]:
    """From each week's mean: every day to the end of the forecasts, then the later means, and the first one's day.

    Days scatter about their course by as much as the next day's forecast is wider than chance in the course explains.
    """
    ahead = np.arange(1, (task.steps[-1] if len(forecast) else WEEK) + 1)
    smooth = means @ between_weeks(means.shape[1])[:, ahead + REPORTING_LAG]
    scatter = 0.0
    if len(forecast):
        low, high = np.log1p(forecast[0, [QUANTILE_LEVELS.index(0.15), QUANTILE_LEVELS.index(0.85)]])
        own = np.log1p(smooth[:, task.gap]).var()
        scatter = min(np.sqrt(max((high - low) ** 2 / 4 - own, 0)), MOST_SCATTER)
    day_noise = np.exp(scatter * noise(1, "day", len(ahead)) - scatter**2 / 2)
    first = (len(ahead) + REPORTING_LAG) // WEEK
    near = smooth * day_noise * task.weekday_shares[(task.last_day + ahead) % WEEK]
    return near, means[:, first:], task.last_day + WEEK * first - REPORTING_LAG


def _rank_onto(ahead: Floats, forecast: Floats, task: Task, offset: float, own: float) -> None:
    """Gives the path with the k-th lowest sum over a target the k-th lowest value of that target's forecast.

    A period that an earlier target has fixed stays as it is. Each path carries a week's shift on into later ones.
    """
    fixed = 0
    for (start, end), quantiles in zip(task.targets, forecast, strict=False):
        first = task.gap + start - 1
        stop = task.gap + end
        is_week = stop - first == task.window
        sums = ahead[:, first:stop].sum(axis=1)
        wanted = np.empty(len(ahead))
        wanted[np.argsort(sums, kind="stable")] = np.expm1(np.log1p(quantiles) @ _to_ranks(len(ahead)))
        if is_week:
            wanted = np.expm1((1 - own) * np.log1p(wanted) + own * np.log1p(sums))
        free = ahead[:, max(first, fixed) : stop]
        left = np.maximum(wanted - ahead[:, first:fixed].sum(axis=1), 0)
        free += 1e-9
        free *= (left / free.sum(axis=1))[:, None]
        if is_week:
            shift = (np.maximum(wanted, 0) + offset * (stop - first)) / (sums + offset * (stop - first))
            ahead[:, stop:] = np.maximum((ahead[:, stop:] + offset) * shift[:, None] - offset, 0)
        fixed = stop


def _allow_for_doubted(ahead: Floats, task: Task, offset: float) -> None:
    """A count that cleaning held back may be a real turn, as after a hurricane. Some paths go through it."""
    if task.doubted:
        column = periods_between(task.last_day, task.doubted.day, task.cadence) - 1
        real = some_paths(task.cadence, "real", REAL_SHARE)[:, 0]
        later = ahead[real, column:] + offset
        ratio = (task.doubted.count + offset) / np.median(later[:, 0])
        ahead[real, column:] = np.maximum(later * ratio ** (REAL_KEPT ** np.arange(later.shape[1])) - offset, 0)


def _within_reach(ahead: Floats, periods: Floats, task: Task, ceiling: float) -> Floats:
    """Growth slows as the ceiling nears, and as people run out. Each column stands for that many `periods`."""
    knee = min(max(task.adjusted[-1], ceiling / 2), 0.99 * ceiling)
    if ahead.max() > knee:
        room = ceiling - knee
        ahead = np.minimum(ahead, knee) + room * np.tanh(np.maximum(ahead - knee, 0) / room)
    if task.people_left is None:
        return ahead
    totals = task.people_left * np.tanh(np.cumsum(ahead * periods, axis=1) / task.people_left)
    return np.maximum(np.diff(totals, axis=1, prepend=0), 0) / periods


@cache
def _to_ranks(paths: int) -> Floats:
    """Turns `QUANTILE_LEVELS` into the sorted values of that many paths, whose own quantiles are then the same."""
    levels = np.clip(np.linspace(0, 1, paths), 0.5 / paths, 1 - 0.5 / paths)
    return at_levels(np.eye(len(QUANTILE_LEVELS)), levels, QUANTILE_LEVELS)


def some_paths(cadence: int, purpose: str, share: float) -> Flags:
    """A fixed random choice of that share of the paths, as a column of flags."""
    return noise(cadence, purpose, 1) < ndtri(share)


@cache
def noise(cadence: int, purpose: str, columns: int) -> Floats:
    """Standard normal numbers, a row for each path. Each column holds evenly spaced quantiles, shuffled."""
    paths = DAILY_PATHS if cadence == 1 else PATHS
    even = ndtri((np.arange(paths) + 0.5) / paths)
    rng = np.random.default_rng(list(purpose.encode()))
    return floats([rng.permutation(even) for _ in range(columns)]).T
