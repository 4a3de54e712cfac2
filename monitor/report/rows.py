"""A region's line in the overview, and the sentences that sum the lines up."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from estimators.constants import WEEK
from monitor.config.source import Source
from monitor.errors import listing
from monitor.model.charts import Charts
from monitor.model.days import ordinal
from monitor.model.estimate import Estimate, NoEstimate
from monitor.model.forecast import Forecast
from monitor.model.level import Level, level_rank
from monitor.model.results import Assessment, Summary
from monitor.model.unit import Unit
from monitor.model.wording import plural
from monitor.report.files import page_name


class Trend(NamedTuple):
    word: str
    mark: str
    style: str


# By the least probability that R exceeds 1.
TRENDS = {
    0.9: Trend("Growing", "▲", "up"),
    0.75: Trend("Likely growing", "△", "up"),
    0.25: Trend("No clear change", "●", "flat"),
    0.1: Trend("Likely declining", "▽", "down"),
    0.0: Trend("Declining", "▼", "down"),
}
STALE, UNKNOWN = Trend("Stale", "!", "stale"), Trend("No estimate", "○", "none")
SPARK_DAYS = 70
SPARK_WIDTH, SPARK_HEIGHT = 100, 28
NAMED_IN_HEADLINE = 4


@dataclass(frozen=True, kw_only=True)
class Row:
    """`before` is how the region stood at the run before. `growth` is by week."""

    source: Source
    name: str
    as_of: str
    unit: Unit
    assessment: Assessment
    next_week: Forecast | None = None
    sparkline: str = ""
    growth: Sequence[float | None] = ()
    before: "Row | None" = None

    @property
    def level(self) -> Level | None:
        return self.assessment.level

    @property
    def last_week(self) -> str:
        if (value := self.summary.last_week) is None:
            return ""
        return self.unit.each(value, "week") if self.unit.is_rate else f"{self.unit.exact(value)} a week"

    @property
    def page(self) -> str:
        return page_name(self.source.name, self.name)

    @property
    def summary(self) -> Summary:
        return self.assessment.summary

    @property
    def estimate(self) -> Estimate | NoEstimate:
        return self.assessment.headline_estimate(self.source.reproduction.method)

    @property
    def r(self) -> float | None:
        return self.estimate.r if isinstance(self.estimate, Estimate) else None

    @property
    def above(self) -> bool:
        return self.r is not None and self.r > self.source.alerts.r_threshold

    @property
    def trend(self) -> Trend:
        if isinstance(estimate := self.estimate, NoEstimate):
            return STALE if self.summary.stale else UNKNOWN
        return next(trend for least, trend in TRENDS.items() if estimate.p_above_1 >= least)

    @property
    def change(self) -> float | None:
        """In R since the run before, by the same method."""
        earlier = self.before and self.before.assessment.estimate_by(self.estimate.method)
        return self.r - earlier.r if self.r is not None and isinstance(earlier, Estimate) else None

    @property
    def age(self) -> int | None:
        return ordinal(self.as_of) - ordinal(self.summary.last_report) if self.summary.last_report else None

    @property
    def urgency(self) -> tuple[int, int, float, float, str]:
        """Sorts the most urgent first: those over the threshold, then by level, and then by how surely they grow."""
        rank = self.level.rank if self.level else 0
        if isinstance(estimate := self.estimate, NoEstimate):
            return 2, not self.summary.stale, -rank, self.age or 0, self.name
        sureness = estimate.p_above_threshold if self.above else estimate.p_above_1
        return not self.above, -rank, -round(sureness, 2), -estimate.r, self.name


def next_week(forecasts: Sequence[Forecast]) -> Forecast | None:
    return next((each for each in forecasts if (each.measure, each.horizon_days) == ("cases", WEEK)), None)


def headline(rows: Sequence[Row]) -> str:
    """Where it is growing, and where it is high."""
    high = [row for row in rows if row.level and row.level.rank >= level_rank("high")]
    return _growth(rows) + (f" Activity is high or very high in {names(high)}." if high else "")


def _growth(rows: Sequence[Row]) -> str:
    estimated = [row for row in rows if row.r is not None]
    if not estimated:
        return "No region has a current estimate."
    above = [row for row in estimated if row.above]
    growing = [row for row in estimated if not row.above and row.trend.style == "up"]
    of_all = f" of {plural(len(estimated), 'region')} with an estimate" if len(estimated) > NAMED_IN_HEADLINE else ""
    first = (
        f"R is above the alert threshold in {names(above, of_all)}."
        if above
        else "R is not above the alert threshold anywhere."
    )
    if growing:
        return f"{first} Counts are {'also ' if above else ''}growing, or likely to be, in {names(growing)}."
    return first if above else f"{first} No region shows clear growth."


def names(rows: Sequence[Row], of_all: str = "") -> str:
    named = listing((row.name for row in rows), NAMED_IN_HEADLINE)
    return f"{len(rows):,}{of_all or ' regions'}: {named}" if len(rows) > NAMED_IN_HEADLINE else named


def sparkline(lines: Charts) -> str:
    """The points of an SVG polyline, on a scale from zero. Every other day is enough for a smooth line."""
    if not (lines.cases and (trend := lines.cases.trend)):
        return ""
    values = trend.y[-SPARK_DAYS // trend.step :][:: -2 if trend.step == 1 else -1][::-1]
    across = (SPARK_WIDTH - 2) / max(len(values) - 1, 1)
    up = (SPARK_HEIGHT - 4) / max((value for value in values if value), default=1)
    points = ((index, value) for index, value in enumerate(values) if value is not None)
    return " ".join(f"{1 + across * index:.0f},{SPARK_HEIGHT - 2 - up * value:.1f}" for index, value in points)
