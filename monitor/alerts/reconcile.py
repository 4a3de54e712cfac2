"""Bringing each reader up to date, whatever has happened to the config, the database or the channel.

A reader believes the last thing they were told on each subject. They are owed the end of each episode that they heard
begin, and the start of each open one that is meant for them.
"""

import logging
from collections.abc import Iterator
from datetime import datetime, timedelta

from estimators.constants import WEEK
from monitor.alerts.dispatch import Dispatcher, is_silenced
from monitor.config.channels import Channel
from monitor.config.tables import Config
from monitor.model.alert import LASTING_TOPICS, PASSING_TOPICS, Alert
from monitor.model.days import ordinal
from monitor.model.delivery import Route
from monitor.store import alerts, outbox, runs
from monitor.store.database import Connection, timestamp
from monitor.store.regions import reach

log = logging.getLogger(__name__)
STRANDED_DAYS = 7  # how long alerts that no channel takes keep `status` unhealthy


def reconcile(dispatcher: Dispatcher, as_of: str) -> None:
    db = dispatcher.db
    config = dispatcher.config
    now = dispatcher.clock.now()
    with db.transaction():
        gone = _follow_renames(db, config)
        _close_unwatched(dispatcher, as_of)
        _hand_over(db, config, gone, now)
        for route, alert in list(owed(db, config, now)):
            outbox.enqueue(db, alert, route, now)


def owed(db: Connection, config: Config, now: datetime) -> Iterator[tuple[Route, Alert]]:
    """What is not yet even queued."""
    news = _news(db, config)
    silences = alerts.silences(db, now)
    successors = _successors(db, config)
    for channel, route in _routes(config):
        former = [old for old, successor in successors.items() if successor == route]
        heard = [alert for each in {route, *former} for alert in outbox.latest_by_subject(db, each)]
        known = {alert.episode for alert in heard}
        if not route.address and not outbox.has_received(db, route):  # a new `url` may have the old one's readers
            heard += [
                alert for old in successors if old[:2] == route[:2] for alert in outbox.latest_by_subject(db, old)
            ]
        # An end is owed even where `sources` or `regions` have since been narrowed.
        due = [end for end in _ends(db, heard) if channel.takes(end.kind)]
        # After a rename, the closing alert is filed under the new name. Do not send it twice.
        due = [end for end in due if outbox.holders(db, end.id).isdisjoint({route, *former})]
        due += [alert for alert in news if alert.episode not in known and channel.wants(alert, reach(db, alert))]
        for alert in due:
            if not is_silenced(db, alert, silences):
                yield route, alert


def _ends(db: Connection, heard: list[Alert]) -> Iterator[Alert]:
    ended = {alert.episode for alert in heard if alert.closes}
    for alert in heard:
        if alert.episode not in ended and alert.topic in (*LASTING_TOPICS, "peak"):
            last = alerts.of_episode(db, alert.episode)[-1]
            if last.closes:
                yield last


def _news(db: Connection, config: Config) -> list[Alert]:
    """What someone who joined today should be told. Of a region that is stale, they hear only that."""
    lasting = alerts.open_episodes(db, *LASTING_TOPICS)
    today = runs.last_finished(db)
    regions = {topic: {(a.source, a.region) for a in lasting if a.topic == topic} for topic in ("stale", "r")}

    def holds(alert: Alert) -> bool:
        if today is None or alert.closes:
            return False
        if alert.topic == "peak":
            return (alert.peak_date or "") >= today.as_of
        return ordinal(today.as_of) - ordinal(alert.as_of) < WEEK and (alert.source, alert.region) not in regions["r"]

    return [
        alert
        for alert in (*lasting, *filter(holds, alerts.latest_by_subject(db, *PASSING_TOPICS)))
        if not _why_unwatched(config, alert)
        and (alert.topic in ("stale", "source") or (alert.source, alert.region) not in regions["stale"])
    ]


def _close_unwatched(dispatcher: Dispatcher, as_of: str) -> None:
    for last in alerts.latest_by_subject(dispatcher.db, *LASTING_TOPICS):
        cause = _why_unwatched(dispatcher.config, last)
        if cause and not last.closes:
            dispatcher.stop_watching(last, as_of, cause)


def _why_unwatched(config: Config, alert: Alert) -> str | None:
    source = next((each for each in config.sources if each.name == alert.configured_source), None)
    if alert.source and (source is None or (alert.region and source.is_list != bool(alert.listed_in))):
        return "source_removed"
    if source and not source.watches(alert.region):
        return "region_removed"
    if alert.channel and alert.channel not in [channel.name for channel in config.channels]:
        return "channel_removed"
    return None


def _routes(config: Config) -> list[tuple[Channel, Route]]:
    return [(channel, route) for channel in config.channels for route in channel.routes]


def _successors(db: Connection, config: Config) -> dict[Route, Route | None]:
    current = [route for _, route in _routes(config)]
    return {old: _successor(old, current) for old in outbox.routes(db)}


def _successor(old: Route, current: list[Route]) -> Route | None:
    """The route by which the same reader is now reached. Rows of the first format name no recipient."""
    if old in current:
        return old
    same = [route for route in current if route.recipient == (old.recipient or old.address.casefold())]
    unnamed = [route for route in current if not old.recipient and route[:2] == old[:2]]
    return next(iter(unnamed + same), None)


def _follow_renames(db: Connection, config: Config) -> list[Route]:
    """Returns the routes that lead to nobody now."""
    successors = _successors(db, config)
    for old, successor in successors.items():
        if successor and successor != old:
            outbox.reroute(db, old, successor)
    return [old for old, successor in successors.items() if successor is None]


def _hand_over(db: Connection, config: Config, gone: list[Route], now: datetime) -> None:
    """What a mistyped or retired address never got goes to the addresses that have had nothing yet."""
    current = _routes(config)
    newcomers = {route for _, route in current if not outbox.has_received(db, route)}
    expired = {row.route for row in outbox.backlog(db) if row.since < timestamp(now - timedelta(days=STRANDED_DAYS))}
    for old in gone:
        for alert in outbox.waiting(db, old):
            takers = {route for channel, route in current if channel.wants(alert, reach(db, alert))}
            if alert.closes:
                takers = {
                    route
                    for route in takers
                    if route.channel == old.channel or route in outbox.holders(db, alert.episode)
                }
            # `owed` tells other readers of open episodes. Any other alert would be lost, so they all get it.
            unheard = alert.topic not in (*LASTING_TOPICS, "peak") and not takers & (
                newcomers | outbox.holders(db, alert.id)
            )
            for route in takers if unheard else takers & newcomers:
                outbox.enqueue(db, alert, route, now)
            if takers or alert.closes or alert.kind == "digest":
                outbox.withdraw(db, alert, old)
            elif old in expired:
                outbox.withdraw(db, alert, old)
                log.warning("Gave up on an alert for channel '%s', which is no longer in the config.", old.channel)
