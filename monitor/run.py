"""One pass, in phases: read every source, analyse, judge, then tell the report and the channels."""

import logging
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from monitor.alerts import watchdog
from monitor.alerts.briefings import Briefings, announce_digests, with_news
from monitor.alerts.delivery import deliver
from monitor.alerts.unknown_regions import stored_regions, unknown_regions
from monitor.clock import Clock, time_limit
from monitor.config.source import Source
from monitor.config.tables import Config
from monitor.errors import Busy, MonitorError, Overdue, StoreError
from monitor.model.alert import Alert
from monitor.model.briefing import Briefing
from monitor.model.days import iso
from monitor.model.release import Release
from monitor.model.run import Progress, quietly
from monitor.pipeline.calendar import clock_offset, missed_days
from monitor.pipeline.day import Day
from monitor.pipeline.estimate import estimate
from monitor.pipeline.judge import judge, judge_list
from monitor.pipeline.lists import pull_all
from monitor.pipeline.replay import MissedDays
from monitor.report.edition import Report
from monitor.store import alerts, results, runs
from monitor.store.database import explained
from monitor.store.locks import forget_serve, unrecorded_failure, writing
from monitor.wording import operations
from monitor.wording.story import headlines

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    """`alerts` are the new ones. The run failed if there are `problems`, but not for `warnings`."""

    as_of: str
    problems: list[str]
    alerts: list[Alert] = field(default_factory=list)
    report: Path | None = None
    headline: str = ""
    briefings: list[Briefing] = field(default_factory=list, repr=False, compare=False)
    warnings: list[str] = field(default_factory=list)


def run(
    config: Config,
    clock: Clock,
    as_of: date | None = None,
    progress: Progress = quietly,
    *,
    supervised: bool = False,
    accept: Collection[str] = (),
) -> Outcome:
    """Do one pass, as `epimonitor run` does. It raises `Busy` if another is under way.

    Args:
        config: From `load_config`.
        clock: A `Clock`.
        as_of: The day to run for. By default it is the clock's.
        progress: Called with a task's name, how much of it is done, and its total.
        supervised: The date is from the clock of `serve`, which tells of any failure that the database cannot record.
        accept: The sources whose releases are taken unchecked.

    Returns:
        The new `alerts`, the `report`'s path and its `headline`. The run failed if there are `problems`.

    >>> outcome = run(load_config(Path("config.toml")), Clock(), date(2026, 2, 22))
    >>> outcome.problems, outcome.alerts[0].kind
    ([], 'r_above')
    """
    by_clock = supervised or as_of is None
    as_of = as_of or config.today(clock)
    try:
        with writing(config.storage.database) as db:
            if not supervised:
                forget_serve(config.storage.database)
            offset = clock_offset(db, config, clock, as_of) if by_clock else 0
            day = Day(db, config, clock, as_of.toordinal() - offset, progress=progress, clock_offset=offset)
            outcome = _run(day, missed_days(db, day.number, scheduled=supervised) if by_clock else range(0), accept)
            failed_on = unrecorded_failure(config.storage.database)
            if failed_on and not supervised and not alerts.open_episodes(db, "run"):
                watchdog.tell_recovery(config, clock, outcome.as_of, failed_on)
    except Busy:
        raise
    except Exception as error:
        outcome = Outcome(as_of.isoformat(), [_explain(config, error)])
        if not supervised:
            watchdog.tell_unrecorded_failure(config, clock, outcome.as_of, outcome.problems[0])
    problem = watchdog.ping_heartbeat(config, healthy=not outcome.problems)
    if problem:
        log.warning("%s", problem)
    return outcome


def _run(day: Day, missed: range, accept: Collection[str]) -> Outcome:
    config = day.config
    db = day.db
    alerts_before = alerts.count(db)
    run_id = day.dispatcher.begin_run(day.as_of, day.clock_offset)
    deadline = config.schedule.deadline_minutes
    too_slow = Overdue(
        f"It passed its deadline of {deadline:g} minutes. Raise `deadline_minutes`, or watch fewer regions."
    )
    briefings = Briefings(db, config, day.as_of)
    failures: list[str] = []
    try:
        with time_limit(deadline * 60, too_slow):
            _read_analyse_and_judge(day, MissedDays(day, missed), accept, failures)
            report: Report | None = _write_report(day, briefings)
    except Exception as error:  # alerts raised before the failure must still go out
        report = None
        failures.append(_explain(config, error))
        day.problems.append(failures[-1])

    failure = operations.RUN_FAILED.format(" ".join(failures)) if failures else None
    day.dispatcher.health("run", day.as_of, failure, operations.RUNS_RESUMED)
    doubt = operations.clock_doubted(iso(day.number + day.clock_offset), day.as_of) if day.clock_offset else None
    day.dispatcher.health("clock", day.as_of, doubt, operations.CLOCK_BELIEVED)
    undelivered = deliver(db, config, day.clock, day.as_of, briefings=briefings)
    if report:
        with suppress(MonitorError):  # it was written a moment ago, and lacks only the news of deliveries
            report.write_overview(day.problems)
    problems = [config.redact(problem) for problem in day.problems]
    runs.finish(db, run_id, "failed" if problems else "ok", problems, day.clock.now())
    raised = [alert for alert in alerts.raised_after(db, alerts_before) if alert.as_of == day.as_of]
    if not report:
        return Outcome(day.as_of, problems + undelivered, raised)
    covered = [with_news(each, raised) if each.listed_in else each for each in briefings.covered()]
    warnings = [each.text for each in unknown_regions(config, stored_regions(db, config)) if each.is_mistake]
    return Outcome(day.as_of, problems + undelivered, raised, report.index, headlines(covered), covered, warnings)


def _read_analyse_and_judge(day: Day, gap: MissedDays, accept: Collection[str], failures: list[str]) -> None:
    """Each phase is done for every source before the next begins. A source that fails is added to `failures`."""
    known: list[tuple[Source, Release]] = []
    analysed = []

    @contextmanager
    def isolated(name: str) -> Iterator[None]:
        try:
            yield
        except (Overdue, StoreError, sqlite3.Error):  # these would stop the other sources too
            raise
        except Exception as error:
            failures.append(operations.ANALYSIS_FAILED.format(source=name, problem=_explain(day.config, error)))
            day.problems.append(failures[-1])

    try:
        for source in day.config.sources:
            with isolated(source.name):
                known += pull_all(day, source, accept=source.name in accept, catch_up=gap.make_up if gap.days else None)
        for source, release in known:
            with isolated(source.name):
                estimate(day, source, release)
                analysed.append((source, release))
    finally:  # results that were stored before the deadline still raise their alerts
        for source, release in analysed:
            with isolated(source.name):
                judge(day, source, release)
    for source in day.config.sources:
        if source.is_list:
            judge_list(day, source)
    if gap.days:
        gap.announce()


def _write_report(day: Day, briefings: Briefings) -> Report:
    report = Report(briefings, day.clock)
    report.write(day.problems, day.progress)
    announce_digests(day.dispatcher, briefings, failed=bool(day.problems))
    detail_days = day.config.storage.detail_days
    if detail_days and not day.clock_offset:
        results.prune_detail(day.db, iso(min(day.number, day.today.toordinal()) - detail_days))
    return report


def _explain(config: Config, error: Exception) -> str:
    error = explained(error, config.storage.database) or error
    if isinstance(error, MonitorError):
        return config.redact(str(error))
    log.debug("The run failed", exc_info=error)
    return config.redact(f"Unexpected {type(error).__name__}: {error}. Run with --verbose for the details.")
