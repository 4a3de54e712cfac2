"""The one verdict on a series' wave, which the paths, the alerts and the words all read.

While counts rise, the peak meant is that of the rise. Otherwise it is that of the last wave. Either way it is given
only if the wave stands out from the series' usual ups and downs, and it is announced once it is near or has passed.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from estimators.arrays import Flags, Floats, Ints, moving_average, robust_sd
from estimators.constants import WEEK
from estimators.forecasting.task import Task
from estimators.paths.waves import FEW_CASES, WAVE_RATIO, PastWave, Waves, last_waves, middle_of_likeliest, next_waves
from estimators.periods import period_ends, periods_in_year
from monitor.analysis.curves import in_unit
from monitor.analysis.job import Outlook
from monitor.model.days import iso
from monitor.model.disease import FLU
from monitor.model.estimate import Cause
from monitor.model.forecast import HEADLINE_MODEL
from monitor.model.peak import NoPeak, PastPeak, Peak, Trough, WeekChances
from monitor.wording.reasons import NO_WAVE

INTERVAL = (0.025, 0.5, 0.975)
# Flu falls more steadily than its paths do: this middle part of them held 95% of the troughs in three US seasons.
FLU_TROUGH_INTERVAL = (0.075, 0.5, 0.925)
JUST_PASSED_DAYS = 10  # a week's total can still be up on the week before this long after a peak
SETTLED_WEEKS = 8  # a peak has passed in the paths that go no higher for this long
FEWEST_SETTLED_PERIODS = 3
CLEARLY_FALLING = 0.025  # the chance that R is above 1
# The quantile of the last year that is its usual level. Daily counts are mostly of epidemics, which never settle.
USUAL_QUANTILE = 0.5
DAILY_USUAL_QUANTILE = 0.1
SCATTERS = 2.0  # a wave passes twice the usual level by this many times the series' own scatter
SURE = 0.85  # to be announced: the chance that it has passed, or that one ahead comes within two weeks or periods
SUDDEN = 5  # a peak this many times the week before is a spike, and is not announced
BENDING = 0.7  # the latest week's growth, as a share of the faster of the two before
FEWEST_TROUGH_PATHS = 10
Verdict = TypeVar("Verdict", Peak, NoPeak)


def path_periods(outlook: Outlook) -> int:
    """How many of the latest periods the paths begin with: the recent wave, or else the time since the recent low."""
    task = outlook.task
    wave = _recent_wave(outlook)
    if wave:
        return len(task.adjusted) - wave.start
    if not outlook.is_rising:
        return min(task.window, len(task.adjusted))
    return min(_half_year(task), len(task.adjusted))


def headline_peak(outlook: Outlook, days: Ints, paths: Floats, *, is_headline: bool) -> Peak | NoPeak:
    """The `paths` are counts in the periods that end on the `days`. The config may have made a curve the headline."""
    task = outlook.task
    curve = _chosen_curve(outlook.peaks)
    wave = _recent_wave(outlook)
    none = NoPeak(
        measure=curve.measure,
        model=HEADLINE_MODEL,
        headline=is_headline,
        reason=NO_WAVE,
        wave_start=iso(task.days[wave.start]) if wave else curve.wave_start,
        wave_top=iso(task.days[wave.peak]) if wave else curve.wave_top,
    )
    if isinstance(curve, NoPeak) and curve.reason.cause is Cause.TOO_FEW_CASES:
        return replace(none, reason=curve.reason)
    newest = int(np.searchsorted(days, task.last_day))
    verdict: Peak | NoPeak = none
    if wave and not outlook.growing:
        settled_by = newest + max(SETTLED_WEEKS * WEEK // task.cadence, FEWEST_SETTLED_PERIODS)
        verdict = _peak(outlook, none, last_waves(paths, task.cadence, newest, settled_by), days) or none
    if outlook.is_rising:
        waves = next_waves(paths, task.cadence, newest - JUST_PASSED_DAYS // task.cadence)
        # One week's count may be up by chance. Daily counts, R, or a wave that is not over can show a real rise.
        is_under_way = task.cadence == 1 or outlook.growing or (wave and not wave.is_over)
        view = none if wave and not wave.is_over else _of_new_rise(none, task, wave)
        rise = (_peak(outlook, view, waves, days) if is_under_way else None) or _with_chances(none, waves, days, task)
        verdict = replace(rise, trough=rise.trough or verdict.trough)
    return verdict


def past_peaks(outlook: Outlook) -> tuple[PastPeak, ...]:
    """Those of the waves that are over, by which earlier predictions are scored."""
    task = outlook.task
    return tuple(
        PastPeak(
            date=iso(task.days[wave.peak]),
            level=outlook.series.quantity.from_counts(wave.height, task.cadence),
            trough_date=None if wave.trough is None else iso(task.days[wave.trough]),
            is_settled=wave.is_settled,
        )
        for wave in outlook.waves
        if wave.is_over
    )


def with_headline(peaks: Sequence[Peak | NoPeak], peak: Peak | NoPeak) -> list[Peak | NoPeak]:
    """The curves stay beside the paths' `peak`. The chosen one gives way to it, unless the config says otherwise."""
    curve = _chosen_curve(peaks)
    demoted = replace(replace(curve, identified=False) if isinstance(curve, Peak) else curve, headline=False)
    return [*(demoted if each is curve and peak.headline else each for each in peaks), peak]


