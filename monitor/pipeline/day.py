"""What every stage is handed."""

from dataclasses import dataclass, field
from datetime import date, timedelta

from monitor.alerts.dispatch import Dispatcher
from monitor.clock import Clock
from monitor.config.tables import Config
from monitor.model.days import iso, supersedes
from monitor.model.run import Progress, quietly
from monitor.store.database import Connection


@dataclass(frozen=True)
class Day:
    """A backfill's days are not `live`. `problems` collects what failed without stopping the run.

    A day that is `made_up` after downtime is not live either, but its alerts belong to the live episodes.
    """

    db: Connection
    config: Config
    clock: Clock
    number: int
    live: bool = True
    progress: Progress = quietly
    problems: list[str] = field(default_factory=list)
    made_up: bool = False
    clock_offset: int = 0

    @property
    def today(self) -> date:
        return self.config.today(self.clock) - timedelta(days=self.clock_offset)

    @property
    def is_trial(self) -> bool:
        """A run for a date still to come, when any source would look stale."""
        return self.number > self.today.toordinal() + 1

    @property
    def alerts_live(self) -> bool:
        return self.live or self.made_up

    @property
    def as_of(self) -> str:
        return iso(self.number)

    def precedes(self, as_of: str | None) -> bool:
        return supersedes(as_of, self.as_of, self.today)

    @property
    def dispatcher(self) -> Dispatcher:
        return Dispatcher(self.db, self.config, self.clock, muted=self.made_up)
