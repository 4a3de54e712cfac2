"""Dates as people and feeds write them."""

import re
from calendar import monthrange
from collections.abc import Callable, Collection
from datetime import date, timedelta

from epiweeks import Week, Year

YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年]\s*(\d{1,2})[-/.月]\s*(\d{1,2})日?|(\d\d)(\d\d))\.?")
WEEK_NAME = re.compile(r"(\d{4})(?:\.0)?[-_/ ]?(?:w|kw|se|week)[- ]?(?:w|kw|week )?(\d{1,2})(?:\.0)?(?:-?([1-7]))?")
WEEK_FIRST = re.compile(r"(?:w|kw|se|week)[- ]?(\d{1,2})[-/, ]+(\d{4})")
YEAR_AND_NUMBER = re.compile(r"((?:18|19|20|21)\d\d)(?:[-/_](\d{1,2})|(\d\d))")  # a week, or a month
MONTH_NUMBER = re.compile(r"(\d{4})(?:\.0)?-?m(\d{1,2})(?:\.0)?")
NUMBER_AND_YEAR = re.compile(r"^(\d{1,2})[-/.]((?:19|20)\d\d)$")
SHORT_MONTH = re.compile(r"([^\W\d]+\.?)[- ](\d\d)")  # Jan-24, as spreadsheets save a month. It could also be a day
YEAR_LAST = re.compile(r"(\d{1,2})([-/.])\s*(\d{1,2})\2\s*(\d{4}|\d\d)")
SPREADSHEET_SERIAL = re.compile(r"([2-7]\d{4})(?:[.,]\d+)?")
INTERVAL = re.compile(r"\d{4}-\d\d-\d\d ?(?:/|--|-|\u2013|to) ?(\d{4}-\d\d-\d\d)")
TIME_OF_DAY = re.compile(r"(?:t|,?\s+)\d{1,2}:\d\d.*")
FOOTNOTE = re.compile(r"(?<=[\d%])\s*(?:[*†‡§¶#^¹²³⁰⁴-⁹ᵃ-ᵉᵖʳ]+|\[\w{1,2}\]|\([a-z]\))$")
SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal()
FIRST_YEAR = 1800  # a date outside these years is taken for some other number
LAST_YEAR = 2200
# How month names begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
MONTHS = (
    "jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|déc|dic",
)  # fmt: skip


