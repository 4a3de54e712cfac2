"""What the latest report draws. It is a cache: whatever is missing, or in an older layout, is worked out again."""

import zlib

from pydantic import TypeAdapter
from pydantic_core import to_json

from monitor.model.charts import Charts
from monitor.model.results import SourceFindings
from monitor.store.database import Connection

LAYOUT = 4  # raised whenever `Charts` or `SourceFindings` changes shape
_CURRENT = f"FROM charts WHERE region_id = ? AND as_of = ? AND layout = {LAYOUT}"
_CHARTS, _FINDINGS = TypeAdapter(Charts), TypeAdapter(SourceFindings)


def save(db: Connection, identity: int, as_of: str, drawn: Charts | SourceFindings) -> None:
    text = to_json(drawn, fallback=list) if isinstance(drawn, Charts) else _FINDINGS.dump_json(drawn)
    db.insert("charts", [{"region_id": identity, "as_of": as_of, "layout": LAYOUT, "data": zlib.compress(text, 3)}])


def exist(db: Connection, identity: int, as_of: str) -> bool:
    return bool(db.value(f"SELECT 1 {_CURRENT}", [identity, as_of]))


def of_region(db: Connection, identity: int, as_of: str) -> Charts:
    return _CHARTS.validate_json(_text(db, identity, as_of))


def of_source(db: Connection, identity: int, as_of: str) -> SourceFindings:
    return _FINDINGS.validate_json(_text(db, identity, as_of))


def _text(db: Connection, identity: int, as_of: str) -> bytes:
    blob = db.value(f"SELECT data {_CURRENT}", [identity, as_of])
    return zlib.decompress(blob) if blob else b"{}"
