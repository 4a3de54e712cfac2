"""Putting each region's stored results before the alert rules. Judging a day again raises nothing new."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from estimators.constants import WEEK
from monitor.alerts.rules.registry import RULES, alert_for
from monitor.alerts.rules.situation import Situation
from monitor.config.source import Source
from monitor.model.alert import LASTING_TOPICS, Alert
from monitor.model.days import ordinal
from monitor.model.release import Release
from monitor.model.results import Summary
from monitor.model.signal import SAME_RISE_DAYS
from monitor.model.snapshot import Snapshot
from monitor.pipeline.day import Day
from monitor.store import alerts, health, regions, responses, results, snapshots
from monitor.store.tables import signals
from monitor.wording import operations
from monitor.wording.notices import NOTICES
from monitor.wording.sources import source_notice

NOTICE_REPEAT_DAYS = 90


def judge(day: Day, source: Source, known: Release) -> None:
    summaries = {}
    with day.db.transaction():
        analysed = results.analysed_on(day.db, source.name, day.as_of)
        for name, series in known.regions.items():
            if name not in analysed:
                continue
            standing = results.standing(day.db, regions.id_of(day.db, source.name, name), day.as_of)
            region = snapshots.of_region(day.db, source, series.key, series.quantity, day.as_of)
            if not region or (day.live and day.precedes(standing.latest_live)):  # alerts are about the latest day
                continue
            if region.summary.error:
                problem = operations.REGION_BUG.format(region=name, source=source.name, error=region.summary.error)
                day.problems.append(problem)
            _apply_rules(day, source, _situation(day, source, known, region))
            summaries[name] = region.summary
        _announce_notices(day, source, summaries)


def _apply_rules(day: Day, source: Source, now: Situation) -> None:
    """Each rule sees the alerts that those before it have raised."""
    for topic, rule in RULES:
        last = now.last_alerts.get(topic)
        finding = None if last and day.precedes(last.as_of) else rule(now, last)
        if finding:
            alert = day.dispatcher.announce(alert_for(finding, topic, live=day.alerts_live), last)
            now = replace(now, last_alerts={**now.last_alerts, topic: alert})
    names = source.names_of(now.region.name)
    for ending in now.last_alerts.values() if names[1:] else ():
        if ending.closes and ending.topic in LASTING_TOPICS and not day.precedes(ending.as_of):
            _end_under_other_names(day, names, ending)


def _end_under_other_names(day: Day, names: list[str], ending: Alert) -> None:
    """Until an alias joined them, each of a region's names may have had its own episode. They end together."""
    for last in alerts.episode_ends(day.db, ending.topic, ending.source, names, live=ending.live):
        if not last.closes:
            summary = operations.ended_under_new_name(last.region, ending)
            day.dispatcher.announce(
                replace(ending, as_of=day.as_of, region=last.region, summary=summary, lead=""), last
            )


def _announce_notices(day: Day, source: Source, summaries: Mapping[str, Summary]) -> None:
    """A notice is about the whole source, and names the regions."""
    for notice in NOTICES:
        names = [name for name, each in summaries.items() if notice in (each.notice, each.warning) and not each.stale]
        last = alerts.last(day.db, "notice", source.name, live=day.alerts_live, notice=notice)
        if names and not (last and day.number - ordinal(last.as_of) < NOTICE_REPEAT_DAYS):
            summary = source_notice(source.name, notice, names, len(summaries))
            alert = Alert("data_notice", day.as_of, summary, source.name, live=day.alerts_live, notice=notice)
            day.dispatcher.announce(alert, last)


def _situation(day: Day, source: Source, known: Release, region: Snapshot) -> Situation:
    db = day.db
    names = source.names_of(region.name)
    identity = regions.id_of(db, source.name, region.name)
    found = {topic: alerts.last(db, topic, source.name, names, live=day.alerts_live) for topic in dict(RULES)}
    last = {topic: alert for topic, alert in found.items() if alert}
    return Situation(
        region=region,
        series=known.regions[region.name],
        settings=source.alerts,
        capacity=source.capacity_of(region.name, known),
        last_alerts=last,
        told=_already_told(day, source, region),
        is_taken_up="r" in last and bool(responses.of_episode(db, last["r"].episode)),
        last_estimated=results.last_estimated(db, identity, day.as_of) if "r" in last else None,
        levels_since=results.levels_since(db, identity, last["level"].as_of, day.as_of) if "level" in last else (),
        replayed_episode=_left_open_by_backfill(day, source, names) if day.live else None,
        is_trial=day.is_trial,
        silence_is_explained=region.summary.stale and _silence_is_explained(day, source, region, identity),
        in_a_list=bool(source.listed_in),
    )


def _silence_is_explained(day: Day, source: Source, region: Snapshot, identity: int) -> bool:
    """The source is failing, its whole list has stopped, or the list dropped this disease before it was watched."""
    names = {source.name, source.configured_name}
    if day.live and any(alerts.source_failures(day.db, name, region.name) for name in names):
        return True
    if not source.listed_in:
        return False
    newest = health.newest_date(day.db, source.listed_in, day.as_of)
    is_behind = (
        ordinal(newest or day.as_of) - ordinal(region.summary.last_report or day.as_of) >= region.quantity.window
    )
    return not (is_behind and results.was_ever_current(day.db, identity))


def judge_list(day: Day, source: Source) -> None:
    """A list that stops is one alert, and not one for each disease. It has stopped if even its newest are stale."""
    newest = health.newest_date(day.db, source.name, day.as_of)
    last = alerts.last(day.db, "stale", source.name)
    if day.is_trial or alerts.source_failures(day.db, source.name, "") or (last and day.precedes(last.as_of)):
        return
    problem = (
        operations.list_stale(source.name, newest) if health.is_list_stale(day.db, source.name, day.as_of) else None
    )
    day.dispatcher.health("stale", day.as_of, problem, operations.LIST_RESUMED.format(source.name), source=source.name)


def _already_told(day: Day, source: Source, region: Snapshot) -> set[str]:
    """The kinds of alert raised since the region's cluster began, or else since its own signal did."""
    signal = region.assessment.cluster or region.assessment.excess
    if signal is None:
        return set()
    gap = max(SAME_RISE_DAYS, region.quantity.window + WEEK)
    first, names = signals.course(day.db, source.name, region.name, day.as_of, signal, gap)
    names = {alias for name in names for alias in source.names_of(name)}
    # An alert of an earlier version has no stored signal, so those since the figures rose count too.
    raised = alerts.since(day.db, source.name, min(first, signal.since), live=day.alerts_live)
    return {alert.kind for alert in raised if names.intersection([alert.region, *alert.regions])}


def _left_open_by_backfill(day: Day, source: Source, names: list[str]) -> Alert | None:
    replayed = alerts.last(day.db, "r", source.name, names, live=False, until=day.as_of)
    if replayed is None or replayed.closes:
        return None
    live = alerts.last(day.db, "r", source.name, names)
    if live is not None and live.as_of >= replayed.as_of:
        return None
    # It may have ended unseen, between the backfill's last day and today.
    identity = regions.id_of(day.db, source.name, names[0])
    since = results.issued_r(day.db, identity, replayed.as_of, day.as_of, source.reproduction.method)
    days = [ordinal(issued.as_of) for issued in since]
    unbroken = all(later - earlier <= 4 * WEEK for earlier, later in pairwise(days))
    return replayed if unbroken and all(issued.r >= source.alerts.resolved_below for issued in since) else None
