"""Counts that come every ten days, fortnight, month or other regular period that is not a day or a week."""

import numpy as np

from estimators.arrays import floats
from estimators.constants import WEEK
from estimators.reports import Reports
from monitor.clean.cleaned import Cleaned
from monitor.clean.grid import HISTORY_DAYS
from monitor.clean.reporting import Reporting
from monitor.model.repair import Repair
from monitor.model.series import Series

MISSED_REPORT = 1.5  # periods; after a longer gap a count is taken to cover only its own period


def clean_periods(series: Series, reporting: Reporting, period: int) -> Cleaned:
    """R is given the reports as they are. For everything else they are spread over weeks."""
    rows = (series.after_opening() if reporting.cumulative else series).present()
    rows = rows.between(int(rows.days[-1]) - HISTORY_DAYS[WEEK], int(rows.days[-1]))
    gaps = np.diff(rows.days, prepend=rows.days[0] - period)
    span = np.where((gaps > MISSED_REPORT * period) & (not reporting.cumulative), period, gaps)
    excluded = np.array(sorted(reporting.excluded), dtype=np.int64)
    left_out = {
        "negative": rows.values < 0,
        "excluded": np.searchsorted(excluded, rows.days, "right") - np.searchsorted(excluded, rows.days - span, "right")
        > span / 2,
        "incomplete": rows.days > (reporting.newest_day or rows.days[-1]) - reporting.incomplete_days,
    }
    exposure = floats(np.full(len(span), period) if reporting.rate else span)
    everything = Reports(
        day=rows.days, span=span, count=rows.values, exposure=exposure, extra_variance=np.zeros(len(span))
    )
    reports = everything[~np.logical_or.reduce(list(left_out.values()))]
    repairs = {
        int(day): Repair(int(day), kind, float(count))
        for kind, flags in left_out.items()
        for day, count in zip(rows.days[flags], rows.values[flags], strict=True)
    }

    last = int(rows.days[-1])
    daily = everything.daily_rate(last - (everything.days_covered // WEEK) * WEEK + 1, last)
    return Cleaned(
        cadence=WEEK,
        reports=reports,
        repairs=tuple(repairs[day] for day in sorted(repairs)),
        last_period=last,
        last_report=last,
        reported=daily.reshape(-1, WEEK).sum(axis=1),
        weekday_shares=np.ones(WEEK),
        unconfirmed=np.zeros(len(reports), bool),
        period=period,
    )
