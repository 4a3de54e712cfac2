"""The way from the outbox to a reader, and how it can go."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from monitor.model.alert import Alert


def in_order(raised: Sequence[Alert]) -> list[Alert]:
    """Day by day, and the most urgent first, but never ahead of an earlier alert on the same subject."""
    ordered: list[Alert] = []
    for _, group in groupby(raised, key=lambda alert: alert.as_of):
        day = list(group)
        urgency = {alert.subject: alert.urgency for alert in day}
        ordered += sorted(day, key=lambda alert: urgency[alert.subject])
    return ordered


class Route(NamedTuple):
    """One way to one reader. `recipient` stays the same when the channel is renamed, and holds no secret."""

    channel: str
    address: str
    recipient: str


@dataclass(frozen=True)
class Failure:
    """A permanent failure needs a person; any other may pass by itself, after `wait` seconds if the receiver says."""

    reason: str
    permanent: bool = False
    wait: float | None = None
    status: int | None = None  # HTTP's


@dataclass(frozen=True)
class Backlog:
    """What a route is owed: how many alerts, since when, and why they have not gone."""

    channel: str
    address: str
    recipient: str
    alerts: int
    since: str
    attempts: int
    next_attempt: str | None
    permanent: bool
    error: str | None

    @property
    def route(self) -> Route:
        return Route(self.channel, self.address, self.recipient)
