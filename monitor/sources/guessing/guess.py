"""The keys that would read a file, as far as its headings and cells tell."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import TypeAlias

import numpy as np
import pandas as pd

from estimators.arrays import Floats, Ints, floats
from estimators.constants import WEEK
from monitor.clean.plausibility import like_totals
from monitor.config.source import Source
from monitor.errors import listing
from monitor.model.disease import GENERATION_INTERVALS
from monitor.sources.formats.sheet import Sheet, folded
from monitor.sources.guessing.survey import Heading, Survey, survey
from monitor.sources.tables.header import dates_across
from monitor.sources.tables.merging import TOTAL_GROUP
from monitor.sources.tables.wide import delay_named

# Words in headings, in the languages of the dates that are understood. Where there are several, the likeliest is first.
YEAR_WORDS, WEEK_WORDS = (
    r"^((epi|mmwr|iso) ?)?(year|yr|jahr|año|ano|anno|année)$",
    r"week|^wk$|woche|^kw$|seman|settimana|semaine|^se$",
)
ONSET_WORDS, END_WORDS, START_WORDS = r"onset|symptom|sintom|erkrank", r"\bend", r"start|begin|commenc|\bini|monday"
RELEASE_WORDS = r"report|as of|publi|release|vintage|issue"
REPORTED_WORDS = r"report|notif|melde|sample|confirm|entered"
COUNT_WORDS = (
    r"^(new |num |nuovi |n )?(cases|casos|positivi|f(ä|ae)lle|count)$",
    r"^(value|observation|entries|n)$",
    r"cases|casos|casi|f(ä|ae)lle|fallzahl|count|admissions|positiv",
    r"copies|concentration|visits|total|percent|rate",
)
NOT_COUNT_WORDS = (
    r"\bid\b|code|fips|^pop|bev(ö|oe)lk|^(year|week|month|day|age|lat|lon\w*)$|^age |death|\b(min|max|est)\b"
)
REGION_WORDS = (
    r"^(region|geo region|geography|location name|area|district|state|country|jurisdiction)$",
    r"region|geo|location|area|district|state|county|countr|provinc|ccaa|land|kreis|canton|city|municip|place",
)
MEASURE_WORDS = r"outcome|indicator|metric|measure|variable|target|signal|pathogen"
STOCK_WORDS = (
    r"current(ly|$| (?!week))|occup|\bbeds?\b|inpatients|in (icu|hospital)|census|aktuell|belegt|active|prevalen"
)
RATE_WORDS = r"%|percent|pct|\bper\b|rate|copies|concentration|incid|inzid"
DISEASE_WORDS = {
    "flu": r"\bflu\b|influenza|\bili|ilitotal|grippe",
    "covid": r"covid|corona|sars",
    "measles": r"measles|masern",
}

FEWEST_DELAYS = 3

Value = str | bool | list[str] | dict[str, str]
Texts: TypeAlias = "pd.Series[str]"


@dataclass
class Guess:
    """`reasons` says, for each key that could well be wrong, why it was chosen."""

    shape: str = "a row for each date"
    keys: dict[str, Value] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)

    def suppose(self, key: str, value: Value, reason: str) -> None:
        self.keys[key], self.reasons[key] = value, reason

    def lines(self) -> list[str]:
        return [f"{key} = {toml_value(value)}" for key, value in self.keys.items()]


def toml_value(value: Value) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{key if re.fullmatch('[A-Za-z0-9_]+', key) else toml_value(key)} = {toml_value(item)}"
            for key, item in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False)


def advice(sheets: Sequence[Sheet], source: Source) -> str:
    """For an error about a file's columns."""
    looked = survey(sheets) if source.kind == "table" else None
    if not looked or not (found := guess(looked)) or not found.keys:
        return "Give the file's own names under `columns` or `where`."
    return (
        f"It looks like a table with {found.shape}. Give this source these lines, or use `epimonitor init --from`:\n"
        + "\n".join(found.lines())
    )


def guess(looked: Survey) -> Guess | None:
    """None if nothing in the file is a date."""
    found = Guess()
    if len(across := dates_across(looked.headings, Source(name="file"))) >= 4:
        labels = [
            each for each in looked.fields if each.numbers is None and looked.headings.index(each.name) not in across
        ]
        region = _named(labels, REGION_WORDS) or next(iter(labels), None)
        found.shape, found.keys = "a column for each date", {"shape": "wide"}
        found.keys |= {"columns": {"region": region.name}} if region else {}
        _groups(found, [region.cells] if region else [], [each for each in labels if each is not region])
        figures = np.array(
            [
                each.numbers
                for each in looked.fields
                if each.numbers is not None and looked.headings.index(each.name) in across
            ]
        )
        _kind_of_numbers(found, list(figures.T), rate_word=False)
        return found
    if not (columns := _dates(found, looked.fields)):
        return None
    return _rows_by_date(found, columns, looked.fields)


