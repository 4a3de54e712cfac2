"""The daemon: it wakes every few seconds, does what is due, and goes on until it is told to stop."""

import logging
import signal
import time
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Protocol

from apscheduler.schedulers.background import BackgroundScheduler

from monitor.alerts import watchdog
from monitor.alerts.delivery import is_due
from monitor.alerts.reconcile import owed
from monitor.clock import Clock
from monitor.config.load import load_config, read_text
from monitor.config.tables import Config
from monitor.errors import Busy, ConfigError, StoreError
from monitor.model.run import FinishedRun
from monitor.pipeline.schedule import due_date, next_slot, slot
from monitor.serve.child import ChildWorker
from monitor.store import health, runs
from monitor.store.database import connect, timestamp
from monitor.store.locks import exclusive, serving, unrecorded_failure

log = logging.getLogger(__name__)
RECONCILE_EVERY = timedelta(minutes=5)  # so that the end of a silence is not left to the next run
TICK_SECONDS = 5


class Worker(Protocol):
    stopping: bool

    def run(self, config: Config, as_of: date) -> str:
        """Do one pass. Return the reason to report if the pass turns out to have left no record."""

    def deliver(self, config: Config) -> None: ...


class Daemon:
    """All lasting state is in the database, so a restart carries on where the last process stopped."""

    def __init__(self, config: Config, clock: Clock, worker: Worker) -> None:
        self.config = config
        self.clock = clock
        self.worker = worker
        self._tried_at: dict[date, datetime] = {}  # holds only the date last tried
        self._stuck_at: datetime | None = None  # when a delivery last left no record
        self._reconciled_at: datetime | None = None
        self._busy_since: datetime | None = None
        self._unrecorded_failure: date | None = None  # a failed run that was announced without the database
        self._has_new_source = False
        self._config_problem: str | None = None
        self._config_recorded = True

    def reconfigure(self, config: Config | None, problem: str | None = None) -> None:
        """Without a `config`, the last good one stays. A new one ends any back-off, since it may fix the failure."""
        if config:
            self.config = config
            self._tried_at = {}
            self._stuck_at = None
            self._has_new_source = self._any_source_unread()
        self._config_problem = problem
        self._config_recorded = False

    def tick(self) -> None:
        now = self.clock.now()
        if not self._config_recorded:
            self._config_recorded = watchdog.record_config(self.config, self.clock, self._config_problem)
        due = due_date(self.config.schedule, now)
        if self._run_is_due(due, now):
            self._run(due, now)
        elif not self._backing_off(self._stuck_at, now) and self._deliveries_are_due(now) and not self._busy():
            self._deliver(due, now)

    def _backing_off(self, since: datetime | None, now: datetime) -> bool:
        return since is not None and since <= now < since + timedelta(minutes=self.config.schedule.retry_minutes)

    def _run_is_due(self, due: date, now: datetime) -> bool:
        if self._backing_off(self._tried_at.get(due), now):
            return False
        # A manual run before the scheduled time does not count, since the feed may have been updated since.
        # A run for the next date does count, since it covers this one.
        finished = (self._finished(day, slot(self.config.schedule, due)) for day in (due, due + timedelta(days=1)))
        return self._has_new_source or not any(run and run.outcome == "ok" for run in finished)

    def _any_source_unread(self) -> bool:
        today = self.config.today(self.clock).isoformat()
        try:
            with connect(self.config.storage.database, create=False) as db:
                return not all(health.newest_date(db, source.name, today) for source in self.config.sources)
        except StoreError:
            return False

    def _deliver(self, due: date, now: datetime) -> None:
        self.worker.deliver(self.config)
        self._reconciled_at = None
        # Every attempt, even a failed one, changes what is due. If nothing changed, the database is not writable.
        if not self.worker.stopping and self._deliveries_are_due(now) and not self._busy():
            self._stuck_at = self.clock.now()
            database = self.config.storage.database
            self._report_failure(due, f"Deliveries cannot be recorded in {database}. Check that it can be written to.")

    def _run(self, due: date, now: datetime) -> None:
        if self._busy():
            self._busy_since = self._busy_since or now
            if now - self._busy_since > timedelta(minutes=self.config.schedule.deadline_minutes):
                self._report_failure(due, "Another epimonitor process has held the database for too long. Stop it.")
                self._tried_at = {due: now}
            return
        self._busy_since = None
        log.info("Running for %s", due)
        explanation = self.worker.run(self.config, due)
        self._tried_at = {due: self.clock.now()}
        if self.worker.stopping:
            return
        if self._finished(due, now) is None:
            self._report_failure(due, explanation)
            return
        self._has_new_source = False
        since = unrecorded_failure(self.config.storage.database) or self._unrecorded_failure  # if it left no mark
        if since and watchdog.tell_recovery(self.config, self.clock, due.isoformat(), str(since)):
            self._unrecorded_failure = None

    def _report_failure(self, due: date, reason: str) -> None:
        log.error("The run for %s failed. %s", due, reason)
        recorded = watchdog.record_failed_run(self.config, self.clock, due.isoformat(), reason)
        announced = recorded or self._unrecorded_failure == due
        if not announced and watchdog.tell_unrecorded_failure(self.config, self.clock, due.isoformat(), reason):
            self._unrecorded_failure = due
        problem = watchdog.ping_heartbeat(self.config, healthy=False)
        if problem:
            log.warning("%s", problem)

    def _finished(self, due: date, since: datetime) -> FinishedRun | None:
        """The last run for `due`, if it started after `since`. None if any is dated ahead, as the clock went back."""
        try:
            with connect(self.config.storage.database, create=False) as db:
                run = runs.last_finished(db, due.isoformat())
                latest = runs.last_finished(db)
        except StoreError:
            return None
        if not run or not latest or latest.started_at > timestamp(self.clock.now()):
            return None
        return run if timestamp(since) <= run.started_at else None

    def _deliveries_are_due(self, now: datetime) -> bool:
        try:
            with connect(self.config.storage.database, create=False) as db:
                if any(is_due(db, channel, now) for channel in self.config.channels):
                    return True
                if self._reconciled_at and abs(now - self._reconciled_at) < RECONCILE_EVERY:
                    return False
                self._reconciled_at = now
                return any(owed(db, self.config, now))
        except StoreError:
            return False

    def _busy(self) -> bool:
        try:
            with exclusive(self.config.storage.database):
                return False
        except (Busy, StoreError) as error:
            return isinstance(error, Busy)


