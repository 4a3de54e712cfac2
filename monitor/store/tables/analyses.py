"""The state of a region's counts on each day."""

import json

from monitor.model.nowcast import Nowcast
from monitor.model.results import Excess, Results
from monitor.store.database import Record
from monitor.store.tables.table import Table


def _rows(results: Results) -> list[Record]:
    assessment = results.assessment
    nested = {"excess": assessment.excess, "nowcast": assessment.nowcast}
    row = vars(assessment.summary) | {"growth_slows": assessment.growth_slows}
    return [row | {name: each and json.dumps(vars(each)) for name, each in nested.items()}]


def read_excess(row: Record) -> Excess | None:
    return Excess(**json.loads(row["excess"])) if row["excess"] else None


def read_nowcast(row: Record) -> Nowcast | None:
    return Nowcast(**json.loads(row["nowcast"])) if row["nowcast"] else None


TABLE = Table(name="analyses", rows=_rows)
