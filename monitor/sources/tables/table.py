"""Any table of counts, read into a release."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from typing import get_args

import numpy as np
import pandas as pd

from estimators.arrays import Flags, Floats, Ints, floats
from estimators.constants import WEEK
from monitor.config.limits import Limits
from monitor.config.source import Measure, Source
from monitor.errors import SourceError
from monitor.model.release import Arrivals, Region, Release
from monitor.model.series import Series
from monitor.model.wording import plural
from monitor.sources.formats.sheet import Column, Sheet
from monitor.sources.tables.cells import Cells, read_cells
from monitor.sources.tables.dates import UnclearColumn, month_end, parse_dates, week_calendar
from monitor.sources.tables.header import Layout, find_header
from monitor.sources.tables.line_lists import is_line_list, yes_or_no
from monitor.sources.tables.merging import Merger
from monitor.sources.tables.numbers import parse_numbers
from monitor.sources.tables.regions import join_spellings, select
from monitor.sources.tables.wide import read_wide

MEASURES = get_args(Measure)
PLAIN = Layout(
    columns={"date": "date", "cases": "cases"},
    optional={role: role for role in ("region", "deaths", "recovered", "population")},
)


def read_sheets(sheets: Sequence[Sheet], layouts: Sequence[Layout], source: Source, limits: Limits) -> Release:
    header = find_header(sheets, layouts, source)
    cells = read_wide(header, source, limits) if source.shape == "wide" else read_cells(header, source, limits)[0]
    return _Table(cells, source).release()


class _Table:
    """Turns cells into a release. A fault that spoils only some regions leaves the others to go on."""

    def __init__(self, cells: Cells, source: Source) -> None:
        self.cells, self.source, self.name, self.layout = cells, source, cells.header.sheet.name, cells.header.layout
        self.problems: dict[str, str] = {}
        self.codes: dict[str, str | None] = {}
        self.notes = list(cells.notes)
        self.rate = source.values == "rate" or (self.layout.traits.rate and source.values is None)
        self.line_list = source.shape == "linelist" or (source.shape is None and is_line_list(cells, source))
        if self.line_list and source.shape is None:
            self.notes.append(
                'Every count is 1 and dates repeat, so it was read as a line list. Set shape = "linelist".'
            )
        cumulative = self.layout.traits.cumulative if source.cumulative is None else source.cumulative
        self.cumulative = cumulative if isinstance(cumulative, tuple) else MEASURES if cumulative else ()

    def release(self) -> Release:
        self._name_regions()
        rows = pd.DataFrame({"region": self.cells.columns["region"].codes, "day": self._days("date")}, self.cells.lines)
        if "reported" in self.cells.columns:
            rows["reported"] = np.fmax(self._days("reported"), rows["day"])
        for role in (*MEASURES, "population"):
            if role in self.cells.columns or role == "cases":
                rows[role] = self._figures(role)
        rows = self._one_for_each_key(rows).dropna(subset="day")
        if self.line_list and rows.empty:
            raise SourceError(f"{self.name} has no row with a date in '{self._heading('date')}'. Check `columns`.")

        names, shift = self.cells.columns["region"].texts, self._period_ends(rows["day"])
        regions = {
            name: self._region(name, group, shift)
            for code, group in rows.groupby("region")
            if (name := names[int(str(code))]) not in self.problems
        }
        if not regions:
            raise SourceError(next(iter(self.problems.values())))
        traits = replace(
            self.layout.traits,
            disease=self.source.disease or self.layout.traits.disease,
            unit=self.source.unit or ("" if self.rate and not self.layout.traits.rate else self.layout.traits.unit),
            cumulative="cases" in self.cumulative,
            rate=self.rate,
            line_list=self.line_list,
            notes=tuple(self.notes),
        )
        absent_is_zero = (
            self.layout.absent_is_zero if self.source.absent_is_zero is None else self.source.absent_is_zero
        )
        sparse = absent_is_zero or self.line_list or "reported" in rows
        return Release(dict(sorted(regions.items())), traits, self.problems, sparse)

    def _name_regions(self) -> None:
        """Leaves the rows of the regions that are watched, under the names that the config gives them."""
        columns, codes = self.cells.columns, dict[str, str | None]()
        names = (
            columns.get("region")
            or columns.get("code")
            or Column(np.zeros(len(self.cells.lines), np.int64), [self.source.name])
        )
        if code := columns.get("code"):
            pairs = code.joined(names, "{} / {}")
            first_rows = np.unique(pairs.codes, return_index=True)[1]
            labels = [self.layout.names.get(code.text(row), names.text(row)) for row in first_rows]
            codes = {label: code.text(row) for label, row in zip(labels, first_rows, strict=True)}
            names = Column.of(pairs.codes, labels)
        names = join_spellings(names, None if self.line_list else columns["date"])
        kept, self.problems = select({name: codes.get(name) for name in names.texts if name}, self.source, self.name)
        self.codes = {label: codes.get(name) for name, label in kept.items()}
        self._note_rows(names.where(lambda name: not name), "no region")
        if not kept:
            raise SourceError(
                next(iter(self.problems.values()), f"{self.name} has no row with a region. Check `columns`.")
            )
        labelled = Column.of(names.codes, (kept.get(name, "") for name in names.texts))
        self.cells = replace(self.cells, columns=columns | {"region": labelled})[labelled.where(bool)]

    def _note_rows(self, rows: Flags, what: str, outcome: str = "left out") -> None:
        if len(lines := np.unique(self.cells.lines[rows])):
            self.notes.append(
                f"{plural(len(lines), 'row')} with {what} {'was' if len(lines) == 1 else 'were'} "
                f"{outcome}, from line {lines[0]} on."
            )

    def _days(self, role: str) -> Floats:
        source, column = self.source, self.cells.columns[role]

        def parser(cells: Collection[str]) -> Mapping[str, float]:
            return parse_dates(cells, source.date_order, source.weeks, self.layout.date_order)

        if self.line_list or role == "reported":
            days = column.numbers(self._parsed(role, parser))
            outcome = "left out" if role == "date" else "taken as reported on their own date"
            self._note_rows(np.isnan(days), f"no date in '{self._heading(role)}'", outcome)
        else:
            days = self._checked(
                role, parser, "is not a date like 2026-01-31. Correct it, or set `weeks` or `date_order`"
            )
        if (
            role == "date"
            and not source.weeks
            and source.kind == "table"
            and (calendar := week_calendar(column.texts))[0]
        ):
            how = (
                "as its week 53 shows"
                if calendar[1]
                else 'which is assumed. For Sunday to Saturday, set weeks = "mmwr"'
            )
            self.notes.append(f"Weeks were read by the {str(calendar[0]).upper()} calendar, {how}.")
        return days

    def _figures(self, role: str) -> Floats:
        column, delimiter = self.cells.columns.get(role), self.cells.header.sheet.delimiter
        if column is None:
            return np.ones(len(self.cells.lines))
        if self.line_list and role != "population":
            answers = {text: yes_or_no(text) for text in column.texts}
            self._note_rows(
                column.where(lambda text: answers[text] is None),
                f"no yes or no in '{self._heading(role)}'",
                "counted as no",
            )
            return np.nan_to_num(column.numbers({text: answer or 0 for text, answer in answers.items()}))
        parser = partial(
            parse_numbers, decimal=self.source.decimal, delimiter=delimiter, rate=self.rate and role != "population"
        )
        if self.line_list:
            return column.numbers(self._parsed(role, parser))
        percent = ' For percentages, set values = "rate"' if any(text.endswith("%") for text in column.texts) else ""
        return self._checked(
            role, parser, f"is not a number. Correct it, or leave it empty if it is unknown{percent and '.' + percent}"
        )

    def _heading(self, role: str) -> str:
        roles = self.cells.header.roles
        return roles.get(role) or (
            f"{roles['year']}' and '{roles['week']}" if role == "date" and "year" in roles else ""
        )

    def _place(self, role: str, row: int) -> str:
        columns = self.cells.columns
        across = columns["region" if {"date", "year"} & self.cells.header.roles.keys() else "date"].text(row)
        return (
            f"{self.name}, line {self.cells.lines[row]}, column '{self._heading(role) or across}': "
            f"'{columns[role].text(row)[:60]}'"
        )

    def _parsed(self, role: str, parser: Callable[[Collection[str]], Mapping[str, float]]) -> Mapping[str, float]:
        column = self.cells.columns[role]
        try:
            return parser(column.texts)
        except UnclearColumn as error:
            row = int(np.argmax(column.codes == column.texts.index(error.cell)))
            raise SourceError(f"{self._place(role, row)} {error}.") from None

    def _checked(self, role: str, parser: Callable[[Collection[str]], Mapping[str, float]], complaint: str) -> Floats:
        """A cell that cannot be read fails its region."""
        column, regions, values = self.cells.columns[role], self.cells.columns["region"], self._parsed(role, parser)
        bad = np.flatnonzero(column.where(lambda text: text not in values))
        for row in bad[np.unique(regions.codes[bad], return_index=True)[1]].tolist():
            self.problems.setdefault(regions.text(row), f"{self._place(role, row)} {complaint}.")
        return column.numbers(values)

    def _one_for_each_key(self, rows: pd.DataFrame) -> pd.DataFrame:
        if self.line_list:
            return rows
        merger = Merger(self.cells, self.cumulative)
        rows = merger.merged(rows)
        self.problems, self.notes = merger.problems | self.problems, self.notes + merger.notes
        return rows

    def _period_ends(self, days: "pd.Series[float]") -> Callable[[Ints], Ints]:
        """What turns each row's date into the last day that it covers."""
        dated = np.unique(np.asarray(days, dtype=np.int64))
        starting = self.source.week_starting or self.layout.week_starting
        period = Series(dated, np.zeros(len(dated))).long_period or WEEK
        if not starting:
            return lambda days: days
        if period >= 28 and all(date.fromordinal(day).day == 1 for day in dated):
            return lambda days: np.array(
                [month_end(*date.fromordinal(day).timetuple()[:2]).toordinal() for day in days]
            )
        return lambda days: days + period - 1

    def _region(self, name: str, rows: pd.DataFrame, ends: Callable[[Ints], Ints]) -> Region:
        people = rows["population"][rows["population"] > 0] if "population" in rows else None
        # The first figure, since a later one would let rows after `--as-of` change a result.
        population = None if people is None or people.empty else float(people.iloc[0])
        days, values = (
            ends(rows["day"].to_numpy(np.int64)),
            {each: rows[each].to_numpy(float) for each in MEASURES if each in rows},
        )
        if not self.line_list and "reported" not in rows:
            return Region(
                {measure: Series(days, each) for measure, each in values.items()}, population, self.codes[name]
            )
        reported = rows["reported"].to_numpy(np.int64) if "reported" in rows else days
        pairs, index = np.unique(np.asarray((days << 32) + reported, dtype=np.int64), return_inverse=True)
        arrivals = Arrivals(
            pairs >> 32,
            pairs & 0xFFFFFFFF,
            {measure: floats(np.bincount(index, np.nan_to_num(each))) for measure, each in values.items()},
        )
        measures = arrivals.known_on(date.max.toordinal())
        return Region(measures, population, self.codes[name], arrivals if "reported" in rows else None)
