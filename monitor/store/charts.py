"""What the latest report draws. It is a cache: whatever is missing, or in an older layout, is worked out again."""

import zlib

import numpy as np
from pydantic import TypeAdapter
from pydantic_core import to_json

from monitor.model.charts import Charts
from monitor.model.results import SourceSummary
from monitor.store.database import Connection

LAYOUT = 7  # raised whenever `Charts` or `SourceSummary` changes shape
_CURRENT = f"FROM charts WHERE region_id = ? AND as_of = ? AND layout = {LAYOUT}"
_CHARTS = TypeAdapter(Charts)
_SUMMARY = TypeAdapter(SourceSummary)


def save(db: Connection, identity: int, as_of: str, drawn: Charts | SourceSummary) -> None:
    text = to_json(drawn, fallback=np.ndarray.tolist, inf_nan_mode="null")
    db.insert("charts", [{"region_id": identity, "as_of": as_of, "layout": LAYOUT, "data": zlib.compress(text, 3)}])


def exist(db: Connection, identity: int, as_of: str) -> bool:
    return bool(db.value(f"SELECT 1 {_CURRENT}", [identity, as_of]))


def of_region(db: Connection, identity: int, as_of: str) -> Charts:
    return _CHARTS.validate_json(_text(db, identity, as_of))


def of_source(db: Connection, identity: int, as_of: str) -> SourceSummary:
    return _SUMMARY.validate_json(_text(db, identity, as_of))


def _text(db: Connection, identity: int, as_of: str) -> bytes:
    blob = db.value(f"SELECT data {_CURRENT}", [identity, as_of])
    return zlib.decompress(blob) if blob else b"{}"
