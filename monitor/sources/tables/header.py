"""Finding a table's header, and in it the columns that are wanted."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from monitor.config.limits import Limits
from monitor.config.source import Source
from monitor.errors import SourceError, listing
from monitor.model.quantity import Quantity
from monitor.model.series import Delay
from monitor.sources.formats.sheet import Row, Sheet, folded, tidy
from monitor.sources.tables.dates import WEEK_NAME, parse_dates

HEADER_WITHIN = 50  # lines
DATE_WORDS = r"dat[eau]|fecha|week|woche|seman|\bse\b|\bkw\b|onset|period|month|time|^pe$"
MONTH_HEADING = r"^(report\w* |onset |melde)?(month|monat|m[eê]s|mese|mois|maand)( (no|num|number|name))?$"
LONGEST_HEADING = 4  # words; a longer text that speaks of a date may be a note on a case
# What `columns.disease` may say of a wide table whose headings are the diseases.
IN_HEADINGS = re.compile(r"(column )?(head(ing|er)|column|disease|name)s?|across|\*|")
NO_DATE = re.compile(r"^\W*$|^(n/?a|null|none|tb[acd]|nk)$|^not? |unknown|unbekannt|pending|missing|asymptomatic")


@dataclass(frozen=True)
class Layout:
    """A feed that is only a table with known columns.

    Keys of `columns` and `optional` are roles: date, region, code, cases, deaths, recovered, population, and
    vintage (the newest is taken), and the others of `Columns`. `where` applies to those of its columns that exist.
    """

    columns: dict[str, str]
    optional: dict[str, str] = field(default_factory=dict)
    where: dict[str, tuple[str, ...]] = field(default_factory=dict)
    disease: str | None = None
    quantity: Quantity = field(default_factory=Quantity)
    delay: Delay = field(default_factory=Delay)
    parents: dict[str, str] = field(default_factory=dict)
    date_order: str | None = None
    absent_is_zero: bool = False
    week_starting: bool = False
    names: dict[str, str] = field(default_factory=dict)  # by code, where the feed's own are missing or garbled


class NoHeader(SourceError):
    """No row holds the columns that are wanted. The cure is added by whoever can look at the whole file."""


@dataclass(frozen=True)
class Header:
    """Where a source's table starts. `roles` holds the heading of each role that has one."""

    source: Source
    limits: Limits
    sheet: Sheet
    layout: Layout
    row: Row
    roles: dict[str, str]

    @property
    def dated_by(self) -> str | None:
        """The heading of the dates or years. None where the dates are themselves headings."""
        return self.roles.get("date") or self.roles.get("year")

    @property
    def is_by_month(self) -> bool:
        """Whether months stand beside the years. They may have been named as `week`, for want of another role."""
        heading = folded(self.roles.get("week", ""))
        is_said = "month" in self.roles or self.source.period == "month" or re.search(MONTH_HEADING, heading)
        return "year" in self.roles and bool(is_said)

    def position(self, name: str) -> int:
        headings = [folded(cell) for cell in self.row[1]]
        if headings.count(folded(name)) > 1:
            raise SourceError(f"{self.sheet.name}, line {self.row[0]}: two columns are named '{name}'. Rename one.")
        return headings.index(folded(name))

    def has(self, name: str) -> bool:
        return folded(name) in map(folded, self.row[1])


def find_header(sheets: Sequence[Sheet], layouts: Sequence[Layout], source: Source, limits: Limits) -> Header:
    matches: dict[str, Header] = {}
    misses = []
    for sheet in sheets:
        data_widths = set()
        opening: list[Row] = []
        for row in itertools.islice(sheet.rows(), HEADER_WITHIN):
            opening.append(row)
            limits.enforce("columns", len(row[1]), sheet.name)
            if not looks_like_headings(row[1]) and sum(map(bool, row[1])) > max(len(row[1]) / 2, 1):
                data_widths.add(len(row[1]))
            headed = len(row[1]) not in data_widths and looks_like_headings(row[1])
            across = source.shape == "wide" and len(dates_across(row[1], source)) >= 2
            if across:
                row = (row[0], _with_diseases_headed(row[1], source))
            headings = {folded(cell) for cell in row[1]} - {""}
            for layout in layouts:
                required = _required(layout, source, headings, across=across)
                wanted = [*required.values(), *source.where, *source.split_by]
                missing = [name for name in wanted if folded(name) not in headings]
                if missing:
                    likeness = (len(row[1]) > 1, headed, len(wanted) - len(missing), len(headings), -row[0])
                    misses.append((likeness, missing, sheet.name, row, opening))
                elif len(headings) > (source.shape == "wide"):
                    roles = {
                        role: name for role, name in (layout.optional | required).items() if folded(name) in headings
                    }
                    matches.setdefault(sheet.name, Header(source, limits, sheet, layout, row, roles))
            if sheet.name in matches:
                break
    matches = {name: each for name, each in matches.items() if not each.sheet.hidden} or matches
    if len(matches) > 1:
        raise SourceError(f"Several sheets hold a table: {listing(matches)}. Set `sheet` to the one to read.")
    if matches:
        return matches.popitem()[1]
    if not misses:
        raise SourceError(f"{sheets[0].name} is empty. Check that the export finished.")

    (_, headed, matched, *_), missing, name, (line, header), opening = max(misses, key=lambda miss: miss[0])
    # A row of data is never quoted, since it may describe a person.
    if not headed or (not matched and is_undated_case(header, [cells for at, cells in opening if at > line])):
        raise SourceError(f"{name} has no row of headings. Add one that names its columns, such as `date,cases`.")
    if source.shape == "linelist" and not (matched or _names_a_date(header)):
        raise SourceError(
            f"{name} has no column {listing(repr(name) for name in missing)}. Line {line} is not shown, since it may "
            "be a case. Add a row of headings, or give the file's own under `columns`."
        )
    found = [tidy(cell)[:40] for cell in header if tidy(cell)]
    raise NoHeader(
        f"{name}, line {line}: there is no column {listing(repr(name) for name in missing)}. "
        f"The columns found are: {listing(found, 30)}."
    )


