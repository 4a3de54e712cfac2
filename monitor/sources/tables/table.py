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
from monitor.clean.cadence import detect_cadence
from monitor.config.limits import Limits
from monitor.config.source import Measure, Source
from monitor.errors import SourceError
from monitor.model.days import iso
from monitor.model.release import (
    ANNOTATIONS,
    COVERAGE,
    DERIVED,
    HIDDEN,
    TESTS,
    Absence,
    Arrivals,
    Region,
    Release,
    with_positivity,
)
from monitor.model.series import Series
from monitor.model.wording import plural
from monitor.sources.formats.sheet import Column, Sheet
from monitor.sources.tables.cells import Cells, read_cells
from monitor.sources.tables.dates import UnclearColumn, month_end, parse_dates, week_calendar
from monitor.sources.tables.header import Layout, find_header
from monitor.sources.tables.line_lists import is_line_list, yes_or_no
from monitor.sources.tables.merging import SPELLING, Merger, added_up
from monitor.sources.tables.numbers import BLANK, parse_bounds, parse_numbers
from monitor.sources.tables.regions import join_spellings, select, split_by_group, under_parents
from monitor.sources.tables.restating import as_additions, looks_restated
from monitor.sources.tables.unseen import group_shares, with_limits, with_undated_placed
from monitor.sources.tables.wide import HEADING, read_added_columns, read_triangle, read_wide

MEASURES = get_args(Measure)
FEWEST_IDS = 1000
PLAIN = Layout(
    columns={"date": "date", "cases": "cases"},
    optional={role: role for role in ("region", "deaths", "recovered", "population")},
)


def read_sheets(
    sheets: Sequence[Sheet], layouts: Sequence[Layout], source: Source, limits: Limits, made_on: int | None = None
) -> Release:
    """`made_on` is the day on which the file was written."""
    header = find_header(sheets, layouts, source, limits)
    if source.shape in ("wide", "triangle"):
        cells = (read_wide if source.shape == "wide" else read_triangle)(header, source, limits)
    else:
        cells = (
            read_added_columns(header, source, limits)
            if "cases 0" in header.roles
            else read_cells(header, source, limits)[0]
        )
    return _Table(cells, source, limits).release(made_on)