def disease_in(words: str) -> str | None:
    text = folded(re.sub(r"[^\w%]|\d", " ", words))
    return next((name for name in GENERATION_INTERVALS if re.search(DISEASE_WORDS.get(name, rf"\b{name}"), text)), None)


def _named(fields: Sequence[Heading], patterns: Sequence[str]) -> Heading | None:
    return next((each for pattern in patterns for each in fields if each.is_called(pattern)), None)


def _dates(found: Guess, fields: list[Heading]) -> dict[str, str]:
    dated = [each for each in fields if each.days is not None]
    if not dated:
        year, week = (
            _named([each for each in fields if each.numbers is not None], [words]) for words in (YEAR_WORDS, WEEK_WORDS)
        )
        return {"year": year.name, "week": week.name} if year and week else {}
    varied = [each for each in dated if each.distinct >= max(other.distinct for other in dated) / 2]
    varied = [each for each in varied if not each.is_called(RELEASE_WORDS)] or varied
    chosen = _named(varied, (ONSET_WORDS, END_WORDS, r"^dat[eau]m?$", r"dat[eau]|fecha")) or varied[0]
    for key, value in chosen.settings.items():
        found.suppose(key, value, "the dates could also be read another way")
    days = np.unique(chosen.values[np.isfinite(chosen.values)]).astype(int)
    monthly = len(days) > 2 and all(date.fromordinal(day).day == 1 for day in days)
    if monthly or (chosen.is_called(START_WORDS) and len(days) > 1 and np.median(np.diff(days)) >= WEEK):
        found.suppose("week_starting", True, "rows seem to be dated by the first day that they cover")
    return {"date": chosen.name}


def _rows_by_date(found: Guess, columns: dict[str, str], fields: list[Heading]) -> Guess:
    when = [each.cells for each in fields if each.name in columns.values()]
    others = [each for each in fields if each.name not in columns.values()]
    figures = [each for each in others if each.numbers is not None and not each.is_called(NOT_COUNT_WORDS)]
    labels = [each for each in others if each.numbers is None and each.days is None and each.distinct]
    region, count = _region(others, when), _count(figures)
    key, order = [*when, *([region.cells] if region else [])], _order(fields, columns)
    columns |= {"region": region.name} if region else {}

    reported = _named([each for each in others if each.days is not None], [RELEASE_WORDS])
    if reported and count and np.nanmax(count.values) > 1 and (reported.distinct == 1 or not _unique(key)):
        columns["reported"], key = reported.name, [*key, reported.cells]
    if sum(bool(delay_named(each.name)) for each in figures) >= FEWEST_DELAYS:
        found.shape = "a row for each date, and a column for each delay"
        found.keys |= {"shape": "triangle", "columns": columns}
        _groups(found, key, [each for each in labels if each is not region])
    elif _lists_cases(key, count, figures, labels):
        _as_line_list(found, columns, others)
    elif len(figures) > 1 and not region and _unique(when) and (count is None or _named_alike(figures)):
        found.shape = "a column for each region"
        reason = "each column of numbers was taken for a region. If one holds the cases, name it in `columns`"
        found.suppose("shape", "wide", reason)
        found.keys["columns"] = columns
        _kind_of_numbers(found, [each.values[order] for each in figures], rate_word=False)
    else:
        count = count or next(iter(figures), None)
        found.shape = "a row for each date and region" if region else found.shape
        roles = {"cases": count, "population": _named(others, [r"^pop(ulation)?$"])}
        found.keys["columns"] = columns | {role: each.name for role, each in roles.items() if each}
        if rivals := [each.name for each in figures if each is not count]:
            found.reasons["columns"] = f"`cases` could also be {listing(rivals, 6)}"
        _groups(found, key, [each for each in labels if each is not region])
        if count:
            _describe_counts(found, count, region, when, order)
    return found


def _count(figures: list[Heading]) -> Heading | None:
    """New cases are preferred to a number present."""
    flows = [each for each in figures if not each.is_called(STOCK_WORDS)]
    return _named(flows, COUNT_WORDS) or _named(figures, (*COUNT_WORDS, STOCK_WORDS))


def _region(others: list[Heading], when: list[Texts]) -> Heading | None:
    """By its heading, or else the column that tells the rows of one date apart."""
    places = [
        each
        for each in others
        if each.days is None
        and (each.numbers is None or each.is_called("code|fips|^location$"))
        and (each.cells != "").mean() > 0.97
        and (each.distinct > 1 or each.is_called("^region$"))
    ]
    if (named := _named(places, REGION_WORDS)) or _unique(when):
        return named
    return next((each for each in places if _unique([*when, each.cells]) and each.distinct < len(each.cells) / 3), None)


