"""How high a region's last week, or longer period, is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from monitor.model.days import ordinal

YEAR_DAYS = 365.25
LevelMethod = Literal["mem", "channel", "percentiles"]
LevelName = Literal["baseline", "low", "moderate", "high", "very high"]
LEVEL_NAMES: tuple[LevelName, ...] = get_args(LevelName)


def level_rank(name: str | None) -> int:
    """No level ranks as the baseline."""
    return LEVEL_NAMES.index(name) if name else 0


@dataclass(frozen=True)
class Level:
    """`thresholds` are where each level above the baseline begins. With too short a past there are none."""

    value: float
    per_100k: float | None = None
    thresholds: tuple[float, ...] = ()
    method: LevelMethod | None = None
    seasons: int = 0

    @property
    def name(self) -> LevelName | None:
        return LEVEL_NAMES[sum(self.value > each for each in self.thresholds)] if self.thresholds else None

    @property
    def rank(self) -> int:
        return level_rank(self.name)

    @property
    def is_for_time_of_year(self) -> bool:
        return self.method == "channel"


@dataclass(frozen=True)
class EndemicChannel:
    """The endemic channel: a level's thresholds for each period of a year, from the one that ends on `first`."""

    first: str
    rows: Sequence[Sequence[float]]

    @property
    def period(self) -> float:
        return YEAR_DAYS / len(self.rows)

    def at(self, day: float) -> Sequence[float]:
        """For the period that ends about then, in any year."""
        return self.rows[round((day - ordinal(self.first)) / self.period) % len(self.rows)]
