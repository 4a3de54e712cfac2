"""A count far above what was expected, where R cannot speak for it yet."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from estimators.arrays import Floats
from estimators.constants import WEEK, YEAR
from estimators.refusals import NotEstimable
from estimators.thresholds.excess import (
    MOST_YEARS,
    SHORT_BASELINE_WEEKS,
    SMALLEST_EXCESS,
    model_surprise,
    weekly_surprise,
)
from monitor.analysis.job import Job, Measured
from monitor.model.days import iso
from monitor.model.estimate import Estimate, NoEstimate
from monitor.model.results import Excess

HISTORY_WEEKS = MOST_YEARS * YEAR + 4
DAILY_LOOKS = 3  # seven overlapping weekly totals err about as often as this many separate ones
FEWEST_CASES = 3  # in the week; one or two are no cluster, however rare the disease
MOSTLY_IN = 0.85
MADE_UP = ("late", "catch_up", "excluded")


def unusual_count(job: Job, cases: Measured, estimate: Estimate | NoEstimate) -> Excess | None:
    """What was seen is tested against the same share of what was expected. The result is given for the whole."""
    if not job.unusual_rate:
        return None
    week = cases.cleaned.account.between(cases.last_usable - WEEK + 1, cases.last_usable)
    share, arrived = float(np.mean(week.share * week.weight)), float(np.mean(week.arrived))
    # Where the model has an R, only a count that surprises it is in question.
    surprises = (
        [found] if cases.renewal and not cases.cleaned.period and (found := model_surprise(cases.renewal)) else []
    )
    if surprises or not cases.renewal or isinstance(estimate, NoEstimate):
        with suppress(NotEstimable):
            surprises.append(weekly_surprise(_weekly_counts(job, cases), share, float(np.mean(week.variance))))
    allowed = job.unusual_rate / (DAILY_LOOKS if cases.cleaned.cadence == 1 else 1)
    for each in surprises:
        # Reports that have come in sooner than usual look the same, until there are more than the whole week was due.
        sooner = each.count * arrived < SMALLEST_EXCESS * each.expected and arrived < MOSTLY_IN
        if each.chance < allowed and each.count >= FEWEST_CASES and np.any(week.reported > 0) and not sooner:
            weeks = max(other.weeks for other in surprises)
            return Excess(each.count / share, each.expected / share, iso(cases.last_usable - WEEK * max(weeks, 1) + 1))
    return None


def _weekly_counts(job: Job, cases: Measured) -> Floats:
    """The expected true counts. What in the last two weeks only makes up for earlier ones is left out."""
    cleaned, last, reporting = cases.cleaned, cases.last_usable, job.reporting
    if cleaned.period:  # each report stands for one week, so that the test sees no more than was reported
        return WEEK * cleaned.reports.rate[-SHORT_BASELINE_WEEKS - 2 :]
    daily = cleaned.cadence == 1
    account = job.account() if daily else cleaned.account
    weekly = account.weeks_to(last, replace(reporting, cumulative=reporting.cumulative and daily), HISTORY_WEEKS)
    first = max(int(account.days[0]) + reporting.cumulative, 0) if daily else int(account.days[0]) - WEEK + 1
    weekly = weekly[max(len(weekly) - (last - max(first, reporting.latest_break(last)) + 1) // WEEK, 0) :]
    weekly = weekly * (WEEK if reporting.rate and daily else 1)
    for age in range(min(len(weekly), 2)):
        end = last - WEEK * age
        if any(each.kind in MADE_UP and end - WEEK - cleaned.cadence < each.day <= end for each in cleaned.repairs):
            rates = cleaned.reports.daily_rate(end - WEEK + 1, end)
            weekly[-1 - age] = min(weekly[-1 - age], WEEK * np.nanmean(rates)) if np.isfinite(rates).any() else np.nan
    return weekly
