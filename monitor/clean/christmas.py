"""The dip in weekly counts at Christmas and New Year. It is a share that goes unseen, and no turn of the epidemic."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date

import numpy as np

from estimators.arrays import Floats, Ints, floats
from estimators.constants import WEEK
from estimators.nowcast.holiday_dip import NO_DIP, Dip, learn_dips
from monitor.model.release import Release, Traits
from monitor.model.series import Series

# Where a calendar has Christmas, and no earlier year shows what it does. Consultations fall by more than half, and
# admissions hardly at all.
UNLEARNT = Dip(shares=(0.7, 0.85), sd=0.3)


def christmas_dips(known: Release) -> dict[str, Dip]:
    """For the weekly regions whose source has been through a Christmas."""
    by_weekday = defaultdict[int, dict[str, Series]](dict)
    for name, region in known.regions.items():
        if _is_weekly(cases := region.measures["cases"]):
            by_weekday[int(cases.days[0]) % WEEK][name] = cases
    found: dict[str, Dip] = {}
    for series in by_weekday.values():
        first, last = (int(pick(each.days[end] for each in series.values())) for pick, end in ((min, 0), (max, -1)))
        weekly = floats([each.on_grid(first, last)[::WEEK] for each in series.values()])
        christmases = np.flatnonzero(_weeks_from_christmas(np.arange(first, last + 1, WEEK)) == 0)
        found |= dict(zip(series, learn_dips(weekly, christmases), strict=False))
    return found


def region_dip(learnt: Dip | None, cases: Series, holidays: Collection[int], traits: Traits) -> Dip:
    """A number present, or a share of those tested, has no reason to fall when fewer people come."""
    if learnt or traits.stock or traits.wording.is_percentage:
        return learnt or NO_DIP
    keeps_christmas = _is_weekly(cases) and date(date.fromordinal(cases.days[-1]).year, 12, 25).toordinal() in holidays
    return UNLEARNT if keeps_christmas else NO_DIP


def dip_shares(dip: Dip, week_ends: Ints) -> Floats:
    if dip == NO_DIP:
        return np.ones(len(week_ends))
    weeks = _weeks_from_christmas(week_ends)
    return np.select([weeks == 0, weeks == 1], dip.shares, 1.0)


def _is_weekly(series: Series) -> bool:
    steps = np.diff(series.days)
    return len(steps) > 0 and steps[-1] >= WEEK and not np.any(steps % WEEK) and not series.long_period


def _weeks_from_christmas(week_ends: Ints) -> Ints:
    """0 for the week that holds Christmas Day, 1 for New Year's, and so on through the year."""
    days = np.datetime64("0001-01-01") + (week_ends - 1)
    christmas = (days + WEEK).astype("M8[Y]").astype("M8[D]") - WEEK
    return (days - christmas).astype(int) // WEEK
