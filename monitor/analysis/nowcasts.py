"""What the recent counts that were only partly seen come to in all."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimators.arrays import Floats
from estimators.constants import WEEK, Z95
from monitor.analysis.job import Measured
from monitor.clean.account import Account
from monitor.clean.repairs import SLIGHT
from monitor.model.days import iso, ordinal
from monitor.model.nowcast import Nowcast

RECENT_PERIODS = {1: 8 * WEEK, WEEK: 12}
SURPRISE = {1: 0.25, WEEK: 0.4}  # the standard deviation of a log count about the course of those before it


def nowcasts(measured: Measured) -> list[Nowcast]:
    """Each count is scaled up by its share. The less of it was seen, the more it leans on the counts before it."""
    cleaned = measured.cleaned
    account = replace(cleaned.account, sought=np.ones(len(cleaned.account.days)))  # a holiday's dip is never made up
    cadence, found = cleaned.cadence, []
    course = np.maximum(account.whole, 0)
    weekdays = cleaned.weekday_shares[account.days % WEEK]
    partly = (
        (np.abs(account.share - 1) > 1e-3) | (account.hidden > 0) | (account.placed > 0.05) | (account.variance > 1e-4)
    )
    partly &= (account.share > 0) & (account.count >= 0) & (account.days <= cleaned.last_report)
    partly[: -RECENT_PERIODS[cadence]] = False
    for slot in np.flatnonzero(partly).tolist():
        count, share = float(account.count[slot]), float(account.share[slot])
        mean = math.log(count / share + 0.5)
        variance = float(account.variance[slot]) + (abs(1 - share) + account.placed[slot] / max(count, 1)) / (
            count + 0.5
        )
        if (due := _due(course[:slot], cadence)) is not None and not account.hidden[slot]:
            due *= weekdays[slot]
            weight = variance / (variance + SURPRISE[cadence] ** 2 + 1 / (due + 0.5))
            mean, variance = mean + weight * (math.log(due + 0.5) - mean), variance * (1 - weight)
        elif not account.usable[slot]:
            continue
        low, value, high = np.maximum(np.exp(mean + Z95 * math.sqrt(variance) * np.array([-1, 0, 1])) - 0.5, 0).tolist()
        reported = None if np.isnan(account.reported[slot]) else float(account.reported[slot])
        if account.hidden[slot] and share == 1:
            low, high = reported or 0, (reported or 0) + float(account.hidden[slot])
        elif share * math.exp(Z95 * math.sqrt(account.variance[slot])) < 1:  # it can only grow
            low, value, high = (max(each, reported or 0) for each in (low, value, high))
        course[slot] = value
        found.append(
            Nowcast(
                measure=measured.name,
                date=iso(int(account.days[slot])),
                reported=reported,
                value=round(value, 2),
                low=round(low, 2),
                high=round(high, 2),
                cause=_cause(account, slot),
            )
        )
    return found


def last_week(measured: Measured, found: Sequence[Nowcast], *, averaged: bool, stock: bool) -> Nowcast | None:
    """On the scale of a week's count, or None if it was seen whole. Its days err together, so their bounds add up."""
    cleaned, last = measured.cleaned, measured.last_usable
    week = cleaned.account.between(last if stock else last - WEEK + 1, last)
    inside = [each for each in found if each.measure == measured.name and week.days[0] <= ordinal(each.date) <= last]
    if not inside:
        return None
    scale = WEEK / cleaned.period if cleaned.period else 1.0
    if averaged and cleaned.cadence == 1:
        scale = WEEK / max(int(np.isfinite(week.count).sum()), 1)
    reported = float(np.nansum(np.maximum(week.reported, 0)))
    rest = reported - sum(each.reported or 0 for each in inside)
    value, low, high = (rest + sum(getattr(each, name) for each in inside) for name in ("value", "low", "high"))
    if abs(value - reported) < max(SLIGHT * reported, 0.5) and high < (1 + 10 * SLIGHT) * reported + 1:
        return None
    most = max(inside, key=lambda each: abs(each.value - (each.reported or 0)))
    return replace(
        most, date=iso(last), reported=scale * reported, value=scale * value, low=scale * low, high=scale * high
    )


def _due(course: Floats, cadence: int) -> float | None:
    """The next period's count, if half of the last week's growth goes on."""
    week = WEEK // cadence
    before, lately = course[-2 * week : -week], course[-week:]
    if len(before) < week or not (np.isfinite(before).any() and np.isfinite(lately).any()):
        return None
    growth = (np.nanmean(lately) + 1) / (np.nanmean(before) + 1)
    return float(np.nanmean(lately) * growth**0.5)


def _cause(account: Account, slot: int) -> str:
    count = max(float(account.count[slot]), 1e-9)
    unseen = {
        "delay": abs(1 - account.arrived[slot]) + 1e-9,
        "coverage": abs(1 - account.covered[slot]),
        "undated": account.placed[slot] / count,
        "bounds": account.hidden[slot] / 2 / count,
    }
    return max(unseen, key=unseen.__getitem__)
