"""A series period by period: how much of the truth each figure holds, and what the estimators are given.

A count is the truth times a share seen. The share comes from the delay since its date, the sites or groups that
reported, and holidays. Every later step reads that share, and none needs to know its causes.
"""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from estimators.arrays import Flags, Floats, Ints
from estimators.constants import WEEK
from estimators.forecasting.task import Doubted
from estimators.nowcast.dips import dip_sds
from estimators.periods import period_ends
from estimators.reports import Reports
from monitor.model.charts import Repair
from monitor.model.days import iso
from monitor.model.quantity import Quantity
from monitor.model.series import LEAST_COMPLETE, Series, rows_between

SLIGHT = 0.03  # a smaller change in who reported is corrected, and not worth a mark


@dataclass(frozen=True, kw_only=True)
class Ledger:
    """Each array has a row for each of the `days`. Only `reported` is in the source's unit; the others are counts."""

    series: Series
    days: Ints
    reported: Floats
    count: Floats  # what the figure is read as, with its bounds and undated cases allowed for
    arrived: Floats  # the share of the truth that it holds, for its age
    covered: Floats  # the same, for the sites or groups that reported
    attendance: Floats  # the share of the usual who sought care, which holidays lower
    variance: Floats  # of the error in its logarithm
    hidden: Floats  # the most that bounds such as "<5" allow beyond what was reported
    placed: Floats  # cases that had no date
    weight: Floats  # a rate from fewer tests or sites is no lower, only less sure
    responded: Flags  # the source is known to have reported, whatever the figure
    # The cleaning steps fill in the rest.
    reports: Reports = field(default_factory=lambda: Reports.regular([]))
    repairs: tuple[Repair, ...] = ()
    last_report: int = 0  # the last period that said anything
    weekday_shares: Floats = field(default_factory=lambda: np.ones(WEEK))  # by day number modulo 7
    unconfirmed: tuple[int, ...] = ()  # the days of the newest reports, if they are far off their neighbours
    newest_may_grow: bool = False  # it fell suddenly, and the source's delay is not yet known
    doubted: Doubted | None = None  # the newest report, once it has been left out for that

    @property
    def quantity(self) -> Quantity:
        return self.series.quantity

    @property
    def cadence(self) -> int:
        return self.quantity.cadence

    @property
    def share(self) -> Floats:
        return self.arrived * self.covered * self.attendance

    @property
    def share_variance(self) -> Floats:
        """With that of the holidays' dip, which no later report will settle."""
        return self.variance + np.where(self.attendance < 1, dip_sds(self.series.calendar.dips, self.days) ** 2, 0)

    @property
    def parts_seen(self) -> Floats:
        """The share of a sum's or an average's parts that reported. An average is no lower for lacking one."""
        return self.covered * self.weight if self.series.absences else self.covered

    @property
    def usable(self) -> Flags:
        return self.arrived * self.covered >= LEAST_COMPLETE

    @property
    def whole(self) -> Floats:
        """The expected true counts. NaN where too little was seen."""
        return np.where(self.usable, self.count / np.where(self.usable, self.share, 1), np.nan)

    @property
    def last_usable(self) -> int:
        return int(self.reports.day[-1])

    def date(self, steps: float) -> str:
        """The date that many periods after the last usable report."""
        whole, part = divmod(steps, 1)
        step = self.quantity.period
        return iso(int(period_ends(self.last_usable, step, whole)) + part * step)

    def rows(self, first: int, last: int) -> slice:
        return rows_between(self.days, first, last)

    def holding(self, days: Collection[int] | Ints, span: int | Ints | None = None) -> Ints:
        """How many of `days` fall in each period."""
        ordered = np.array(sorted(days), dtype=np.int64)
        starts = self.days - (self.cadence if span is None else span)
        return np.searchsorted(ordered, self.days, "right") - np.searchsorted(ordered, starts, "right")

    def regrouped(self, days: Ints, slots: Ints) -> "Ledger":
        """With each row put into its slot among `days`, or if that is negative, left out."""
        if np.array_equal(days, self.days) and np.array_equal(slots, np.arange(len(days))):
            return self

        def total(values: Floats) -> Floats:
            known = (slots >= 0) & ~np.isnan(values)
            rows = np.bincount(slots[known], minlength=len(days))
            return np.where(rows > 0, np.bincount(slots[known], values[known], len(days)), np.nan)

        # The zeros between weekly reports are no reports, so they get no weight in a mean.
        weights = np.where(np.nan_to_num(self.count) != 0, 1, 1e-12)
        reports = total(weights)

        def mean(values: Floats, otherwise: float) -> Floats:
            return np.nan_to_num(total(values * weights) / reports, nan=otherwise)

        def added_up(values: Floats) -> Floats:
            return total(values) / (1 if self.quantity.is_count else np.fmax(np.round(reports), 1))

        return Ledger(
            series=self.series,
            days=days,
            reported=added_up(self.reported),
            count=added_up(self.count),
            arrived=mean(self.arrived, 1),
            covered=mean(self.covered, 1),
            attendance=mean(self.attendance, 1),
            variance=mean(self.variance, 0),
            hidden=np.nan_to_num(added_up(self.hidden)),
            placed=np.nan_to_num(added_up(self.placed)),
            weight=mean(self.weight, 1),
            responded=total(self.responded.astype(float)) > 0,
        )

    def totals(self, figures: Floats, number: int) -> list[float | None]:
        """The `figures`, one for each row, added up over the latest weeks or longer periods. The newest is last."""
        figures = np.maximum(figures, 0)
        if self.quantity.is_long:
            return np.nan_to_num(figures[np.isin(self.days, self.reports.day)][-number:]).tolist()
        first_whole_week = int(self.days[0]) + WEEK - self.cadence
        ends = range(self.last_usable, min(first_whole_week, self.last_usable + 1) - 1, -WEEK)[:number]
        if self.quantity.is_stock and not ends:  # one day's number present needs no whole week
            ends = range(self.last_usable, self.last_usable + 1)
        return [self.quantity.add_up(figures[self.rows(end - WEEK + 1, end)]) for end in reversed(ends)]

    def baseline_weeks(self, last: int, most: int) -> Floats:
        """The expected true count of each week up to day `last`, or for a rate the mean of its rows.

        They begin at the latest change of definition, and leave out the excluded dates.
        """
        calendar = self.series.calendar
        opening = int(self.days[0]) + (1 if self.series.cumulative else 0)
        rows = self.rows(max(calendar.latest_break(last), last - most * WEEK + 1, opening), last)
        excluded = np.array((*calendar.excluded, *calendar.moved), dtype=np.int64)
        whole = self.whole[rows]
        age = (last - self.days[rows]) // WEEK
        weeks = int(age.max(initial=-1)) + 1
        kept = np.isfinite(whole) & ~np.isin(self.days[rows], excluded)
        sums = np.bincount(age, np.where(kept, np.maximum(whole, 0), 0), weeks)
        used = np.bincount(age, kept, weeks)
        given = np.bincount(age, np.isfinite(whole), weeks) if self.quantity.is_count else 1
        lost = np.bincount((last - excluded[excluded <= last]) // WEEK, minlength=weeks)[:weeks]
        # Most of a week's days can stand for the week. A weekly count with an excluded day cannot.
        enough = (used > 0) & ((lost == 0) | (used > WEEK // 2))
        return np.where(enough, sums / np.maximum(used, 1) * given, np.nan)[::-1]


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The start and stop of each unbroken run of true values."""
    padded = np.concatenate([[False], flags, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1]).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
