"""The weeks in which each region's counts dip every year. That is a share unseen, and no turn of the epidemic."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date

import numpy as np

from estimators.arrays import floats
from estimators.constants import WEEK, YEAR
from estimators.nowcast.dips import Dip, dip_shares, learn_dips
from monitor.clean.ledger import runs
from monitor.model.quantity import on_one_weekday
from monitor.model.release import Release
from monitor.model.series import Series

LEARNT_WEEKS = 6 * YEAR
# From Christmas Eve to 2 January. Consultations then fall by more than half, and admissions hardly at all.
ASSUMED_YEAR_END = Dip(first=357, days=10, depth=0.35, sd=0.3)


def learnt_dips(known: Release) -> dict[str, tuple[Dip, ...]]:
    """For the weekly regions."""
    by_weekday = defaultdict[int, dict[str, Series]](dict)
    for name, series in known.regions.items():
        if _is_weekly(series):
            by_weekday[int(series.days[0]) % WEEK][name] = series
    found: dict[str, tuple[Dip, ...]] = {}
    for alike in by_weekday.values():
        first = min(series.days[0] for series in alike.values())
        weeks = np.arange(first, max(series.days[-1] for series in alike.values()) + 1, WEEK)[-LEARNT_WEEKS:]
        found |= dict(zip(alike, learn_dips(floats([each.at(weeks) for each in alike.values()]), weeks), strict=True))
    return found


def assumed_dips(series: Series, holidays: Collection[int]) -> tuple[Dip, ...]:
    """Until a series has been through a year's end, its calendar of holidays is the only guide."""
    # A number present, or a share of those tested, does not fall when fewer people come.
    if not _is_weekly(series) or series.quantity.is_stock or series.quantity.is_percentage:
        return ()
    christmas = date(date.fromordinal(series.days[-1]).year, 12, 25).toordinal()
    year_ends = runs(dip_shares([ASSUMED_YEAR_END], series.days) < 1)
    has_seen_one = any(start > 0 and stop < len(series) for start, stop in year_ends)
    return (ASSUMED_YEAR_END,) if christmas in holidays and not has_seen_one else ()


def _is_weekly(series: Series) -> bool:
    return series.quantity.period == WEEK and on_one_weekday(series.days)