def without_footnote(cell: str) -> str:
    """Call this before Unicode normalisation, which would turn a superscript 1 into a digit."""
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

    `usual_order` is the feed's usual date order. It is overruled by cells that can be read only the other way.
    """
    texts = {cell: _normalised(cell) for cell in cells}
    if weeks == "month":
        short = {cell: SHORT_MONTH.fullmatch(text) for cell, text in texts.items()}
        texts |= {cell: f"{match[1]} {_year(match[2])}" for cell, match in short.items() if match}
    day_first = order == "dmy" if order else _day_comes_first(texts, usual_order)
    named = _weeks(texts, weeks)
    day_of_week = _week_dater(named.values(), (weeks or week_calendar(cells)[0]) if named else None)
    days = {}
    for cell, text in texts.items():
        try:
            day = day_of_week(*named[cell]) if cell in named else _parse(text, day_first)
        except ValueError:
            continue
        if FIRST_YEAR <= day.year <= LAST_YEAR:
            days[cell] = day.toordinal()
    return days


def week_calendar(cells: Collection[str]) -> tuple[str | None, bool]:
    """The calendar to read these weeks by (None if they are not weeks), and whether a week 53 proves it."""
    named = _weeks({cell: _normalised(cell) for cell in cells}, None).values()
    if not named:
        return None, False
    if has_week_zero(cells):  # then any year may end in a week 53
        return "iso", False
    long_years = {year for year, week, _ in named if week == 53 and FIRST_YEAR <= year <= LAST_YEAR}
    fits_iso = all(Year(year, "iso").totalweeks() == 53 for year in long_years)
    fits_mmwr = all(Year(year, "cdc").totalweeks() == 53 for year in long_years)
    return "mmwr" if fits_mmwr and not fits_iso else "iso", fits_iso != fits_mmwr


def _normalised(cell: str) -> str:
    """Lower case, without a footnote or a time of day. An interval becomes its last day, and 05/2024 is 2024-05."""
    text = without_footnote(cell).casefold().lstrip("'")
    interval = INTERVAL.fullmatch(text)
    return interval[1] if interval else NUMBER_AND_YEAR.sub(r"\2-\1", TIME_OF_DAY.sub("", text))


def _weeks(texts: dict[str, str], calendar: str | None) -> dict[str, tuple[int, int, int]]:
    """The year, week and day of the week of each cell that names a week."""
    named = {}
    bare = {}  # such as 2024-05, which could also be a month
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


def has_week_zero(cells: Collection[str]) -> bool:
    return any(week == 0 for _, week, _ in _weeks({cell: _normalised(cell) for cell in cells}, "iso").values())


def _week_dater(named: Collection[tuple[int, int, int]], calendar: str | None) -> Callable[[int, int, int], date]:
    """Where weeks are cut at the new year, week 0 is the days before week 1, and any year may have a week 53.

    Week 1 is then the calendar's, as in MySQL, unless the numbers show that it is the first full week, as in strftime.
    """
    system = "cdc" if calendar == "mmwr" else "iso"
    weeks = {(year, week) for year, week, _ in named}
    cut_years = [year for year, week in weeks if week == 0 and FIRST_YEAR <= year <= LAST_YEAR]
    from_full_week = any(
        Year(year, system).startdate() <= date(year, 1, 1)
        or max((week for each, week in weeks if each == year - 1), default=53)
        == Year(year - 1, system).totalweeks() - 1
        for year in cut_years
    )

    def day(year: int, week: int, weekday: int) -> date:
        if not cut_years or week > 53:
            return Week(year, week, system).startdate() + timedelta(days=weekday - 1)
        first = Year(year, system).startdate()
        skipped = from_full_week and first.year < year
        return first + timedelta(weeks=week - 1 + skipped, days=weekday - 1)

    return day


def period_name(year: str, part: str, *, is_month: bool) -> str:
    """A year and its week or month, from two cells, as one that `parse_dates` reads."""
    if not year and not part:
        return ""
    return f"{year}-M{month_named(part.casefold()) or part}" if is_month else f"{year}-W{part}"


def month_named(word: str) -> int | None:
    found = (number for number, start in enumerate(MONTHS, 1) if re.fullmatch(rf"({start})[^\W\d]*\.?", word))
    return next(found, None)


def month_end(year: int, month: int) -> date:
    return date(year, month, monthrange(year, month)[1])


def _day_comes_first(texts: dict[str, str], usual_order: str | None) -> bool:
    matches = {cell: YEAR_LAST.fullmatch(text) for cell, text in texts.items()}
    numeric = {cell: match for cell, match in matches.items() if match}
    day_first = [cell for cell, match in numeric.items() if int(match[1]) > 12 >= int(match[3])]
    month_first = [cell for cell, match in numeric.items() if int(match[3]) > 12 >= int(match[1])]
    if day_first and month_first:
        rare, usual = sorted((day_first, month_first), key=len)
        raise UnclearColumn(
            rare[0], f"has day and month the other way round from '{texts[usual[0]]}'. Write them one way"
        )
    if day_first or month_first:
        return bool(day_first)
    if usual_order:
        return usual_order == "dmy"
    unclear = [cell for cell, match in numeric.items() if match[2] != "." and int(match[1]) != int(match[3])]
    if unclear:
        raise UnclearColumn(
            unclear[0],
            'is ambiguous: the day or the month could come first. Set date_order = "dmy" or "mdy" for this source',
        )
    return True


def _parse(text: str, day_first: bool) -> date:
    if match := YEAR_FIRST.fullmatch(text):
        return date(*(int(part) for part in match.groups() if part))
    if match := YEAR_AND_NUMBER.fullmatch(text) or MONTH_NUMBER.fullmatch(text):
        return month_end(int(match[1]), int(match[2] or match[3]))
    if match := YEAR_LAST.fullmatch(text):
        day, month = (match[1], match[3]) if day_first else (match[3], match[1])
        return date(_year(match[4]), int(month), int(day))
    if match := SPREADSHEET_SERIAL.fullmatch(text):
        return date.fromordinal(SPREADSHEET_EPOCH + int(match[1]))
    numbers = re.findall(r"\d+", text)
    months = list(filter(None, map(month_named, re.findall(r"[^\W\d]{3,}", text))))
    if len(numbers) == 1 and len(numbers[0]) == 4 and months and len(text) < 16:
        return month_end(int(numbers[0]), months[-1])
    if len(numbers) != 2 or not months:
        raise ValueError(text)
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return date(_year(year), months[-1], int(day))  # the last, since "martes" and "mardi" begin like March


def _year(digits: str) -> int:
    if len(digits) > 2:
        return int(digits)
    return int(digits) + (2000 if int(digits) < 69 else 1900)  # as POSIX reads two digits
