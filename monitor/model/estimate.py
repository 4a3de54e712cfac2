"""A reproduction number, or the lack of one."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, get_args

from monitor.model.reason import Reason

Method = Literal["renewal", "sir"]
METHODS: tuple[Method, ...] = get_args(Method)
LONGEST_DOUBLING_DAYS = 365  # any slower is no change worth a number


class Caution(StrEnum):
    """Why the data cannot yet settle R. Stored by value."""

    YOUNG = "young"
    NEWEST_IN_DOUBT = "newest_in_doubt"

    @property
    def text(self) -> str:
        if self is Caution.YOUNG:
            return "The outbreak is young, so this rests on few counts."
        return "The newest count may be a real turn or a one-off, and the interval allows for both."


@dataclass(frozen=True)
class Estimate:
    """R on `date`, with its 95% interval. `parameters` start the next day's fit."""

    method: Method
    date: str
    r: float
    r_low: float
    r_high: float
    p_above_1: float
    p_above_threshold: float
    d: float | None = None
    warm_start: bool = False
    parameters: tuple[float, ...] = ()
    growth_rate: float | None = None
    infectious_period: float | None = None
    note: str | None = None
    caution: Caution | None = None

    @property
    def doubling_days(self) -> float | None:
        return _days_to_double(self.growth_rate or 0)

    @property
    def halving_days(self) -> float | None:
        return _days_to_double(-(self.growth_rate or 0))


@dataclass(frozen=True)
class Growth:
    """The `rate` is that of a day, and `chance` is that it is above zero."""

    rate: float
    chance: float

    @property
    def doubling_days(self) -> float | None:
        return _days_to_double(self.rate)

    @property
    def halving_days(self) -> float | None:
        return _days_to_double(-self.rate)


@dataclass(frozen=True)
class NoEstimate:
    """A stock has no R, and has a `growth`."""

    method: Method
    reason: Reason
    date: str | None = None
    growth: Growth | None = None


@dataclass(frozen=True)
class IssuedR:
    """What a run said at the time."""

    as_of: str
    date: str
    r: float


def _days_to_double(growth_rate: float) -> float | None:
    return math.log(2) / growth_rate if growth_rate > math.log(2) / LONGEST_DOUBLING_DAYS else None
