"""Cleaning a region's cases, with a look first at whether they are what the config says."""

from dataclasses import replace

import numpy as np

from estimators.constants import WEEK
from monitor.clean.cleaned import Cleaned
from monitor.clean.plausibility import misreading
from monitor.clean.reporting import LEAST_COMPLETE, Reporting
from monitor.clean.steps import clean
from monitor.clean.tail import falling_tail_days
from monitor.config.source import Source
from monitor.model.series import Series


def screened(series: Series, source: Source, reporting: Reporting) -> tuple[Cleaned, Reporting, str | None]:
    """The cleaned counts, the reporting that were used in the end, and any key of `NOTICES`."""
    cleaned = clean(series, reporting)
    if not reporting.rate and (notice := misreading(series, source, cumulative=reporting.cumulative)):
        return cleaned, reporting, notice
    unexplained = source.is_own_table and source.incomplete_days is None and not reporting.ages_from
    if unexplained and not (reporting.rate or reporting.cumulative) and (days := falling_tail_days(cleaned.reports)):
        after = (reporting.newest_day or cleaned.last_period) - int(cleaned.reports.day[-1])
        if after <= 2:  # the newest rows of such a tail are often zeros
            reporting = replace(reporting, incomplete_days=days)
            return clean(series, reporting), reporting, "falling_tail"
    return cleaned, reporting, _too_little_seen(cleaned)


def _too_little_seen(cleaned: Cleaned) -> str | None:
    """Where the account has had to leave the newest counts out for longer than a passing hitch."""
    account = cleaned.account.between(0, cleaned.last_report)
    last_whole = int(account.days[account.usable & np.isfinite(account.count)].max(initial=0))
    lost = account.between(last_whole + 1, cleaned.last_report)
    days = len(lost.days) * (cleaned.period or cleaned.cadence)
    if days >= WEEK and np.all((lost.covered < LEAST_COMPLETE) | np.isnan(lost.count)):
        return "mostly_unseen"
    return "long_delay" if days > 2 * WEEK and np.all(lost.arrived > 0) else None
