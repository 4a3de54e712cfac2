"""The wanted cells under a header, as columns."""

import itertools
import re
from array import array
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimators.arrays import Flags, Ints
from monitor.config.columns import MEASURES
from monitor.errors import SourceError
from monitor.model.disease import recognise
from monitor.sources.formats.sheet import Column, Row, folded, tidy
from monitor.sources.tables.cases import Cases
from monitor.sources.tables.dates import period_name
from monitor.sources.tables.header import Header, dates_across, holds_date

DIGIT = re.compile(r"\d")
TOTAL_LABEL = re.compile(r"(grand )?totals?|sum|summe|gesamt")
LONGEST_LABEL = 6  # words
CUT_SHORT = 5  # a number that has lost a digit is at least this many times under the one before
SMALLEST_CUT = 50  # smaller numbers fall that far by chance
WIDTH_SAMPLE_ROWS = 2000  # rows read to learn how many cells a row usually has


class NoRows(SourceError):
    """Nothing is left under the header."""


@dataclass(frozen=True)
class Cells:
    """A column for each role, and for each name in `sum_over` and `mean_over`. `lines` holds each row's line number."""

    header: Header
    lines: Ints
    columns: dict[str, Column]
    groups: dict[str, Column]
    notes: tuple[str, ...] = ()
    rows_read: int = 0  # before `where` chose among them

    def __getitem__(self, rows: Flags) -> "Cells":
        if rows.all():
            return self
        columns = {name: column[rows] for name, column in self.columns.items()}
        groups = {name: column[rows] for name, column in self.groups.items()}
        return replace(self, lines=self.lines[rows], columns=columns, groups=groups)

    def row_hashes(self, lines: Collection[int]) -> dict[int, int]:
        """A hash of all the cells in each line, to tell true duplicates from rows that differ in an unread column."""
        return {
            line: hash(tuple(filter(None, map(tidy, cells))))
            for line, cells in self.header.sheet.rows()
            if line in lines
        }


def read_cells(header: Header, others: Sequence[int] = ()) -> tuple[Cells, list[Column]]:
    """Also returns the columns at the `others` positions."""
    source = header.source
    conditions = header.layout.where | source.where
    filters = {name: {folded(value) for value in values} for name, values in conditions.items() if header.has(name)}
    named = {role: name for role, name in header.roles.items() if role != "id"}  # of ids, only hashes are kept
    positions = [*map(header.position, (*named.values(), *source.split_by, *filters)), *others]
    cases = Cases(header) if source.shape == "linelist" else None
    in_bulk = _read_in_bulk(header, positions)
    if in_bulk and cases and not cases.add_in_bulk():
        in_bulk = None
    lines, columns = in_bulk or _read_row_by_row(header, positions, cases)

    unclaimed = iter(columns)
    roles = {role: next(unclaimed) for role in named}
    groups = {name: next(unclaimed) for name in source.split_by}
    wanted = np.ones(len(lines), bool)
    notes = []
    if cases and len(lines):  # before `where`, which may drop the last row of a case
        wanted = cases.chosen(lines, roles)
        notes += cases.notes
    if header.sheet.ends_mid_line and _is_cut_short(Cells(header, lines, roles, groups)):
        wanted[-1] = False
        notes.append(f"Line {lines[-1]} has no line end, and its last cell seems cut short. It was left out.")
    for values in filters.values():
        column = next(unclaimed)
        wanted &= np.array([folded(text) in values for text in column.texts], dtype=bool)[column.codes]
    if not wanted.any():
        kept = f" that match {dict(conditions)}. Check `where`" if filters else " under its header"
        raise NoRows(" ".join([f"{header.sheet.name} has no rows{kept}.", *notes]))
    if "year" in roles:
        codes, periods = roles.pop("year").paired(roles.pop("week" if "week" in roles else "month"))
        roles["date"] = Column.of(codes, (period_name(*each, is_month=header.is_by_month) for each in periods))
    cells = Cells(header, lines, roles, groups, tuple(notes), rows_read=len(lines))
    return cells[wanted], [column[wanted] for column in unclaimed]


