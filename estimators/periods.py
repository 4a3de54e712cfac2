"""The calendar of a series' periods. Its cadence is the usual number of days in one."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.arrays import Ints
from estimators.constants import WEEK, YEAR_DAYS

MONTHLY = (29, 30, 31)  # reports 28 days apart are of four weeks
HALF_MONTHLY = (15, 16)
QUARTERLY = (90, 91, 92)
_FIRST_DAY = np.datetime64("0001-01-01")  # day number 1


def periods_in_window(cadence: int) -> int:
    """Those that a headline figure covers: the seven days of a week, or one longer period."""
    return WEEK if cadence == 1 else 1


def periods_in_year(cadence: int) -> float:
    calendar = {MONTHLY: 12, HALF_MONTHLY: 24, QUARTERLY: 4}
    return next((number for cadences, number in calendar.items() if cadence in cadences), YEAR_DAYS / cadence)


def period_ends(last_day: int, cadence: int, steps: ArrayLike) -> Ints:
    """The last days of the periods that many `steps` after the one that ends on `last_day`, or before it if negative.

    Months keep their day of the month, and half months end on the 15th and on the last.
    """
    steps = np.asarray(steps, np.int64)
    if cadence not in (*MONTHLY, *HALF_MONTHLY):
        return last_day + cadence * steps
    next_day = _FIRST_DAY + last_day
    month = next_day.astype("M8[M]")
    day_of_month = int((next_day - month).astype(int)) + 1
    if cadence in MONTHLY:
        return _day_before(month + steps, day_of_month)
    if day_of_month in (1, 16):
        months, second_half = np.divmod(steps + (day_of_month == 16), 2)
        return _day_before(month + months, 1 + 15 * second_half)
    return last_day + cadence * steps


def periods_between(first_day: int, last_day: int, cadence: int) -> int:
    """How many periods after the one that ends on `first_day` have ended by `last_day`."""
    ends = period_ends(first_day, cadence, np.arange(1, (last_day - first_day) // max(cadence - 1, 1) + 2))
    return int(np.sum(ends <= last_day))


def _day_before(months: NDArray[np.datetime64], day_of_month: int | Ints) -> Ints:
    """The day before that day of each month. In a month that is too short, it is the month's last day."""
    first, following = (((months + later).astype("M8[D]") - _FIRST_DAY).astype(np.int64) for later in (0, 1))
    return np.minimum(first + day_of_month - 1, following)
