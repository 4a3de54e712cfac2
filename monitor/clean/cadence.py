"""Telling daily reporting from weekly, and putting weekly reports on a grid."""

import numpy as np

from estimators.arrays import Ints
from estimators.constants import WEEK
from monitor.model.series import Series

WEEKLY_GAP = 6  # a weekly report may come a day early
SMALLEST_LUMP = 10  # smaller counts a week apart are what a rare disease looks like in daily data


def detect_cadence(series: Series) -> int:
    """1 or 7: the days between the latest reports, whether the days between have no row or hold zeros."""
    rows = series.present().days
    if len(rows) >= 2 and _a_week_apart(rows):
        return WEEK
    lumps = series.values > 0
    if lumps.sum() >= 3 and np.median(series.values[lumps][-3:]) >= SMALLEST_LUMP:
        return WEEK if _a_week_apart(series.days[lumps]) else 1
    return 1


def weekly_slots(series: Series) -> tuple[Ints, Ints]:
    """Each week's last day, and each row's place among them, or -1. Weeks end on the weekday of the latest report."""
    present = np.isfinite(series.values)
    lumps = series.days[present & (series.values != 0)]
    end = int(lumps[-1] if len(lumps) else series.days[-1])
    gaps = np.diff(lumps, prepend=-WEEK, append=end + WEEK)
    # A lone report stands for the nearest week, so one that comes a day late does not double the next.
    alone = np.isin(series.days, lumps[np.minimum(gaps[:-1], gaps[1:]) > WEEK // 2])
    week = np.where(alone, np.round((series.days - end) / WEEK), np.ceil((series.days - end) / WEEK)).astype(np.int64)
    first, last = int(week[present].min()), int(series.days[-1] - end) // WEEK
    return end + WEEK * np.arange(first, last + 1), np.where((week >= first) & (week <= last), week - first, -1)


def _a_week_apart(days: Ints) -> bool:
    gaps = np.diff(days[-6:])
    # Two weekly gaps show a change of habit. After that, one stray report does not undo it.
    return bool(np.all(gaps[-2:] >= WEEKLY_GAP) or np.mean(gaps >= WEEKLY_GAP) >= 0.6)
