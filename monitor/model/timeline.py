"""The periods that a table covers, where a count of zero has no row."""

import math
from dataclasses import dataclass, replace

import numpy as np

from estimators.arrays import Ints
from estimators.constants import WEEK, YEAR

EPOCH = np.datetime64("0000-12-31")  # day 0
FEWEST_FOR_A_RHYTHM = 9  # fewer dates may all lie an even number of weeks or months apart by chance
UNUSUAL_GAP = 0.01  # the chance below which a spell without rows suggests that the feed has stopped


@dataclass(frozen=True)
class Timeline:
    """Each distinct pair of date and report date, in any region or disease. `reported` is 0 where rows have none."""

    days: Ints
    reported: Ints
    from_start: bool  # whether a region had no cases before its first row, or only no reports

    def until(self, day: int) -> "Timeline":
        known = (self.days <= day) & (self.reported <= day)
        return replace(self, days=self.days[known], reported=self.reported[known])


def is_monthly(dated: Ints) -> bool:
    """Whether the distinct dates all start a month, or all end one."""
    return len(dated) > 2 and (start_months(dated) or start_months(dated + 1))


def periods_to(last: int, dated: Ints, *, weekly: bool) -> Ints:
    """The date of every period from the first of the distinct dates to day `last`."""
    if not is_monthly(dated):
        step = WEEK * _rhythm(dated // WEEK) if weekly else 1
        return np.arange(dated[0], last + 1, step)
    shift = 0 if start_months(dated) else 1
    months = _months(dated + shift)
    wanted = np.arange(months[0], _months(np.array([last + shift]))[0] + 1, _rhythm(months))
    return _first_days(wanted) - shift


def ordinary_gap(dated: Ints, periods: Ints) -> int:
    """How many periods may well pass without a row, by the last year's. None may, if most periods have one."""
    recent = periods[(periods > dated[-1] - YEAR * WEEK) & (periods <= dated[-1])]
    share = np.isin(recent, dated).mean()
    return int(math.log(UNUSUAL_GAP) / math.log(1 - share)) if share < 0.5 else 0


def _rhythm(numbers: Ints) -> int:
    return int(np.gcd.reduce(np.diff(numbers))) if len(numbers) >= FEWEST_FOR_A_RHYTHM else 1


def _months(days: Ints) -> Ints:
    return (EPOCH + days).astype("datetime64[M]").astype(np.int64)


def _first_days(months: Ints) -> Ints:
    return (months.astype("datetime64[M]") - EPOCH).astype(np.int64)


def month_ends(days: Ints) -> Ints:
    return _first_days(_months(days) + 1) - 1


def start_months(days: Ints) -> bool:
    """Whether each is the first day of a month."""
    return np.array_equal(_first_days(_months(days)), days)