def looks_like_headings(cells: Sequence[str]) -> bool:
    """A row of data has a number or a date. Headings have none, unless they are a run of dates or codes."""
    if any(holds_date(cell) and re.search(r"[,;\t|].*[,;\t|]|\d[,;\t|]\S", cell, re.DOTALL) for cell in cells):
        return False  # rows that a stray quote, or the wrong delimiter, has left in one cell
    texts = [tidy(cell) for cell in cells if tidy(cell)]
    figures = [text for text in texts if not re.search(r"[^\W\d]{2}|^\W*[^\W\d]", text) or parse_dates([text], "dmy")]
    if len(figures) < 4:
        return bool(texts) and not figures
    if re.fullmatch("date|datum|fecha|year|week|month", texts[0].casefold()):  # over a run of codes or age bands
        return True
    return len(parse_dates(figures, "dmy", "iso")) + len(parse_dates(figures, "mdy", "iso")) >= len(figures)


def holds_date(text: str) -> bool:
    return bool(re.search(r"\d[-/.](\d\d?|[A-Za-z]{3})[-/.]\d", text))


def is_undated_case(cells: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a row without a figure is data all the same: its cells come again, or it lacks only its date."""
    rows = [row for row in below if len(row) == len(cells) and list(row) != list(cells)]
    if len(rows) < sum(any(map(holds_date, row)) for row in below) / 2:  # it is split in another way than the data
        return not _names_a_date(cells)
    for cell, *column in zip(cells, *rows, strict=True):
        if tidy(cell) and column.count(cell) > 1:
            return True
        if NO_DATE.search(folded(cell)) and sum(map(holds_date, column)) > len(column) / 2:
            return not any(re.fullmatch(r"cases|count|value|region", folded(each)) for each in cells)
    return False


def _names_a_date(cells: Sequence[str]) -> bool:
    short = [folded(cell) for cell in cells if len(cell.split()) <= LONGEST_HEADING]
    return any(re.search(DATE_WORDS, text) and not NO_DATE.search(text) for text in short)


def dates_across(cells: Sequence[str], source: Source) -> list[int]:
    """The positions of the headings that are dates."""
    texts = [tidy(cell) for cell in cells]
    dated = {text for order in ("dmy", "mdy") for text in parse_dates(texts, order, source.numbered or "iso")}
    return [index for index, text in enumerate(texts) if text in dated or WEEK_NAME.fullmatch(text.casefold())]


def _with_diseases_headed(cells: list[str], source: Source) -> list[str]:
    """Beside a row of dates, the labels may have no heading, or have it in the row above."""
    name = source.columns.disease
    headings = [folded(cell) for cell in cells]
    if name is None or folded(name) in headings or "" not in headings[: dates_across(cells, source)[0]]:
        return cells
    blank = headings.index("")
    return [*cells[:blank], name, *cells[blank + 1 :]]


def _required(layout: Layout, source: Source, headings: set[str], *, across: bool) -> dict[str, str]:
    given = source.columns.named
    disease = folded(given.get("disease", ""))
    if source.shape == "wide" and not across and disease not in headings and IN_HEADINGS.fullmatch(disease):
        given.pop("disease", None)
    required = dict(layout.columns)
    if "year" in given or across:
        del required["date"]
    if source.shape in ("wide", "linelist", "triangle") or "cases 0" in given:
        del required["cases"]
    return required | given