def _is_cut_short(cells: Cells) -> bool:
    """Whether the last row's last cell is only the start of a figure, a date or a name, as in a file being written."""
    header = cells.header
    role = next((role for role, name in header.roles.items() if header.position(name) == len(header.row[1]) - 1), None)
    if role not in cells.columns or len(cells.lines) < 2:
        return False
    column = cells.columns[role]
    last = column.text(-1)
    if role not in MEASURES:
        is_new = np.count_nonzero(column.codes == column.codes[-1]) == 1
        if role in ("region", "disease"):
            return is_new and any(text.startswith(last) for text in column.texts if text != last)
        return is_new and all(len(text) > len(last) for text in column.texts if text and text != last)
    same_series = np.ones(len(cells.lines), bool)
    for name, other in (*cells.groups.items(), *cells.columns.items()):
        if name in ("disease", "region", "group", *cells.groups):
            same_series &= other.codes == other.codes[-1]
    earlier = np.flatnonzero(same_series[:-1])
    before = column.text(earlier[-1]) if len(earlier) else ""
    return (last + before).isdecimal() and int(before or 0) >= max(CUT_SHORT * int(last or 0), SMALLEST_CUT)


def _read_in_bulk(header: Header, positions: list[int]) -> tuple[Ints, list[Column]] | None:
    """None unless every row's date starts with a digit. Other files have notes or totals to skip, row by row."""
    dated = header.dated_by
    if not dated or not header.sheet.columns:
        return None
    columns = header.sheet.columns(header.row, positions)
    if not columns or not all(text[:1].isdigit() for text in columns[positions.index(header.position(dated))].texts):
        return None
    header.limits.enforce("rows", len(columns[0].codes), header.sheet.name)
    return header.row[0] + 1 + np.arange(len(columns[0].codes)), columns


def _read_row_by_row(header: Header, positions: list[int], cases: Cases | None) -> tuple[Ints, list[Column]]:
    lines = array("q")
    code_by_text: list[dict[str, int]] = [{} for _ in positions]
    codes = [array("q") for _ in positions]
    wanted = list(zip(positions, code_by_text, codes, strict=True))
    most = header.limits.rows
    width = len(header.row[1])
    for line, found in _data_rows(header):
        if line > most:
            header.limits.enforce("rows", line, header.sheet.name)
        lines.append(line)
        cells = found if len(found) >= width else found + [""] * (width - len(found))
        if cases:
            cases.add(cells, len(found))
        for position, known, column in wanted:
            column.append(known.setdefault(cells[position], len(known)))
    return np.array(lines, dtype=np.int64), [Column.of(*each) for each in zip(codes, code_by_text, strict=True)]


