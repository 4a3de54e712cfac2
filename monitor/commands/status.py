"""Whether the monitor is doing its job."""

import json
from collections import Counter
from dataclasses import asdict, dataclass
from datetime import date, datetime, timedelta

from monitor.alerts.reconcile import owed
from monitor.config.source import Source
from monitor.config.tables import Config
from monitor.model.alert import Alert, Silence
from monitor.model.days import ordinal
from monitor.model.run import FinishedRun
from monitor.pipeline.schedule import due_date, next_slot, slot
from monitor.store import alerts, observations, outbox, results, runs
from monitor.store.database import Connection, connect, timestamp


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
    """It is healthy if there are no `problems`."""

    problems: list[str]
    last_run: FinishedRun | None
    next_run: str
    sources: list[SourceStatus]
    undelivered: int
    silences: list[Silence]
    warnings: list[str]

    def as_json(self) -> str:
        """Its keys are a promise to users' scripts."""
        last = self.last_run
        run = last and {"as_of": last.as_of, "finished_at": last.finished_at, "outcome": last.outcome}
        return json.dumps({"healthy": not self.problems} | asdict(self) | {"last_run": run}, indent=2)


def status(config: Config, now: datetime) -> Status:
    """Some stale regions are normal; a wholly stale source is not."""
    schedule = config.schedule
    with connect(config.storage.database, create=False) as db:
        last = runs.last_finished(db)
        episodes = alerts.open_episodes(db, "source", "stale", "run", "clock")
        undelivered, untold = outbox.backlog(db), Counter(route.channel for route, _ in owed(db, config, now))
        unestimated = {source.name: results.why_never_estimated(db, source.name) for source in config.sources}
        silences = alerts.silences(db, now)
        today = now.astimezone(schedule.zone).date()
        sources = [_source_status(db, source, episodes, today) for source in config.sources]

    problems = list(last.problems) if last else ["No run has finished yet."]
    expected = slot(schedule, due_date(schedule, now - timedelta(minutes=schedule.deadline_minutes)))
    if last and last.finished_at < timestamp(expected):
        problems.append(f"The run due at {timestamp(expected)} has not happened. Is `epimonitor serve` running?")
    problems += [alert.summary for alert in episodes if alert.topic in ("run", "clock") and not problems]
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
    warnings = [f"No region of source '{name}' has ever had an R ({why})." for name, why in unestimated.items() if why]
    waiting = sum(row.alerts for row in undelivered) + untold.total()
    return Status(
        problems=problems,
        last_run=last,
        next_run=timestamp(next_slot(schedule, now)),
        sources=sources,
        undelivered=waiting,
        silences=silences,
        warnings=warnings,
    )


def _source_status(db: Connection, source: Source, episodes: list[Alert], today: date) -> SourceStatus:
    releases = observations.releases(db, source.name, today.toordinal()) or observations.releases(db, source.name)
    newest = releases[0].newest_date if releases else None
    watched = {source.canonical(name) for name in observations.region_ids(db, source.name) if source.watches(name)}
    own = [alert for alert in episodes if alert.source == source.name]
    stale = watched & {alert.region for alert in own if alert.topic == "stale"}
    age = today.toordinal() - ordinal(newest) if newest else None
    return SourceStatus(
        name=source.name,
        newest_date=newest,
        age_days=age,
        regions=len(watched),
        stale_regions=len(stale),
        failing=any(alert.topic == "source" for alert in own),
    )
