"""Waking the daemon every few seconds, until it is told to stop."""

import logging
import signal
import time
from datetime import UTC
from pathlib import Path

from apscheduler.schedulers.background import BackgroundScheduler

from monitor.clock import Clock
from monitor.config.load import load_config, read_text
from monitor.errors import ConfigError
from monitor.pipeline.schedule import next_slot
from monitor.serve.child import ChildWorker
from monitor.serve.daemon import Daemon
from monitor.store.locks import serving

log = logging.getLogger(__name__)
TICK_SECONDS = 5


class ConfigWatcher:
    """Hands each change of the file to the daemon, and the last good text to its worker."""

    def __init__(self, daemon: Daemon, worker: ChildWorker) -> None:
        self.daemon, self.worker, self._seen = daemon, worker, worker.config_text
        self._last_problem: str | None = None

    def look(self) -> None:
        path = self.worker.config_path
        try:
            text = read_text(path)
            if text != self._seen:
                self.daemon.reconfigure(load_config(path, text))
                self._seen = self.worker.config_text = text
            self._last_problem = None
        except ConfigError as error:
            problem = self.daemon.config.redact(str(error))
            # An editor may be in the middle of saving, so a fault must be seen twice.
            if problem == self._last_problem != self._seen:
                log.error("%s", problem)
                self.daemon.reconfigure(None, problem)
                self._seen = problem
            self._last_problem = problem


def serve(config_path: Path, clock: Clock) -> None:
    """Until SIGTERM or Ctrl-C."""
    text = read_text(config_path)
    config, worker = load_config(config_path, text), ChildWorker(config_path.resolve(), text)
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
        log.info(
            "Watching. The next scheduled run is at %s.",
            next_slot(config.schedule, clock.now()).astimezone(config.schedule.zone),
        )
        while not worker.stopping:
            time.sleep(0.2)
        scheduler.shutdown()
    log.info("Stopped.")
