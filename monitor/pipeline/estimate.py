"""From a source's series to its stored scores and results."""

import hashlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from estimators.constants import WEEK
from estimators.forecasting.ensemble import WEIGHTS
from estimators.paths import weights
from monitor import __version__
from monitor.analysis.all_regions import analyse_together
from monitor.analysis.job import DEATHS_FILTER, FILTER_PARAMETERS, Centres, Job, Starts
from monitor.analysis.region import Analysed, analyse
from monitor.analysis.screening import quiet_regions, screen
from monitor.config.source import Source
from monitor.errors import SourceError
from monitor.model.alert import LASTING_TOPICS
from monitor.model.days import iso
from monitor.model.estimate import METHODS
from monitor.model.places import known_populations
from monitor.model.release import Release
from monitor.model.results import Results, SourceResults
from monitor.pipeline.confirmed import confirmed_days
from monitor.pipeline.day import Day
from monitor.pipeline.delays import with_learnt_delays
from monitor.pipeline.prepare import prepared
from monitor.pipeline.score import score_source
from monitor.sources import boundaries
from monitor.sources.formats.geojson import read_features
from monitor.store import alerts, charts, regions, releases, results, scores
from monitor.store.results import Standing
from monitor.store.tables.peaks import save_past_peaks
from monitor.support.workers import in_parallel, one_thread, usual_workers

FEWEST_TO_ANALYSE_IN_PARALLEL = 20  # regions; for fewer, starting processes takes longer than the work
MOST_TO_FORK = 500  # a forked worker keeps a copy of this process's memory, which for more costs too much
JOINT_TEST_DAYS = 8 * WEEK
RECORD_DAYS = 4 * WEEK  # by which the daily forecasting models are weighed
RECORD_REGIONS = 60  # the largest are enough to rank models


def estimate(day: Day, source: Source, known: Release) -> None:
    """Nothing is worked out again while the series, the settings and the model are as they were."""
    if not known.regions:
        return
    db = day.db
    with db.transaction():
        score_source(day, source, known)
    confirmed = confirmed_days(db, source, known, day.number)
    quiet = quiet_regions(source, known) - _with_open_episodes(day, source)
    known = prepared(source, with_learnt_delays(db, source, known, day.number, quiet), day.number, confirmed)
    centres = _centres(day, source, known)
    digest = fingerprint(source, known, centres)
    ids = {name: regions.id_of(db, source.name, name) for name in known.regions}
    busy = [name for name in ids if name not in quiet]
    whole = regions.id_of(db, source.name)

    def outdated(names: Iterable[str]) -> dict[str, Standing]:
        standings = {name: results.standing(db, ids[name], day.as_of) for name in names}
        return {name: standing for name, standing in standings.items() if _is_outdated(day, standing, digest)}

    if len(outdated(busy)) == len(busy) and not source.interventions:  # a weekly feed is the same on six days of seven
        earlier = {results.repeatable(db, ids[name], day.as_of, digest) for name in busy}
        if len(earlier) == 1 and None not in earlier:
            results.repeat(db, [whole, *ids.values()], earlier.pop() or "", day.as_of, live=day.live)
    rewrite = bool(outdated(busy)) or not results.statistics(db, whole, day.as_of)
    drawn = all(charts.exist(db, identity, day.as_of) for identity in [whole, *(ids[name] for name in busy)])
    if not rewrite and (drawn or not day.live):
        return
    fresh = _analyse(day, source, known, ids, centres, quiet)
    with db.transaction():
        for name in outdated(results.analysed_on(db, source.name, day.as_of) & quiet - fresh.regions.keys()):
            results.drop(db, ids[name], day.as_of)
        for name, standing in outdated(fresh.regions).items():
            _store_region(day, source, name, fresh.regions[name], standing, digest)
        if rewrite:
            results.save_statistics(db, whole, day.as_of, "run", fresh.statistics)
            for name, projected in fresh.projections.items():
                results.save_statistics(db, ids[name], day.as_of, "growth", projected)
        if day.live:
            charts.save(db, whole, day.as_of, fresh.summary)
            for name, each in fresh.regions.items():
                charts.save(db, ids[name], day.as_of, each.charts)


def _with_open_episodes(day: Day, source: Source) -> set[str]:
    """Such a region is analysed however few its cases, so that its episode can end."""
    raised = alerts.since(day.db, source.name, "", live=day.alerts_live) if source.listed_in else ()
    latest = {alert.subject: alert for alert in raised if alert.topic in LASTING_TOPICS}
    return {source.canonical(alert.region) for alert in latest.values() if not alert.closes}


