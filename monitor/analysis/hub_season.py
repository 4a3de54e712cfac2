"""The flu season as FluSight defines it, whose highest week is one of that hub's targets."""

from datetime import date

import numpy as np

from estimators.arrays import Floats
from estimators.constants import WEEK
from estimators.forecasting.task import QUANTILE_LEVELS
from estimators.paths.waves import quantiles
from monitor.analysis.side_by_side import Member
from monitor.model.days import iso, ordinal
from monitor.model.peak import SeasonPeak, WeekChances
from monitor.model.release import ADMISSIONS, Traits

# By the year in which it begins: the first and last Saturday that the hub takes as the peak week.
ANNOUNCED_SEASONS = {2024: ("2024-11-23", "2025-05-31"), 2025: ("2025-11-22", "2026-05-23")}
SATURDAY = 5
UNFORESEEN = 0.02  # spread evenly over the weeks, since a few hundred paths cannot show that one is impossible


def hub_season_peak(member: Member, traits: Traits, first_day: int, paths: Floats) -> SeasonPeak | None:
    """The `paths` begin on `first_day`. None for another series, after the season, or if weeks end on other days."""
    today = date.fromordinal(member.last)
    first, last = _season(today.year - (today.month < 8))
    is_hubs = (traits.disease, traits.unit, member.cleaned.cadence, today.weekday()) == (
        "flu",
        ADMISSIONS,
        WEEK,
        SATURDAY,
    )
    if not is_hubs or member.last > last:
        return None
    days = np.arange(first, last + 1, WEEK)
    counted = member.last - WEEK * np.arange(len(member.counts))[::-1]
    season = np.tile(np.interp(days, counted, member.counts, left=0, right=0), (len(paths), 1))
    columns = (days - first_day) // WEEK
    drawn = (columns >= 0) & (columns < paths.shape[1])
    season[:, drawn] = paths[:, columns[drawn]]
    shares = np.bincount(season.argmax(axis=1), minlength=len(days)) / len(paths)
    chances = np.round((1 - UNFORESEEN) * shares + UNFORESEEN / len(days), 5)
    chances[np.argmax(chances)] += 1 - chances.sum()
    return SeasonPeak(
        weeks=WeekChances(iso(first), np.round(chances, 5).tolist()),
        quantiles=np.round(quantiles(season.max(axis=1), QUANTILE_LEVELS), 1).tolist(),
    )


def _season(year: int) -> tuple[int, int]:
    """Where none was announced, from October's second Saturday to May's last."""
    if announced := ANNOUNCED_SEASONS.get(year):
        return ordinal(announced[0]), ordinal(announced[1])
    start, end = date(year, 10, 8), date(year + 1, 5, 31)
    return start.toordinal() + (SATURDAY - start.weekday()) % WEEK, end.toordinal() - (end.weekday() - SATURDAY) % WEEK