def _chosen_curve(peaks: Sequence[Peak | NoPeak]) -> Peak | NoPeak:
    return next(peak for peak in peaks if peak.headline)


def _recent_wave(outlook: Outlook) -> PastWave | None:
    """A peak that is over half a year old says nothing about now."""
    task = outlook.task
    oldest = len(task.adjusted) - 1 - _half_year(task)
    return next((wave for wave in outlook.waves[-1:] if wave.peak >= oldest), None)


def _of_new_rise(view: NoPeak, task: Task, last_wave: PastWave | None) -> NoPeak:
    """Its wave would begin with the lowest week since the last wave, or of the last half year."""
    since = last_wave.peak if last_wave else max(len(task.adjusted) - _half_year(task), 0)
    heights = moving_average(task.adjusted, task.window)
    start = since + int(np.argmin(heights[since:]))
    top = start + int(np.argmax(heights[start:]))
    return replace(view, wave_start=iso(task.days[start]), wave_top=iso(task.days[top]))


def _half_year(task: Task) -> int:
    return round(periods_in_year(task.cadence) / 2)


def _least_height(task: Task) -> float:
    """In one period. An endemic disease doubles now and then by chance, so the more it scatters, the more it takes."""
    # A history of less than a year may be all wave, so the rest of the year counts as its lowest.
    totals = _totals(task.adjusted, task.window, round(periods_in_year(task.cadence) / task.window))
    counted = totals[-max(len(task.adjusted) // task.window, 3) :]
    scatter = robust_sd(np.diff(np.log(counted), 2)) / math.sqrt(6)
    usual = np.quantile(totals, DAILY_USUAL_QUANTILE if task.cadence == 1 else USUAL_QUANTILE)
    return float(WAVE_RATIO * usual * np.exp(SCATTERS * scatter) / task.window)


def _peak(outlook: Outlook, view: NoPeak, waves: Waves, days: Ints) -> Peak | None:
    """None if the wave does not stand out. If its peak has probably passed, only the paths that agree describe it."""
    task = outlook.task
    dates = days[waves.peak]
    behind = dates <= task.last_day
    # While R says that counts are growing, a peak that the paths put in the newest week has been reached, not passed.
    passed = behind.mean() >= 0.5 and (behind.all() or not outlook.growing)
    given = behind if passed else np.ones(len(dates), bool)
    has_wave = np.isfinite(waves.height)
    if not has_wave.any() or np.median(waves.height[given & has_wave]) <= _least_height(task):
        return None
    if not passed and outlook.p_growing < CLEARLY_FALLING:
        return None
    assert view.wave_start and view.wave_top
    low, _, high = np.quantile(dates[given], INTERVAL)
    level = np.quantile(waves.height[given & has_wave], INTERVAL).tolist()
    total = np.quantile(waves.total[has_wave], INTERVAL).tolist()
    # Paths that are still rising when they end have no date to give.
    likeliest = waves.peak[given & ~waves.unfinished]
    column = middle_of_likeliest(likeliest if len(likeliest) else waves.peak, task.cadence)
    half_period = max(task.cadence, WEEK) // 2  # a date is never surer than the week whose count it stands for
    peak = Peak(
        measure=view.measure,
        model=view.model,
        headline=view.headline,
        wave_start=view.wave_start,
        wave_top=view.wave_top,
        identified=view.headline and _is_sure(task, dates, int(days[column])),
        status="passed" if passed else "ahead",
        date=iso(days[column]),
        low=iso(low - half_period),
        high=iso(high + half_period),
        level=level[1],
        level_low=level[0],
        level_high=level[2],
        total=total[1],
        total_low=total[0],
        total_high=total[2],
        p_passed=float(behind.mean()),
        trough=_trough(outlook, waves, given, days),
    )
    return in_unit(_with_chances(peak, waves, days, task), outlook.series.quantity)


def _is_sure(task: Task, dates: Ints, date: int) -> bool:
    """Sure enough to announce. `dates` are the paths' peaks, and `date` is the one given.

    The paths expect every rise to end, so the counts themselves must show it too: by bending, or by a fall.
    """
    totals = _totals(task.adjusted, task.window)
    p_passed = np.mean(dates <= task.last_day)
    if p_passed < 0.5:
        *earlier, growth = np.diff(np.log(totals))
        soon = period_ends(task.last_day, task.cadence, 2 * task.window)
        return bool(growth < BENDING * max(earlier) and np.mean(dates <= soon) >= SURE)
    *_, before, top = _totals(task.adjusted[task.days <= date + task.window // 2], task.window)
    has_built_up = before > top / SUDDEN  # as a cluster has not
    lately = totals[-2:].mean()  # one low week may be chance
    has_fallen = top - lately > 2 * math.sqrt(top + lately / 2)
    return bool(has_built_up and has_fallen and (p_passed >= SURE or task.last_day - date > JUST_PASSED_DAYS))


def _totals(counts: Floats, window: int, number: int = 4) -> Floats:
    """Of the last few weeks or longer periods, with `FEW_CASES` added. Those before the first are as low as any."""
    totals = counts[len(counts) % window :].reshape(-1, window).sum(axis=1) + FEW_CASES
    return np.append(np.full(number, totals.min(initial=counts.sum() + FEW_CASES)), totals)[-number:]


def _trough(outlook: Outlook, waves: Waves, given: Flags, days: Ints) -> Trough:
    task = outlook.task
    reached = days[waves.trough[given & (waves.trough >= 0)]]
    chance = len(reached) / len(given)
    if len(reached) < FEWEST_TROUGH_PATHS:
        return Trough(chance=chance)
    is_weekly_flu = task.cadence == WEEK and outlook.series.key.disease.name == FLU.name
    low, middle, high = np.quantile(reached, FLU_TROUGH_INTERVAL if is_weekly_flu else INTERVAL)
    return Trough(
        status="ahead" if middle > task.last_day else "passed",
        date=iso(middle),
        low=iso(low),
        high=iso(high),
        chance=chance,
    )


def _with_chances(view: Verdict, waves: Waves, days: Ints, task: Task) -> Verdict:
    weeks = -((task.last_day - days[waves.peak]) // WEEK)
    chances = np.bincount(weeks - weeks.min()) / len(weeks)
    by_week = WeekChances(iso(task.last_day + WEEK * weeks.min()), chances.tolist())
    return replace(view, weeks=by_week, p_within_14_days=float(np.mean(weeks <= 2)))
