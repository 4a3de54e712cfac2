"""The share of each figure that was seen, from the series' delay, its coverage and its bounds."""

import numpy as np
from scipy.special import pdtr

from estimators.arrays import Flags, Floats, moving_average
from estimators.constants import WEEK
from estimators.nowcast.dips import dip_shares
from estimators.nowcast.triangle import age_in_periods
from monitor.clean.ledger import Ledger
from monitor.model.series import COVERAGE, GROUP_SHARE, HIDDEN, LEAST_COMPLETE, TESTS, UNDATED, Series

# Full coverage is this quantile of the coverage over so many days.
USUAL_COVERAGE = 0.9
USUAL_COVERAGE_DAYS = 26 * WEEK
# Standard deviations, as parts of the correction. Sites differ in size, while a group's own size is known.
COVERAGE_ERROR = 0.2
GROUP_ERROR = 0.12
PLACING_ERROR = 0.08
LONGEST_WEEKEND_DAYS = 4
# Ratios of a week to the one before.
SUDDEN_FALL = 0.65
STEADY = 0.9


def ledger_of(series: Series) -> Ledger:
    """With a row for each of the series' figures."""
    quantity = series.quantity
    hidden = quantity.to_counts(series.column(HIDDEN, 0))
    placed = series.column(UNDATED, 0)
    tests = series.column(TESTS)
    count, variance = _within_bounds(quantity.to_counts(series.values), hidden, is_count=quantity.is_count)
    count = count + placed
    arrived, delay_variance = _arrived(series)
    covered, coverage_variance, has_reporters = _covered(series)
    variance += (PLACING_ERROR * placed / np.fmax(count, 1)) ** 2
    variance += delay_variance
    variance += coverage_variance
    variance[-1] += (sudden_fall(series) / 3) ** 2

    weight = np.ones(len(series))
    if series.usual_tests:
        weight = np.nan_to_num(tests / series.usual_tests, nan=1)
        covered = np.sign(covered)
    elif quantity.is_rate and series.has(COVERAGE):
        weight = np.where(covered > 0, covered, 1)
        covered = np.sign(covered)
    return Ledger(
        series=series,
        days=series.days,
        reported=series.values,
        count=count,
        arrived=arrived,
        covered=covered,
        attendance=dip_shares(series.calendar.dips, series.days),
        variance=variance,
        hidden=np.where(np.isfinite(hidden), hidden, 0),
        placed=placed,
        weight=weight,
        responded=(hidden > 0) | (tests > 0) | (has_reporters & np.isfinite(count)),
    )


def sudden_fall(series: Series) -> float:
    """On a first look at a weekly file, the log of the factor by which its newest count broke off a steady or rising
    course, or 0. A week looks like that while its reports are still coming in.
    """
    days = series.days[-3:]
    if not (series.delay.unknown and series.quantity.is_count) or len(days) < 3 or np.any(np.diff(days) != WEEK):
        return 0.0
    before, last, newest = series.values[-3:] / dip_shares(series.calendar.dips, days)
    fell = 0 < newest < SUDDEN_FALL * last and last - newest > 4 * np.sqrt(last + newest)
    return float(np.log(last / newest)) if fell and STEADY * before < last < 3 * before else 0.0


def _within_bounds(reported: Floats, hidden: Floats, *, is_count: bool) -> tuple[Floats, Floats]:
    """A concentration below detection is put at half the limit. A small count is also drawn towards its neighbours."""
    bounded = (hidden > 0) & np.isfinite(hidden)
    if not bounded.any():
        return reported, np.zeros(len(reported))
    room = np.where(bounded, hidden, 0)
    least = np.nan_to_num(reported)
    count = np.where(bounded, least + room / 2, reported)
    if is_count:
        level = np.clip(np.nan_to_num(moving_average(count, 5)), 0.1, room + 0.1)
        below = level * pdtr(np.maximum(room - 1, 0), level) / pdtr(room, level)  # a Poisson count's mean, up to `room`
        count = np.where(bounded & (least == 0), below, count)
    # Counting noise already allows for much of the spread of a small count.
    return count, np.where(bounded, room**2 / 12 / (count + room / 2 + 1e-9) ** 2, 0)


def _arrived(series: Series) -> tuple[Floats, Floats]:
    """The share that has come in by now, and the variance of its logarithm."""
    days = series.days
    delay = series.delay
    newest = delay.newest_day or int(days[-1])
    ages = np.clip(age_in_periods(days, delay.learnt_on or newest, delay.period), 0, len(delay.completeness.shares))
    shares = np.append(delay.completeness.shares, 1.0)[ages]
    sds = np.append(delay.completeness.sds, 0.0)[ages]
    incomplete = delay.incomplete_days
    if incomplete and series.quantity.is_daily and np.any(series.values > 0):
        # Counts fill in only on working days, so empty rows at the end add to the incomplete days.
        incomplete += min(max(newest - int(days[series.values > 0][-1]), 0), LONGEST_WEEKEND_DAYS)
    return np.where((np.maximum(newest - days, 0) < incomplete) | (days == delay.unfinished), 0, shares), sds**2


def _covered(series: Series) -> tuple[Floats, Floats, Flags]:
    """The share for who reported, the variance of its logarithm, and where some site is known to have reported."""
    by_site = series.has(COVERAGE)
    sites = series.column(COVERAGE if by_site else GROUP_SHARE)
    reporting = sites > 0
    if not reporting.any():
        return np.ones(len(series)), np.zeros(len(series)), reporting
    recent = sites[reporting & (series.days >= series.days[reporting][-1] - USUAL_COVERAGE_DAYS)]
    usual = max(float(np.quantile(recent, USUAL_COVERAGE, method="lower")), recent[-1])
    # A day that gives no coverage has that of the day before.
    given = ~np.isnan(sites)
    latest = sites[given][np.maximum(np.cumsum(given) - 1, 0)]
    shares = np.maximum(latest, 0) / (usual if by_site else min(usual, 1))
    error = (COVERAGE_ERROR if by_site else GROUP_ERROR) * np.log(np.maximum(shares, LEAST_COMPLETE))
    return shares, error**2, reporting & by_site
