"""Dates as people and feeds write them."""

import re
from calendar import monthrange
from collections.abc import Collection
from datetime import date, timedelta

from epiweeks import Week, Year

YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年]\s*(\d{1,2})[-/.月]\s*(\d{1,2})日?|(\d\d)(\d\d))\.?")
WEEK_NAME = re.compile(r"(\d{4})(?:\.0)?[-_/ ]?(?:w|kw|se|week)[- ]?(?:w|kw|week )?(\d{1,2})(?:\.0)?(?:-?([1-7]))?")
WEEK_FIRST = re.compile(r"(?:w|kw|se|week)[- ]?(\d{1,2})[-/, ]+(\d{4})")
YEAR_AND_NUMBER = re.compile(r"((?:18|19|20|21)\d\d)(?:[-/_](\d{1,2})|(\d\d))")  # a week, or a month
YEAR_LAST = re.compile(r"(\d{1,2})([-/.])\s*(\d{1,2})\2\s*(\d{4}|\d\d)")
SPREADSHEET_SERIAL = re.compile(r"([2-7]\d{4})(?:[.,]\d+)?")
INTERVAL = re.compile(r"\d{4}-\d\d-\d\d ?(?:/|--|-|\u2013|to) ?(\d{4}-\d\d-\d\d)")
TIME_OF_DAY = re.compile(r"(?:t|,?\s+)\d{1,2}:\d\d.*")
FOOTNOTE = re.compile(r"(?<=[\d%])\s*(?:[*†‡§¶#^¹²³⁰⁴-⁹ᵃ-ᵉᵖʳ]+|\[\w{1,2}\]|\([a-z]\))$")
SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal()
# How month names begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
MONTHS = (
    "jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|déc|dic",
)  # fmt: skip


def without_footnote(cell: str) -> str:
    """Before any Unicode folding, which would turn a raised 1 into a digit."""
    return FOOTNOTE.sub("", cell)


class UnclearColumn(ValueError):
    """The column can be read in two ways. `cell` is an example."""

    def __init__(self, cell: str, message: str) -> None:
        super().__init__(message)
        self.cell = cell


def parse_dates(
    cells: Collection[str], order: str | None = None, weeks: str | None = None, usual_order: str | None = None
) -> dict[str, int]:
    """The day number of each cell that is a date. A week or a month is dated by its last day.

    `usual_order` is a feed's, and gives way to cells that can be read only the other way.
    """
    texts = {cell: _plain(cell) for cell in cells}
    numeric = {cell: match for cell, text in texts.items() if (match := YEAR_LAST.fullmatch(text))}
    day_first = order == "dmy" if order or not numeric else _day_comes_first(numeric, usual_order)
    named = _weeks(texts, weeks)
    calendar = weeks or week_calendar(cells)[0] if named else None
    days = {}
    for cell, text in texts.items():
        try:
            day = _day_of_week(*named[cell], calendar) if cell in named else _parse(text, day_first)
        except ValueError:
            continue
        if 1800 <= day.year <= 2200:
            days[cell] = day.toordinal()
    return days


def week_calendar(cells: Collection[str]) -> tuple[str | None, bool]:
    """The calendar to read these weeks by, and whether a week 53 settles it. None if they are not weeks."""
    named = _weeks({cell: _plain(cell) for cell in cells}, None).values()
    long_years = {year for year, week, _ in named if week == 53 and 1800 <= year <= 2200}
    iso, mmwr = (all(Year(year, system).totalweeks() == 53 for year in long_years) for system in ("iso", "cdc"))
    return ("mmwr" if mmwr and not iso else "iso") if named else None, iso != mmwr


def _plain(cell: str) -> str:
    text = without_footnote(cell).casefold().lstrip("'")
    return span[1] if (span := INTERVAL.fullmatch(text)) else TIME_OF_DAY.sub("", text)


def _weeks(texts: dict[str, str], calendar: str | None) -> dict[str, tuple[int, int, int]]:
    """The year, week and day of the week of each cell that names a week."""
    named, bare = {}, {}
    for cell, text in texts.items():
        if match := WEEK_NAME.fullmatch(text):
            named[cell] = (int(match[1]), int(match[2]), int(match[3] or 7))
        elif match := WEEK_FIRST.fullmatch(text):
            named[cell] = (int(match[2]), int(match[1]), 7)
        elif match := YEAR_AND_NUMBER.fullmatch(text):
            bare[cell] = (int(match[1]), int(match[2] or match[3]), 7)
    if calendar == "month":
        return named
    if not bare or calendar or max(week for _, week, _ in bare.values()) > 12:
        return named | bare
    if len({year for year, *_ in bare.values()}) == 1 and len(bare) == len(texts):
        raise UnclearColumn(
            next(iter(bare)),
            'could be a week or a month. For weeks, set weeks = "iso" or "mmwr". For months, set period = "month"',
        )
    return named


def _day_of_week(year: int, week: int, weekday: int, calendar: str | None) -> date:
    return Week(year, week, "cdc" if calendar == "mmwr" else "iso").startdate() + timedelta(days=weekday - 1)


def month_end(year: int, month: int) -> date:
    return date(year, month, monthrange(year, month)[1])


def _day_comes_first(numeric: dict[str, re.Match[str]], usual_order: str | None) -> bool:
    day_first = [cell for cell, match in numeric.items() if int(match[1]) > 12 >= int(match[3])]
    month_first = [cell for cell, match in numeric.items() if int(match[3]) > 12 >= int(match[1])]
    if day_first and month_first:
        rare, usual = sorted((day_first, month_first), key=len)
        raise UnclearColumn(rare[0], f"has day and month the other way round from '{usual[0]}'. Write them one way")
    unclear = [cell for cell, match in numeric.items() if match[2] != "." and int(match[1]) != int(match[3])]
    if usual_order and not day_first and not month_first:
        return usual_order == "dmy"
    if unclear and not day_first and not month_first:
        raise UnclearColumn(
            unclear[0],
            'is ambiguous: the day or the month could come first. Set date_order = "dmy" or "mdy" for this source',
        )
    return not month_first


def _parse(text: str, day_first: bool) -> date:
    if match := YEAR_FIRST.fullmatch(text):
        return date(*(int(part) for part in match.groups() if part))
    if match := YEAR_AND_NUMBER.fullmatch(text):
        return month_end(int(match[1]), int(match[2] or match[3]))
    if match := YEAR_LAST.fullmatch(text):
        day, month = (match[1], match[3]) if day_first else (match[3], match[1])
        return date(_year(match[4]), int(month), int(day))
    if match := SPREADSHEET_SERIAL.fullmatch(text):
        return date.fromordinal(SPREADSHEET_EPOCH + int(match[1]))
    numbers = re.findall(r"\d+", text)
    months = [
        number
        for word in re.findall(r"[^\W\d]{3,}", text)
        for number, beginnings in enumerate(MONTHS, 1)
        if re.match(beginnings, word)
    ]
    if len(numbers) == 1 and len(numbers[0]) == 4 and months and len(text) < 16:
        return month_end(int(numbers[0]), months[-1])
    if len(numbers) != 2 or not months:
        raise ValueError(text)
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return date(_year(year), months[-1], int(day))  # the last, since "martes" and "mardi" begin like March


def _year(digits: str) -> int:
    return int(digits) + (0 if len(digits) > 2 else 2000 if int(digits) < 69 else 1900)
