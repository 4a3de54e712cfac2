"""The lines behind a region's charts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from monitor.model.days import ordinal
from monitor.model.estimate import Reason
from monitor.model.level import EndemicChannel


@dataclass(frozen=True)
class Repair:
    """What the cleaning stage did with a figure. The stored figure itself is never changed."""

    day: int
    kind: str
    reported: float | None
    note: str | None = None


@dataclass(frozen=True)
class Line:
    """Values `step` days apart from the date `first`, or on `uneven_days` as months are, perhaps with a 95% band."""

    first: str
    step: int
    y: Sequence[Any]  # numbers and None; a narrower type would have each checked when a line is read back
    low: Sequence[Any] = ()
    high: Sequence[Any] = ()
    uneven_days: Sequence[int] = ()

    @property
    def days(self) -> Sequence[int]:
        first = ordinal(self.first)
        return self.uneven_days or range(first, first + len(self.y) * self.step, self.step)


@dataclass(frozen=True)
class CountLines:
    reported: Line
    trend: Line | None
    repairs: tuple[Repair, ...]
    nowcast: Line | None = None
    seen: Line | None = None  # the share, where some of it is not whole
    # Only in a reader's copy that has lost small counts.
    hidden_below: int = 0
    hidden_days: tuple[int, ...] = ()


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
    main: CountLines | None = None
    deaths: CountLines | None = None
    totals: Sequence[float | None] = ()  # of the latest weeks or longer periods, with their nowcasts
    r: Line | None = None
    contact_rate: ContactRateLines | None = None
    curves: Mapping[str, Line] = field(default_factory=dict)
    lagged_deaths: LaggedDeaths | Reason | None = None
    expected: Line | None = None  # of the last `totals`, where there is a signal
    seasons: tuple[Line, ...] = ()  # the current one first; with a channel, years up to the last report
    channel: EndemicChannel | None = None
