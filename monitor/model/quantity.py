"""What a series' figures measure, how often they come, and how they add up."""

import math
import re
from dataclasses import dataclass
from statistics import median
from typing import Any, Literal

import numpy as np

from estimators.arrays import Floats, Ints
from estimators.constants import WEEK

CASES = "cases"
# The units of the US feeds that the forecast hubs follow.
ADMISSIONS = "admissions"
ED_PERCENT = "% of emergency visits"
ED_SHARE = "of emergency visits"

LONGEST_FORECAST_PERIOD = 31  # days; quarters and years are too coarse for a forecast or a peak's date
LONGEST_FORTNIGHT = 16
WEEKLY_GAP = 6  # days; a weekly report may come a day early
SMALLEST_WEEKLY_LUMP = 10  # smaller counts a week apart are what a rare disease looks like in daily data
# The count that a rate's typical value may stand for. The model learns any further noise by itself.
EQUIVALENT_COUNTS = (30, 10_000)
COUNTS_PER_DIGIT = 2  # a figure is no more precise than its last digit


@dataclass(frozen=True)
class Quantity:
    """A count is of events in a period, a rate is a level such as a percentage, and a stock is a number present.

    `period` is the days between figures. The estimators take only counts, so for a rate or a stock `scale` is the count
    that would be as noisy as one unit of a figure. No figure can pass the `ceiling`.
    """

    kind: Literal["count", "rate", "stock"] = "count"
    unit: str = CASES
    period: int = 1
    scale: float = 1.0
    ceiling: float = math.inf

    @property
    def is_count(self) -> bool:
        return self.kind == "count"

    @property
    def is_rate(self) -> bool:
        return self.kind == "rate"

    @property
    def is_stock(self) -> bool:
        return self.kind == "stock"

    @property
    def is_percentage(self) -> bool:
        return not self.is_count and ("%" in self.unit or "percent" in self.unit.casefold().replace(" ", ""))

    @property
    def is_incidence(self) -> bool:
        """A rate per so many people or visits, as a concentration is not."""
        return self.is_rate and bool(re.search(r"(per|/) ?1[0, .]*(0|k)", self.unit))

    @property
    def is_daily(self) -> bool:
        return self.period == 1

    @property
    def is_long(self) -> bool:
        """Neither daily nor weekly, as with fortnights and months."""
        return self.period not in (1, WEEK)

    @property
    def is_months(self) -> bool:
        """Longer than a fortnight or a half month."""
        return self.period > LONGEST_FORTNIGHT

    @property
    def can_be_forecast(self) -> bool:
        return self.period <= LONGEST_FORECAST_PERIOD

    @property
    def cadence(self) -> int:
        """Whose settings cleaning and the curves use: a day's for daily figures, and a week's for all others."""
        return 1 if self.is_daily else WEEK

    @property
    def window(self) -> int:
        """The days that a headline figure covers: a week, or one long period."""
        return self.period if self.is_long else WEEK

    @property
    def capacity_days(self) -> int:
        """The days whose count a capacity limits: a week, or a month for monthly figures."""
        return self.period if self.is_months else WEEK

    def add_up(self, values: Floats) -> float | None:
        """One figure for several periods: a count's sum, a rate's mean, or a stock's latest. None if all are NaN."""
        known = values[~np.isnan(values)]
        if not len(known):
            return None
        return float({"count": known.sum(), "rate": known.mean(), "stock": known[-1]}[self.kind])

    def over(self, days: int, figure: Any, *, per: int = WEEK) -> Any:
        """A figure for `per` days, as one for `days` days. Only a count depends on the length of time."""
        return figure * days / per if self.is_count and figure is not None else figure

    def counts_per_unit(self, days: int) -> float:
        """What an estimator counts in that many days, for each unit of the source's own figure."""
        return 1.0 if self.is_count else self.scale * days / self.period

    def to_counts(self, figures: Floats) -> Floats:
        """Rounding keeps equal figures equal, whatever the unit."""
        return figures if self.is_count else np.round(figures * self.scale, 5)

    def from_counts(self, counts: Any, days: int) -> Any:
        """An estimator's counts for that many days, in the source's unit."""
        return counts / self.counts_per_unit(days)

    def rounded(self, figure: float) -> float:
        """Without the last digits that converting a rate leaves behind."""
        return figure if self.is_count else float(f"{figure:.6g}")


def detect_period(days: Ints, values: Floats) -> int:
    """The days between the latest figures. Weekly ones may have empty cells, zeros or no rows between them."""
    dated = days[~np.isnan(values)]
    gaps = np.diff(dated[-7:])
    usual = round(median(gaps.tolist())) if len(gaps) >= 2 else 0
    if usual >= WEEKLY_GAP and usual != WEEK:
        near_usual = np.abs(gaps - usual) <= usual / 8 + 0.5  # months differ in length
        if near_usual.mean() > 0.7 if usual > WEEK + 1 else np.all(gaps == usual):
            return usual
    if len(dated) >= 2 and _a_week_apart(dated):
        return WEEK
    lumps = values > 0
    if lumps.sum() >= 3 and np.median(values[lumps][-3:]) >= SMALLEST_WEEKLY_LUMP and _a_week_apart(days[lumps]):
        return WEEK
    return 1


def period_of_rows(days: Ints) -> int:
    """Of a table's distinct dates, in order, before its figures are known."""
    return detect_period(days, np.zeros(len(days)))


def cadence_of_rows(days: Ints) -> int:
    return Quantity(period=period_of_rows(days)).cadence


def on_one_weekday(days: Ints) -> bool:
    return not np.any(np.diff(days) % WEEK)


def _a_week_apart(days: Ints) -> bool:
    gaps = np.diff(days[-6:]).tolist()
    # Two weekly gaps show a change of habit. After that, one stray report does not undo it.
    return min(gaps[-2:]) >= WEEKLY_GAP or sum(gap >= WEEKLY_GAP for gap in gaps) / len(gaps) >= 0.6


def count_scale(rates: Floats) -> float:
    """The count that would be as noisy as one unit of the rates. No result then depends on the choice of unit."""
    values = np.maximum(rates[~np.isnan(rates)][-400:], 0)
    positive = values[values > 0]
    if not len(positive):
        return 1.0
    typical = float(np.median(positive[-8:]))
    # The square root of a count has a variance of a quarter. Counting noise shows best among the low values.
    bends = np.diff(np.sqrt(values), 2)[values[1:-1] <= np.median(positive) * (1 + 1e-9)]
    by_noise = 6 / (4 * np.mean(bends**2) + 1e-300) if len(bends) >= 3 else 0.0
    steps = np.diff(np.unique(values))
    steps = steps[steps > 1e-9 * typical]
    by_precision = COUNTS_PER_DIGIT / steps.min() if len(steps) >= 3 else np.inf
    return float(min(np.clip(by_noise, *np.divide(EQUIVALENT_COUNTS, typical)), by_precision))
