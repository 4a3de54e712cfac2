"""Cleaning a region's cases, with a look first at whether they are what the config says."""

from dataclasses import replace

from monitor.clean.cleaned import Cleaned
from monitor.clean.plausibility import misreading
from monitor.clean.reporting import Reporting
from monitor.clean.steps import clean
from monitor.clean.tail import falling_tail_days
from monitor.config.source import Source
from monitor.model.series import Series


def screened(series: Series, source: Source, reporting: Reporting) -> tuple[Cleaned, Reporting, str | None]:
    """The cleaned counts, the reporting that were used in the end, and any key of `NOTICES`."""
    cleaned = clean(series, reporting)
    if reporting.rate:
        return cleaned, reporting, None
    if notice := misreading(series, source, cumulative=reporting.cumulative):
        return cleaned, reporting, notice
    unexplained = source.kind == "table" and source.incomplete_days is None and not reporting.completeness.shares
    if (
        unexplained
        and not reporting.cumulative
        and len(cleaned.reports)
        and (days := falling_tail_days(cleaned.reports))
    ):
        after = (reporting.newest_day or cleaned.last_period) - int(cleaned.reports.day[-1])
        if after <= 2:  # the newest rows of such a tail are often zeros
            reporting = replace(reporting, incomplete_days=days)
            return clean(series, reporting), reporting, "falling_tail"
    return cleaned, reporting, None
