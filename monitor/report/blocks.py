"""A source at a glance: its total, its levels, what has changed, and every region's recent growth."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from estimators.constants import WEEK
from monitor.model.charts import Charts
from monitor.model.days import iso, ordinal
from monitor.model.level import LEVEL_NAMES
from monitor.model.places import national_total
from monitor.model.unit import Unit
from monitor.report.rows import Row, headline, names

WEEKS = 12
MOST_NAMED = 60  # more regions are drawn as shares
FEWEST_CASES = 10  # a week; the growth of fewer is chance
# The least ratio of one week to the one before, for each shade.
SHADES = (
    (1.5, "+50% or more"),
    (1.1, "+10 to 50%"),
    (0.9, "about level"),
    (0.67, "\u221210 to 33%"),
    (0, "\u221233% or more"),
)


def weekly_growth(lines: Charts, unit: Unit, newest: str | None) -> list[float | None]:
    """Of the trend, in the weeks that end on the source's newest date."""
    if not (newest and lines.cases and (trend := lines.cases.trend)):
        return [None] * WEEKS
    last = (ordinal(newest) - ordinal(trend.first)) // trend.step
    if 0 <= (last - len(trend.y) + 1) * trend.step <= WEEK:  # its newest counts may have been left out
        last = len(trend.y) - 1
    positions = [last - age * WEEK // trend.step for age in range(WEEKS, -1, -1)]
    values = [trend.y[at] if 0 <= at < len(trend.y) else None for at in positions]
    least = 0 if unit.is_rate else FEWEST_CASES * trend.step / WEEK
    return [
        after / max(before, least / 10, 1e-12)
        if before is not None and after is not None and max(before, after) > least
        else None
        for before, after in pairwise(values)
    ]


def shade(growth: float | None) -> int:
    """The last stands for no figure."""
    if growth is None:
        return len(SHADES)
    return next(index for index, (least, _) in enumerate(SHADES) if max(growth, 0) >= least)


@dataclass(frozen=True)
class Block:
    """`rows` are the most urgent first."""

    name: str
    newest: str | None
    rows: Sequence[Row]

    @cached_property
    def total(self) -> Row | None:
        name, _ = national_total([row.name for row in self.rows]) or (len(self.rows) == 1 and self.rows[0].name, [])
        return next((row for row in self.rows if row.name == name), None)

    @cached_property
    def parts(self) -> list[Row]:
        return [row for row in self.rows if row is not self.total]

    @property
    def reading(self) -> str:
        return headline(self.parts) if self.parts else ""

    @property
    def levels(self) -> list[tuple[str, int]]:
        """The number of regions at each, from the highest."""
        counts = Counter(row.level.name for row in self.parts if row.level)
        return [(name, counts[name]) for name in reversed(LEVEL_NAMES) if counts[name]]

    @property
    def changes(self) -> list[str]:
        changed = defaultdict(list)
        for row in self.rows:
            for rank, change in _changes(row):
                changed[rank, change].append(row)
        return [f"{change} in {names(rows)}." for (_, change), rows in sorted(changed.items())]

    @property
    def compared(self) -> bool:
        return any(row.before for row in self.rows)

    @property
    def first_week(self) -> str | None:
        return self.newest and iso(ordinal(self.newest) - (WEEKS - 1) * WEEK)

    @property
    def strips(self) -> list[tuple[Row, list[int]]]:
        """Each region's shades, where there are few enough to name."""
        ordered = [*filter(None, [self.total]), *self.parts] if len(self.rows) <= MOST_NAMED else []
        return [(row, list(map(shade, row.growth))) for row in ordered]

    @property
    def shares(self) -> list[list[int]]:
        """For each week, the number of regions in each shade."""
        weeks = (Counter(map(shade, week)) for week in zip(*(row.growth for row in self.parts), strict=True))
        return [[week[index] for index in range(len(SHADES) + 1)] for week in weeks]


def blocks_of(rows: Sequence[Row], newest: Mapping[str, str | None]) -> list[Block]:
    """`newest` holds each source's latest date, in the order of the config."""
    blocks = (Block(name, date, [row for row in rows if row.source.name == name]) for name, date in newest.items())
    return [block for block in blocks if block.rows]


def _changes(row: Row) -> Iterator[tuple[int, str]]:
    if (was := row.before) is None:
        return
    if row.level and was.level and row.level.name and was.level.name and row.level.rank != was.level.rank:
        rose = row.level.rank > was.level.rank
        yield (0 if rose else 10) - row.level.rank, f"Activity {'rose' if rose else 'fell'} to {row.level.name}"
    if row.above != was.above and row.r is not None:
        yield (1, "R rose above the threshold") if row.above else (11, "R fell below the threshold")
    elif row.trend.style != was.trend.style:
        yield _TURNS[row.trend.style]


_TURNS = {
    "up": (2, "Growth began"),
    "stale": (3, "The data went stale"),
    "flat": (12, "There is now no clear change"),
    "down": (13, "Decline began"),
    "none": (14, "There is no longer an estimate"),
}
