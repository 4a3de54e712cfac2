"""What the stored releases show of a source: how late it runs, and how it revises each measure's newest figures."""

from collections.abc import Collection
from dataclasses import replace
from functools import cache

import numpy as np

from estimators.arrays import Floats, Ints
from estimators.constants import WEEK
from estimators.nowcast.delays import Completeness
from estimators.nowcast.rewrites import revising_releases, without_rewrites
from estimators.nowcast.triangle import HISTORY, LONGEST_DELAY
from monitor.config.source import Source
from monitor.model.days import ordinal
from monitor.model.key import Measure
from monitor.model.release import Release, learn_completeness, reporting_triangle
from monitor.model.series import COVERAGE, FORECAST_MEASURES, GROUP_SHARE, TESTS, Series
from monitor.store import observations, regions, releases
from monitor.store.database import Connection

ENOUGH_RELEASES = 5  # to tell a habit from an accident
ENOUGH_DAILY_RELEASES = 2 * WEEK  # to set a feed's own default aside, where each weekday has its habit
MOSTLY_TO_COME = 0.5
LARGEST_REGIONS = 20  # enough to show whether a source revises
LOWERED = 0.95  # a release that leaves less than this share of the last two weeks' figures has rewritten them


def with_learnt_delays(
    db: Connection, source: Source, known: Release, day: int, quiet: Collection[str] = ()
) -> Release:
    """The `quiet` regions have too few cases to learn from, and take the delay of the largest."""
    stored = releases.latest(db, source.name, day, HISTORY[WEEK] * WEEK)[::-1]
    pairs = [(ordinal(each.as_of), ordinal(each.newest_date)) for each in stored if each.live and each.newest_date]
    released, newest = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    newest = np.maximum.accumulate(newest)
    advanced = np.diff(newest, prepend=0) > 0
    # The oldest release may have come long after its data, which says nothing of the feed.
    lags = (released - newest)[advanced][1:][-10 * WEEK :]
    if not len(lags):
        return known
    known = replace(known, settled=True)
    if len(lags) >= ENOUGH_RELEASES:
        usual = int(np.median(lags))
        known = known.with_delays(lambda delay: replace(delay, lag_days=max(usual, delay.lag_days or 1)))
    for measure in FORECAST_MEASURES:
        names = [name for name in known.by_size() if measure in known.regions[name].columns and name not in quiet]
        if names and not known.any_series.delays[measure].learnt_on and TESTS not in known.regions[names[0]].columns:
            known = _learn(db, source, known, measure, names, (released, newest), day)
    earlier = newest < newest[-1]
    return _with_rewrites_marked(db, source, known, int(released[earlier][-1]), quiet)


def _with_rewrites_marked(
    db: Connection, source: Source, known: Release, since: int, quiet: Collection[str]
) -> Release:
    """Marks the series whose recent figures are lower than in the release of day `since`, unless that is usual."""
    marked = dict(known.regions)
    for name in known.regions.keys() - quiet:
        series = known.regions[name]
        first = int(series.days[-1]) - 2 * series.quantity.window
        identity = regions.id_of(db, source.name, name)
        days, values = observations.as_released(db, identity, Measure.MAIN, first, since)
        usually_left = 1 / max((1.0, *series.delay.completeness.shares))
        lowered = np.nansum(series.at(days)) < LOWERED * usually_left * values.sum()
        marked[name] = replace(series, just_lowered=bool(lowered))
    return replace(known, regions=marked)


def _learn(
    db: Connection,
    source: Source,
    known: Release,
    measure: Measure,
    names: list[str],
    dates: tuple[Ints, Ints],
    day: int,
) -> Release:
    """The releases make a reporting triangle. `dates` are those of each release and of its newest figure."""
    released, newest = dates
    largest = known.regions[names[0]].of(measure)
    period = largest.quantity.period
    cadence = min(period, WEEK)
    # A release is dated by its newest figure, so that one that comes late changes nothing.
    dated = newest + np.minimum(released - released[np.searchsorted(newest, newest)], period - 1)

    @cache
    def changes(name: str, column: str) -> dict[str, Floats]:
        """For each stored figure: its day, its release's date, what it added, and whether it revised an earlier one."""
        first = int(newest[-1]) - HISTORY[cadence] * period
        days, release_days, values = observations.revisions(
            db, regions.id_of(db, source.name, name), column, first, day
        ).T
        revised = np.diff(days, prepend=0) == 0
        reported = dated[np.maximum(np.searchsorted(released, release_days, "right") - 1, 0)]
        added = values - np.where(revised, np.roll(values, 1), 0)
        return {"day": days, "reported": reported, "added": added, "revised": revised}

    largest_changes = [changes(name, measure) for name in names[:LARGEST_REGIONS]]
    seen = {key: np.concatenate([each[key] for each in largest_changes]) for key in ("day", "reported", "revised")}
    recent = (seen["revised"] > 0) & (seen["reported"] - seen["day"] <= LONGEST_DELAY[cadence] * period)
    revising = np.unique(seen["reported"][recent] // period)
    delay = largest.delay
    has_default = delay.completeness.shares or delay.incomplete_days or delay.provisional_from or source.incomplete_days
    enough = ENOUGH_DAILY_RELEASES if period == 1 else ENOUGH_RELEASES
    if len(revising) < (enough if has_default else 1):
        return known
    last = max(int(seen["reported"].max()), int(newest[-1]))
    # Releases cut from a finished file by --as-of are never revised, and would pass for complete.
    since = (int(revising[0]) - 1) * period if len(revising) >= ENOUGH_RELEASES else 0

    def triangle(series: Series) -> Floats:
        import pandas as pd  # slow to load, and a feed that never revises needs none of it

        parts = [pd.DataFrame(changes(series.key.region, measure)).rename(columns={"added": measure})]
        who = next(filter(series.has, (COVERAGE, GROUP_SHARE)), None)
        if who:
            parts.append(pd.DataFrame(changes(series.key.region, who)).rename(columns={"added": COVERAGE}))
        revisions = pd.concat(parts).fillna(0)
        revisions["reported"] = np.maximum(revisions["reported"], since)
        counts = reporting_triangle(revisions, measure, last, period, restated=True)
        return without_rewrites(series.quantity.scale * counts)

    triangles = {name: triangle(known.regions[name]) for name in names}
    informative_releases = max(revising_releases(triangles[name]) for name in names[:LARGEST_REGIONS])
    if not informative_releases:
        return known
    learnt = learn_completeness(triangles, period)
    if informative_releases < ENOUGH_RELEASES:
        trust = informative_releases / (informative_releases + 1)
        learnt = {
            name: each.trusted(trust)
            for name, each in learnt.items()
            if _borne_out(each, known.regions[name].of(measure))
        }
    others = dict.fromkeys(known.regions.keys() - names, learnt.get(names[0], Completeness()))
    return known.with_learnt_delay(measure, others | learnt, period, last)


def _borne_out(learnt: Completeness, series: Series) -> bool:
    """Whether a few releases are enough to believe it.

    Counts that are mostly still to come show as a falling tail. Nothing shows that counts will be taken back.
    """
    if max(learnt.shares, default=1) > 1 / LOWERED:
        return False
    unseen = sum(share < MOSTLY_TO_COME for share in learnt.shares)
    tail = series.present().values[-2 * unseen - 1 :]
    return unseen < 2 or len(tail) <= unseen or bool(tail[-unseen:].mean() < tail[:-unseen].mean())
