"""A series: what it is, its figures as reported, and how they are reported."""

import math
from bisect import bisect
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from estimators.arrays import Flags, Floats, Ints
from estimators.constants import WEEK, YEAR
from estimators.nowcast.delays import Completeness
from estimators.nowcast.dips import Dip
from monitor.model.key import Key, Measure
from monitor.model.quantity import ED_SHARE, Quantity, count_scale, detect_period

if TYPE_CHECKING:
    from pandas import DataFrame

# Annotations are columns that say how much of each figure was seen. The first three are the source's own.
COVERAGE = "coverage"
TESTS = "tests"
POSITIVES = "positives"
HIDDEN = "hidden"  # the most that cells such as "<5" can add; infinite where a cell gives no bound
UNDATED = "undated"  # cases placed from their report date
GROUP_SHARE = "group_share"  # of a sum that lacks some of its groups
DERIVED = (HIDDEN, UNDATED, GROUP_SHARE)
ANNOTATIONS = (COVERAGE, TESTS, POSITIVES, *DERIVED)
FORECAST_MEASURES = (Measure.MAIN, Measure.DEATHS)  # each has a delay of its own
LEAST_COMPLETE = 0.3  # scaling up a count less complete than this would multiply its error too far


@dataclass(frozen=True)
class Absence:
    """A group, such as "lab 'a'", that gave no figures from day `first` to day `last`."""

    region: str
    group: str
    first: int
    last: int


@dataclass(frozen=True, kw_only=True)
class Delay:
    """How late one measure's figures come: as learnt from revisions, or else as the feed or the config says."""

    lag_days: int | None = None  # from a figure's date to its release
    completeness: Completeness = field(default_factory=Completeness)
    period: int = 1  # the days between the ages of `completeness`
    learnt_on: int | None = None  # those ages count back from this day, or else from `newest_day`
    newest_day: int | None = None  # the source's latest date
    incomplete_days: int = 0
    provisional_from: int | None = None  # the publisher marks figures from this day on as still changing
    unfinished: int | None = None  # the end of a period that was still under way when the file was made
    unknown: bool = False  # nothing has yet shown whether the source revises its figures

    def learnt(self, completeness: Completeness, period: int, day: int) -> "Delay":
        """What revisions have shown replaces any default."""
        return Delay(
            lag_days=self.lag_days, unfinished=self.unfinished, completeness=completeness, period=period, learnt_on=day
        )

    @property
    def unusable_days(self) -> int:
        """How many of the newest days are always left out."""
        too_partial = sum(share < LEAST_COMPLETE for share in self.completeness.shares) * self.period
        return max(self.incomplete_days, too_partial, WEEK if self.unfinished else 0)


@dataclass(frozen=True, kw_only=True)
class Calendar:
    """The days on which a series' figures are not like the others. `breaks` are changes of definition."""

    excluded: tuple[int, ...] = ()
    holidays: tuple[int, ...] = ()
    breaks: tuple[int, ...] = ()
    moved: tuple[int, ...] = ()  # it was given old cases that another region gave up
    not_ordinary: tuple[int, ...] = ()  # of outbreaks and errors that someone has confirmed
    dips: tuple[Dip, ...] = ()  # of weekly counts, every year

    def latest_break(self, until: int) -> int:
        """The day from which figures have had the definition in force on `until`. 0 if it has never changed."""
        return max((day for day in self.breaks if day <= until), default=0)


