"""Laying a ledger out with one row for each reporting period of its recent history."""

from dataclasses import replace

import numpy as np

from estimators.arrays import Floats, Ints, floats
from estimators.constants import WEEK
from estimators.reports import Reports
from monitor.clean.ledger import Ledger

ANALYSED_DAYS = {1: 400, WEEK: 12 * 364}  # by cadence; forecasts of weeks and months learn from ten earlier years
MISSED_REPORT = 1.5  # long periods; after a longer gap a count is taken to cover only its own period


def by_period(ledger: Ledger) -> Ledger:
    """Daily and weekly figures get a row for every day or week. Longer periods keep the dates of their reports."""
    counted = ledger.days[np.isfinite(ledger.count)]
    first = int(counted[-1]) - ANALYSED_DAYS[ledger.cadence]
    if ledger.series.cumulative and len(counted) > 1:
        first = max(first, counted[0] + 1)
    # Years of empty cells may follow a region's last count. They would push its history out of the window.
    last = int(ledger.days[np.isfinite(ledger.count) | ledger.responded][-1]) + 4 * WEEK
    rows = ledger.rows(first, last)
    counted = counted[counted >= first]
    slots = np.full(len(ledger.days), -1)
    if ledger.quantity.is_long:
        days = counted
        slots[np.isin(ledger.days, days)] = np.arange(len(days))
    elif ledger.quantity.is_daily:
        days = np.arange(counted[0], ledger.days[rows][-1] + 1)
        slots[rows] = ledger.days[rows] - days[0]
    else:
        days, slots[rows] = _weeks(ledger, rows)
        if ledger.quantity.is_count and 1 < np.sum((slots == 0) & np.isfinite(ledger.count)) < WEEK:
            slots[slots == 0] = -1  # daily rows that begin in mid-week
    return ledger.regrouped(days, slots)


def long_reports(ledger: Ledger, counts: Floats) -> Reports:
    """A report for each long period. A longer month has more cases, but not a higher rate."""
    period = ledger.quantity.period
    gaps = np.diff(ledger.days, prepend=ledger.days[0] - period)
    spans = gaps if ledger.series.cumulative else np.where(gaps > MISSED_REPORT * period, period, gaps)
    exposures = floats(spans if ledger.quantity.is_count else np.full(len(spans), period))
    return Reports(ledger.days, spans, counts, exposures, ledger.variance)


def reported_counts(ledger: Ledger) -> Floats:
    """As reported, for each period up to the last row."""
    counts = ledger.quantity.to_counts(ledger.reported)
    if not ledger.quantity.is_long:
        return counts
    return as_equal_periods(ledger, long_reports(ledger, counts)).per_period(ledger.quantity.period)


def as_equal_periods(ledger: Ledger, reports: Reports) -> Reports:
    """For forecasts and peaks a month's count stands as it is, whether the month had 28 days or 31."""
    period = ledger.quantity.period
    if not (ledger.quantity.is_long and ledger.quantity.is_count):
        return reports
    periods = np.maximum(np.round(reports.span / period), 1)
    return replace(reports, exposure=reports.exposure * periods * period / reports.span)


def _weeks(ledger: Ledger, rows: slice) -> tuple[Ints, Ints]:
    """Each week's last day, and each row's place among them, or -1. Weeks end on the weekday of the latest report."""
    days = ledger.days[rows]
    present = np.isfinite(ledger.count[rows])
    reports = days[present & (ledger.count[rows] != 0)]
    end = int(reports[-1] if len(reports) else days[-1])
    gaps = np.diff(reports, prepend=-WEEK, append=end + WEEK)
    # A lone report stands for the nearest week, so one that comes a day late does not double the next.
    alone = np.isin(days, reports[np.minimum(gaps[:-1], gaps[1:]) > WEEK // 2])
    week = np.where(alone, np.round((days - end) / WEEK), np.ceil((days - end) / WEEK)).astype(np.int64)
    first = int(week[present].min())
    last = int(days[-1] - end) // WEEK
    return end + WEEK * np.arange(first, last + 1), np.where((week >= first) & (week <= last), week - first, -1)