def fingerprint(source: Source, known: Release, centres: Centres | None = None) -> str:
    """It changes whenever the results would. Regions inform each other, so a change in one is a change in all."""
    settings = source.model_dump_json(exclude={"location"})
    digest = hashlib.sha256(f"{__version__} {weights.version()} {settings} {known.parents} {centres}".encode())
    for series in known.regions.values():
        described = (series.key, series.quantity, series.delays, series.calendar, series.counted_to, series.population)
        digest.update(repr((described, series.absences, series.just_lowered, list(map(str, series.columns)))).encode())
        for values in (series.days, *series.columns.values()):
            digest.update(values.tobytes())
    return digest.hexdigest()[:16]


def _centres(day: Day, source: Source, known: Release) -> Centres:
    """Empty if the map cannot be read, which the report tells."""
    path = source.boundaries or releases.traits(day.db, source.name).get("shapes")
    try:
        features = read_features(Path(path)) if path else None
    except SourceError:
        return {}
    codes = {name: series.code for name, series in known.regions.items()}
    return boundaries.centres(features, boundaries.matched(features, codes, source.aliases)) if features else {}


def _is_outdated(day: Day, standing: Standing, digest: str) -> bool:
    # What a live run issued is history once a later one has followed, and a backfill never touches it.
    is_history = standing.live and (day.precedes(standing.latest_live) or not day.live)
    return not is_history and (standing.fingerprint != digest or standing.failed or (day.live and not standing.live))


def _analyse(
    day: Day, source: Source, known: Release, ids: dict[str, int], centres: Centres, quiet: Collection[str]
) -> SourceResults:
    largest = [ids[name] for name in known.by_size()[:RECORD_REGIONS]]
    # A table with no region column is one region, under the source's name, which says nothing of its people.
    codes = {
        name: each.code
        for name, each in known.regions.items()
        if name != source.configured_name or not source.is_own_table
    }
    job = Job(
        source=source,
        day=day.number,
        census=known_populations(codes, source.kind),
        centres=centres,
        unusual_rate=source.alerts.unusual_rate_among(len(ids)),
        record=scores.track_record(day.db, largest, WEIGHTS, iso(day.number - RECORD_DAYS), day.as_of),
        with_charts=day.live,
    )

    def analysed(names: Sequence[str]) -> dict[str, Analysed]:
        found = in_parallel(
            partial(analyse, job),
            [(known.regions[name], _starts(day, ids[name])) for name in names],
            _workers(day, source, len(names)),
            lambda done: day.progress(f"Estimating {source.name}", done, len(names)),
            may_fork=len(names) <= MOST_TO_FORK,
        )
        return dict(zip(names, found, strict=True))

    alone = analysed([name for name in ids if name not in quiet])
    errors = scores.one_step_errors(day.db, source.name, iso(day.number - JOINT_TEST_DAYS), day.as_of)
    with one_thread():
        screening = screen(job, known, {name: each.periods for name, each in alone.items()}, quiet)
        alone |= analysed(sorted(screening.notable - alone.keys()))
        return analyse_together(job, known, alone, screening, errors)


def _workers(day: Day, source: Source, regions: int) -> int:
    """A list would start processes for each of its diseases, so there the config's number is only a limit."""
    configured = day.config.schedule.workers
    if regions >= FEWEST_TO_ANALYSE_IN_PARALLEL:
        return configured or usual_workers()
    return configured if configured and regions and not source.listed_in else 1


def _starts(day: Day, identity: int) -> Starts:
    earlier = results.previous_day(day.db, identity, day.as_of)
    deaths = results.statistics(day.db, identity, earlier).get(DEATHS_FILTER) if earlier else None
    return {
        **{method: results.starting_values(day.db, identity, day.as_of, method) for method in METHODS},
        DEATHS_FILTER: [float(deaths[name] or 0) for name in FILTER_PARAMETERS] if deaths else None,
    }


def _store_region(day: Day, source: Source, name: str, fresh: Results, standing: Standing, digest: str) -> None:
    identity = regions.id_of(day.db, source.name, name)
    if not day.live and day.precedes(standing.latest_live):  # only the latest day's paths are kept
        fresh = replace(fresh, paths={})
    results.save(day.db, identity, day.as_of, fresh, live=day.live, fingerprint=digest)
    alerts.record_actual_peaks(day.db, source.name, name, [peak.date for peak in fresh.passed_peaks])
    if fresh.passed_peaks:
        save_past_peaks(day.db, identity, day.as_of, fresh.passed_peaks, fresh.assessment.summary.period or 1)
