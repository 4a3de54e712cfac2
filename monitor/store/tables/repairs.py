"""What was done with counts that could not be taken as they came. Each keeps the day on which it was first made."""

from collections.abc import Iterator
from functools import partial

from monitor.model.days import iso
from monitor.model.results import Results
from monitor.store.database import Record
from monitor.store.tables.table import Export, Table, by_day, columns


def _rows(results: Results) -> Iterator[Record]:
    for measure, made in results.repairs.items():
        for repair in made:
            yield {
                "measure": measure,
                "date": iso(repair.day),
                "kind": repair.kind,
                "reported": repair.reported,
                "note": repair.note,
            }


TABLE = Table(
    name="repairs",
    rows=_rows,
    replaced="false",
    repeated="false",
    conflict="IGNORE",
    exports={"repairs": Export(columns("measure date kind reported as_of note"), partial(by_day, "repairs"))},
)
