"""DHIS2's aggregate analytics, from a server or a saved reply."""

import hashlib
import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from estimators.constants import WEEK
from monitor.config.source import Source
from monitor.errors import SourceError, listing
from monitor.model.key import GROUP_MARK
from monitor.model.quantity import Quantity
from monitor.model.release import Release
from monitor.model.series import Delay
from monitor.sources.fetch import Fetcher, NotFound, ServerRefused, TooSlow
from monitor.sources.files import read_records
from monitor.sources.formats.records import headed_rows
from monitor.sources.tables.dates import month_end
from monitor.sources.tables.header import Layout
from monitor.support.urls import display_name, is_url, with_query

RATE = ".REPORTING_RATE"
NO_RATE = "No reporting rate was found, and DHIS2 stores no zeros. Name its `data_set`, to tell a zero from no report."
PERIODS_AT_ONCE = 104
TOO_LARGE_CODES = ("E7128", "E7131")  # DHIS2's errors for too many rows, and for too slow a query
DEFAULT_ORG_LEVEL = 2  # the level below the country
SHAPES_CACHE_DAYS = 30
FIRST_WEEKDAYS = {"": 0, "Wed": 2, "Thu": 3, "Fri": 4, "Sat": 5, "Sun": 6}
# A data set's `periodType`, and the letters in its periods' names.
LETTERS = {"Daily": "D", "Monthly": "M", "Weekly": "W", "BiWeekly": "BiW"} | {
    f"Weekly{day}": f"{day[:3]}W" for day in ("Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
}
RELATIVE_PERIODS = {"D": "LAST_180_DAYS", "M": "LAST_12_MONTHS"}  # the longest of each length
REQUESTED_DAYS = 1827  # five years
REQUESTED_DAYS_IF_DAILY = 730


def read(source: Source, location: str, fetcher: Fetcher) -> Release:
    server = _Server(source, location, fetcher) if is_url(location) else None
    name = display_name(location)
    if server:
        data_set, letters = server.data_set()
        replies = server.replies([*source.data_element, *([data_set + RATE] if data_set else [])], letters)
    rows: list[dict[str, Any]] = []
    items: dict[str, Any] = {}
    paths: dict[str, str] = {}
    for reply in replies if server else [fetcher.get_json(location)]:
        try:
            rows += [row | {"pe": str(row["pe"]), "value": row["value"]} for row in headed_rows(reply)]
            items |= reply.get("metaData", {}).get("items", {})
            paths |= reply.get("metaData", {}).get("ouNameHierarchy", {})
        except (KeyError, TypeError, AttributeError):
            raise SourceError(
                f"{name} is no reply from DHIS2's analytics with periods (`pe`) in its rows. Check `location`."
            ) from None
        fetcher.limits.enforce("rows", len(rows), name)

    def called(key: str) -> str:
        return str(items.get(key, {}).get("name") or key)

    units = sorted({row.get("ou", "") for row in rows})
    level = _level_pattern(map(called, items))
    labels, parents = _places(
        {unit: tuple(level.findall(paths.get(unit, ""))) or (called(unit) or source.name,) for unit in units}
    )
    elements = _elements(rows, source, name, items)
    quantity = Quantity() if source.values == "count" else _quantity(items.get(min(elements), {}))
    is_count = (source.values or quantity.kind) == "count"
    table, rated = _table(rows, elements, is_count=is_count)
    for row in table:
        # The reply's own date comes first, since a server may use another calendar.
        ends = items.get(row["date"], {}).get("endDate") or last_day(row["date"]) or row["date"]
        row |= {"date": str(ends)[:10], "region": labels[row["code"]]}
    shapes = server.shapes(labels) if server and not source.boundaries else None
    note = (NO_RATE,) if server and is_count and not rated else ()
    layout = Layout(
        {"date": "date", "region": "region", "code": "code", "cases": "cases"},
        # The rate counts forms that were marked complete, which may lag behind their figures. So the user must ask.
        {"coverage": "coverage"} if source.data_set else {},
        quantity=quantity,
        delay=Delay(lag_days=14),
        parents=parents,
        absent_is_zero=is_count and not rated,
    )
    release = read_records(table, name, layout, source, fetcher.limits)
    return replace(release, notes=release.notes + note, shapes=str(shapes) if shapes else None)


def _elements(rows: list[dict[str, Any]], source: Source, name: str, items: dict[str, Any]) -> set[str]:
    """Those to add up. Several are never added unless the config lists them, since they may be different diseases."""
    present = {key for key in (row.get("dx", "") for row in rows) if not key.endswith(RATE)}
    chosen = present & {*source.data_element, ""} if source.data_element else present
    named = listing(f"{key} ({items[key]['name']})" if "name" in items.get(key, {}) else key for key in sorted(present))
    if not chosen:
        raise SourceError(
            f"{name} has no values for the `data_element`{f', only for {named}' if named else ''}. "
            "Check its id and the `level`, and that the server's analytics tables have been built."
        )
    if len(chosen) > 1 and not source.data_element:
        raise SourceError(f"{name} holds several data elements. Set `data_element` to one of: {named}.")
    return chosen


def _quantity(item: dict[str, Any]) -> Quantity:
    """An indicator is a ratio times its type's factor. One with a factor of 1 is usually a sum of counts."""
    factor = (item.get("indicatorType") or {}).get("factor")
    if item.get("dimensionItemType") != "INDICATOR" or factor == 1:
        return Quantity()
    return Quantity("rate", f"per {factor:,}" if factor else "")


def _table(rows: list[dict[str, Any]], elements: set[str], *, is_count: bool) -> tuple[list[dict[str, Any]], bool]:
    """Zeros are not stored. So a unit that reported, by its reporting rate, and has no count had none."""
    values: dict[tuple[str, str], list[Any]] = defaultdict(list)
    rates = {}
    for row in rows:
        key = (row.get("ou", ""), row["pe"])
        item = row.get("dx", "")
        if item in elements:
            values[key].append(row["value"])
        elif item.endswith(RATE) and _number(row["value"]):
            rates[key] = row["value"]
    table = []
    for unit, period in sorted(values.keys() | rates.keys() if is_count else values):
        parts = values[unit, period]
        cases = parts[0] if len(parts) == 1 else sum(map(_number, parts))
        table.append(
            {"date": period, "code": unit, "cases": cases} | ({"coverage": rates.get((unit, period))} if rates else {})
        )
    return table, bool(rates)


def _number(value: Any) -> float:
    return float(value or 0)


def _level_pattern(names: Iterable[str]) -> re.Pattern[str]:
    """Matches one name in a path. Slashes join the names, but a name may hold one too."""
    slashed = sorted((name for name in names if "/" in name), key=len, reverse=True)
    return re.compile("|".join([*(f"{re.escape(name)}(?=/|$)" for name in slashed), "[^/]+"]))


def _places(lines: dict[str, tuple[str, ...]]) -> tuple[dict[str, str], dict[str, str]]:
    """Each unit's name by its id, and each name's parent. A name that repeats is told apart by its parent's."""
    twins = Counter(lines.values())
    lines = {unit: (*line[:-1], f"{line[-1]} ({unit})") if twins[line] > 1 else line for unit, line in lines.items()}
    nodes = {line[:depth] for line in lines.values() for depth in range(1, len(line) + 1)}
    endings = Counter(node[-length:] for node in nodes for length in range(1, len(node) + 1))

    def label(node: tuple[str, ...]) -> str:
        return GROUP_MARK.join(next((node[-size:] for size in range(1, len(node)) if endings[node[-size:]] == 1), node))

    parents = {label(node): label(node[:-1]) for node in nodes if len(node) > 1}
    return {unit: label(line) for unit, line in lines.items()}, parents


class _Server:
    def __init__(self, source: Source, location: str, fetcher: Fetcher) -> None:
        self.source = source
        self.fetcher = fetcher
        self.name = display_name(location)
        self.api = f"{location.rstrip('/').removesuffix('/api')}/api"
        self.level = source.level or DEFAULT_ORG_LEVEL
        self._requests = 0

    def data_set(self) -> tuple[str | None, str]:
        """The data set whose reporting rate applies, and the letters of its periods. The config overrides both."""
        source = self.source
        sets = []
        # An indicator belongs to no data set, and a token may not be allowed to list them.
        with suppress(NotFound, ServerRefused, KeyError, TypeError):
            element = source.data_element[0].partition(".")[0]
            reply = self._get(f"dataElements/{element}.json", {"fields": "dataSetElements[dataSet[id,periodType]]"})
            sets = [each["dataSet"] for each in reply["dataSetElements"]]
        sets = [each for each in sets if source.data_set in (None, each.get("id"))]
        if source.data_set and not sets:
            with suppress(NotFound, ServerRefused):
                sets = [self._get(f"dataSets/{source.data_set}.json", {"fields": "id,periodType"})]
        letters = next((LETTERS[each["periodType"]] for each in sets if each.get("periodType") in LETTERS), "W")
        if source.period in ("day", "month"):
            letters = "D" if source.period == "day" else "M"
        elif source.weeks:
            letters = "SunW" if source.weeks == "mmwr" else "W"
        elif source.period == "week" and not letters.endswith("W"):
            letters = "W"
        return source.data_set or (sets[0].get("id") if len(sets) == 1 else None), letters

    def replies(self, items: Sequence[str], letters: str) -> Iterator[dict[str, Any]]:
        has_rows = False
        for reply in self._in_batches(items, ended_before(self.fetcher.clock.now().date(), letters)):
            yield reply
            has_rows = has_rows or bool(reply.get("rows"))
        if not has_rows:  # a server reads years in its own calendar, such as Ethiopia's, but these name no year
            yield from self._in_batches(items, [RELATIVE_PERIODS.get(letters, "LAST_52_WEEKS")])

    def _in_batches(self, items: Sequence[str], periods: list[str]) -> Iterator[dict[str, Any]]:
        """DHIS2 caps a reply instead of paging it, so a request that is too large is repeated with fewer periods."""
        size = min(PERIODS_AT_ONCE, len(periods))
        places = ";".join(filter(None, (f"LEVEL-{self.level}", self.source.org_unit)))
        options = dict.fromkeys(("showHierarchy", "hierarchyMeta", "includeMetadataDetails", "skipRounding"), "true")
        while periods:
            dimensions = [f"dx:{';'.join(items)}", f"pe:{';'.join(periods[:size])}", f"ou:{places}"]
            try:
                yield self._get("analytics.json", {"dimension": dimensions, **options})
            except (ServerRefused, TooSlow) as error:
                if size == 1 or (isinstance(error, ServerRefused) and error.code not in TOO_LARGE_CODES):
                    raise
                size //= 2
            else:
                periods = periods[size:]

    def shapes(self, labels: Mapping[str, str]) -> Path | None:
        """A GeoJSON file of the units that have an area. It is cached, since shapes are large and seldom change."""
        key = hashlib.sha256(json.dumps([self.name, sorted(labels.items())]).encode()).hexdigest()[:24]
        path = self.fetcher.cache / f"{key}.geojson"
        if path.exists() and self.fetcher.clock.now().timestamp() - path.stat().st_mtime < SHAPES_CACHE_DAYS * 86400:
            return path
        query = {"level": self.level} | ({"parent": self.source.org_unit} if self.source.org_unit else {})
        with suppress(SourceError, KeyError, TypeError):  # the counts are of use without a map
            areas = [
                each | {"properties": {"name": labels[each["id"]]}}
                for each in self._get("organisationUnits.geojson", query)["features"]
                if each.get("id") in labels and "Polygon" in (each.get("geometry") or {}).get("type", "")
            ]
            if areas:
                path.write_text(json.dumps({"type": "FeatureCollection", "features": areas}), "utf-8")
        return path if path.exists() else None

    def _get(self, path: str, query: Mapping[str, object]) -> Any:
        self._requests += 1
        self.fetcher.limits.enforce("pages", self._requests, self.name, "`level`")
        token = {"Authorization": f"ApiToken {self.source.token.get_secret_value()}"} if self.source.token else {}
        try:
            return self.fetcher.get_json(with_query(f"{self.api}/{path}", dict(query)), token)
        except ServerRefused as refusal:
            if refusal.status == 401:
                raise SourceError(
                    f"{refusal} DHIS2's tokens expire, after 30 days unless set otherwise. They are also refused "
                    "while their owner is locked or disabled, or has two-factor sign-in."
                ) from None
            raise
        finally:
            self.fetcher.discard()  # each day's requests differ, so a cached reply would never be used


def last_day(period: str) -> date | None:
    """Of a period such as 20240315, 2024W5, 2024SunW5 or 202403. Week 1 always holds 4 January."""
    try:
        if week := re.fullmatch(r"(\d{4})(Bi|Wed|Thu|Fri|Sat|Sun|)W(\d\d?)", period):
            fourth = date(int(week[1]), 1, 4)
            length = 2 * WEEK if week[2] == "Bi" else WEEK
            days_into_week = (fourth.weekday() - FIRST_WEEKDAYS.get(week[2], 0)) % WEEK
            return fourth + timedelta(days=int(week[3]) * length - days_into_week - 1)
        if quarter := re.fullmatch(r"(\d{4})Q([1-4])", period):
            return month_end(int(quarter[1]), 3 * int(quarter[2]))
        if re.fullmatch(r"\d{4}|\d{6}", period):
            return month_end(int(period[:4]), int(period[4:] or 12))
        return date.fromisoformat(period)
    except ValueError:
        return None


def ended_before(today: date, letters: str) -> list[str]:
    """The periods to ask for, oldest first."""
    if letters == "D":
        return [f"{today - timedelta(days=ago):%Y%m%d}" for ago in range(REQUESTED_DAYS_IF_DAILY, 0, -1)]
    first = today - timedelta(days=REQUESTED_DAYS)
    names = []
    for year in range(first.year - 1, today.year + 2):
        if letters == "M":
            names += [f"{year}{month:02}" for month in range(1, 13)]
            continue
        weeks = [f"{year}{letters}{week}" for week in range(1, 54)]
        next_years_first = last_day(f"{year + 1}{letters}1") or date.max
        names += [name for name in weeks if (last_day(name) or date.max) < next_years_first]
    return [name for name in names if first <= (last_day(name) or today) < today]
