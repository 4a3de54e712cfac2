"""A peak's distribution, as dates and counts."""

import numpy as np

from estimators.arrays import Floats
from estimators.constants import WEEK, WORLD_POPULATION
from estimators.paths.peak import INTERVAL, PeakOutlook
from monitor.analysis.job import Job
from monitor.model.days import iso
from monitor.model.forecast import HEADLINE_MODEL
from monitor.model.peak import Peak, Timing, WeekChances

# A peak is announced once it is this likely to have come in two weeks' time. A daily top that has only just passed is
# often a pause, so it needs more.
CERTAINTY = {1: {"ahead": 0.9, "passed": 0.97}, WEEK: {"ahead": 0.8, "passed": 0.8}}
# Or once it has probably passed and its top has stood this long, while counts have fallen and are falling.
STOOD_DAYS = 12


def ensemble_peak(outlook: PeakOutlook, job: Job, measure: str, last: int, cadence: int, *, falling: bool) -> Peak:
    """`last` is the day of the last usable count, and `falling` says that R is probably below 1."""
    low, middle, high = (last + outlook.day_at(level) for level in INTERVAL)
    passed, soon = outlook.chance_by(0), outlook.chance_by(2 * WEEK)
    level, total = (
        np.minimum(each, job.population or WORLD_POPULATION).tolist() for each in (outlook.level, outlook.total)
    )
    troughs = (None, None, None) if outlook.trough is None else [iso(last + days) for days in outlook.trough]
    status: Timing = "passed" if passed >= 0.5 else "ahead"
    stood = status == "passed" and falling and outlook.has_fallen and -outlook.wave_top >= STOOD_DAYS
    first_week, chances = outlook.by_week()
    return Peak(
        measure=measure,
        model=HEADLINE_MODEL,
        headline=True,
        wave_start=iso(last + outlook.wave_start),
        wave_top=iso(last + outlook.wave_top),
        identified=bool(outlook.is_wave and (soon >= CERTAINTY[cadence][status] or stood)),
        status=status,
        date=iso(middle),
        # A date is never surer than the period that one count covers.
        low=iso(low - max(cadence // 2, 1)),
        high=iso(high + max(cadence // 2, 1)),
        level=level[1],
        level_low=level[0],
        level_high=level[2],
        trough_status=None if troughs[1] is None else "ahead" if troughs[1] > iso(last) else "passed",
        trough_date=troughs[1],
        trough_low=troughs[0],
        trough_high=troughs[2],
        total=total[1],
        total_low=total[0],
        total_high=total[2],
        p_passed=passed,
        p_within_14_days=soon,
        weeks=week_chances(last + first_week, chances),
    )


def week_chances(first: int, chances: Floats) -> WeekChances:
    """Rounded, and still summing to one."""
    rounded = np.round(chances, 5)
    rounded[np.argmax(rounded)] += 1 - rounded.sum()
    return WeekChances(iso(first), np.round(rounded, 5).tolist())
