"""Whether the monitor is doing its job, for a person, a script or Prometheus. To be quick, nothing here loads numpy."""

import json
import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from datetime import date, datetime, timedelta
from pathlib import Path

from monitor.alerts.dispatch import had_a_history
from monitor.alerts.reconcile import owed
from monitor.alerts.unknown_regions import stored_regions, unknown_regions
from monitor.config.load import load_config
from monitor.config.source import Source
from monitor.config.tables import Config
from monitor.errors import ConfigError, StoreError
from monitor.model.alert import Alert, Silence
from monitor.model.days import ordinal
from monitor.model.level import LEVEL_NAMES, level_rank
from monitor.model.run import FinishedRun
from monitor.pipeline.schedule import due_date, next_slot, slot
from monitor.store import alerts, health, outbox, regions, runs
from monitor.store.database import Connection, connect, timestamp
from monitor.store.health import RegionStatus
from monitor.store.locks import ServeState, serve_state, unrecorded_failure
from monitor.store.sources import followed, members
from monitor.wording.operations import RUN_UNRECORDED, how_to_restore

log = logging.getLogger(__name__)
# How long a lost database counts as a problem, and then as a warning.
LOSS_PROBLEM = timedelta(days=1)
LOSS_WARNING = timedelta(days=14)
SECONDS_A_DAY = 86_400
# The names of the metrics and their labels are a promise to users' rules.
METRICS = {
    "healthy": "1 if status finds no problem.",
    "status_timestamp_seconds": "When this was written. A text file is served for ever, however old.",
    "serve_running": "1 if serve is running, 0 if it has stopped. Absent where it is not used.",
    "last_success_timestamp_seconds": "When the last good run finished.",
    "undelivered_alerts": "Alerts that a reader is still owed.",
    "silences": "Silences in force.",
    "source_age_seconds": "From the date of the source's newest count to today, in whole days.",
    "source_failing": "1 if the source, or one of its regions, cannot be read or is refused.",
    "source_stale_regions": "Regions whose data are overdue.",
    "r": "The reproduction number. Absent where there is no current one.",
    "r_low": "The lower end of R's 95% interval.",
    "r_high": "The upper end of R's 95% interval.",
    "level": f"Activity: {', '.join(f'{rank} {name}' for rank, name in enumerate(LEVEL_NAMES))}.",
}
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})


@dataclass(frozen=True)
class SourceStatus:
    name: str
    newest_date: str | None
    age_days: int | None
    regions: int
    stale_regions: int
    failing: bool


@dataclass(frozen=True)
class Status:
    """It is healthy if there are no `problems`. What could not be found out is None, or empty."""

    problems: list[str]
    last_run: FinishedRun | None = None
    next_run: str | None = None
    sources: list[SourceStatus] = field(default_factory=list)
    undelivered: int | None = None
    silences: list[Silence] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    serve: ServeState | None = None
    last_good_run: str | None = None
    regions: list[RegionStatus] = field(default_factory=list)

    def as_json(self) -> str:
        """Its keys are a promise to users' scripts."""
        last = self.last_run
        run = last and {"as_of": last.as_of, "finished_at": last.finished_at, "outcome": last.outcome}
        return json.dumps({"healthy": not self.problems} | asdict(self) | {"last_run": run}, indent=2)


def status_of_file(path: Path, now: datetime) -> tuple[Status, int]:
    """With the exit status. Whatever goes wrong is itself the answer."""
    try:
        config = load_config(path, need_secrets=False)
    except ConfigError as error:
        return Status(str(error).splitlines()), error.exit_status
    try:
        found = status(config, now)
    except Exception as error:
        log.debug("The status could not be read", exc_info=True)
        found = Status([config.redact(f"Unexpected {type(error).__name__}: {error}. Use --verbose for the details.")])
    return found, int(bool(found.problems))


def status(config: Config, now: datetime) -> Status:
    database = config.storage.database
    serve = serve_state(database)
    if not database.exists() and had_a_history(config):
        return Status([f"The database {database} has gone. {how_to_restore(config.storage.database)}"], serve=serve)
    try:
        with connect(database, create=False) as db:
            return _status(db, config, now, serve)
    except StoreError as error:
        return Status([str(error)], serve=serve)


