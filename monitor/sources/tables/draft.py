"""A table on its way to a release, and its columns as days and figures. A bad cell is named by line and column."""

import re
from collections.abc import Callable, Collection, Mapping
from functools import partial

import numpy as np

from estimators.arrays import Flags, Floats
from monitor.config.columns import MEASURES
from monitor.errors import SourceError
from monitor.model.series import COVERAGE, TESTS
from monitor.sources.tables.cells import Cells
from monitor.sources.tables.dates import UnclearColumn, parse_dates, week_calendar
from monitor.sources.tables.numbers import BLANK, parse_numbers
from monitor.sources.tables.wide import HEADING
from monitor.wording.text import plural

TOTAL_GROUP = re.compile(r"all( \w+)?|totals?|both|overall|00\+|gesamt|insgesamt|todos|tous")
SPELLING = "spelling"  # the role that tells apart the regions that `aliases` joins
LABEL = "label"  # and the one that tells apart the labels that are joined as one disease
Parser = Callable[[Collection[str]], Mapping[str, float]]
YES = {"yes", "y", "true", "t", "ja", "j", "si", "sí", "sim", "oui", "x", "imported", "dead", "died", "deceased"}
NO = {"no", "n", "false", "f", "nein", "non", "não", "nao", "local", "alive", "", "na", "n/a", "unknown", "?", "-"}


class Draft:
    """Its cells, what kind of numbers they hold, and what each step has found.

    A fault that spoils only some regions goes under `faults`, by their codes, and leaves the others to go on.
    `problems` has the regions that were asked for and not found. `notes` tell what was assumed or passed over.
    """

    def __init__(self, cells: Cells) -> None:
        source = cells.header.source
        self.cells = cells
        self.source = source
        self.name = cells.header.sheet.name
        self.layout = cells.header.layout
        self.problems: dict[str, str] = {}
        self.faults: dict[int, str] = {}
        self.notes = list(cells.notes)
        self.rate = source.values == "rate" or (self.layout.quantity.is_rate and source.values is None)
        self.absent_is_zero = self.layout.absent_is_zero if source.absent_is_zero is None else source.absent_is_zero
        self.line_list = source.shape == "linelist"
        self.cumulative = MEASURES if source.cumulative is True else source.cumulative or ()

    def heading(self, role: str) -> str:
        roles = self.cells.header.roles
        parts = ("date", "year", "week", "month") if role == "date" else (role,)
        return "' and '".join(roles[part] for part in parts if part in roles)

    def region_name(self, code: object) -> str:
        return self.cells.columns["region"].texts[int(str(code))]

    def note_rows(self, rows: Flags, what: str, outcome: str = "left out") -> None:
        lines = np.unique(self.cells.lines[rows])
        if len(lines):
            self.notes.append(
                f"{plural(len(lines), 'row')} with {what} {'was' if len(lines) == 1 else 'were'} "
                f"{outcome}, from line {lines[0]} on."
            )


def days_in(table: Draft, role: str) -> Floats:
    source = table.source
    parser = partial(parse_dates, order=source.date_order, weeks=source.numbered, usual_order=table.layout.date_order)
    if table.line_list or role == "reported":
        days = table.cells.columns[role].numbers(_parsed(table, role, parser))
        if role != "date":
            outcome = "taken as reported on their own date"
        elif "reported" in table.cells.columns:
            outcome = "placed from the report date, where it is known"
        else:
            outcome = "left out"
        table.note_rows(np.isnan(days), f"no date in '{table.heading(role)}'", outcome)
    else:
        complaint = "is not a date like 2026-01-31. Correct it, or set `weeks`, `period` or `date_order`"
        if "year" in table.cells.header.roles:
            complaint = "is no week or month of a year. Correct it, or for week 53 set `weeks`"
        days = _checked(table, role, parser, complaint)
    if role == "date" and not source.numbered and source.is_own_table:
        calendar, is_settled = week_calendar(table.cells.columns[role].texts)
        how = "as its week 53 shows" if is_settled else 'which is assumed. For Sunday to Saturday, set weeks = "mmwr"'
        if calendar:
            table.notes.append(f"Weeks were read by the {calendar.upper()} calendar, {how}.")
    return days


def figures_in(table: Draft, role: str) -> Floats:
    """Without a column, each row counts one."""
    source = table.source
    column = table.cells.columns.get(role)
    if column is None:
        return np.ones(len(table.cells.lines))
    if table.line_list and role in MEASURES:
        answers = {text: _yes_or_no(text) for text in column.texts}
        unclear = column.where(lambda text: answers[text] is None)
        table.note_rows(unclear, f"no yes or no in '{table.heading(role)}'", "counted as no")
        return column.numbers({text: answer or 0 for text, answer in answers.items()})
    rate = role == COVERAGE or (table.rate and role not in ("population", TESTS))
    parser = partial(parse_numbers, decimal=source.decimal, delimiter=table.cells.header.sheet.delimiter, rate=rate)
    if table.line_list:
        return column.numbers(_parsed(table, role, parser))
    percent = '. For percentages, set values = "rate"' if any(text.endswith("%") for text in column.texts) else ""
    figures = _checked(table, role, parser, f"is not a number. Correct it, or leave it empty if it is unknown{percent}")
    if source.blank_is_zero and role in MEASURES and role not in table.cumulative:
        figures[column.where(lambda text: text in BLANK)] = 0
    return figures


def _checked(table: Draft, role: str, parser: Parser, complaint: str) -> Floats:
    """A cell that cannot be read fails its region."""
    column = table.cells.columns[role]
    regions = table.cells.columns["region"]
    values = _parsed(table, role, parser)
    bad = np.flatnonzero(column.where(lambda text: text not in values))
    _, first_in_region = np.unique(regions.codes[bad], return_index=True)
    for row in bad[first_in_region].tolist():
        table.faults.setdefault(int(regions.codes[row]), f"{_cell_location(table, role, row)} {complaint}.")
    return column.numbers(values)


def _parsed(table: Draft, role: str, parser: Parser) -> Mapping[str, float]:
    column = table.cells.columns[role]
    try:
        return parser(column.texts)
    except UnclearColumn as error:
        row = int(np.argmax(column.codes == column.texts.index(error.cell)))
        raise SourceError(f"{_cell_location(table, role, row)} {error}.") from None


def _cell_location(table: Draft, role: str, row: int) -> str:
    columns = table.cells.columns
    # In a wide table, the cell's heading has become its row's region or date.
    across = "region" if table.cells.header.dated_by else "date"
    if across == "region" and "disease" in columns and not table.heading("disease"):
        across = "disease"
    if role == "cases" and HEADING in columns:
        across = HEADING
    heading = table.heading(role) or columns[across].text(row)
    cell = "the cell" if table.line_list else f"'{columns[role].text(row)[:60]}'"  # it may have run into the next one
    return f"{table.name}, line {table.cells.lines[row]}, column '{heading}': {cell}"


def _yes_or_no(text: str) -> float | None:
    """1 for yes, 0 for no, and None if unclear. A row that stands for several cases may give their number instead."""
    word = text.casefold()
    if word in YES:
        return 1.0
    if word in NO:
        return 0.0
    return float(word) if re.fullmatch(r"\d{1,6}(\.0*)?", word) else None
