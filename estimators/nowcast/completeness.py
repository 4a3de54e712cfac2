"""How complete a recent count is, judged by how earlier counts of the same age were later revised."""

import math
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Floats, Ints, floats, robust_sd
from estimators.constants import WEEK

MIN_RELEASES = 5
MIN_SETTLED_CASES = 20  # a ratio of smaller counts is mostly chance
SETTLED = 0.015  # a count that moves by less than this share is complete
LONGEST_DELAY_DAYS, DELAY_MEMORY_DAYS = 60, 84
WEEKDAY_PRIOR_CASES = 150  # all weekdays together count as this many cases of one
DELAY_DRIFT = 0.12  # of the log share, for delays that change from day to day
NOTHING_YET = -3.0  # a log share; lower ones differ only by chance
RELEASES_A_WEEKDAY, ALIKE = 2, 0.12  # with fewer, others stand in only if their log shares scatter less than this
REGION_PRIOR_RELEASES = 4  # the source's habit counts as this many of a region's own releases


@dataclass(frozen=True)
class Completeness:
    """By age in reporting periods, newest first: the share of its final value that a count holds, and the
    standard deviation of that share's logarithm. Older counts are complete. A share of 0 leaves a count out.
    """

    shares: tuple[float, ...] = ()
    sds: tuple[float, ...] = ()


def learn_completeness(
    published: Floats, settled: Floats, weekdays: Ints | None = None, today: int = 0
) -> Completeness | None:
    """The arrays have a row for each release and a column for each age. None if they are too few to tell.

    Counts fill in on working days, so releases on other `weekdays` than `today` count only as far as all are alike.
    """
    usable = (settled >= MIN_SETTLED_CASES) & (published >= 0)
    if usable[:, 0].sum() < MIN_RELEASES:
        return None
    groups = np.zeros(len(published), np.int64) if weekdays is None else (weekdays - today) % WEEK
    shares, sds = [], []
    for age in range(published.shape[1]):
        rows = usable[:, age]
        if rows.sum() < MIN_RELEASES:
            break
        log_shares = np.log((published[rows, age] + 0.5) / (settled[rows, age] + 0.5))
        typical, sd = _todays_share(np.maximum(log_shares, NOTHING_YET), groups[rows])
        if np.sum(groups == 0) < RELEASES_A_WEEKDAY and np.std(log_shares) > ALIKE:
            return None
        if abs(typical) < SETTLED and sd < SETTLED:
            break
        shares.append(float(np.exp(typical)))
        sds.append(sd)
    return Completeness(tuple(shares), tuple(sds))


def for_region(
    shared: Completeness, published: Floats, settled: Floats, all_published: Floats, all_settled: Floats
) -> Completeness:
    """A region's own completeness: the source's, with the shortfall scaled by how this region's has compared."""
    ages = slice(len(shared.shares))
    own, usual = (
        np.log((np.maximum(first[:, ages], 0) + 0.5) / (np.maximum(last[:, ages], 0) + 0.5))
        for first, last in ((published, settled), (all_published, all_settled))
    )
    # A release says less where the region's count is small, and nothing where it was not yet filled in.
    weights = np.clip(settled[:, ages] / (np.abs(settled[:, ages]) + 2 * MIN_SETTLED_CASES), 0, 1) * (usual > -1.2)
    usual_shortfall = float(np.sum(weights * -usual))
    if usual_shortfall < SETTLED * weights.sum() or not weights.any():
        return shared
    prior = REGION_PRIOR_RELEASES * usual_shortfall / weights[:, 0].sum() if weights[:, 0].any() else usual_shortfall
    power = max((np.sum(weights * -np.clip(own, -1.5, 0.3)) + prior) / (usual_shortfall + prior), 0.0)
    squares = np.sum(weights * np.clip(own - power * usual, -1, 1) ** 2, axis=0)
    variances = (squares + REGION_PRIOR_RELEASES * np.square(shared.sds)) / (
        weights.sum(axis=0) + REGION_PRIOR_RELEASES
    )
    shares = [share if share <= math.exp(NOTHING_YET / 2) else share**power for share in shared.shares]
    return Completeness(tuple(map(float, shares)), tuple(np.sqrt(variances).tolist()))


def _todays_share(log_shares: Floats, groups: Ints) -> tuple[float, float]:
    """The typical log share in group 0, shrunk to that of all by as much as the groups fail to differ. And its sd."""
    overall, sizes = float(np.median(log_shares)), np.bincount(groups, minlength=WEEK)
    medians = floats([np.median(log_shares[groups == group]) if size else overall for group, size in enumerate(sizes)])
    freedom = len(log_shares) - np.count_nonzero(sizes)
    if np.count_nonzero(sizes) == 1 or freedom < MIN_RELEASES:
        return overall, float(robust_sd(log_shares - overall) * np.sqrt(1 + np.pi / 2 / len(log_shares)))
    within = np.pi / 2 * np.mean(np.abs(log_shares - medians[groups])) ** 2 * (len(log_shares) / freedom) ** 2
    between = max(np.var(medians[sizes > 0], ddof=1) - within * np.mean(1 / sizes[sizes > 0]), 0.0)
    trust = between * sizes[0] / (between * sizes[0] + within + 1e-12)
    return float(overall + trust * (medians[0] - overall)), math.sqrt(within + (1 - trust) * between)


def from_report_dates(days: Ints, reported: Ints, counts: Floats, last: int) -> Completeness:
    """By age in days before `last`, from when each count was reported.

    Recent days have shown only their short delays. So the chance of each delay is taken given that it is no longer,
    which every old enough day tells without bias, and those chances are chained. The same weekday counts for most.
    """
    known = (
        (reported <= last) & (days > last - LONGEST_DELAY_DAYS - DELAY_MEMORY_DAYS) & (days <= reported) & (counts > 0)
    )
    table = np.zeros((LONGEST_DELAY_DAYS + DELAY_MEMORY_DAYS, LONGEST_DELAY_DAYS + 1))
    np.add.at(table, (last - days[known], np.minimum(reported - days, LONGEST_DELAY_DAYS)[known]), counts[known])
    age, delay = np.indices(table.shape)
    weights = (delay <= age) * 0.5 ** (np.maximum(age - delay, 0) / (DELAY_MEMORY_DAYS / 2))
    then, by_then = table * weights, np.cumsum(table, axis=1) * weights
    usual = then.sum(axis=0) / (by_then.sum(axis=0) + 0.5)

    shares, sds = [], []
    for target in range(LONGEST_DELAY_DAYS):
        alike = slice(target % WEEK, None, WEEK)
        chances = (then[alike].sum(axis=0) + WEEKDAY_PRIOR_CASES * usual) / (
            by_then[alike].sum(axis=0) + WEEKDAY_PRIOR_CASES
        )
        later = np.minimum(chances[target + 1 :], 0.999)
        share = float(np.prod(1 - later))
        if share > 1 - SETTLED:
            break
        chance_variance = np.sum(later / (1 - later) / (by_then.sum(axis=0)[target + 1 :] + 1))
        shares.append(share)
        sds.append(math.sqrt(chance_variance + (DELAY_DRIFT * math.log(max(share, 1e-3))) ** 2))
    return Completeness(tuple(shares), tuple(sds))