def _data_rows(header: Header) -> Iterator[Row]:
    """The rows, without blanks, notes, units, totals and repeated headers."""
    sheet = header.sheet
    source = header.source
    header_line, headings = header.row
    width = len(headings)
    dated = header.dated_by
    key = header.position(dated) if dated else max(dates_across(headings, source))
    sample = itertools.islice(sheet.rows_after(header_line), WIDTH_SAMPLE_ROWS)
    usual = min((len(cells) for _, cells in sample if len(cells) > 1 and any(map(DIGIT.search, cells))), default=width)
    line_list = source.shape == "linelist"
    previous = header_line
    for (line, cells), (next_line, _) in itertools.pairwise(itertools.chain(sheet.rows_after(header_line), [(0, [])])):
        if line > previous + 1 and sheet.delimiter and line_list:
            _require_closed_quotes(header, cells, previous + 1)
        previous = line
        if sheet.delimiter == "," and len(cells) > min(usual, width) and not line_list:
            cells = _without_split_thousands(cells, width, usual, f"{sheet.name}, line {line}")
        if dated and len(cells) == width and cells[key][:1].isdigit() and (line_list or cells[-1]):  # an ordinary row
            yield line, cells
            continue
        filled = [folded(cell) for cell in cells if tidy(cell)]
        if not filled or filled[0].startswith("#"):
            continue
        first = filled[0]
        lone_text = len(filled) == 1 and bool(re.search(r"[^\W\d]{3}", first))
        if lone_text and (":" in first or not (first[0].isalpha() or first[0].isdecimal())):  # a note or footnote
            continue
        is_unfinished = sheet.ends_mid_line and not next_line and len(cells) < width
        if is_unfinished and (len(cells) > 1 or not lone_text or first[0].isdecimal()):
            raise SourceError(f"{sheet.name} is cut off in line {line}. Wait for the whole file, or fetch it again.")
        if sheet.delimiter and not line_list and any(map(tidy, cells[width:])):
            raise SourceError(
                f"{sheet.name}, line {line}: there are {len(cells)} cells under {width} headings. "
                f"Put quotes around any value that holds '{sheet.delimiter}'."
            )
        date_cell = cells[key] if key < len(cells) else ""
        has_date = dated and DIGIT.search(date_cell)
        is_total = dated and not has_date and TOTAL_LABEL.fullmatch(first.rstrip(":"))
        is_header = tidy(date_cell) == tidy(headings[key]) != ""
        no_figures = not any(map(DIGIT.search, cells)) and (not line_list or line == header_line + 1)
        is_without_cases = not dated and not is_header and _names_a_disease(header, cells)
        if is_without_cases or not (is_total or is_header or (lone_text and not has_date) or no_figures):
            yield line, cells


def _names_a_disease(header: Header, cells: list[str]) -> bool:
    """A row with no figure may be a disease that has had no case, or else a title or a remark."""
    position = header.position(header.roles["disease"]) if "disease" in header.roles else len(cells)
    label = tidy(cells[position]) if position < len(cells) else ""
    is_name = 0 < len(label.split()) <= LONGEST_LABEL and not label.endswith(".")
    is_heading = folded(label) == folded(header.roles.get("disease", ""))
    return bool(recognise(label)) or (is_name and len(cells) > 1 and not is_heading)


def _require_closed_quotes(header: Header, cells: list[str], line: int) -> None:
    """A stray quote makes one cell of the rows that follow it. Only an unread cell may be a note of several lines."""
    sheet = header.sheet
    read = set(map(header.position, header.roles.values()))
    for index, cell in enumerate(cells):
        later = cell.strip().splitlines()[1:]
        like_rows = (text.count(sheet.delimiter or "") >= len(header.row[1]) - 1 for text in later if holds_date(text))
        if later and (index in read or any(like_rows)):
            raise SourceError(f"{sheet.name}, line {line}: a cell runs on into the next rows. Close its quote.")


def _without_split_thousands(cells: list[str], width: int, usual: int, place: str) -> list[str]:
    """An unquoted 1,070 arrives as two cells. Join such pairs, if that accounts for all the row's extra cells."""
    splits = [
        index
        for index in range(1, len(cells))
        if re.fullmatch(r"\d{3}", cells[index]) and re.fullmatch(r"-?\d{1,3}", cells[index - 1])
    ]
    extra = len(cells) - (max(width, usual) if usual < len(cells) else width)
    padded_alike = usual == len(cells) and not any(cells[width:])  # as where every row ends in a comma
    leading_zero = any(cells[index].startswith("0") for index in splits)
    if not splits or ((extra <= 0 or padded_alike) and not leading_zero):
        return cells
    if len(splits) != extra:
        raise SourceError(
            f"{place}: a number seems to be split at its thousands separator. Put quotes around it, or drop the comma."
        )
    joined = list(cells)
    for index in reversed(splits):
        joined[index - 1] += joined.pop(index)
    return joined
