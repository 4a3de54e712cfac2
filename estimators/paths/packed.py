"""A region's paths, in a form small enough to hold and store for thousands of regions."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Floats, Ints, floats
from estimators.constants import WEEK
from estimators.periods import period_ends

Steps = NDArray[np.uint16]
STEPS_A_LOG = 2800  # so 16 bits hold any count up to the world's population, to 0.04%


@dataclass(frozen=True, kw_only=True)
class Paths:
    """Equally likely paths, whose periods are `cadence` days long and end on day `first_day` and after.

    All begin with the `settled` counts. Then `near` has a row for each path, and a column for each period. Daily paths
    go on along straight lines through `far`, whose columns are a week apart from day `far_from`, times the
    `weekday_shares`. No count is above the `ceiling`, and `scale` is the count that one unit of a rate was taken for.
    """

    first_day: int
    cadence: int
    settled: Floats
    near: Steps
    far: Steps
    far_from: int
    weekday_shares: Floats
    ceiling: float
    scale: float = 1.0

    @property
    def days(self) -> Ints:
        """The last day of each period."""
        weeks = self.far.shape[1]
        if weeks:
            return np.arange(self.first_day, self.far_from + WEEK * (weeks - 1))
        return period_ends(self.first_day, self.cadence, np.arange(len(self.settled) + self.near.shape[1]))

    def column(self, day: int) -> int:
        """That of the period which holds the day."""
        return int(np.searchsorted(self.days, day))

    def unpacked(self) -> Floats:
        """A row for each path, and a column for each period."""
        parts = [np.broadcast_to(self.settled, (len(self.near), len(self.settled))), unpack(self.near)]
        if self.far.size:
            days = self.days[len(self.settled) + self.near.shape[1] :]
            to_days = between_weeks(self.far.shape[1])[:, days - self.far_from] * self.weekday_shares[days % WEEK]
            parts.append(unpack(self.far) @ to_days)
        return np.minimum(np.concatenate(parts, axis=1), self.ceiling) / self.scale


def packed(counts: Floats) -> Steps:
    return np.minimum(np.rint(np.log1p(counts) * STEPS_A_LOG), np.iinfo(np.uint16).max).astype(np.uint16)


def unpack(steps: Steps) -> Floats:
    return np.expm1(steps / STEPS_A_LOG)


@cache
def between_weeks(weeks: int) -> Floats:
    """Turns values a week apart into one for each day, along straight lines."""
    return floats([np.interp(np.arange(WEEK * (weeks - 1) + 1) / WEEK, np.arange(weeks), row) for row in np.eye(weeks)])
