"""Gathering what each region's analysis depends on, from the config and the store."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from datetime import date
from functools import lru_cache

from estimators.constants import WEEK
from estimators.forecasting.ensemble import WEIGHTS
from estimators.forecasting.task import TrackRecord
from estimators.nowcast.delays import Completeness
from monitor.analysis.job import DEATHS_FILTER, FILTER_PARAMETERS, Job
from monitor.clean.christmas import christmas_dips, region_dip
from monitor.clean.reporting import Reporting
from monitor.config.source import Source, holiday_calendar
from monitor.model.days import iso
from monitor.model.estimate import METHODS
from monitor.model.release import Region, Release
from monitor.pipeline.day import Day
from monitor.pipeline.delays import Habits, learn_habits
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
    habits, interval = learn_habits(day.db, source, known, day.number), source.generation_interval(known.traits.disease)
    rate = source.alerts.unusual_rate_among(len(known.regions))
    record = recent_record(day, source, known, WEIGHTS[1], "log_error", OWN_RECORD_DAYS)
    reporting = reporting_of(source, known, day.number, habits)
    settings = source.by_region(known.regions, known.traits.parents)

    def job(name: str, region: Region) -> Job:
        return Job(
            source=settings[name],
            name=name,
            region=region,
            day=day.number,
            reporting=reporting[name],
            generation_interval=interval,
            lag_days=habits.lag_days if source.lag_days is None else source.lag_days,
            starts=_starts(day, observations.region_id(day.db, source.name, name), region),
            unusual_rate=rate,
            record=record,
            with_charts=day.live,
        )

    return [job(name, region) for name, region in known.regions.items()]


def _starts(day: Day, identity: int, region: Region) -> dict[str, list[float] | None]:
    starts: dict[str, list[float] | None] = {
        method: results.starting_values(day.db, identity, day.as_of, method) for method in METHODS
    }
    if "deaths" in region.measures and (earlier := results.previous_day(day.db, identity, day.as_of)):
        stored = results.statistics(day.db, identity, earlier).get(DEATHS_FILTER)
        starts[DEATHS_FILTER] = [float(stored[name] or 0) for name in FILTER_PARAMETERS] if stored else None
    return starts


def reporting_of(source: Source, known: Release, day: int, habits: Habits) -> dict[str, Reporting]:
    """For each region. Until its delays have been learnt, `incomplete_days` or the feed's default holds."""
    traits, newest = known.traits, known.newest_day or day
    shared = Reporting(
        newest_day=newest,
        unfinished=traits.unfinished,
        cumulative=traits.cumulative,
        zeros_are_real=source.zeros_are_real,
        counted_to=traits.counted_to,
        rate=traits.rate,
        stock=traits.stock,
        breaks=tuple(sorted(each.toordinal() for each in source.breaks)),
    )
    if delays := traits.delays or habits.delays:
        shared = replace(shared, ages_from=delays.known_on, completeness_period=delays.period)
    elif source.incomplete_days is not None:
        shared = replace(shared, incomplete_days=source.incomplete_days)
    else:
        usual = traits.completeness
        shared = replace(
            shared,
            completeness=Completeness(usual[:1], usual[1:]) if usual else Completeness(),
            incomplete_days=max(traits.incomplete_days, newest - (traits.provisional_from or newest + 1) + 1),
            newest_may_grow=source.is_own_table and not (habits.known or traits.settled or traits.cumulative),
        )
    dips, absences = christmas_dips(known), defaultdict(list)
    for absence in traits.absences:
        absences[absence.region].append(absence)

    def own(name: str) -> Reporting:
        calendar = source.calendar_of(name)
        holidays = _holidays(calendar, date.fromordinal(day).year) if calendar else frozenset()
        return replace(
            shared,
            excluded=_days_of(source.excluded_in(name)),
            holidays=holidays,
            dip=region_dip(dips.get(name), known.regions[name].measures["cases"], holidays, traits),
            completeness=delays.regions.get(name, Completeness()) if delays else shared.completeness,
            absences=tuple(absences[name]),
        )

    return {name: own(name) for name in known.regions}


@lru_cache
def _days_of(spans: tuple[tuple[date, date], ...]) -> frozenset[int]:
    return frozenset(day for first, last in spans for day in range(first.toordinal(), last.toordinal() + 1))


@lru_cache
def _holidays(calendar: str, year: int) -> frozenset[int]:
    return frozenset(day.toordinal() for day in holiday_calendar(calendar, range(year - HOLIDAY_YEARS + 1, year + 1)))
