"""How high a region's figures are: unusually so, in a cluster, at a chosen level, or against its capacity."""

from estimators.constants import WEEK
from monitor.alerts.rules.situation import Situation
from monitor.model.alert import Alert, is_open
from monitor.model.days import ordinal
from monitor.model.level import level_rank
from monitor.model.snapshot import Finding

SAME_SPELL_DAYS = 8 * WEEK  # a dip below a level and a return within this time are no news
UNLIKELY = 0.3  # well under a half, so that a chance of passing a capacity that hovers there is one episode
CLEAR_OF_CAPACITY = 0.9  # the same for a figure that has no forecast


def threshold(now: Situation, last: Alert | None) -> Finding | None:
    """Once for an outbreak. Its start may move by some days, as weeks are counted back from each new day."""
    reached = now.region.assessment.reached
    if reached is None or now.region.summary.notice:
        return None
    is_told = last and ordinal(last.data_date or last.as_of) > ordinal(reached.first) - now.region.quantity.window
    return None if is_told else Finding("threshold_reached", now.region, threshold=reached.threshold)


def cluster(now: Situation, last: Alert | None) -> Finding | None:
    """It is told once, under the region with the largest excess."""
    found = now.region.assessment.cluster
    if found is None or found.regions[0] != now.region.name or "cluster" in now.told:
        return None
    return Finding("cluster", now.region)


def unusual(now: Situation, last: Alert | None) -> Finding | None:
    """One rise is one alert. But R's comes in every season, and does not say that this one is out of the ordinary."""
    assessment = now.region.assessment
    if (
        assessment.excess is None
        or assessment.cluster
        or {"unusual", "cluster", "threshold_reached"}.intersection(now.told)
    ):
        return None
    last_r = now.last_alerts.get("r")
    told_by_r = last_r and (is_open(last_r) or (last_r.data_date or "") >= assessment.excess.since)
    return None if told_by_r and not assessment.excess.in_season else Finding("unusual", now.region)


def level(now: Situation, last: Alert | None) -> Finding | None:
    reached = now.region.level
    wanted = level_rank(now.settings.level)
    if not wanted or reached is None or reached.rank < wanted or now.region.summary.notice:
        return None
    earlier = [now.region.summary.week_before]
    if last:
        dipped = any(level_rank(name) < wanted for name in now.levels_since)
        if not dipped or ordinal(now.region.as_of) - ordinal(last.as_of) < SAME_SPELL_DAYS:
            if reached.rank <= level_rank(last.level):
                return None
            earlier.append(last.last_week)
    # As a season ends, the channel falls, and would lift the level of figures that are falling more slowly.
    if reached.is_for_time_of_year and (now.region.assessment.last_week or 0) <= max(each or 0 for each in earlier):
        return None
    return Finding("level_up", now.region, threshold=reached.thresholds[reached.rank - 1])


def capacity(now: Situation, last: Alert | None) -> Finding | None:
    region = now.region
    found = region.assessment.capacity
    if is_open(last) and now.capacity is None:
        return Finding("capacity_resolved", region)
    if found is None or region.summary.notice:
        return None
    if not is_open(last):
        is_news = found.likely_by or region.is_over_capacity
        return Finding("capacity_likely", region, threshold=found.capacity) if is_news else None
    room = 1 if region.capacity_chance else CLEAR_OF_CAPACITY
    is_clear = found.probability < UNLIKELY and region.assessment.load(region.quantity) <= room * found.capacity
    return (
        Finding("capacity_resolved", region, threshold=found.capacity)
        if is_clear and not region.summary.fall_in_doubt
        else None
    )
