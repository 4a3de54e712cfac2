"""Which columns date a file's rows, and by what calendar."""

from datetime import date

import numpy as np

from estimators.constants import WEEK
from monitor.sources.guessing import words
from monitor.sources.guessing.found import Guess
from monitor.sources.guessing.survey import Heading, named

ORDERS = {"dmy": "day first", "mdy": "month first"}


def date_columns(found: Guess, fields: list[Heading]) -> dict[str, str]:
    """Empty if nothing is a date."""
    dated = [each for each in fields if each.days is not None]
    varied = [each for each in dated if each.distinct >= max(other.distinct for other in dated) / 2]
    if all(each.distinct == 1 for each in varied) and (numbered := _year_and_week(found, fields)):
        return numbered
    if not dated:
        return {}
    varied = [each for each in varied if not each.is_called(words.RELEASE)] or varied
    chosen = named(varied, (words.ONSET, words.END, r"^dat[eau]m?$", words.EVENT))
    if not chosen:
        first = named(varied, [r"dat[eau]|fecha"]) or varied[0]
        rivals = [each for each in varied if each is first or not _same_periods(each, first)]
        samples = {each.name: each.sample() for each in (first, *rivals)}
        name = found.choose("columns", "Which column holds the date that a row is counted under?", samples)
        chosen = next(each for each in rivals if each.name == name)
    _calendar(found, chosen)
    days = np.unique(chosen.values[np.isfinite(chosen.values)]).astype(int)
    monthly = len(days) > 2 and all(date.fromordinal(day).day == 1 for day in days)
    written_as_days = not chosen.cells.str.contains(r"(?i)^\d{4}\W?[a-z]|^\d{6}$").any()
    starts = chosen.is_called(words.START) and written_as_days and len(days) > 1 and np.median(np.diff(days)) >= WEEK
    if monthly or starts:
        found.suppose("week_starting", True, "rows seem to be dated by the first day that they cover")
    return {"date": chosen.name}


def week_numbers(fields: list[Heading]) -> Heading | None:
    return _numbers_within(fields, words.WEEK, 1, 53)


def _year_and_week(found: Guess, fields: list[Heading]) -> dict[str, str]:
    year = _numbers_within(fields, words.YEAR, 1800, 2200)
    # A count may be headed "current week".
    week = week_numbers([each for each in fields if not each.is_called(f"{words.COUNT[0]}|{words.COUNT[2]}")])
    if not year or not week:
        return {}
    _calendar(found, week)
    return {"year": year.name, "week": week.name}


def _numbers_within(fields: list[Heading], pattern: str, least: int, most: int) -> Heading | None:
    figures = (each for each in fields if each.numbers is not None and each.is_called(pattern))
    return next((each for each in figures if least <= np.nanmin(each.values) <= np.nanmax(each.values) <= most), None)


def _calendar(found: Guess, column: Heading) -> None:
    sundays, sample = column.is_called(words.SUNDAY_WEEKS), column.sample()
    if order := column.settings.get("date_order"):
        choices = {each: f"{ORDERS[each]}, in {sample}" for each in dict.fromkeys((order, *ORDERS))}
        # Read the wrong way round, successive days lie a month apart.
        if column.distinct < 4 or np.median(np.diff(np.unique(column.values[np.isfinite(column.values)]))) > WEEK:
            order = found.choose("date_order", "Which comes first in a date, the day or the month?", choices)
        found.suppose("date_order", order, "the dates could also be read another way")
    elif "weeks" in column.settings and not column.is_called(words.WEEK):
        choices = {"month": f"months, in {sample}", "week": f"weeks, in {sample}"}
        period = "month" if column.is_called("month|mes|mois|monat") else None
        period = period or found.choose("period", "Are the dates weeks or months?", choices)
        found.suppose("period", period, 'the dates could be weeks or months. Write "week" or "month"')
    elif "weeks" in column.settings and not sundays:
        found.suppose("weeks", "iso", "the dates could also be read another way")
    if sundays and (column.days is None or column.cells.str.contains(r"(?i)w|^\d{4}\W?\d\d?$").any()):
        found.suppose(
            "weeks", "mmwr", 'the heading suggests weeks from Sunday to Saturday. For Monday to Sunday, write "iso"'
        )


def _same_periods(one: Heading, other: Heading) -> bool:
    gaps = (one.values - other.values)[np.isfinite(one.values - other.values)]
    return not len(gaps) or bool(
        np.ptp(gaps) <= 3 or np.abs(gaps).max() < 2 * WEEK <= 2 * np.median(np.diff(np.unique(one.values)))
    )
