"""Which day it is. A clock that has leapt is believed only if the data bear it out."""

from contextlib import suppress
from datetime import date, datetime

import numpy as np

from monitor.clock import Clock
from monitor.config.tables import Config
from monitor.errors import SourceError
from monitor.model.days import ordinal
from monitor.model.run import FinishedRun
from monitor.pipeline.pull import cache_folder
from monitor.sources.readers import read_source
from monitor.store import releases, runs
from monitor.store.database import Connection
from monitor.store.sources import followed

TRUSTED_LEAP = 31  # days


def clock_offset(db: Connection, config: Config, clock: Clock, claimed: date) -> int:
    """The days by which the clock is taken to be fast, or if negative, slow."""
    last = runs.last_finished(db)
    day = claimed.toordinal()
    if last is None or abs(_clock_day(config, last) - last.clock_offset - ordinal(last.as_of)) > 1:
        return 0  # a run for a chosen date says nothing of the clock
    then = ordinal(last.as_of)
    stored: dict[str, int] = {}
    for source in followed(db, config):
        name = source.configured_name
        for receipt in releases.latest(db, source.name, then):
            if receipt.newest_date:
                stored[name] = max(ordinal(receipt.newest_date), stored.get(name, 0))
    if not stored or max(stored.values()) <= day + 1 <= then + TRUSTED_LEAP + 1:
        return 0
    gained = _days_gained(config, clock, stored, max(day, then + TRUSTED_LEAP))
    if then < day <= then + gained + TRUSTED_LEAP:
        return 0
    steady = 0 <= config.today(clock).toordinal() - _clock_day(config, last) <= TRUSTED_LEAP
    return last.clock_offset if steady and last.clock_offset else day - then - gained


def missed_days(db: Connection, day: int, *, scheduled: bool) -> range:
    """Those since the last run. Runs from elsewhere, as by cron, may have a rhythm of their own."""
    earlier = [ordinal(as_of) for as_of in runs.latest_days(db, date.fromordinal(day).isoformat(), 2)]
    usual = 1 if scheduled else earlier[0] - earlier[1] if len(earlier) > 1 else day
    return range(earlier[0] + 1, day) if earlier and day - earlier[0] > usual else range(0)


def _clock_day(config: Config, run: FinishedRun) -> int:
    return datetime.fromisoformat(run.started_at).astimezone(config.schedule.zone).toordinal()


def _days_gained(config: Config, clock: Clock, stored: dict[str, int], until: int) -> int:
    """How far the counts have gone on. A row long after the one before it may be misdated, and is no evidence."""
    gained = 0
    for source in config.sources:
        with suppress(SourceError, KeyError):
            newest = stored[source.name]
            read = read_source(source, cache_folder(config), config.limits, clock)
            regions = [series for each in (read, *read.diseases.values()) for series in each.regions.values()]
            rows = [region.present().between(newest + 1, until).days for region in regions]
            days = np.unique(np.concatenate([[newest], *rows]))
            followed = np.diff(days, prepend=newest) <= TRUSTED_LEAP
            gained = max(gained, int(days[followed][-1]) - newest)
    return gained
