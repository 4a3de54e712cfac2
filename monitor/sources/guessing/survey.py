"""A look at a file that no config describes yet: its headings, and what kind of thing each column holds."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from estimators.arrays import Floats, Ints, floats
from monitor.sources.formats.sheet import Row, Sheet, folded, tidy
from monitor.sources.tables.cells import DIGIT, TOTAL_LABEL
from monitor.sources.tables.dates import YEAR_AND_NUMBER, UnclearColumn, parse_dates
from monitor.sources.tables.header import HEADER_WITHIN, looks_like_headings
from monitor.sources.tables.numbers import parse_numbers

SAMPLE_ROWS = 60_000
DATE_WORDS = r"dat[eau]|fecha|week|woche|seman|\bse\b|\bkw\b|onset|period|month|time|^pe$"
SHOWN_CELLS, LONGEST_CELL = 4, 200
Texts: TypeAlias = "pd.Series[str]"
MOSTLY = 0.9  # of a column's filled cells


@dataclass(frozen=True)
class Heading:
    """`days` and `numbers` are set if the column holds them. They are NaN in its other cells."""

    name: str
    cells: "pd.Series[str]"
    days: Floats | None
    numbers: Floats | None
    settings: dict[str, str]  # what had to be guessed in order to read its dates

    @property
    def values(self) -> Floats:
        """Its days or numbers."""
        return next((each for each in (self.days, self.numbers) if each is not None), np.full(len(self.cells), np.nan))

    @cached_property
    def distinct(self) -> int:
        return int(self.cells[self.cells != ""].nunique())

    def sample(self, rows: Ints | None = None) -> str:
        """The last few of its cells that differ from their neighbours, or of those in `rows`."""
        cells = self.cells.drop_duplicates() if rows is None else self.cells.iloc[rows]
        return ", ".join(cells[cells != ""].tail(SHOWN_CELLS))

    def is_called(self, pattern: str) -> bool:
        return bool(re.search(pattern, folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.name))))


@dataclass(frozen=True)
class Survey:
    sheet: Sheet
    headings: list[str]
    fields: list[Heading]


def named(fields: Sequence[Heading], patterns: Sequence[str]) -> Heading | None:
    return next((each for pattern in patterns for each in fields if each.is_called(pattern)), None)


def survey(sheets: Sequence[Sheet]) -> Survey | None:
    """Of the sheet or delimiter that gives the largest table. None if no row looks like headings."""
    found = [(sheet, header) for sheet in sheets if (header := _header(sheet))]
    found = [each for each in found if not each[0].hidden] or found
    if not found:
        return None

    def size(sheet: Sheet, header: Row) -> int:
        return sum(
            len(cells) for _, cells in itertools.islice(sheet.rows(), header[0], 200) if len(cells) == len(header[1])
        )

    sheet, (line, headings) = max(found, key=lambda each: size(*each))
    most = SAMPLE_ROWS * 20 // max(len(headings), 20)
    body = (
        cells
        for number, cells in itertools.islice(sheet.rows(), most)
        if number > line and sum(map(bool, cells)) >= min(2, len(headings)) and _holds_data(cells)
    )
    frame = pd.DataFrame([cells[: len(headings)] for cells in body], columns=range(len(headings)), dtype=object).fillna(
        ""
    )
    names = [tidy(name) for name in headings]
    fields = [_field(name, frame[index], sheet) for index, name in enumerate(names) if name and names.count(name) == 1]
    return Survey(sheet, names, fields) if len(frame) else None


def _holds_data(cells: list[str]) -> bool:
    """Not units, and not a total at the foot."""
    return any(map(DIGIT.search, cells)) and not (TOTAL_LABEL.fullmatch(folded(cells[0][:20])) and not all(cells))


def _header(sheet: Sheet) -> Row | None:
    """The first of the widest rows that look like headings."""
    rows = [row for row in itertools.islice(sheet.rows(), HEADER_WITHIN) if any(map(tidy, row[1]))]
    first_data = next(
        (
            index
            for index, row in enumerate(rows)
            if index and len(row[1]) > 1 and not looks_like_headings(row[1]) and sum(map(bool, row[1])) > 1
        ),
        len(rows),
    )
    headed = [row for row in rows[: max(first_data, 1)] if looks_like_headings(row[1])]
    return max(headed, key=lambda row: sum(bool(tidy(cell)) for cell in row[1]), default=None)


def _field(name: str, raw: "pd.Series[str]", sheet: Sheet) -> Heading:
    cells = raw.map({text: tidy(text[:LONGEST_CELL]) for text in raw.unique()})
    texts, settings = cells.unique().tolist(), dict[str, str]()
    numbers = parse_numbers(texts, ".", rate=True) | parse_numbers(
        texts, "," if sheet.delimiter == ";" else ".", rate=True
    )
    numbers = parse_numbers(texts, ",", rate=True) | numbers
    filled = ~cells.isin([text for text, value in numbers.items() if math.isnan(value)])

    def mostly(values: Mapping[str, float]) -> Floats | None:
        read = floats(cells.map(values))
        return read if filled.any() and np.isfinite(read[filled]).mean() >= MOSTLY else None

    as_numbers = mostly(numbers)
    # A number is a date only under a heading that says so, since 45000 and 202448 are counts too.
    if as_numbers is not None and not re.search(DATE_WORDS, folded(name)):
        return Heading(name=name, cells=cells, days=None, numbers=as_numbers, settings=settings)
    try:
        days = parse_dates(texts)
    except UnclearColumn as error:
        settings = {"weeks": "iso"} if YEAR_AND_NUMBER.fullmatch(error.cell) else {"date_order": _likelier_order(texts)}
        days = parse_dates(texts, settings.get("date_order"), settings.get("weeks"))
    as_days = mostly(days)
    return Heading(
        name=name, cells=cells, days=as_days, numbers=as_numbers if as_days is None else None, settings=settings
    )


def _likelier_order(texts: list[str]) -> str:
    """The one that puts the dates closer together."""
    return min(("dmy", "mdy"), key=lambda order: np.ptp(list(parse_dates(texts, order).values()) or [0]))
