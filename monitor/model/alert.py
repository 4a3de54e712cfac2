"""An alert, and the kinds there are."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from monitor.model.level import level_rank


@dataclass(frozen=True)
class Kind:
    """Alerts on one `topic` for one region form episodes: one `opens`, any number `continue`, one `closes`."""

    topic: str
    role: Literal["opens", "continues", "closes"]
    title: str


# Most urgent first.
KINDS = {
    "r_above": Kind("r", "opens", "R above threshold"),
    "run_failed": Kind("run", "opens", "Run failed"),
    "source_failed": Kind("source", "opens", "Source failed"),
    "source_reminder": Kind("source", "continues", "Source still refused"),
    "channel_failed": Kind("channel", "opens", "Channel failed"),
    "config_failed": Kind("config", "opens", "Config not usable"),
    "clock_doubted": Kind("clock", "opens", "Check the clock"),
    "runs_missed": Kind("missed", "opens", "Runs missed"),
    "capacity_likely": Kind("capacity", "opens", "Capacity likely to be passed"),
    "level_up": Kind("level", "opens", "Activity up a level"),
    "unusual": Kind("unusual", "opens", "Unusually high count"),
    "data_notice": Kind("notice", "opens", "Check the data"),
    "r_reminder": Kind("r", "continues", "R still above threshold"),
    "peak_withdrawn": Kind("peak", "closes", "Peak withdrawn"),
    "peak_new": Kind("peak", "opens", "Peak in sight"),
    "peak_passed": Kind("peak", "continues", "Peak passed"),
    "peak_shift": Kind("peak", "continues", "Peak moved"),
    "stale": Kind("stale", "opens", "No new data"),
    "regions_changed": Kind("regions", "opens", "Regions changed"),
    "unwatched": Kind("", "closes", "No longer watched"),
    "r_resolved": Kind("r", "closes", "R back down"),
    "capacity_resolved": Kind("capacity", "closes", "Capacity no longer likely to be passed"),
    "stale_resolved": Kind("stale", "closes", "Data resumed"),
    "source_recovered": Kind("source", "closes", "Source recovered"),
    "run_recovered": Kind("run", "closes", "Runs resumed"),
    "channel_recovered": Kind("channel", "closes", "Channel recovered"),
    "config_recovered": Kind("config", "closes", "Config mended"),
    "clock_recovered": Kind("clock", "closes", "Clock believed again"),
    "digest": Kind("digest", "opens", "Daily digest"),
    "test": Kind("test", "opens", "Test"),
}
# A channel limited to some kinds also gets those that belong with them.
GOES_WITH = {
    "source_reminder": ("source_failed",),
    "config_failed": ("run_failed",),
    "config_recovered": ("run_recovered",),
    "clock_doubted": ("run_failed",),
    "clock_recovered": ("run_recovered",),
    "runs_missed": ("run_failed",),
    "unwatched": ("r_resolved", "capacity_resolved", "stale_resolved", "source_recovered", "channel_recovered"),
}
_URGENCY = {kind: rank for rank, kind in enumerate(KINDS)}


@dataclass(frozen=True)
class Alert:
    """The store gives an alert its `id` and `episode`. A backfill's alerts are not `live`, and are never sent.

    `channel` is the one a digest is for, or the one whose health is reported. `notice` is a `data_notice`'s key,
    or the topic that `unwatched` closes.
    """

    kind: str
    as_of: str
    summary: str
    source: str = ""
    region: str = ""
    id: str = ""
    episode: str = ""
    live: bool = True
    channel: str = ""
    data_date: str | None = None
    r: float | None = None
    r_low: float | None = None
    r_high: float | None = None
    last_week: float | None = None
    peak_date: str | None = None
    previous_peak_date: str | None = None
    peak_level: float | None = None
    notice: str | None = None
    p_passed: float | None = None
    level: str | None = None
    per_100k: float | None = None

    @property
    def topic(self) -> str:
        return KINDS[self.kind].topic or self.notice or ""

    @property
    def subject(self) -> tuple[str, str, str, str]:
        """What it is about. The latest alert on a subject is what its reader believes."""
        return self.source, self.region, self.channel, self.topic

    @property
    def title(self) -> str:
        behind_us = self.kind == "peak_new" and (self.p_passed or 0) >= 0.5
        return "Peak reached" if behind_us else "Rise not yet sure" if self.doubtful else KINDS[self.kind].title

    @property
    def doubtful(self) -> bool:
        """R is above the threshold, but its interval allows that nothing is growing."""
        return self.topic == "r" and not self.closes and self.r_low is not None and self.r_low <= 1

    @property
    def closes(self) -> bool:
        return KINDS[self.kind].role == "closes"

    @property
    def is_good_news(self) -> bool:
        return (self.p_passed or 0) >= 0.5 or (self.closes and self.kind not in ("peak_withdrawn", "unwatched"))

    @property
    def urgency(self) -> tuple[float, int, float]:
        """Sorts the most urgent first, and a doubt after all other news."""
        return (
            _URGENCY["digest"] - 0.5 if self.doubtful else _URGENCY[self.kind],
            -level_rank(self.level),
            -(self.r or 0),
        )

    def fields(self) -> dict[str, Any]:
        """What the export and the webhook show."""
        return asdict(self)


def is_open(last: Alert | None) -> bool:
    return last is not None and not last.closes


@dataclass(frozen=True)
class Silence:
    """Holds back the alerts that match each field that is set."""

    id: int
    source: str | None
    region: str | None
    kind: str | None
    expires_at: str

    @property
    def scope(self) -> dict[str, str]:
        limits = {"source": self.source, "region": self.region, "kind": self.kind}
        return {key: value for key, value in limits.items() if value is not None}

    def covers(self, alert: Alert) -> bool:
        return all(value.casefold() == getattr(alert, key).casefold() for key, value in self.scope.items())
