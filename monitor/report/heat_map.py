"""Regions by weeks or longer periods: where it has been high, and when. It needs no geography."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from math import ceil
from statistics import median_high

from estimators.constants import WEEK
from monitor.model.days import iso, ordinal
from monitor.model.level import LEVEL_NAMES
from monitor.model.snapshot import TOTALS_KEPT, Snapshot
from monitor.wording.phrases import short_label
from monitor.wording.text import day_text, period_text

MOST_ROWS = 240
NEARLY_ALL = 0.9  # of the regions must have levels, for the shades to be levels
SHARES = (0.2, 0.4, 0.6, 0.8)  # of a region's own highest week
SMALLEST_DARKEST = 10  # cases a week, so that a single case is never the darkest shade
FEWEST_COLUMNS = 4
MOST_LABELS = 7  # as many as fit on a phone


@dataclass(frozen=True, kw_only=True)
class HeatMap:
    """Each row holds an SVG path for each of its shades. `months` are labels, each with its distance across in %."""

    by_level: bool
    columns: int
    window: int  # the days in a column
    end: str
    rows: Sequence[tuple[Snapshot, dict[int, str]]]
    left_out: int

    @property
    def title(self) -> str:
        noun = period_text(self.window).split()[-1]
        return f"{noun} by {noun}"

    @property
    def legend(self) -> Sequence[str]:
        return LEVEL_NAMES if self.by_level else ("under 20%", "20%", "40%", "60%", "over 80%")

    @property
    def months(self) -> list[tuple[str, float]]:
        # A long period is named by its middle, since months differ in length.
        last = ordinal(self.end) - (self.window // 2 if self.window > WEEK else 0)
        days = [iso(last - self.window * age) for age in range(self.columns - 1, -1, -1)]
        firsts = [at for at in range(1, self.columns - self.columns // 10) if days[at][:7] != days[at - 1][:7]]
        if days[0][8:] < "10":
            firsts.insert(0, 0)
        labelled = firsts[:: max(ceil(len(firsts) / MOST_LABELS), 1)]
        return [(day_text(days[at]).split()[1], round(100 * at / self.columns, 1)) for at in labelled]


def heat_map(regions: Sequence[Snapshot], end: str | None) -> HeatMap | None:
    drawn = [
        region for region in regions if end and any(week is not None for week in region.totals_to(end, TOTALS_KEPT))
    ]
    if not (drawn and end):
        return None
    with_levels = [region for region in drawn if region.level_name]
    by_level = len(with_levels) >= NEARLY_ALL * len(drawn)
    drawn = (with_levels if by_level else drawn)[:MOST_ROWS]
    if all(region.is_group for region in drawn):  # ages read best in their own order
        drawn.sort(key=lambda group: [int(number) for number in re.findall(r"\d{1,9}", short_label(group))])
    columns = max(median_high(len(region.totals) for region in drawn), FEWEST_COLUMNS)
    return HeatMap(
        by_level=by_level,
        columns=columns,
        window=median_high(region.quantity.window for region in drawn),
        end=end,
        rows=[(region, _paths(_shades(region, end, columns, by_level))) for region in drawn],
        left_out=len(regions) - len(drawn),
    )


def _shades(region: Snapshot, end: str, columns: int, by_level: bool) -> list[int | None]:
    weeks = region.totals_to(end, columns)
    top = max([*filter(None, weeks), SMALLEST_DARKEST if region.quantity.is_count else 0])
    edges = region.level.thresholds if by_level and region.level else [share * top for share in SHARES]
    rows: list[Sequence[float]] = [edges] * columns
    if by_level and region.channel:
        rows = [region.channel.at(ordinal(end) - age * region.channel.period) for age in reversed(range(columns))]
    return [None if week is None else bisect_left(row, week) for row, week in zip(rows, weeks, strict=True)]


def _paths(shades: Sequence[int | None]) -> dict[int, str]:
    paths = defaultdict[int, str](str)
    at = 0
    for shade, run in groupby(shades):
        length = len(list(run))
        if shade is not None:
            paths[shade] += f"M{at} 0h{length}"
        at += length
    return paths
