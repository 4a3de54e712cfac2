"""Diagnostics: of the run, and of studies and scenarios."""

from collections.abc import Iterator

from monitor.store.database import Connection, Record, pack, unpack
from monitor.store.tables.table import Export, Selection, Table, by_day, columns


def _statistics(db: Connection, selection: Selection) -> Iterator[Record]:
    for row in by_day("statistics", db, selection):
        for method, values in unpack(row["data"]).items():
            for name, value in values.items():
                yield row | {"method": method, "name": name, "value": value}


TABLE = Table(
    name="statistics",
    rows=lambda results: [{"origin": "run", "data": pack(results.statistics)}],
    replaced="false",
    repeated="origin = 'run'",
    pruned="true",
    exports={"statistics": Export(columns("as_of origin method name value"), _statistics)},
)