def _status(db: Connection, config: Config, now: datetime, serve: ServeState) -> Status:
    """Some stale regions are normal; a wholly stale source is not."""
    schedule = config.schedule
    today = now.astimezone(config.schedule.zone).date()
    last = runs.last_finished(db)
    episodes = alerts.open_episodes(db, "source", "stale", "run", "clock")
    undelivered = outbox.backlog(db)
    untold = Counter(route.channel for route, _ in owed(db, config, now))
    sources = [_source_status(db, source, episodes, today) for source in config.sources]

    problems = list(last.problems) if last else ["No run has finished yet."]
    expected = slot(schedule, due_date(schedule, now - timedelta(minutes=schedule.deadline_minutes)))
    if last and last.finished_at < timestamp(expected):
        question = " Is `epimonitor serve` running?" if serve == "unused" else ""
        problems.append(f"The run due at {timestamp(expected)} has not happened.{question}")
    problems += [alert.summary for alert in episodes if alert.topic in ("run", "clock") and not problems]
    failed_on = unrecorded_failure(config.storage.database)
    if failed_on:
        problems.append(RUN_UNRECORDED.format(failed_on))
    if serve == "stopped":
        problems.append("`epimonitor serve` has stopped. Start it, or if cron has taken over, wait for its run.")
    problems += [
        f"Source '{each.name}' is stale in every region." for each in sources if 0 < each.stale_regions == each.regions
    ]
    problems += [
        f"Channel '{row.channel}' has {row.alerts} undelivered alert(s): {row.error or 'not tried yet'}."
        for row in undelivered
    ]
    problems += [
        f"Channel '{name}' has yet to be told of {count} alert(s). `epimonitor deliver` does so now."
        for name, count in untold.items()
    ]
    reasons = {source.name: health.why_never_estimated(db, source.name) for source in config.sources}
    warnings = [f"No region of source '{name}' has ever had an R ({why})." for name, why in reasons.items() if why]
    for unknown in unknown_regions(config, stored_regions(db, config)):
        told = problems if unknown.is_mistake else warnings
        told.append(unknown.text)
    if last and ordinal(last.finished_at[:10]) - ordinal(last.as_of) > 1:
        warnings.append(f"The last run was for {last.as_of}, so it says nothing of today. Run without `--as-of`.")
    lost = runs.loss_noticed(db)
    if lost and lost > timestamp(now - LOSS_WARNING):
        told = problems if lost > timestamp(now - LOSS_PROBLEM) else warnings
        told.append(
            f"The database had gone at {lost}, and a new one was started. {how_to_restore(config.storage.database)}"
        )
    return Status(
        problems=problems,
        last_run=last,
        next_run=None if serve == "stopped" else timestamp(next_slot(schedule, now)),
        sources=sources,
        undelivered=sum(row.alerts for row in undelivered) + untold.total(),
        silences=alerts.silences(db, now),
        warnings=warnings,
        serve=serve,
        last_good_run=runs.last_good(db),
        regions=[
            replace(each, source=source.configured_name, disease=source.listed_disease)
            for source in followed(db, config)
            for each in health.region_statuses(db, source.name, source.reproduction.method, today.isoformat())
            if source.watches(each.region) and source.canonical(each.region) == each.region
        ],
    )


def _source_status(db: Connection, source: Source, episodes: list[Alert], today: date) -> SourceStatus:
    newest = health.newest_date(db, source.name, today.isoformat())
    stored = ((each.name, name) for each in members(db, source) for name in regions.of_source(db, each.name))
    watched = {(member, source.canonical(name)) for member, name in stored if source.watches(name)}
    own = [alert for alert in episodes if alert.configured_source == source.name]
    stale = {(alert.source, alert.region) for alert in own if alert.topic == "stale"}
    stale = watched if (source.name, "") in stale else watched & stale
    return SourceStatus(
        name=source.name,
        newest_date=newest,
        age_days=today.toordinal() - ordinal(newest) if newest else None,
        regions=len(watched),
        stale_regions=len(stale),
        failing=any(alert.topic == "source" for alert in own),
    )


def as_prometheus(status: Status, now: datetime) -> str:
    lines: dict[str, list[str]] = {name: [] for name in METRICS}
    for name, labels, value in _samples(status, now):
        if value is not None:
            pairs = ",".join(f'{key}="{text.translate(_ESCAPES)}"' for key, text in labels.items())
            selector = f"{{{pairs}}}" if pairs else ""
            lines[name].append(f"epimonitor_{name}{selector} {value:.12g}\n")
    return "".join(
        f"# HELP epimonitor_{name} {METRICS[name]}\n# TYPE epimonitor_{name} gauge\n{''.join(samples)}"
        for name, samples in lines.items()
        if samples
    )


def _samples(status: Status, now: datetime) -> Iterator[tuple[str, dict[str, str], float | None]]:
    good = status.last_good_run
    yield "healthy", {}, not status.problems
    yield "status_timestamp_seconds", {}, int(now.timestamp())
    yield "serve_running", {}, {"running": 1, "stopped": 0}.get(status.serve or "")
    yield "last_success_timestamp_seconds", {}, datetime.fromisoformat(good).timestamp() if good else None
    yield "undelivered_alerts", {}, status.undelivered
    yield "silences", {}, len(status.silences) if status.sources else None
    for source in status.sources:
        labels = {"source": source.name}
        yield "source_age_seconds", labels, None if source.age_days is None else source.age_days * SECONDS_A_DAY
        yield "source_failing", labels, source.failing
        yield "source_stale_regions", labels, source.stale_regions
    for region in status.regions:
        labels = {"source": region.source, "region": region.region}
        labels |= {"disease": region.disease} if region.disease else {}
        yield from ((name, labels, getattr(region, name)) for name in ("r", "r_low", "r_high"))
        yield "level", labels, level_rank(region.level) if region.level else None
