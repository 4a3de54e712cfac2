"""WHO's FluNet, of laboratory detections, and FluID, of people with flu-like illness."""

import re
from dataclasses import replace
from typing import Any

from monitor.config.limits import Limits
from monitor.config.source import Source
from monitor.errors import SourceError
from monitor.model.quantity import Quantity
from monitor.model.release import Release
from monitor.model.series import Delay
from monitor.sources.fetch import Fetcher, File, on_same_host, read_json
from monitor.sources.files import read_records, records_in
from monitor.sources.formats.sheet import cell_text
from monitor.sources.tables.header import Layout
from monitor.sources.tables.numbers import parse_numbers
from monitor.support.urls import display_name, is_url, with_query
from monitor.wording.sources import REPEATED_ORIGIN, RSV_SPECIMENS

PLACE = {"date": "ISO_WEEKSTARTDATE", "code": "COUNTRY_CODE", "region": "COUNTRY_AREA_TERRITORY"}
ORIGIN = "ORIGIN_SOURCE"
UNDEFINED = "NOTDEFINED"
AGE = "AGEGROUP_CODE"
SPECIMENS = "SPEC_PROCESSED_NB"
FIGURES = (SPECIMENS, "INF_ALL", "INF_A", "INF_B", "RSV")
LABORATORY = (ORIGIN, *FIGURES)
ILLNESS = ("ILI_CASES", "ILI_CASE")  # both spellings are in use
MOST_FILTERED = 15  # countries; the server refuses a filter of over 100 nodes, and each takes about five


def read(source: Source, location: str, fetcher: Fetcher) -> Release:
    disease = source.disease or "flu"
    name = display_name(location)
    if disease not in ("flu", "rsv") and not source.columns.cases:
        raise SourceError(f"FluNet is read for flu or rsv. For '{disease}', name its column as `cases` in `columns`.")
    query: dict[str, object] = {"$format": "csv"}  # JSON is paged in no fixed order, which can lose rows
    if "VIW_FID" not in location.upper():
        query["$select"] = ",".join(dict.fromkeys([*PLACE.values(), *LABORATORY, *source.headings]))
    codes = () if source.total or source.columns.parent else source.regions  # a sum is of all its parts
    if codes and len(codes) <= MOST_FILTERED and all(re.fullmatch("[A-Z][A-Z0-9]{2}", each) for each in codes):
        query["$filter"] = " or ".join(f"COUNTRY_CODE eq '{code}'" for code in codes)

    def load(file: File, limits: Limits) -> Any:
        with file.path.open("rb") as raw:
            if raw.read(50).lstrip().startswith(b"{"):
                return read_json(file, limits)
        wanted = [*PLACE.values(), *LABORATORY, *ILLNESS, AGE, *source.headings]
        return {"value": records_in(file, wanted, source, limits)}

    def turn(reply: Any, _: int) -> tuple[list[Any], str | None]:
        following = on_same_host(reply.get("@odata.nextLink"), location) if is_url(location) else None
        return [dict(row) for row in reply["value"]], following

    records = fetcher.get_pages(with_query(location, query), turn, load=load)
    keys = {key for row in records for key in row}
    illness = next((each for each in ILLNESS if each in keys), None)
    for row in records if "INF_ALL" in keys else ():
        row["INF_ALL"] = _detections(row)
    layout = Layout(
        PLACE | {"cases": illness or ("RSV" if disease == "rsv" else "INF_ALL")},
        where={AGE: ("All",)},
        quantity=Quantity("count", "cases of flu-like illness" if illness else "detections"),
        delay=Delay(lag_days=21),
        week_starting=True,
    )
    notes = [RSV_SPECIMENS] if disease == "rsv" and source.columns.tests == SPECIMENS else []
    if ORIGIN in keys and source.columns.group != ORIGIN:  # sentinel and other laboratories report apart
        source = source.model_copy(update={"sum_over": (*source.sum_over, ORIGIN)})
        distinct = records if ORIGIN in source.where else _without_repeats(records)
        if len(distinct) < len(records):
            notes.append(REPEATED_ORIGIN.format(len(records) - len(distinct)))
        records = distinct
    release = read_records(records, name, layout, source, fetcher.limits)
    return replace(release, notes=(*release.notes, *notes))


def _without_repeats(records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A NOTDEFINED row sometimes only repeats that week's sentinel or non-sentinel one."""

    def content(row: dict[str, Any]) -> tuple[object, ...]:
        return tuple(row.get(name) for name in (*PLACE.values(), *FIGURES))

    defined = {content(row) for row in records if row.get(ORIGIN) != UNDEFINED and row.get("INF_ALL") is not None}
    return [row for row in records if row.get(ORIGIN) != UNDEFINED or content(row) not in defined]


def _detections(row: dict[str, Any]) -> object:
    """The total is often left empty where every test was negative."""
    if row.get("INF_ALL") not in (None, ""):
        return row["INF_ALL"]
    texts = [cell_text(row.get(name)) for name in ("INF_A", "INF_B", SPECIMENS)]
    values = parse_numbers(texts, ".")
    type_a, type_b, tested = (values[text] if values.get(text, 0) > 0 else 0 for text in texts)
    return type_a + type_b if type_a + type_b + tested else None
