"""Counts that come every ten days, fortnight, month or other regular period that is not a day or a week."""

from dataclasses import replace

import numpy as np

from estimators.arrays import floats
from estimators.constants import WEEK
from estimators.reports import Reports
from monitor.clean.account import Account
from monitor.clean.cleaned import Cleaned
from monitor.clean.grid import HISTORY_DAYS
from monitor.clean.repairs import list_repairs
from monitor.clean.reporting import Reporting

MISSED_REPORT = 1.5  # periods; after a longer gap a count is taken to cover only its own period


def clean_periods(account: Account, reporting: Reporting, period: int) -> Cleaned:
    """R is given the reports as they are. For everything else they are spread over weeks."""
    counted = account.series.present().days[int(reporting.cumulative) :]
    days = counted[counted >= counted[-1] - HISTORY_DAYS[WEEK]]
    rows = account.gathered(
        days, np.where(np.isin(account.days, days), np.searchsorted(days, account.days), -1), averaged=False
    )
    gaps = np.diff(days, prepend=days[0] - period)
    span = np.where((gaps > MISSED_REPORT * period) & (not reporting.cumulative), period, gaps)
    excluded = np.array(sorted(reporting.excluded), dtype=np.int64)
    left_out = {
        "incomplete": ~rows.usable,
        "excluded": np.searchsorted(excluded, days, "right") - np.searchsorted(excluded, days - span, "right")
        > span / 2,
        "negative": rows.count < 0,
    }
    length = floats(np.full(len(span), period) if reporting.rate else span)
    reports = Reports(
        day=days,
        span=span,
        count=rows.count * rows.weight,
        exposure=length * rows.share * rows.weight,
        extra_variance=rows.variance,
    )
    as_reported, last = replace(reports, count=rows.reported, exposure=length), int(days[-1])
    daily = as_reported.daily_rate(last - (reports.days_covered // WEEK) * WEEK + 1, last)
    reports = reports[~np.logical_or.reduce(list(left_out.values()))]
    return Cleaned(
        cadence=WEEK,
        account=rows,
        reports=reports,
        repairs=list_repairs(rows, left_out, reporting),
        last_period=last,
        last_report=int(account.days[account.spoke > 0].max(initial=last)),
        reported=daily.reshape(-1, WEEK).sum(axis=1),
        weekday_shares=np.ones(WEEK),
        unconfirmed=np.zeros(len(reports), bool),
        period=period,
    )