class _Table:
    """Turns cells into a release. A fault that spoils only some regions leaves the others to go on."""

    def __init__(self, cells: Cells, source: Source, limits: Limits) -> None:
        self.limits = limits
        self.cells, self.source, self.name, self.layout = cells, source, cells.header.sheet.name, cells.header.layout
        self.problems: dict[str, str] = {}
        self.codes: dict[str, str | None] = {}
        self.notes = list(cells.notes)
        self.rate = source.values == "rate" or (self.layout.traits.rate and source.values is None)
        self.absent_is_zero = self.layout.absent_is_zero if source.absent_is_zero is None else source.absent_is_zero
        self.absences: list[Absence] = []
        self.parents: dict[str, str] = {}
        self.restated = False
        self.line_list = source.shape == "linelist" or (source.shape is None and is_line_list(cells, source))
        if self.line_list and source.shape is None:
            self.notes.append(
                'Every count is 1 and dates repeat, so it was read as a line list. Set shape = "linelist".'
            )
        cumulative = self.layout.traits.cumulative if source.cumulative is None else source.cumulative
        self.cumulative = cumulative if isinstance(cumulative, tuple) else MEASURES if cumulative else ()

    def release(self, made_on: int | None) -> Release:
        self._name_regions()
        columns, source = self.cells.columns, self.source
        rows = pd.DataFrame({"region": columns["region"].codes, "day": self._days("date")}, self.cells.lines)
        period, ends = self._periods(rows["day"].dropna())
        if "reported" in columns:
            rows["reported"] = self._days("reported")
            if not self.line_list and rows["reported"].nunique() == 1:  # the date of the file itself
                made_on = int(rows.pop("reported").max())
            else:
                rows["reported"] = (
                    np.fmax(rows["reported"], rows["day"]) if self.line_list else rows["reported"].fillna(rows["day"])
                )
        elif "delay" in columns:
            lengths = {
                text: int(text.rstrip("dw")) * {"d": 1, "w": WEEK}.get(text[-1], period)
                for text in columns["delay"].texts
            }
            rows["reported"] = ends(np.nan_to_num(rows["day"], nan=1).astype(np.int64)) + columns["delay"].numbers(
                lengths
            )
        for role in (*MEASURES, COVERAGE, TESTS, "population"):
            if role in columns or role == "cases":
                rows[role] = self._figures(role)
        rows = self._case_rows(rows) if self.line_list else self._one_for_each_date(rows)
        positivity = TESTS in rows and not self.rate
        if positivity:
            rows = self._as_positives(rows)
        names = columns["region"].texts
        regions = {
            name: self._region(name, group, ends)
            for code, group in rows.groupby("region")
            if (name := names[int(str(code))]) not in self.problems
        }
        if not regions:
            raise SourceError(next(iter(self.problems.values()), f"{self.name} has no figures. Check `columns`."))
        newest = max(int(region.measures["cases"].days[-1]) for region in regions.values())
        under_way = made_on and period > 1 and newest - period < made_on < newest and source.incomplete_days != 0
        if under_way and "reported" not in rows:
            self.notes.append(f"The period to {iso(newest)} had not ended when the file was made, and is left out.")
        level = self.rate or positivity or source.values == "stock"
        traits = replace(
            self.layout.traits,
            disease=source.disease or self.layout.traits.disease,
            unit=source.unit
            or (
                "% positive"
                if TESTS in rows
                else ""
                if level and not self.layout.traits.rate
                else self.layout.traits.unit
            ),
            cumulative="cases" in self.cumulative,
            rate=level,
            stock=source.values == "stock",
            line_list=self.line_list,
            unfinished=newest if under_way and "reported" not in rows else None,
            absences=tuple(
                replace(each, first=int(ends(np.array([each.first]))[0]), last=int(ends(np.array([each.last]))[0]))
                for each in self.absences
            ),
            notes=tuple(self.notes),
            parents=self.layout.traits.parents | self.parents,
        )
        adds = "reported" in rows and not (self.restated or level or "delay" in columns or period > WEEK)
        return Release(
            dict(sorted(regions.items())), traits, self.problems, self.absent_is_zero or self.line_list or adds
        )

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
        self._require_places(names)
        names = join_spellings(names, None if self.line_list else columns["date"])
        kept, self.problems = select({name: codes.get(name) for name in names.texts if name}, self.source, self.name)
        self.codes = {label: codes.get(name) for name, label in kept.items()}
        self._note_rows(names.where(lambda name: not name), "no region")
        if not kept:
            raise SourceError(
                next(iter(self.problems.values()), f"{self.name} has no row with a region. Check `columns`.")
            )
        labelled = Column.of(names.codes, (kept.get(name, "") for name in names.texts))
        if parents := columns.get("parent"):
            labelled, self.parents = under_parents(labelled, parents, self.source)
        if groups := columns.get("group"):
            labelled, grouped = split_by_group(labelled, groups, blank_is_total=not self.line_list)
            self.parents |= grouped
        joined = {SPELLING: names} if len(set(kept.values())) < len(kept) else {}
        self.cells = replace(self.cells, columns=columns | {"region": labelled} | joined)[labelled.where(bool)]

    def _require_places(self, names: Column) -> None:
        """No cell is quoted, since one that is no place may name a person."""
        place = f"{self.name}: the column '{self._heading('region')}', with {len(names.texts):,} different regions,"
        if self.line_list and len(names.texts) > max(FEWEST_IDS, 0.9 * len(names.codes)):
            raise SourceError(f"{place} seems to identify cases. Name a column of places as `region` in `columns`.")
        if self.source.regions is None:
            self.limits.enforce("regions", len(names.texts), place, "`region` in `columns`, list some under `regions`")

    def _note_rows(self, rows: Flags, what: str, outcome: str = "left out") -> None:
        if len(lines := np.unique(self.cells.lines[rows])):
            self.notes.append(
                f"{plural(len(lines), 'row')} with {what} {'was' if len(lines) == 1 else 'were'} "
                f"{outcome}, from line {lines[0]} on."
            )

    def _days(self, role: str) -> Floats:
        source, column = self.source, self.cells.columns[role]

        def parser(cells: Collection[str]) -> Mapping[str, float]:
            return parse_dates(cells, source.date_order, source.numbered, self.layout.date_order)

        if self.line_list or role == "reported":
            days = column.numbers(self._parsed(role, parser))
            outcome = (
                "placed from the report date, where it is known" if "reported" in self.cells.columns else "left out"
            )
            outcome = outcome if role == "date" else "taken as reported on their own date"
            self._note_rows(np.isnan(days), f"no date in '{self._heading(role)}'", outcome)
        else:
            days = self._checked(
                role, parser, "is not a date like 2026-01-31. Correct it, or set `weeks` or `date_order`"
            )
        if (
            role == "date"
            and not source.numbered
            and source.is_own_table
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
        if self.line_list and role in MEASURES:
            answers = {text: yes_or_no(text) for text in column.texts}
            self._note_rows(
                column.where(lambda text: answers[text] is None),
                f"no yes or no in '{self._heading(role)}'",
                "counted as no",
            )
            return np.nan_to_num(column.numbers({text: answer or 0 for text, answer in answers.items()}))
        parser = partial(
            parse_numbers,
            decimal=self.source.decimal,
            delimiter=delimiter,
            rate=role == COVERAGE or (self.rate and role not in ("population", TESTS)),
        )
        if self.line_list:
            return column.numbers(self._parsed(role, parser))
        percent = ' For percentages, set values = "rate"' if any(text.endswith("%") for text in column.texts) else ""
        complaint = f"is not a number. Correct it, or leave it empty if it is unknown{percent and '.' + percent}"
        figures = self._checked(role, parser, complaint)
        if self.source.blank_is_zero and role in MEASURES and role not in self.cumulative:
            figures[column.where(BLANK.__contains__)] = 0
        return figures

    def _heading(self, role: str) -> str:
        roles = self.cells.header.roles
        return roles.get(role) or (
            f"{roles['year']}' and '{roles['week']}" if role == "date" and "year" in roles else ""
        )

    def _place(self, role: str, row: int) -> str:
        columns = self.cells.columns
        across = columns["region" if {"date", "year"} & self.cells.header.roles.keys() else "date"].text(row)
        if role == "cases" and HEADING in columns:
            across = columns[HEADING].text(row)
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

    def _case_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = with_undated_placed(rows) if "reported" in rows else rows.dropna(subset="day")
        if rows.empty:
            raise SourceError(f"{self.name} has no row with a date in '{self._heading('date')}'. Check `columns`.")
        return rows

    def _one_for_each_date(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Or for each date and report date, with what that report added."""
        cells, source = self.cells, self.source
        bounds = parse_bounds(cells.columns["cases"].texts, source.decimal, rate=self.rate)
        if bounds and "cases" not in self.cumulative:
            rows[HIDDEN] = np.nan_to_num(cells.columns["cases"].numbers(bounds), posinf=np.inf)
            example = cells.columns["cases"].text(int(np.argmax(rows[HIDDEN] > 0)))
            self._note_rows(rows[HIDDEN].to_numpy() > 0, f"a mark such as '{example}'", "read as bounds or gaps")
        if SPELLING in cells.columns:
            rows[SPELLING] = cells.columns[SPELLING].codes
        merger = Merger(cells, source, self.cumulative, rate=self.rate)
        rows = merger.merged(rows)
        self.problems, self.notes = merger.problems | self.problems, self.notes + merger.notes
        groups = [str(name) for name in rows if str(name).startswith("group ")]
        rows = with_limits(rows, groups, rate=self.rate) if HIDDEN in rows else rows
        if "reported" in rows:
            return added_up(self._additions(rows, ["region", "day", *groups]), ["region", "day", "reported"])
        if not groups:
            return rows
        if COVERAGE in rows:  # a group without a figure has not reported, whatever its coverage says
            rows[COVERAGE] = rows[COVERAGE].where(
                rows["cases"].notna() | (rows.get(HIDDEN, 0) > 0) | (HEADING in cells.groups), 0
            )
        if TESTS in rows and not self.rate and HEADING not in cells.groups:  # a percentage needs both its numbers
            known = (rows["cases"].notna() | (rows.get(HIDDEN, 0) > 0)) & rows[TESTS].notna()
            rows = rows.assign(cases=rows["cases"].where(known), tests=rows[TESTS].where(known))
        sums = added_up(rows, ["region", "day"])
        if HIDDEN in rows:  # one group's gap leaves the others' bounds standing
            bounded = added_up(rows.assign(hidden=rows[HIDDEN].replace(np.inf, 0)), ["region", "day"])[HIDDEN]
            sums[HIDDEN] = bounded.where(sums["cases"].notna() | (bounded > 0), sums[HIDDEN])
        if COVERAGE in rows or (TESTS in rows and not self.rate):
            return sums

        def label(codes: tuple[int, ...]) -> str:
            named = ((name.removeprefix("group "), code) for name, code in zip(groups, codes, strict=True))
            return ", ".join(f"{name} '{cells.groups[name].texts[code][:40]}'" for name, code in named)

        shares, self.absences = group_shares(
            rows, groups, label, cells.columns["region"].texts, absent_is_zero=self.absent_is_zero
        )
        return sums.merge(shares, how="left") if len(shares) else sums

    def _additions(self, rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
        rows = rows.sort_values([*key, "reported"], kind="stable")
        found = self.source.restated
        if found is None and not self.cumulative and rows.duplicated(key).any():
            found = self.rate or self.source.values == "stock" or looks_restated(rows, key)
            how = "gives its date's whole count as then known" if found else "adds to its date's count"
            basis = "The figures do not show it" if found is None else "The figures show it"
            self.notes.append(f"Each report {how}. {basis}; if it is wrong, set restated = {str(not found).lower()}.")
        self.restated = bool(found)
        measures = [name for name in (*MEASURES, COVERAGE, TESTS, HIDDEN) if name in rows]
        return as_additions(rows, key, measures, restated=self.restated)

    def _as_positives(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A hidden number of positives has no percentage. More positives than tests have none either."""
        impossible = (rows["cases"] > rows[TESTS]) & ("reported" not in rows)
        if impossible.any():
            first = iso(rows["day"][impossible].iloc[0])
            self.notes.append(
                f"On {plural(int(impossible.sum()), 'date')}, from {first}, there are more positives than "
                "tests. Those are left out."
            )
        if HIDDEN in rows:
            rows[HIDDEN] = 100 * rows[HIDDEN] / rows[TESTS].where(rows[TESTS] > 0)
        return rows.assign(positives=rows["cases"].mask(impossible))

    def _periods(self, days: "pd.Series[float]") -> tuple[int, Callable[[Ints], Ints]]:
        """The days between rows, and what turns each row's date into the last day that it covers."""
        dated = np.unique(np.asarray(days, dtype=np.int64))
        series = Series(dated, np.zeros(len(dated)))
        period = series.long_period or WEEK
        if not (self.source.week_starting or self.layout.week_starting):
            return series.long_period or detect_cadence(series), lambda days: days
        if period >= 28 and all(date.fromordinal(day).day == 1 for day in dated):
            return period, lambda days: np.array(
                [month_end(*date.fromordinal(day).timetuple()[:2]).toordinal() for day in days]
            )
        return period, lambda days: days + period - 1

    def _region(self, name: str, rows: pd.DataFrame, ends: Callable[[Ints], Ints]) -> Region:
        people = rows["population"][rows["population"] > 0] if "population" in rows else None
        # The first figure, since a later one would let rows after `--as-of` change a result.
        population = None if people is None or people.empty else float(people.iloc[0])
        days = ends(rows["day"].to_numpy(np.int64))
        values = {each: rows[each].to_numpy(float) for each in (*MEASURES, *ANNOTATIONS) if each in rows}
        values = {name: each for name, each in values.items() if name not in DERIVED or np.any(each > 0)}
        if not self.line_list and "reported" not in rows:
            measures = {measure: Series(days, each) for measure, each in with_positivity(values).items()}
            return Region(measures, population, self.codes.get(name))
        reported = rows["reported"].to_numpy(np.int64) if "reported" in rows else days
        pairs, index = np.unique(np.asarray((days << 32) + reported, dtype=np.int64), return_inverse=True)
        arrivals = Arrivals(
            days=pairs >> 32,
            reported=pairs & 0xFFFFFFFF,
            values={measure: floats(np.bincount(index, np.nan_to_num(each))) for measure, each in values.items()},
            restated=self.restated,
        )
        measures = arrivals.known_on(date.max.toordinal())
        return Region(measures, population, self.codes.get(name), arrivals if "reported" in rows else None)
