"""The series behind a region's charts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from monitor.model.reason import NO_JOINT_MODEL, Reason
from monitor.model.repair import Repair


@dataclass(frozen=True)
class Line:
    """Values `step` days apart from the date `first`, perhaps with a 95% band."""

    first: str
    step: int
    y: Sequence[Any]  # numbers and None; a narrower type would have each checked when a line is read back
    low: Sequence[Any] = ()
    high: Sequence[Any] = ()


@dataclass(frozen=True)
class CountLines:
    reported: Line
    trend: Line | None
    repairs: tuple[Repair, ...]
    nowcast: Line | None = None
    seen: Line | None = None  # the share, where some of it is not whole


@dataclass(frozen=True)
class Turn:
    date: str
    value: float
    is_maximum: bool


@dataclass(frozen=True)
class ContactRateLines:
    """`turns` may begin before the line does."""

    line: Line
    turns: tuple[Turn, ...]


@dataclass(frozen=True)
class LaggedDeaths:
    """Deaths as a share of the cases `lag_days` earlier."""

    lag_days: int
    share: float
    fitted: Line


@dataclass(frozen=True)
class Charts:
    cases: CountLines | None = None
    deaths: CountLines | None = None
    r: Line | None = None
    contact_rate: ContactRateLines | None = None
    curves: Mapping[str, Line] = field(default_factory=dict)
    lagged_deaths: LaggedDeaths | Reason = NO_JOINT_MODEL
    seasons: tuple[Line, ...] = ()  # the current one first
