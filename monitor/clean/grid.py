"""Counts laid out with one slot for each reporting period."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Flags, Floats, Ints
from estimators.constants import WEEK
from monitor.clean.cadence import detect_cadence, weekly_totals
from monitor.clean.reporting import Reporting
from monitor.model.series import Series

HISTORY_DAYS = {1: 400, WEEK: 6 * 364}  # weekly forecasts learn from several seasons
LONGEST_WEEKEND_DAYS = 4


@dataclass(frozen=True)
class Grid:
    """One slot for each reporting period, a day or a week long. `extra_variance` is what revisions add."""

    cadence: int
    days: Ints
    counts: Floats
    completeness: Floats
    extra_variance: Floats

    def holding(self, days: Collection[int]) -> Ints:
        """How many of `days` fall in each slot."""
        ordered = np.array(sorted(days), dtype=np.int64)
        return np.searchsorted(ordered, self.days, "right") - np.searchsorted(
            ordered, self.days - self.cadence, "right"
        )


def lay_out(series: Series, reporting: Reporting) -> Grid:
    cadence = detect_cadence(series)
    if reporting.cumulative and len(series.present()) > 1:
        series = series.after_opening()
    present = series.present()
    # Years of empty cells may follow a region's last count. They would push its history out of the window.
    recent = series.between(int(present.days[-1]) - HISTORY_DAYS[cadence], int(present.days[-1]) + 4 * WEEK)
    if cadence == WEEK:
        days, counts = weekly_totals(recent, averaged=reporting.rate)
    else:
        days = np.arange(recent.present().days[0], recent.days[-1] + 1)
        counts = recent.on_grid(int(days[0]), int(days[-1]))
    age = np.maximum((reporting.newest_day or int(series.days[-1])) - days, 0)
    periods = np.minimum(age // reporting.completeness_period, len(reporting.completeness.shares))
    completeness = np.array([*reporting.completeness.shares, 1.0])[periods] * (
        age >= _still_incomplete(counts, age, reporting)
    )
    return Grid(
        cadence=cadence,
        days=days,
        counts=counts,
        completeness=completeness,
        extra_variance=np.array([*reporting.completeness.sds, 0.0])[periods] ** 2,
    )


def _still_incomplete(counts: Floats, age: Ints, reporting: Reporting) -> int:
    """`incomplete_days`, and as many more as the newest rows are empty: counts fill in only on working days."""
    if not reporting.incomplete_days or reporting.completeness_period > 1 or not np.any(counts > 0):
        return reporting.incomplete_days
    return reporting.incomplete_days + min(int(age[counts > 0][-1]), LONGEST_WEEKEND_DAYS)


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The start and stop of each unbroken run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
