"""Gathering what each region's analysis depends on, from the config and the store."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from functools import lru_cache

from estimators.constants import WEEK
from estimators.forecasting.ensemble import WEIGHTS
from estimators.forecasting.task import TrackRecord
from monitor.analysis.job import Job
from monitor.clean.reporting import Reporting
from monitor.config.source import Source, holiday_calendar
from monitor.model.days import iso
from monitor.model.estimate import METHODS
from monitor.model.release import Region, Release
from monitor.pipeline.day import Day
from monitor.pipeline.delays import learn_delays
from monitor.store import observations, results, scores

HOLIDAY_YEARS = 7


OWN_RECORD_DAYS = 4 * WEEK
RECORD_REGIONS = 60  # the largest are enough to rank models


def recent_record(
    day: Day, source: Source, known: Release, models: Collection[str], loss: str, days: int
) -> TrackRecord:
    identities = [observations.region_id(day.db, source.name, name) for name in known.by_size()[:RECORD_REGIONS]]
    return scores.track_record(day.db, identities, models, loss, iso(day.number - days), day.as_of)


def region_jobs(day: Day, source: Source, known: Release) -> list[Job]:
    delays, interval = learn_delays(day.db, source, known, day.number), source.generation_interval(known.traits.disease)
    rate = source.alerts.unusual_rate_among(len(known.regions))
    record = recent_record(day, source, known, WEIGHTS[1], "log_error", OWN_RECORD_DAYS)
    reporting = Reporting(
        excluded=frozenset(n for first, last in source.exclude for n in range(first.toordinal(), last.toordinal() + 1)),
        incomplete_days=delays.incomplete_days,
        completeness=delays.completeness,
        completeness_period=delays.period,
        newest_day=known.newest_day or day.number,
        cumulative=known.traits.cumulative,
        zeros_are_real=source.zeros_are_real,
        counted_to=known.traits.counted_to,
        rate=known.traits.rate,
        breaks=tuple(sorted(each.toordinal() for each in source.breaks)),
    )

    def job(name: str, region: Region) -> Job:
        identity, calendar = observations.region_id(day.db, source.name, name), source.calendar_of(name)
        starts = {method: results.starting_values(day.db, identity, day.as_of, method) for method in METHODS}
        holidays = _holidays(calendar, date.fromordinal(day.number).year) if calendar else frozenset()
        own = replace(reporting, holidays=holidays, completeness=delays.by_region.get(name, delays.completeness))
        return Job(
            source=source,
            name=name,
            region=region,
            day=day.number,
            reporting=own,
            generation_interval=interval,
            lag_days=delays.lag_days,
            starts=starts,
            unusual_rate=rate,
            record=record,
            with_charts=day.live,
        )

    return [job(name, region) for name, region in known.regions.items()]


@lru_cache
def _holidays(calendar: str, year: int) -> frozenset[int]:
    return frozenset(day.toordinal() for day in holiday_calendar(calendar, range(year - HOLIDAY_YEARS + 1, year + 1)))