class ConfigWatcher:
    """Hands each change of the file to the daemon, and the last good text to its worker."""

    def __init__(self, daemon: Daemon, worker: ChildWorker) -> None:
        self.daemon = daemon
        self.worker = worker
        self._handed_over = worker.config_text  # the text, or the problem, that the daemon was last given
        self._last_problem: str | None = None

    def look(self) -> None:
        path = self.worker.config_path
        try:
            text = read_text(path)
            if text != self._handed_over:
                self.daemon.reconfigure(load_config(path, text))
                self.worker.config_text = text
                self._handed_over = text
            self._last_problem = None
        except ConfigError as error:
            problem = self.daemon.config.redact(str(error))
            # An editor may be in the middle of saving, so a fault must be seen twice.
            if problem == self._last_problem and problem != self._handed_over:
                log.error("%s", problem)
                self.daemon.reconfigure(None, problem)
                self._handed_over = problem
            self._last_problem = problem


def serve(config_path: Path, clock: Clock) -> None:
    """Until SIGTERM or Ctrl-C."""
    text = read_text(config_path)
    config = load_config(config_path, text)
    worker = ChildWorker(config_path.resolve(), text)
    daemon = Daemon(config, clock, worker)
    daemon.reconfigure(config)
    watcher = ConfigWatcher(daemon, worker)

    def tick() -> None:
        watcher.look()
        daemon.tick()

    def stop(*_: object) -> None:
        worker.stopping = True

    signal.signal(signal.SIGTERM, stop)
    signal.signal(signal.SIGINT, stop)
    logging.getLogger("apscheduler").setLevel(logging.ERROR)  # it warns of each tick that a long run overlaps
    with serving(config.storage.database):
        scheduler = BackgroundScheduler(timezone=UTC)
        scheduler.add_job(tick, "interval", seconds=TICK_SECONDS, next_run_time=clock.now(), misfire_grace_time=None)
        scheduler.start()
        next_run = next_slot(config.schedule, clock.now()).astimezone(config.schedule.zone)
        log.info("Watching. The next scheduled run is at %s.", next_run)
        while not worker.stopping:
            time.sleep(0.2)
        scheduler.shutdown()
    log.info("Stopped.")
