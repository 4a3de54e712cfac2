"""The reporting triangle: each period's count, as it stood at each age."""

import numpy as np

from estimators.arrays import Flags, Floats, Ints
from estimators.constants import WEEK, YEAR_DAYS
from estimators.periods import periods_in_year

LONGEST_DELAY = {1: 56, WEEK: 8}  # periods
HISTORY = {1: 140, WEEK: 60}  # the periods that delays are learnt from
FEWEST_MISSED = 10  # cases; where fewer usually arrive in a period, none may arrive by chance


def triangle(days: Ints, reported: Ints, added: Floats, last: int, period: int, *, restated: bool) -> Floats:
    """From what each report `added` to a day's count. Row `i` is the period that is `i` old on day `last`.

    Column `a` holds its count at age `a`, counted back from `last` in whole periods. A cell is NaN if that age is
    still to come. Before its first report a count is zero, or unknown if reports are `restated` ones. What came
    after the longest delay is left out.
    """
    ages = LONGEST_DELAY[min(period, WEEK)] + 1
    rows = HISTORY[min(period, WEEK)]
    row = age_in_periods(days, last, period)
    age = np.maximum(row - (last - reported) // period, 0)
    kept = (reported <= last) & (row >= 0) & (row < rows) & (age < ages)
    cells = row[kept] * ages + age[kept]
    counts = np.bincount(cells, added[kept], rows * ages).reshape(rows, ages).cumsum(axis=1)
    known = np.tri(rows, ages, dtype=bool)
    if restated:
        known &= np.bincount(cells, minlength=rows * ages).reshape(rows, ages).cumsum(axis=1) > 0
    return np.where(known, counts, np.nan)


def age_in_periods(days: Ints, last: int, period: int) -> Ints:
    """With a tenth of a period of slack, since months differ in length."""
    return np.floor((last - days) * periods_in_year(period) / YEAR_DAYS + 0.1).astype(np.int64)


def paused(counts: Floats, cadence: int) -> Flags:
    """The cells of each period in which nothing at all was reported, unless that weekday is usually so."""
    row, age = np.indices(counts.shape)
    periods_ago = np.maximum(row - age, 0)
    changes = np.where(np.isfinite(counts), np.abs(np.diff(np.nan_to_num(counts), prepend=0)), 0)
    arrived = np.bincount(periods_ago.ravel(), changes.ravel())
    since_first_report = arrived[: np.max(np.flatnonzero(arrived), initial=0) + 1]
    cycle = WEEK if cadence == 1 else 1
    usual = [
        np.median(since_first_report[first::cycle]) if first < len(since_first_report) else 0 for first in range(cycle)
    ]
    return ((arrived == 0) & (np.resize(usual, len(arrived)) >= FEWEST_MISSED))[periods_ago]
