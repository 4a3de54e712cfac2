"""What the stored releases show of a source: how late it runs, and how it revises its newest counts."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from estimators.arrays import Floats, Ints, floats
from estimators.constants import WEEK
from estimators.nowcast.completeness import MIN_RELEASES, Completeness, for_region, learn_completeness
from monitor.analysis.rates import count_scale
from monitor.clean.cadence import detect_cadence
from monitor.config.source import Source
from monitor.model.days import ordinal
from monitor.model.release import Release
from monitor.store import observations
from monitor.store.database import Connection

AGES = {1: 14, WEEK: 4}  # periods over which a count may still grow
SETTLED_AFTER_DAYS = {1: 7, WEEK: 21}
RECENT_RELEASES = {1: 70, WEEK: 35}
LARGEST_REGIONS = 20  # enough to show a source's habit
DAY_NUMBERS = 10**7  # more than any date's number


@dataclass(frozen=True)
class Delays:
    """`completeness` counts ages in periods of `period` days. `lag_days` runs from a count's date to its release."""

    lag_days: int | None
    incomplete_days: int
    completeness: Completeness
    by_region: Mapping[str, Completeness]
    period: int


def learn_delays(db: Connection, source: Source, known: Release, day: int) -> Delays:
    traits, newest = known.traits, known.newest_day or day
    # Each release that brought a new date, oldest first, as (release day, newest day).
    stored = observations.releases(db, source.name, day, RECENT_RELEASES[WEEK] * WEEK)
    first_seen = {each.newest_date: each.as_of for each in stored if each.newest_date and each.live}
    advances = sorted((ordinal(as_of), ordinal(newest_date)) for newest_date, as_of in first_seen.items())

    largest = known.by_size()
    cases = known.regions[largest[0]].measures["cases"]
    period = detect_cadence(cases)
    scales = {name: count_scale(known.regions[name].measures["cases"]) if traits.rate else 1.0 for name in largest}
    advances = advances[-RECENT_RELEASES[period] :]
    completeness: Completeness | None
    by_region: dict[str, Completeness] = {}
    if traits.completeness_by_day:
        period, completeness = 1, Completeness(*zip(*traits.completeness_by_day, strict=True))
    else:
        completeness, by_region = _learn(db, source, scales, advances, newest, period, day)
    incomplete_days = 0
    if completeness is None:
        shares = traits.completeness if source.incomplete_days is None else None
        completeness = Completeness((shares[0],), (shares[1],)) if shares else Completeness()
        provisional = newest - traits.provisional_from + 1 if traits.provisional_from else 0
        incomplete_days = (
            max(traits.incomplete_days, provisional) if source.incomplete_days is None else source.incomplete_days
        )

    lag = source.lag_days
    if lag is None:
        # The oldest release may have come long after its data, which says nothing of the feed.
        lags = [released - newest_day for released, newest_day in advances[1:]]
        lag = max(int(np.median(lags)), traits.lag_days or 1) if len(lags) >= MIN_RELEASES else traits.lag_days
    return Delays(
        lag_days=lag, incomplete_days=incomplete_days, completeness=completeness, by_region=by_region, period=period
    )


def _learn(
    db: Connection,
    source: Source,
    regions: dict[str, float],
    advances: list[tuple[int, int]],
    newest: int,
    period: int,
    day: int,
) -> tuple[Completeness | None, dict[str, Completeness]]:
    """The source's completeness, from the first of the `regions`, and then each one's own.

    Each region comes with the factor that turns its numbers into counts.
    """
    releases = np.array([pair for pair in advances if newest - pair[1] >= SETTLED_AFTER_DAYS[period]])
    if len(releases) < MIN_RELEASES:
        return None, {}
    dates = releases[:, 1:] - period * np.arange(AGES[period])

    @cache
    def versions(region: str) -> Floats:
        history = observations.revisions(db, observations.region_id(db, source.name, region), int(dates.min()), day)
        return _first_and_last(history, dates, releases[:, :1]) * regions[region]

    totals = np.sum([versions(region) for region in list(regions)[:LARGEST_REGIONS]], axis=0)
    # Releases cut from a finished file by --as-of are never revised, and would pass for complete.
    revised = np.flatnonzero((totals[0] != totals[1]).any(axis=1))
    if not len(revised):
        return None, {}
    since = slice(revised[0], None)
    weekdays = releases[since, 1] % WEEK if period == 1 else None
    shared = learn_completeness(totals[0, since], totals[1, since], weekdays, newest % WEEK)
    if shared is None or not shared.shares or len(regions) == 1:
        return shared, {}
    return shared, {region: for_region(shared, *versions(region)[:, since], *totals[:, since]) for region in regions}


def _first_and_last(history: list[tuple[int, int, float]], dates: Ints, released: Ints) -> Floats:
    """The count of each of the `dates` as it was `released`, and as it is now. Both are 0 where there was none."""
    day, release, value = floats([(-1, 0, 0), *history]).T
    keys = day * DAY_NUMBERS + release
    then, now = (
        np.searchsorted(keys, dates * DAY_NUMBERS + until, "right") - 1 for until in (released, DAY_NUMBERS - 1)
    )
    return value[np.stack([then, now])] * (day[then] == dates)
