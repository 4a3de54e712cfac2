"""The flu season as FluSight defines it, whose highest week is one of that hub's targets."""

from datetime import date

import numpy as np

from estimators.arrays import Floats
from estimators.constants import WEEK
from estimators.forecasting.task import QUANTILE_LEVELS
from estimators.paths.peak import PeakOutlook, season_peak
from monitor.analysis.ensemble_peak import week_chances
from monitor.model.days import ordinal
from monitor.model.peak import SeasonPeak

# By the year in which it begins: the first and last Saturday that the hub takes as the peak week.
ANNOUNCED_SEASONS = {2024: ("2024-11-23", "2025-05-31"), 2025: ("2025-11-22", "2026-05-30")}
SATURDAY = 5


def hub_season_peak(outlook: PeakOutlook, weekly: Floats, last_day: int) -> SeasonPeak | None:
    """`weekly` counts end on `last_day`. None outside the season, or if weeks do not end on Saturdays."""
    today = date.fromordinal(last_day)
    first, last = _season(today.year - (today.month < 8))
    if today.weekday() != SATURDAY or last_day > last:
        return None
    elapsed = (last_day - first) // WEEK + 1
    so_far = np.nan_to_num(np.append(np.zeros(max(elapsed, 0)), weekly)[len(weekly) :])
    chances, quantiles = season_peak(outlook, so_far, (last - last_day) // WEEK, QUANTILE_LEVELS)
    chances = chances[max(-elapsed, 0) :]
    return SeasonPeak(week_chances(first, chances / chances.sum()), np.round(quantiles, 1).tolist())


def _season(year: int) -> tuple[int, int]:
    """Where none was announced, from October's second Saturday to May's last."""
    if announced := ANNOUNCED_SEASONS.get(year):
        return ordinal(announced[0]), ordinal(announced[1])
    start, end = date(year, 10, 8), date(year + 1, 5, 31)
    return start.toordinal() + (SATURDAY - start.weekday()) % WEEK, end.toordinal() - (end.weekday() - SATURDAY) % WEEK
