"""Completing each series with what the config says of it: its calendar, its population and its delay."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from functools import lru_cache

from estimators.nowcast.delays import Completeness
from monitor.clean.dips import assumed_dips, learnt_dips
from monitor.clean.moves import moved_cases
from monitor.config.source import Source, holiday_calendar
from monitor.model.release import Release
from monitor.model.series import Calendar, Delay, Series

HOLIDAY_YEARS = 7


def prepared(
    source: Source, known: Release, day: int, confirmed: Mapping[str, Collection[int]] | None = None
) -> Release:
    dips = learnt_dips(known)
    moved = moved_cases(known)

    def prepare(name: str, series: Series) -> Series:
        holidays = _holidays(source.calendar_of(series.key), date.fromordinal(day).year)
        calendar = Calendar(
            excluded=_days_of(source.excluded_in(series.key)),
            holidays=holidays,
            breaks=tuple(sorted(each.toordinal() for each in source.breaks)),
            moved=tuple(moved.get(name, ())),
            not_ordinary=tuple(sorted((confirmed or {}).get(name, ()))),
            dips=dips.get(name) or assumed_dips(series, holidays),
        )
        return replace(
            series,
            calendar=calendar,
            population=source.population_of(name, known) if series.quantity.is_count else None,
            counted_to=_counted_to(source, series),
        )

    newest = known.newest_day or day
    first_look = source.is_own_table and not (known.settled or known.any_series.cumulative)

    def configured(delay: Delay) -> Delay:
        """Until a delay has been learnt, `incomplete_days` holds, or else the feed's default."""
        delay = replace(
            delay, newest_day=newest, lag_days=delay.lag_days if source.lag_days is None else source.lag_days
        )
        if delay.learnt_on:
            return delay
        if source.incomplete_days is not None:
            return replace(delay, completeness=Completeness(), incomplete_days=source.incomplete_days)
        provisional_days = newest - delay.provisional_from + 1 if delay.provisional_from else 0
        return replace(delay, incomplete_days=max(delay.incomplete_days, provisional_days), unknown=first_look)

    regions = {name: prepare(name, series) for name, series in known.regions.items()}
    return replace(known, regions=regions).with_delays(configured)


def _counted_to(source: Source, series: Series) -> int | None:
    """In a list, the rows of other diseases show that the source is reporting, so one disease's zeros are real."""
    is_real = source.zeros_are_real or (source.listed_in and not series.counted_to)
    return date.max.toordinal() if is_real else series.counted_to


@lru_cache
def _days_of(spans: tuple[tuple[date, date], ...]) -> tuple[int, ...]:
    return tuple(sorted({day for first, last in spans for day in range(first.toordinal(), last.toordinal() + 1)}))


@lru_cache
def _holidays(calendar: str | None, year: int) -> tuple[int, ...]:
    days = holiday_calendar(calendar, range(year - HOLIDAY_YEARS + 1, year + 1)) if calendar else ()
    return tuple(sorted(day.toordinal() for day in days))
