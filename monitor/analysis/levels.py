"""A region's last week, or longer period, beside its earlier years."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from estimators.arrays import Floats, Ints
from estimators.constants import WEEK, YEAR
from estimators.refusals import NotEstimable
from estimators.thresholds import levels
from estimators.thresholds.channel import endemic_channel, ordinary_years
from monitor.analysis.charts import line
from monitor.analysis.job import Job
from monitor.clean.ledger import Ledger
from monitor.clean.shares import ledger_of
from monitor.model.charts import Charts, Line
from monitor.model.days import iso
from monitor.model.level import YEAR_DAYS, EndemicChannel, Level, LevelMethod

QUARTERS = 4  # the last quarter of a year sets no threshold, so that a rise is not measured against itself
SMALLEST_TOP = 10  # cases in a period; below it chance would set the level
SEASONS_SHOWN = 6


def level_and_charts(job: Job, ledger: Ledger, last_week: float | None) -> tuple[Level | None, Charts]:
    """The charts hold only the seasons and the channel."""
    if last_week is None:
        return None, Charts()
    series = ledger.series
    quantity = series.quantity
    population = series.population or job.census.get(series.key.region)
    latest = quantity.over(quantity.window, last_week)
    level = Level(latest, 1e5 * latest / population if population and quantity.is_count else None)
    per_year = round(YEAR_DAYS / quantity.window)
    own = per_year // QUARTERS
    ends, counts = _long_periods(ledger, per_year) if quantity.is_long else _weeks(ledger)
    ordinary = _ordinary(ledger, ends, counts)
    past = ordinary[:-own]
    least_top = SMALLEST_TOP if quantity.is_count else 0
    if not own or np.isfinite(past).sum() < per_year - own or not np.nanmax(past) > least_top:
        return None if level.per_100k is None else level, Charts()

    def in_units(thresholds: Floats) -> Floats:
        return np.maximum(thresholds / quantity.scale, least_top / 2)

    def placed(method: LevelMethod, seasons: int, thresholds: Floats) -> Level:
        return replace(level, method=method, seasons=seasons, thresholds=tuple(in_units(thresholds).tolist()))

    figures = counts / quantity.scale
    seasons = () if quantity.is_long or not job.with_charts else _seasons(ledger, figures)
    telling = [] if quantity.is_long else _telling_seasons(counts, ordinary)
    # Flu-like illness has other causes all year, which hide its season from the test. The method was made for it.
    if len(telling) >= levels.FEWEST_SEASONS and (series.key.disease.name == "flu" or levels.is_flu_like(telling)):
        with suppress(NotEstimable):
            thresholds = levels.moving_epidemic_thresholds(telling)
            return placed("mem", len(telling), thresholds), Charts(seasons=seasons)
    with suppress(NotEstimable):
        years = ordinary_years(past, per_year)
        # Its year ended a quarter ago. Turned so, it begins with the last period.
        rows = np.roll(endemic_channel(years), 1 - own, axis=0)
        channel = EndemicChannel(iso(ledger.last_usable), in_units(rows).tolist())
        charts = Charts(seasons=_two_years(ledger, ends, figures, per_year), channel=channel)
        return placed("channel", len(years), rows[0]), charts
    return placed("percentiles", len(telling), levels.percentile_thresholds(past)), Charts(seasons=seasons)


def _weeks(ledger: Ledger) -> tuple[Ints, Floats]:
    """Each week's last day, and its count. The cleaned ledger holds only the recent ones."""
    counts = ledger_of(ledger.series).baseline_weeks(ledger.last_usable, (levels.MOST_SEASONS + 1) * YEAR + 1)
    return ledger.last_usable - WEEK * np.arange(len(counts))[::-1], counts


def _long_periods(ledger: Ledger, per_year: int) -> tuple[Ints, Floats]:
    """The same, with as many periods in every year, each put to the usual length."""
    last = ledger.last_usable
    reports = ledger.reports
    reports = reports[reports.day - reports.span + 1 >= ledger.series.calendar.latest_break(last)]
    length = YEAR_DAYS / max(per_year, 1)
    age = np.round((last - reports.day) / length).astype(np.int64)
    ends = last - np.round(length * np.arange(age.max(initial=-1) + 1)).astype(np.int64)
    ends[age] = reports.day
    counts = np.full(len(ends), np.nan)
    counts[age] = ledger.quantity.period * reports.rate
    return ends[::-1], counts[::-1]


def _ordinary(ledger: Ledger, ends: Ints, counts: Floats) -> Floats:
    """With NaN for the periods of a confirmed outbreak or error."""
    days = np.array(ledger.series.calendar.not_ordinary, np.int64)
    confirmed = np.searchsorted(ends, days[days > ends.min(initial=ledger.last_usable) - ledger.quantity.window])
    return np.where(np.isin(np.arange(len(ends)), confirmed), np.nan, counts)


def _telling_seasons(weekly: Floats, ordinary: Floats) -> list[Floats]:
    """The seasons are cut where the chart's are."""
    seasons = levels.split_into_seasons(weekly)
    seasons[np.isfinite(seasons)] = ordinary[np.isfinite(weekly)]
    return levels.telling_seasons(seasons[:-1])


def _seasons(ledger: Ledger, weekly: Floats) -> tuple[Line, ...]:
    seasons = levels.split_into_seasons(weekly)[::-1][:SEASONS_SHOWN]
    first = ledger.last_usable - WEEK * int(np.flatnonzero(np.isfinite(seasons[0])).max(initial=0))
    return tuple(line(first - age * YEAR * WEEK, WEEK, season) for age, season in enumerate(seasons))


def _two_years(ledger: Ledger, ends: Ints, figures: Floats, per_year: int) -> tuple[Line, ...]:
    """The last twelve months, and those before."""
    return tuple(
        replace(line(int(ends[year][0]), ledger.quantity.window, figures[year]), uneven_days=ends[year].tolist())
        for year in (slice(-per_year, None), slice(-2 * per_year, -per_year))
    )
