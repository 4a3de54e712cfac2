"""The cleaning stage: from figures as reported to the reports that the estimators read.

It settles only what the calendar or later counts have settled. A surprising newest count is passed on as it is, for
the model to weigh. Stored figures are never changed, and whatever is joined or left out is recorded as a `Repair`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from estimators.arrays import Flags, Floats, interpolated
from estimators.constants import WEEK
from estimators.nowcast.weekday import weekday_shares
from estimators.refusals import NotEstimable
from estimators.reports import Reports
from monitor.clean.backlogs import backlogs
from monitor.clean.faults import (
    LONGEST_JOINED_DAYS,
    QUIET_SHARE,
    catch_ups,
    copied_week,
    find_outliers,
    join_gaps,
    repeats,
)
from monitor.clean.layout import by_period, long_reports
from monitor.clean.ledger import SLIGHT, Ledger
from monitor.clean.shares import ledger_of, sudden_fall
from monitor.clean.zeros import silent_zeros
from monitor.model.charts import Repair
from monitor.model.series import LEAST_COMPLETE, Series
from monitor.wording.reasons import ALL_EMPTY, coverage_note

HOLIDAYS_THAT_SPOIL_A_WEEK = 2
REPORTS_TO_CONFIRM = 2  # later reports that it takes to call a count an outlier


def clean(series: Series) -> Ledger:
    """Raises `NotEstimable` if the series holds no figure."""
    figures = ledger_of(series)
    if np.isnan(figures.count).all():
        raise NotEstimable(ALL_EMPTY.text)
    ledger = by_period(figures)
    if series.quantity.is_long:
        return _clean_long_periods(ledger, int(figures.days[figures.responded].max(initial=ledger.days[-1])))
    return _clean_days_or_weeks(ledger)


def _clean_long_periods(ledger: Ledger, last_report: int) -> Ledger:
    reports = long_reports(ledger, ledger.count * ledger.weight)
    reports = replace(reports, exposure=reports.exposure * ledger.share * ledger.weight)
    left_out = {
        "incomplete": ~ledger.usable,
        "excluded": ledger.holding(ledger.series.calendar.excluded, reports.span) > reports.span / 2,
        "negative": ledger.count < 0,
    }
    usable = reports[~np.any(list(left_out.values()), axis=0)]
    return replace(ledger, reports=usable, repairs=_repairs(ledger, left_out), last_report=last_report)


@dataclass
class _Marks:
    """What the steps have found so far, for each row of the ledger."""

    weekdays: Floats  # each day's share of an average day
    unreported: Flags
    waiting: Flags  # to be counted with the next report
    too_low: Flags
    left_out: dict[str, Flags] = field(default_factory=dict)  # by kind of repair

    @property
    def quiet(self) -> Flags:
        return self.weekdays < QUIET_SHARE

    @property
    def dropped(self) -> Flags:
        return np.any(list(self.left_out.values()), axis=0)


def _clean_days_or_weeks(ledger: Ledger) -> Ledger:
    unreported = _unreported(ledger)
    marks = _Marks(np.ones(len(ledger.days)), unreported, unreported, np.zeros_like(unreported), _known_faults(ledger))
    is_count = ledger.quantity.is_count
    marks.weekdays = _weekdays(ledger, _completed(ledger), marks.dropped if is_count else marks.dropped | unreported)
    if is_count:  # the gap in a rate or a stock is never made up
        _mark_catch_ups(ledger, marks)
        _mark_backlogs(ledger, marks)
    unconfirmed = _mark_outliers(ledger, marks)

    reports = _reports(ledger, marks)
    newest = int(ledger.series.days[-1])
    may_grow = newest in reports.day and bool(sudden_fall(ledger.series))
    covered = np.isfinite(reports.daily_rate(int(ledger.days[0]), int(ledger.days[-1]))[:: ledger.cadence])
    found = marks.left_out | {
        "missing": marks.waiting & ~covered & ~marks.quiet,
        "low": (marks.too_low & ~covered) | marks.left_out.get("low", False),
        "late": (marks.waiting | marks.too_low) & covered & ~marks.quiet,
    }
    heard = (~unreported & ~marks.left_out["repeated"]) | ledger.responded
    return replace(
        ledger,
        reports=reports,
        repairs=_repairs(ledger, found),
        last_report=int(ledger.days[heard].max(initial=ledger.days[0])),
        weekday_shares=_coming_weekdays(ledger, marks),
        unconfirmed=(*unconfirmed, newest) if may_grow else unconfirmed,
        newest_may_grow=may_grow,
    )


def _known_faults(ledger: Ledger) -> dict[str, Flags]:
    calendar = ledger.series.calendar
    holidays = ledger.holding(calendar.holidays) >= min(ledger.cadence, HOLIDAYS_THAT_SPOIL_A_WEEK)
    return {
        "incomplete": ~ledger.usable,
        "repeated": repeats(ledger),
        "copied": copied_week(ledger),
        "negative": ledger.count < 0,
        "moved": ledger.holding(calendar.moved) > 0,
        "excluded": (ledger.holding(calendar.excluded) > 0) | holidays,
    }


def _unreported(ledger: Ledger) -> Flags:
    """Empty cells, and the zeros that more likely mean "no report"."""
    doubtful = (ledger.days > (ledger.series.counted_to or 0)) & ~ledger.responded
    return np.isnan(ledger.count) | (silent_zeros(ledger) & doubtful)


def _completed(ledger: Ledger) -> Floats:
    """The expected true counts, with no gaps."""
    counts = np.maximum(ledger.count, 0)
    counts = np.nan_to_num(counts) if ledger.quantity.is_count else interpolated(counts)
    return counts / np.maximum(ledger.share, LEAST_COMPLETE)


def _near_a_break(ledger: Ledger) -> Flags:
    return ledger.holding([day + shift for day in ledger.series.calendar.breaks for shift in range(-3, 3)]) > 0


def _weekdays(ledger: Ledger, counts: Floats, ignore: Flags) -> Floats:
    return weekday_shares(counts, ignore | _near_a_break(ledger)) if ledger.quantity.is_daily else np.ones(len(counts))


def _coming_weekdays(ledger: Ledger, marks: _Marks) -> Floats:
    """The coming week's pattern. A weekday without a count twice running is expected to stay so."""
    coming = np.ones(WEEK)
    if ledger.quantity.is_daily and len(ledger.days) >= 2 * WEEK:
        stopped = marks.unreported[-WEEK:] & marks.unreported[-2 * WEEK : -WEEK] & ledger.quantity.is_count
        shares = np.where(stopped, 0, marks.weekdays[-WEEK:])
        if shares.sum() > 1:
            coming[ledger.days[-WEEK:] % WEEK] = shares * WEEK / shares.sum()
    return coming


