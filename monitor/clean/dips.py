"""The weeks in which each region's counts dip every year. That is a share unseen, and no turn of the epidemic."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date

import numpy as np

from estimators.arrays import floats
from estimators.constants import WEEK, YEAR
from estimators.nowcast.dips import Dip, dip_shares, learn_dips
from monitor.clean.ledger import runs
from monitor.model.quantity import ADMISSIONS, on_one_weekday
from monitor.model.release import Release
from monitor.model.series import Series

LEARNT_WEEKS = 6 * YEAR
# From Christmas Eve to 2 January, in a country that keeps Christmas, and where the country is not known.
LIKELY_YEAR_END = Dip(first=357, days=10, depth=0.35, sd=0.3)
POSSIBLE_YEAR_END = Dip(first=357, days=10, depth=0.15, sd=0.35)
NEAR_WEEKS = np.arange(-1, 5)


def learnt_dips(known: Release) -> dict[str, tuple[Dip, ...]]:
    """The yearly dips of each region that reports weekly."""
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
    """Around a series' first year's end, when most countries rest and no earlier year shows what that does."""
    quantity = series.quantity
    # Admissions, a number present, a share of those tested or a concentration hardly fall when fewer people come.
    if not _is_weekly(series) or not (quantity.is_count or quantity.is_incidence) or quantity.unit == ADMISSIONS:
        return ()
    year_ends = runs(dip_shares([LIKELY_YEAR_END], series.days) < 1)
    has_seen_one = any(start > 0 and stop < len(series) for start, stop in year_ends)
    if has_seen_one or np.all(dip_shares([LIKELY_YEAR_END], series.days[-1] + WEEK * NEAR_WEEKS) == 1):
        return ()
    if not holidays:
        return (POSSIBLE_YEAR_END,)
    return (LIKELY_YEAR_END,) if date(date.fromordinal(series.days[-1]).year, 12, 25).toordinal() in holidays else ()


def _is_weekly(series: Series) -> bool:
    return series.quantity.period == WEEK and on_one_weekday(series.days)
