"""From a source to the store."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from monitor.config.source import Source
from monitor.config.tables import Config
from monitor.errors import Refused, SourceError
from monitor.model.alert import Alert
from monitor.model.days import ordinal
from monitor.model.release import Release
from monitor.pipeline import meaning
from monitor.pipeline.day import Day
from monitor.pipeline.names import close_names
from monitor.sources import guards
from monitor.sources.readers import read_source
from monitor.store import alerts, regions, releases, responses, sources
from monitor.store.database import beside
from monitor.store.observations import Counts
from monitor.support.urls import display_name
from monitor.wording import operations

REFUSED = "refused"  # the cause of a failure that waits for a person
FIRST_REMINDER_DAYS = 2
REMINDER_DAYS = 7
UNDONE_RELEASES = 3
CatchUp = Callable[[Source, Release], None]  # works out the days that were missed, from today's release


def cache_folder(config: Config) -> Path:
    return beside(config.storage.database, "cache")


def read_settled(day: Day, source: Source, read: Release | None = None) -> Release:
    """The feed under the region names already stored, with the store made ready for numbers of its meaning."""
    meaning.adopt(day, source)
    knowing = source.knowing(regions.of_source(day.db, source.name) or alerts.regions_named(day.db, source.name))
    whole = read or read_source(knowing, cache_folder(day.config), day.config.limits, day.clock)
    meaning.settle(day, source, whole)
    sources.record(day.db, source, whole.any_series.key.disease.name)
    return whole


def pull(
    day: Day, source: Source, *, accept: bool = False, catch_up: CatchUp | None = None, read: Release | None = None
) -> Release:
    """As `take`. A source that fails raises one alert."""
    day.progress(f"Reading {source.name}", 0, 1)
    known, failure = take(day, source, accept=accept, catch_up=catch_up, read=read)
    report_failure(day, source, "", failure, refused=isinstance(failure, Refused))
    day.progress(f"Reading {source.name}", 1, 1)
    return known


def take(
    day: Day, source: Source, *, accept: bool, catch_up: CatchUp | None, read: Release | None
) -> tuple[Release, SourceError | None]:
    """Store the source's release, and return the counts now known. A failure leaves them as they were.

    With `accept` the guards let this release pass. `catch_up` is given a release that has passed them.
    `read` stands in for the feed, where the caller has already read it.
    """
    counts = None
    failure: SourceError | None = None
    try:
        whole = read_settled(day, source, read)
        counts = Counts(day.db, source, day.number)
        release = whole.until(day.number)
        if not release.regions:
            raise SourceError(operations.NO_ROWS_YET.format(day.as_of))
        previous = _last_release(day, counts)
        screened = release
        if previous and not (accept or source.allow_shrinking):
            screened = _screened(day, source, previous, release)
        if catch_up:
            catch_up(source, replace(whole, regions={name: whole.regions[name] for name in screened.regions}))
            counts = Counts(day.db, source, day.number)
        if whole.sparse and previous:
            screened = _with_quiet_regions(previous, screened)
        with day.db.transaction():
            if not _in_the_past(day, source):
                _note_changed_regions(day, counts, previous or Release({}), screened)
            keep(day, counts, screened)
            if not _in_the_past(day, source):
                _close_episodes_without_counts(day, counts, screened)
            _report_regions(day, source, screened, refused=screened.problems.keys() - release.problems.keys())
    except SourceError as error:
        failure = error
    if failure and not meaning.is_settled(day, source):  # what is stored must not be judged under other settings
        return Release({}), failure
    return (counts or Counts(day.db, source, day.number)).known(), failure


def keep(day: Day, counts: Counts, release: Release) -> None:
    """Store the release, unless a past day already has its own."""
    same_day = releases.latest(day.db, counts.source.name, day.number)
    has_its_own = same_day and same_day[0].as_of == day.as_of and same_day[0].live
    if not (has_its_own and (_in_the_past(day, counts.source) or not day.live)):
        counts.save(release, live=day.live)


def _in_the_past(day: Day, source: Source) -> bool:
    members = sources.members(day.db, source)
    return any(day.precedes(latest.as_of) for each in members for latest in releases.latest(day.db, each.name))


def _last_release(day: Day, counts: Counts) -> Release | None:
    """What the feed itself last held: the store also keeps the regions and the past that it has dropped."""
    source = counts.source
    receipts = releases.latest(day.db, source.name, day.number)
    if not receipts or _in_the_past(day, source):
        return None
    known = counts.known()
    first = ordinal(receipts[0].first_date or "0001-01-01")
    present = set(map(source.canonical, regions.still_reported(day.db, source.name)))
    held = {name: known.regions[name].between(first, day.number) for name in present & known.regions.keys()}
    return replace(known, regions={name: series for name, series in held.items() if len(series)})


def _screened(day: Day, source: Source, previous: Release, release: Release) -> Release:
    """One that undoes a recent release, and goes on from those before it, is a correction."""
    try:
        return guards.screen(previous, release, display_name(source.location or "The feed"), source.configured_name)
    except Refused:
        for receipt in releases.latest(day.db, source.name, day.number, 1 + UNDONE_RELEASES)[1:]:
            if guards.resumes(Counts(day.db, source, ordinal(receipt.as_of)).known(), previous, release):
                return release
        raise


def _with_quiet_regions(previous: Release, release: Release) -> Release:
    """Where a zero has no row, a region whose cases have all aged out of the feed is still there, with zeros."""
    days = max((series.days for series in release.regions.values()), key=len)
    quiet = {
        name: series.with_figures(days, {measure: np.zeros(len(days)) for measure in series.measures})
        for name, series in previous.regions.items()
        if name not in release.regions and name not in release.problems
        if not np.any(series.between(int(days[0]), int(days[-1])).values > 0)
    }
    parents = {name: parent for name, parent in previous.parents.items() if name in quiet}
    return replace(release, regions=release.regions | quiet, parents=release.parents | parents)


def _note_changed_regions(day: Day, counts: Counts, previous: Release, release: Release) -> None:
    source = counts.source
    went, came = guards.renamed(previous, release)
    if release.line_list and not came:  # its cases have moved to other regions, or been discarded
        went = []
    pairs = close_names(release, came) if came and not went else []
    if went or (pairs and not source.listed_in):  # `check` names a list's like spellings, once for all its diseases
        name = source.configured_name
        summary = operations.regions_gone(name, went, came) if went else operations.close_names(pairs, name)
        last = alerts.last(day.db, "regions", name)
        if not (source.listed_in and last and last.as_of == day.as_of):  # a list's diseases share their regions
            day.dispatcher.tell(Alert("regions_changed", day.as_of, summary, name))
    absent = counts.known().regions.keys() - release.regions.keys() - release.problems.keys()
    regions.mark_absent(day.db, source.name, absent, day.number)


def _close_episodes_without_counts(day: Day, counts: Counts, release: Release) -> None:
    """An episode can outlast its region's counts, as when the database is lost, or a line list's cases have moved."""
    source = counts.source
    known = {*counts.known().regions, *release.problems}
    for last in meaning.open_on_numbers(day, source):
        if source.watches(last.region) and source.canonical(last.region) not in known:
            day.dispatcher.stop_watching(last, day.as_of, "region_unknown")


def _report_regions(day: Day, source: Source, release: Release, refused: set[str]) -> None:
    latest = alerts.latest_by_subject(day.db, "source")
    failing = {alert.region: alert for alert in latest if alert.source == source.name and not alert.closes}
    for region in sorted((failing.keys() | release.problems.keys()) - {""}):
        if region in release.problems or source.canonical(region) in release.regions:
            report_failure(day, source, region, release.problems.get(region), refused=region in refused)
        elif source.watches(region):
            day.dispatcher.stop_watching(failing[region], day.as_of, "region_gone")


def report_failure(day: Day, source: Source, region: str, failure: object, *, refused: bool) -> None:
    """A feed that is down may come back by itself. A refusal waits for a person, who is reminded."""
    problem = operations.source_failed(source.name, region, failure) if failure else None
    if problem:
        day.problems.append(problem)
    if _in_the_past(day, source):
        return
    facts: dict[str, Any] = {"source": source.name, "region": region, "cause": REFUSED if refused else ""}
    last = alerts.last(day.db, "source", source.name, [region])
    if refused and last and not last.closes:
        pause = REMINDER_DAYS if last.kind == "source_reminder" else FIRST_REMINDER_DAYS
        is_due = day.number - ordinal(last.as_of) >= pause or last.cause != REFUSED
        if is_due and not responses.of_episode(day.db, last.episode):
            summary = operations.still_refused(alerts.of_episode(day.db, last.episode)[0].as_of, problem)
            day.dispatcher.announce(Alert("source_reminder", day.as_of, day.config.redact(summary), **facts), last)
    day.dispatcher.health("source", day.as_of, problem, operations.source_recovered(source.name, region), **facts)
