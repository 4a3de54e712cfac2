"""A count far above what was expected, where R cannot speak for it yet."""

from contextlib import suppress

import numpy as np

from estimators.arrays import Floats, interpolated
from estimators.constants import WEEK, YEAR
from estimators.paths.panel import trailing_weeks
from estimators.refusals import NotEstimable
from estimators.thresholds.excess import MOST_YEARS, SHORT_BASELINE_WEEKS, model_surprise, weekly_surprise
from monitor.analysis.job import Job, Measured
from monitor.model.days import iso
from monitor.model.estimate import Estimate, NoEstimate
from monitor.model.results import Excess

HISTORY_WEEKS = MOST_YEARS * YEAR + 4
DAILY_LOOKS = 3  # seven overlapping weekly totals err about as often as this many separate ones
FEWEST_CASES = 3  # in the week; one or two are no cluster, however rare the disease
NOT_NEW_CASES = ("late", "catch_up", "excluded")


def unusual_count(job: Job, cases: Measured, estimate: Estimate | NoEstimate) -> Excess | None:
    if not job.unusual_rate:
        return None
    # Where the model has an R, only a count that surprises it is in question.
    surprises = (
        [found] if cases.renewal and not cases.cleaned.period and (found := model_surprise(cases.renewal)) else []
    )
    if surprises or not cases.renewal or isinstance(estimate, NoEstimate):
        with suppress(NotEstimable):
            surprises.append(weekly_surprise(_weekly_counts(job, cases)))
    allowed = job.unusual_rate / (DAILY_LOOKS if cases.cleaned.cadence == 1 else 1)
    for each in surprises:
        if each.chance < allowed and each.count >= FEWEST_CASES:
            weeks = max(other.weeks for other in surprises)
            return Excess(each.count, each.expected, iso(cases.last_usable - WEEK * max(weeks, 1) + 1))
    return None


def _weekly_counts(job: Job, cases: Measured) -> Floats:
    """As reported, since the latest change of definition. What only makes up for earlier weeks is left out."""
    cleaned, last = cases.cleaned, cases.last_usable
    if cleaned.period:  # each report stands for one week, so that the test sees no more than was reported
        return WEEK * cleaned.reports.rate[-SHORT_BASELINE_WEEKS - 2 :]
    if job.reporting.rate and cleaned.cadence == 1:
        weekly = trailing_weeks(interpolated(cleaned.reports.per_period(1)), 1)[::-WEEK][::-1]
    elif cleaned.cadence == WEEK:
        weekly = cleaned.reported[: len(cleaned.reported) - (cleaned.last_period - last) // WEEK].copy()
    else:
        raw = cases.raw.after_opening() if job.reporting.cumulative else cases.raw
        weeks = min((last - int(raw.days[0]) + 1) // WEEK, HISTORY_WEEKS) if len(raw) else 0
        days = raw.on_grid(last - weeks * WEEK + 1, last).reshape(-1, WEEK)
        weekly = np.where(np.isfinite(days).any(axis=1), np.nansum(np.maximum(days, 0), axis=1), np.nan)
    if len(weekly) and any(each.kind in NOT_NEW_CASES and each.day > last - WEEK for each in cleaned.repairs):
        weekly[-1] = min(weekly[-1], np.nansum(cleaned.reports.daily_rate(last - WEEK + 1, last)))
    changed = job.reporting.latest_break(last)
    return np.where(weekly >= 0, weekly, np.nan)[max(len(weekly) - (last - changed + 1) // WEEK, 0) :]
