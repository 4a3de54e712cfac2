"""Sampling an unknown file: its headings, and whether each column holds dates, numbers or labels."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from estimators.arrays import Floats, Ints, floats
from monitor.model.disease import looks_like_diseases
from monitor.sources.formats.sheet import Row, Sheet, folded, tidy
from monitor.sources.guessing.words import DISEASE_NAME
from monitor.sources.tables.cells import DIGIT, TOTAL_LABEL
from monitor.sources.tables.dates import YEAR_LAST, UnclearColumn, parse_dates
from monitor.sources.tables.header import DATE_WORDS, HEADER_WITHIN, MONTH_HEADING, is_undated_case, looks_like_headings
from monitor.sources.tables.numbers import parse_numbers

SAMPLE_CELLS = 1_200_000
SAMPLE_ROWS = 60_000
SHOWN_CELLS = 4
LONGEST_CELL = 200  # characters
LEAST_PARSED_SHARE = 0.9  # of a column's filled cells, for it to count as dates or as numbers
Texts: TypeAlias = "pd.Series[str]"


@dataclass(frozen=True, eq=False)
class Field:
    """A sampled column. `days` or `numbers` is set if it holds those, with NaN for each cell that does not parse."""

    name: str
    cells: Texts
    days: Floats | None
    numbers: Floats | None
    settings: dict[str, str]  # what had to be guessed in order to read its dates

    @property
    def values(self) -> Floats:
        values = self.numbers if self.days is None else self.days
        return np.full(len(self.cells), np.nan) if values is None else values

    @property
    def finite(self) -> Floats:
        return self.values[np.isfinite(self.values)]

    @property
    def is_whole(self) -> bool:
        return bool(np.all(self.finite % 1 == 0))

    @cached_property
    def distinct(self) -> int:
        return int(self.cells[self.cells != ""].nunique())

    def in_order(self, rows: Ints) -> "Field":
        days, numbers = (None if values is None else values[rows] for values in (self.days, self.numbers))
        return replace(self, cells=self.cells.iloc[rows].reset_index(drop=True), days=days, numbers=numbers)

    def sample(self, rows: "pd.Series[bool] | None" = None) -> str:
        """The highest few distinct cells, such as the newest dates, or the last few of those in `rows`."""
        cells = self.in_order(np.argsort(self.values)).cells.drop_duplicates() if rows is None else self.cells[rows]
        return ", ".join(cells[cells != ""].tail(SHOWN_CELLS))

    def is_called(self, pattern: str) -> bool:
        return bool(re.search(pattern, folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.name))))


@dataclass(frozen=True)
class Survey:
    sheet: Sheet
    headings: list[str]
    fields: list[Field]
    is_partial: bool = False  # the file has more rows than were sampled


def first_named(fields: Sequence[Field], patterns: Sequence[str]) -> Field | None:
    """The first field whose heading matches, trying the patterns in order."""
    return next((each for pattern in patterns for each in fields if each.is_called(pattern)), None)


def survey_of(sheets: Sequence[Sheet]) -> Survey | None:
    """Sample the sheet or delimiter that gives the largest table. None if no row looks like headings."""
    tables = [(sheet, header) for sheet, header in zip(sheets, map(_header, sheets), strict=True) if header]
    tables = [(sheet, header) for sheet, header in tables if not sheet.hidden] or tables
    if not tables:
        return None
    sheet, (line, headings) = max(tables, key=lambda table: _size(*table))
    width = len(headings)
    rows = sheet.rows()
    body = [
        cells[:width]
        for number, cells in itertools.islice(rows, min(SAMPLE_ROWS, SAMPLE_CELLS // width))
        if number > line and _filled(cells) >= min(2, width) and _holds_data(cells)
    ]
    frame = pd.DataFrame(body, columns=range(width), dtype=object).fillna("")
    names = [tidy(name) for name in headings]
    if not names[0] and looks_like_diseases(frame[0]):  # their heading may be in the row above
        above = [tidy(cells[0]) for number, cells in itertools.islice(sheet.rows(), line) if number < line and cells]
        names[0] = above[-1] if above and re.search(DISEASE_NAME, folded(above[-1])) else "disease"
    fields = [_field(name, frame[index], sheet) for index, name in enumerate(names) if name and names.count(name) == 1]
    return Survey(sheet, names, fields, is_partial=next(rows, None) is not None) if body else None


def _size(sheet: Sheet, header: Row) -> int:
    """The number of cells, among the first rows, in rows as wide as the header."""
    line, headings = header
    return sum(len(cells) for _, cells in itertools.islice(sheet.rows(), line, 200) if len(cells) == len(headings))


def _filled(cells: Iterable[str]) -> int:
    return len([cell for cell in cells if cell])


def _holds_data(cells: list[str]) -> bool:
    """False for a row of units, and for a total at the foot."""
    return any(map(DIGIT.search, cells)) and not (TOTAL_LABEL.fullmatch(folded(cells[0][:20])) and not all(cells))


def _header(sheet: Sheet) -> Row | None:
    """The widest row above the data that looks like headings, or the first such in a tie."""
    rows = [(line, cells) for line, cells in itertools.islice(sheet.rows(), HEADER_WITHIN) if any(map(tidy, cells))]
    candidates = []
    for index, (line, cells) in enumerate(rows):
        if looks_like_headings(cells):
            candidates.append((line, cells))
        elif index > 0 and _filled(cells) > 1:
            break
    header = max(candidates, key=lambda row: _filled(map(tidy, row[1])), default=None)
    if header and is_undated_case(header[1], [cells for line, cells in rows if line > header[0]]):
        return None
    return header


def _field(name: str, raw: Texts, sheet: Sheet) -> Field:
    cells = raw.map({text: tidy(text[:LONGEST_CELL]) for text in raw.unique()})
    texts = cells.unique().tolist()
    by_point = parse_numbers(texts, ".", rate=True)
    by_comma = parse_numbers(texts, ",", rate=True)
    numbers = by_point | by_comma if sheet.delimiter == ";" else by_comma | by_point  # the second wins
    filled = ~cells.isin([text for text, value in numbers.items() if math.isnan(value)])

    def if_mostly_parsed(values: Mapping[str, float]) -> Floats | None:
        read = floats(cells.map(values))
        return read if filled.any() and np.isfinite(read[filled]).mean() >= LEAST_PARSED_SHARE else None

    as_numbers = if_mostly_parsed(numbers)
    settings: dict[str, str] = {}
    # A number is a date only under a heading that says so, since 45000 and 202448 are counts too.
    if as_numbers is not None and not re.search(f"{DATE_WORDS}|{MONTH_HEADING}", folded(name)):
        return Field(name, cells, days=None, numbers=as_numbers, settings=settings)
    try:
        days = parse_dates(texts)
    except UnclearColumn as error:
        settings = {"date_order": _likelier_order(texts)} if YEAR_LAST.search(error.cell) else {"weeks": "iso"}
        days = parse_dates(texts, settings.get("date_order"), settings.get("weeks"))
    if not days and re.search(MONTH_HEADING, folded(name)):
        settings = {"weeks": "month"}
        days = parse_dates(texts, weeks="month")
    as_days = if_mostly_parsed(days)
    return Field(name, cells, days=as_days, numbers=as_numbers if as_days is None else None, settings=settings)


def _likelier_order(texts: list[str]) -> str:
    """The date order that puts the dates closer together."""
    return min(("dmy", "mdy"), key=lambda order: np.ptp(list(parse_dates(texts, order).values()) or [0]))
