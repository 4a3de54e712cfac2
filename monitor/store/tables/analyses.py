"""The state of a region's counts on each day."""

import json

from monitor.model.results import Excess, Results
from monitor.store.database import Record
from monitor.store.tables.table import Table


def _rows(results: Results) -> list[Record]:
    assessment = results.assessment
    return [vars(assessment.summary) | {"excess": assessment.excess and json.dumps(vars(assessment.excess))}]


def read_excess(row: Record) -> Excess | None:
    return Excess(**json.loads(row["excess"])) if row["excess"] else None


TABLE = Table(name="analyses", rows=_rows)
