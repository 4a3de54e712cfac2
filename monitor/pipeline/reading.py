"""What was understood of a source, in words."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from estimators.constants import WEEK
from estimators.nowcast.completeness import Completeness
from monitor.analysis.job import Job
from monitor.analysis.region import analyse
from monitor.clean.cadence import detect_cadence
from monitor.clean.reporting import Reporting
from monitor.clean.screening import screened
from monitor.config.source import Source
from monitor.errors import SourceError, listing
from monitor.model.days import iso
from monitor.model.estimate import NoEstimate
from monitor.model.notice import notice_text
from monitor.model.reason import Reason
from monitor.model.release import Release
from monitor.model.series import Series
from monitor.model.wording import day_text, period_text, plural

SHOWN_FIGURES = 4
CURRENT_DAYS = 14
ESTIMATED_REGIONS = 5
SCREENED_REGIONS = 30  # the largest; what they are, the others are too


def describe_source(source: Source, release: Release, today: date) -> Iterator[str]:
    """Its period, span, regions and latest figures, then what was assumed, and any warnings."""
    known = release.until(max(today.toordinal(), 1))
    known = known if known.regions else release.until(release.newest_day or 0)
    if known.newest_day is None:
        raise SourceError("Every count is empty. Check that `columns` names the right one.")
    traits, last = known.traits, known.traits.counted_to or known.newest_day
    cases = {name: known.regions[name].measures["cases"].until(last) for name in known.by_size()}
    # A region that has stopped reporting says nothing of how the source stands today.
    cases = dict(sorted(cases.items(), key=lambda item: not len(item[1].present().between(last - CURRENT_DAYS, last))))
    periods = {series.long_period or detect_cadence(series) for series in cases.values() if len(series.present()) > 1}
    rhythm = " and ".join(
        sorted({1: "daily", WEEK: "weekly"}.get(days, f"every {period_text(days)}") for days in periods)
    )
    what = "cases from a line list" if traits.line_list else "rates" if traits.rate else "counts"
    what = f"{what}, {rhythm}," if "every" in rhythm else f"{rhythm} {what}".strip()
    first = min(int(series.days[0]) for series in cases.values())
    yield (
        f"Source '{source.name}': {what} from {iso(first)} to {iso(last)}, "
        f"for {plural(len(cases), 'region')}: {listing(known.regions, 6)}."
    )

    name, latest = next((name, series.present()) for name, series in cases.items() if len(series.present()))
    figures = zip(latest.days[-SHOWN_FIGURES:], latest.values[-SHOWN_FIGURES:], strict=True)
    yield (
        f"  The last figures for {name}: "
        + ", ".join(f"{value:,.7g} ({day_text(iso(day))})" for day, value in figures)
        + "."
    )
    yield from (f"  {note}" for note in traits.notes)
    if (release.newest_day or 0) > today.toordinal() >= first:
        yield f"  Rows dated after today, up to {iso(release.newest_day or 0)}, are ignored until their day comes."
    yield from _warnings(source, known, dict(itertools.islice(cases.items(), SCREENED_REGIONS)))


def _warnings(source: Source, known: Release, cases: dict[str, Series]) -> Iterator[str]:
    traits, misread = known.traits, defaultdict(list)
    reporting = Reporting(
        completeness=Completeness(*zip(*traits.completeness_by_day, strict=True)), cumulative=traits.cumulative,
        zeros_are_real=source.zeros_are_real, counted_to=traits.counted_to, rate=traits.rate,
    )  # fmt: skip
    for name, series in cases.items():
        if len(series.present()) and (notice := screened(series, source, reporting)[2]):
            misread[notice].append(name)
    for notice, regions in misread.items():
        yield f"Warning for source '{source.name}': {notice_text(notice, regions, len(cases))}"
    if not misread and (reason := _why_no_estimate(source, known, list(cases)[:ESTIMATED_REGIONS], reporting)):
        yield f"Warning for source '{source.name}': even its largest regions get no R ({reason})."


def _why_no_estimate(source: Source, known: Release, names: list[str], reporting: Reporting) -> Reason | None:
    """As of the day after the last count, so that an old file is not merely stale."""
    day, reasons = (reporting.counted_to or known.newest_day or 0) + 1, []
    interval = source.generation_interval(known.traits.disease)
    for name in names:
        job = Job(
            source=source,
            name=name,
            region=known.regions[name].until(day),
            day=day,
            reporting=replace(reporting, newest_day=day - 1),
            generation_interval=interval,
        )
        estimate = analyse(job).results.assessment.headline_estimate(source.reproduction.method)
        if not isinstance(estimate, NoEstimate):
            return None
        reasons.append(estimate.reason)
    return reasons[0]