def _reports(ledger: Ledger, marks: _Marks) -> Reports:
    if ledger.quantity.is_count:
        return join_gaps(
            ledger, marks.weekdays, marks.waiting | marks.quiet | marks.too_low, marks.quiet, marks.dropped
        )
    none = np.zeros(len(ledger.days), bool)
    return join_gaps(ledger, marks.weekdays, none, none, marks.dropped | marks.unreported | marks.too_low)


def _mark_catch_ups(ledger: Ledger, marks: _Marks) -> None:
    marks.left_out["catch_up"] = catch_ups(ledger, marks.weekdays, marks.left_out["excluded"])
    # A gap may be made up over several reports. All but the last of them wait with it.
    repaying = catch_ups(ledger, marks.weekdays, marks.unreported & ~marks.quiet)
    marks.waiting = marks.unreported | (repaying & np.append(repaying[1:], False))


def _mark_backlogs(ledger: Ledger, marks: _Marks) -> None:
    """A backlog that has been repaid becomes one long report. Until then, all of it is left out."""
    after_a_gap = np.append(False, (marks.waiting & ~marks.quiet)[:-1])
    ignore = marks.dropped | marks.waiting | marks.quiet | after_a_gap | _near_a_break(ledger)
    pooled, low, high = np.zeros((3, len(ledger.days)), bool)
    for start, back, stop, is_repaid in backlogs(ledger, marks.weekdays, ignore):
        if is_repaid:
            pooled[start : stop - 1] = True
        else:
            low[start:back] = True
            high[back:stop] = True
    marks.waiting = marks.waiting | pooled
    marks.left_out |= {"low": low, "catch_up": marks.left_out["catch_up"] | high}


def _mark_outliers(ledger: Ledger, marks: _Marks) -> tuple[int, ...]:
    """Returns the days of those too new to confirm. The weekday pattern is learnt again without any of them."""
    reports = _reports(ledger, marks)
    if not len(reports):
        return ()
    high, low, expected = find_outliers(reports, ledger.cadence)
    low &= reports.count + np.append(1, reports.count[:-1]) > 0  # a run of zeros has been weighed already
    # After a long pause, as over a summer, earlier counts say nothing of what is due.
    resumed = np.diff(reports.day, prepend=reports.day[0]) - reports.span > LONGEST_JOINED_DAYS
    high &= ~resumed
    low &= ~resumed
    later_reports = np.arange(len(reports))[::-1]
    # A low count needs only the next one, which makes up for it.
    confirmed = (later_reports >= REPORTS_TO_CONFIRM) | (low & (later_reports > 0))
    unconfirmed = reports.day[(high | low) & ~confirmed]
    marks.left_out["outlier"] = ledger.holding(reports.day[high & confirmed]) > 0
    marks.too_low = ledger.holding(reports.day[low & confirmed]) > 0

    late = (marks.waiting | marks.too_low) & ~marks.quiet
    irregular = marks.dropped | late | np.append(False, late[:-1]) | (ledger.holding(unconfirmed) > 0)
    typical = np.interp(ledger.days, reports.day, expected) * marks.weekdays
    marks.weekdays = _weekdays(ledger, np.where(irregular, typical, _completed(ledger)), irregular)
    return tuple(unconfirmed.tolist())


def _repairs(ledger: Ledger, found: Mapping[str, Flags]) -> tuple[Repair, ...]:
    """For each period, the first of the kinds `found` that applies, or else the correction for the share seen."""
    counted = np.isfinite(ledger.count)
    partial = counted & (np.abs(ledger.parts_seen - 1) > SLIGHT)
    kinds = {
        **found,
        "partial": partial,
        "scaled": counted & (np.abs(ledger.arrived - 1) > 1e-6),
        "placed": ledger.placed > np.fmax(SLIGHT * ledger.count, 0.5),
        "bounded": ledger.hidden > 0,
    }
    repairs = []
    for row in np.flatnonzero(np.any(list(kinds.values()), axis=0)):
        day = int(ledger.days[row])
        kind = next(kind for kind, flags in kinds.items() if flags[row])
        reported = None if np.isnan(ledger.reported[row]) else ledger.quantity.rounded(float(ledger.reported[row]))
        absent = [each.group for each in ledger.series.absences if each.first <= day <= each.last]
        note = coverage_note(ledger.parts_seen[row], absent) if absent or partial[row] else None
        repairs.append(Repair(day, kind, reported, note))
    return tuple(repairs)