@dataclass(frozen=True, kw_only=True)
class Series:
    """`columns` hold a figure for each of the ascending `days`, with NaN for an empty cell: the series' own, its
    annotations, and its region's other measures.

    `revisions` has a row for each `day` and each day on which something was `reported` of it, with what that report
    added to each column.
    """

    key: Key
    quantity: Quantity
    days: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    columns: Mapping[str, Floats] = field(default_factory=dict)
    revisions: "DataFrame | None" = None
    delays: Mapping[Measure, Delay] = field(default_factory=lambda: dict.fromkeys(FORECAST_MEASURES, Delay()))
    calendar: Calendar = Calendar()
    absences: tuple[Absence, ...] = ()
    cumulative: bool = False  # it was read from running totals, so its first count holds all that came before
    counted_to: int | None = None  # zeros up to this day are known to be true
    just_lowered: bool = False  # the latest release took back a part of its recent figures
    population: float | None = None
    populations: tuple[tuple[int, float], ...] = ()  # where it changes: each figure, with the day from which it holds
    code: str | None = None

    @property
    def values(self) -> Floats:
        return self.columns[self.key.measure]

    @property
    def delay(self) -> Delay:
        return self.delays.get(self.key.measure, Delay())

    @property
    def measures(self) -> list[Measure]:
        return [measure for measure in Measure if measure in self.columns]

    def __len__(self) -> int:
        return len(self.days)

    def __getitem__(self, rows: Flags | slice) -> "Series":
        return replace(self, days=self.days[rows], columns={name: each[rows] for name, each in self.columns.items()})

    def has(self, column: str) -> bool:
        """Whether that column holds any figure."""
        return column in self.columns and not np.isnan(self.columns[column]).all()

    def column(self, name: str, otherwise: float = np.nan) -> Floats:
        values = self.columns.get(name, np.full(len(self), np.nan))
        return np.where(np.isnan(values), otherwise, values)

    def of(self, measure: Measure) -> "Series":
        """One of the region's measures. Who reported holds for them all, and the other annotations for the main one."""
        if measure is self.key.measure:
            return self
        columns = {name: self.columns[name] for name in (COVERAGE, GROUP_SHARE) if name in self.columns}
        other = replace(self, key=replace(self.key, measure=measure), calendar=replace(self.calendar, dips=()))
        return other.with_figures(self.days, columns | {measure: self.column(measure)})

    def with_figures(self, days: Ints, columns: Mapping[str, Floats]) -> "Series":
        """With these figures in place of its own. This is the one place where a period and a scale are worked out."""
        if POSITIVES in columns:
            percent = 100 * columns[POSITIVES] / np.where(columns[TESTS] > 0, columns[TESTS], np.nan)
            columns = {**columns, Measure.MAIN: percent}
        series = replace(self, days=days, columns=columns)
        figures = series.values
        if HIDDEN in columns:
            hidden = columns[HIDDEN]
            figures = np.where(np.isnan(figures) & (hidden > 0) & (hidden < np.inf), hidden / 2, figures)
        placed = series.column(UNDATED, 0) if UNDATED in columns else 0
        quantity = replace(self.quantity, period=detect_period(days, figures + placed))
        if not quantity.is_count:
            scale = series.usual_tests / 100 if series.usual_tests else count_scale(figures)
            whole = 100.0 if quantity.is_percentage else 1.0 if quantity.unit == ED_SHARE else math.inf
            # A percentage that has been above 100 is of a baseline, and not of a whole.
            quantity = replace(quantity, scale=scale, ceiling=math.inf if np.any(series.values > whole) else whole)
        return replace(series, quantity=quantity)

    def with_delay(self, delay: Delay, measure: Measure | None = None) -> "Series":
        return replace(self, delays={**self.delays, measure or self.key.measure: delay})

    def known_on(self, day: int) -> "Series":
        """As it stood on that day. Without `revisions`, it is taken never to have been revised."""
        series = replace(self, population=self.population_on(day)) if self.populations else self
        if self.revisions is None:
            rows = rows_between(self.days, 0, day)
            return series.with_figures(self.days[rows], {name: each[rows] for name, each in self.columns.items()})
        added = dict(zip(map(str, self.revisions), self.revisions.to_numpy(float).T, strict=True))
        dated = added.pop("day")
        known = (added.pop("reported") <= day) & (dated <= day)
        days, index = np.unique(dated[known].astype(np.int64), return_inverse=True)
        sums = {name: sums_by(index, each[known]).round(9) for name, each in added.items()}
        return series.with_figures(days, sums)

    def population_on(self, day: int) -> float | None:
        """The latest figure by then, or else the first."""
        if not self.populations:
            return self.population
        return self.populations[max(bisect(self.populations, (day, math.inf)) - 1, 0)][1]

    def with_population(self, people: float | None) -> "Series":
        """Another figure than its own holds for every date."""
        return self if people == self.population else replace(self, population=people, populations=())

    def with_zeros(self, days: Ints) -> "Series":
        """With a row on each of those days, which hold its own."""
        columns = {name: np.full(len(days), np.nan if name in ANNOTATIONS else 0.0) for name in self.columns}
        rows = np.searchsorted(days, self.days)
        for name, values in self.columns.items():
            columns[name][rows] = values
        return self.with_figures(days, columns)

    def between(self, first: int, last: int) -> "Series":
        return self[rows_between(self.days, first, last)]

    def present(self) -> "Series":
        return self[~np.isnan(self.values)]

    def at(self, days: Ints, column: str | None = None) -> Floats:
        """The figure on each of those days, or NaN."""
        return values_at(self.days, self.column(column or self.key.measure), days)

    def on_grid(self, first: int, last: int, column: str | None = None) -> Floats:
        """The figure on every day of a range, or NaN."""
        return self.at(np.arange(first, last + 1), column)

    def mean(self, start: int, end: int) -> float | None:
        """Of the figures given for those days. None if they are not all in."""
        rows = self.present()
        if not len(rows) or rows.days[-1] < end:
            return None
        if self.quantity.is_long:
            return float(rows.values[np.searchsorted(rows.days, (start + end) // 2)])
        inside = rows.between(start, end).values
        return float(inside.mean()) if len(inside) else None

    def total(self, start: int, end: int) -> float | None:
        """What a forecast of those days is scored on: a level's mean, or a count's sum if that is not negative."""
        mean = self.mean(start, end)
        if mean is None or not self.quantity.is_count:
            return mean
        rows = self.present()
        if self.quantity.is_long:  # each count is spread over the days that it covers
            count = np.diff(np.interp([start - 1, end], rows.days, np.cumsum(rows.values)))[0]
        else:
            count = rows.between(start, end).values.sum()
        return float(count) if count >= 0 else None

    def running_totals(self, last: int) -> tuple[int, Floats, Floats | None]:
        """The first day, and from then to `last` the totals of cases and of those who recovered or died."""
        first = int(self.days[0])
        totals = {measure: np.nancumsum(self.on_grid(first, last, measure)) for measure in Measure}
        removed = totals[Measure.RECOVERED] + totals[Measure.DEATHS] if Measure.RECOVERED in self.columns else None
        return first, totals[self.key.measure], removed

    @property
    def usual_tests(self) -> float | None:
        tests = self.column(TESTS)
        return float(np.median(tests[tests > 0][-2 * WEEK :])) if np.any(tests > 0) else None

    @property
    def last_year(self) -> float:
        """The cases that have used up susceptible people. Earlier ones can be infected again."""
        return float(np.nansum(np.maximum(self.values[self.days > self.days[-1] - YEAR * WEEK], 0)))


def rows_between(days: Ints, first: int, last: int) -> slice:
    return slice(np.searchsorted(days, first), np.searchsorted(days, last, side="right"))


def values_at(days: Ints, values: Floats, wanted: Ints) -> Floats:
    """NaN on a wanted day that is not among the ascending `days`."""
    index = np.searchsorted(days, wanted)
    return np.where(np.append(days, -1)[index] == wanted, np.append(values, np.nan)[index], np.nan)


def sums_by(index: Ints, values: Floats) -> Floats:
    """For each number in the `index`, the sum of its values. An empty one adds nothing."""
    return np.bincount(index, np.where(np.isnan(values), 0, values)).astype(float)


def new_counts(totals: Floats) -> Floats:
    """Steps in a running total. The step after a missing total covers the gap."""
    present = np.isfinite(totals)
    steps = np.full(len(totals), np.nan)
    steps[present] = np.diff(totals[present], prepend=0.0)
    return steps
