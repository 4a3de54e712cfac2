"""The chance of passing a capacity, by the end of each forecast."""

from collections.abc import Iterator, Sequence
from functools import partial

from monitor.model.capacity import Capacity
from monitor.model.forecast import HEADLINE_MODEL
from monitor.model.results import Results
from monitor.store.database import Connection, Record
from monitor.store.tables.table import Export, Table, by_day, columns


def _rows(results: Results) -> Iterator[Record]:
    if found := results.assessment.capacity:
        for target_end, probability in found.chances:
            yield {"capacity": found.capacity, "target_end": target_end, "probability": probability}


def read_capacity(rows: Sequence[Record]) -> Capacity | None:
    """From one day's rows."""
    chances = sorted((row["target_end"], row["probability"]) for row in rows)
    return Capacity(capacity=rows[0]["capacity"], chances=tuple(chances)) if rows else None


def issued_chances(db: Connection, source: str, first: str, last: str) -> list[Record]:
    """For the whole span of each forecast, from `target_start`. One that later days repeated counts once."""
    return db.all(
        """SELECT region, capacity, probability, c.target_end, cadence, min(as_of),
            date(c.target_end, (1 - horizon_days) || ' days') AS target_start
        FROM regions JOIN capacity c ON c.region_id = regions.id JOIN analyses USING (region_id, as_of)
            JOIN forecasts USING (region_id, as_of, target_end)
        WHERE source = ? AND as_of BETWEEN ? AND ? AND measure = 'cases' AND model = ? AND c.target_end = (
            SELECT max(target_end) FROM capacity WHERE region_id = c.region_id AND as_of = c.as_of)
        GROUP BY region, c.target_end""",
        [source, first, last, HEADLINE_MODEL],
    )


TABLE = Table(
    name="capacity",
    rows=_rows,
    exports={"capacity": Export(columns("as_of capacity target_end probability"), partial(by_day, "capacity"))},
)
