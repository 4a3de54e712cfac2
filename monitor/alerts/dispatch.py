"""Recording an alert, and queueing it for each reader who should hear of it, in one transaction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from monitor.clock import Clock
from monitor.config.tables import Config
from monitor.model.alert import KINDS, Alert, Silence, is_open
from monitor.store import alerts, journal, outbox, regions, runs
from monitor.store.database import Connection
from monitor.wording import operations

_OF_ROLE = {(kind.topic, kind.role): name for name, kind in KINDS.items()}


@dataclass(frozen=True)
class Dispatcher:
    """A `muted` one queues nothing. What readers still need to know, `reconcile` then tells them."""

    db: Connection
    config: Config
    clock: Clock
    muted: bool = False

    def announce(self, alert: Alert, last: Alert | None = None) -> Alert:
        """The end of an episode is left to `reconcile`, which knows who heard it begin."""
        with self.db.transaction():
            stored = alerts.add(self.db, alert, last)
            now = self.clock.now()
            concerned = regions.reach(self.db, stored)
            silenced = is_silenced(self.db, stored, alerts.silences(self.db, now))
            if stored.live and not (self.muted or silenced or stored.closes):
                for channel in self.config.channels:
                    for route in channel.routes if channel.wants(stored, concerned) else ():
                        outbox.enqueue(self.db, stored, route, now)
        return stored

    def tell(self, alert: Alert) -> None:
        """News of a whole source, or of the monitor, that no later alert ends."""
        self.announce(alert, alerts.last(self.db, alert.topic, alert.source))

    def health(self, topic: str, as_of: str, problem: str | None, recovery: str, **facts: Any) -> None:
        """Alert when something starts to fail, and again when it stops. The `facts` are the alert's other fields."""
        names = [facts.get("region", "")]
        last = alerts.last(self.db, topic, facts.get("source", ""), names, channel=facts.get("channel", ""))
        if bool(problem) != is_open(last):
            kind = _OF_ROLE[topic, "opens" if problem else "closes"]
            self.announce(Alert(kind, as_of, self.config.redact(problem or recovery), **facts), last)

    def stop_watching(self, last: Alert, as_of: str, cause: str, changed_keys: Sequence[str] = ()) -> Alert:
        """Close the episode of `last`, without saying that its trouble is over. `cause` is a key of `UNWATCHED`."""
        lead, summary = operations.unwatched(last, alerts.of_episode(self.db, last.episode)[0], cause, changed_keys)
        ending = Alert("unwatched", as_of, summary, last.source, last.region, channel=last.channel, notice=last.topic)
        return self.announce(replace(ending, cause=cause, lead=lead), last)

    def begin_run(self, as_of: str, clock_offset: int) -> int:
        """Returns the run's id. A database's first run tells of a loss if it is not the installation's first."""
        database = self.config.storage.database
        with self.db.transaction():
            lost = not runs.any_started(self.db) and had_a_history(self.config)
            run_id = runs.start(self.db, as_of, self.clock.now(), clock_offset, after_a_loss=lost)
            if lost:  # what readers were told has come back from the journal, so episodes carry on
                summary = operations.history_lost(database, alerts_recalled=bool(alerts.count(self.db)))
                self.tell(Alert("history_lost", as_of, summary))
        journal.note_run(database)
        return run_id


def is_silenced(db: Connection, alert: Alert, silences: Sequence[Silence]) -> bool:
    """News of the monitor itself is held back only by a silence that names its kind."""
    is_own = not alert.source and alert.kind != "digest"
    applying = (silence for silence in silences if silence.kind or not is_own)
    return any(silence.covers(alert, regions.lineage(db, alert.source, alert.region)) for silence in applying)


def had_a_history(config: Config) -> bool:
    """Runs leave a journal beside the database, and a report, which may be on another disk."""
    return journal.has_seen_a_run(config.storage.database) or (config.report.directory / "index.html").exists()