def _lists_cases(key: list[Texts], count: Heading | None, figures: list[Heading], labels: list[Heading]) -> bool:
    """Dates repeat, and neither counts nor a few groups explain why."""
    if _unique(key):
        return False
    if count:
        return bool(np.nanmax(count.values) == 1)
    return not figures or not _unique([*key, *(each.cells for each in labels if each.distinct < 12)])


def _as_line_list(found: Guess, columns: dict[str, str], others: list[Heading]) -> None:
    found.shape, found.keys = "a row for each case", {"shape": "linelist", **found.keys}
    roles = {
        "reported": _named([each for each in others if each.days is not None], [REPORTED_WORDS]),
        "imported": _named(others, [r"^import"]),
    }
    reason = "`date` is when a case fell ill or was tested, and `reported` when it became known"
    found.suppose("columns", columns | {role: each.name for role, each in roles.items() if each}, reason)


def _named_alike(figures: list[Heading]) -> bool:
    """As are `north_cases` and `south_cases`."""
    endings = {re.sub(r"^\w+?_|_\w+$", "", each.name, count=1) for each in figures}
    return len(endings) == 1 and len({each.name.split("_")[0] for each in figures}) > 1


def _describe_counts(found: Guess, count: Heading, region: Heading | None, when: list[Texts], order: Ints) -> None:
    places = region.cells if region else pd.Series("", count.cells.index)
    by_region = pd.Series(count.values[order]).groupby(places.to_numpy()[order])
    _kind_of_numbers(found, [floats(each) for _, each in by_region], rate_word=count.is_called(RATE_WORDS))
    rows, dates = (len(pd.concat(key, axis=1).drop_duplicates()) for key in ([*when, places], when))
    half_empty = rows < dates * (region.distinct if region else 1) / 2
    if count.is_called(STOCK_WORDS) and "values" not in found.keys and "cumulative" not in found.keys:
        found.suppose("values", "stock", "the heading suggests a number present, and not new cases")
        found.suppose("unit", folded(count.name)[:60], "it follows each figure in alerts and the report")
    elif found.keys.get("values") == "rate":
        unit = "%" if count.is_called("%|percent|pct") else folded(count.name)
        found.suppose("unit", unit, "it follows each figure in alerts and the report")
    elif np.nanmin(count.values) > 0 and half_empty and np.nanmedian(count.values) < 10:
        found.suppose("absent_is_zero", True, "most dates have no row, and no row says 0")


def _order(fields: list[Heading], columns: dict[str, str]) -> Ints:
    """The rows in time order."""
    keys = [each for role in ("week", "year", "date") for each in fields if each.name == columns.get(role)]
    return np.lexsort([each.values for each in keys])


def _unique(key: Sequence[Texts]) -> bool:
    return not key or pd.concat(list(key), axis=1).duplicated().mean() < 0.002


def _groups(found: Guess, key: list[Texts], labels: list[Heading]) -> None:
    """What to do about the columns that split a date's count."""
    if _unique(key):
        return
    splitting = [each for each in labels if each.distinct > 1]
    for each in sorted(splitting, key=lambda each: each.distinct):
        rest = [other for other in splitting if other is not each]
        if (
            pd.concat([*key, *(other.cells for other in rest)], axis=1).duplicated().sum()
            <= pd.concat([*key, *(other.cells for other in splitting)], axis=1).duplicated().sum()
        ):
            splitting = rest
    where = {}
    for each in splitting:
        total = next((text for text in each.cells.unique() if TOTAL_GROUP.fullmatch(folded(text))), None)
        if total or each.is_called(MEASURE_WORDS):
            where[each.name] = total or str(each.cells.mode().iloc[0])
    if where:
        found.suppose("where", where, "a date has several rows, and these are kept")
    if summed := [each.name for each in splitting if each.name not in where]:
        found.suppose("sum_over", summed, "a date has several rows, and these groups are added up")


def _kind_of_numbers(found: Guess, series: list[Floats], *, rate_word: bool) -> None:
    present = [each[np.isfinite(each)] for each in series]
    values, steps = np.concatenate([[], *present]), np.concatenate([[], *map(np.diff, present)])
    if rate_word or np.sum(values != np.round(values)) > len(values) / 4:
        found.suppose("values", "rate", "the numbers do not look like counts")
    elif np.sum(steps > 0) >= 8 and np.sum(steps < 0) <= 0.03 * len(steps) and any(map(like_totals, present)):
        found.suppose("cumulative", True, "the numbers never fall")
