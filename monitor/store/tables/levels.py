"""How high each last week was."""

from functools import partial

from monitor.model.level import LEVEL_NAMES, Level
from monitor.store.database import Record
from monitor.store.rows import built
from monitor.store.tables.table import Export, Table, by_day, columns

THRESHOLD_COLUMNS = [f"threshold_{name.replace(' ', '_')}" for name in LEVEL_NAMES[1:]]


def _row(level: Level) -> Record:
    row = {"level": level.name, "value": level.value, "per_100k": level.per_100k, "method": level.method}
    return row | {"seasons": level.seasons} | dict(zip(THRESHOLD_COLUMNS, level.thresholds, strict=False))


def read_level(row: Record) -> Level:
    return built(Level, row, thresholds=tuple(row[name] for name in THRESHOLD_COLUMNS if row["level"]))


TABLE = Table(
    name="levels",
    rows=lambda results: map(_row, filter(None, [results.assessment.level])),
    exports={
        "levels": Export(
            columns("as_of level per_100k value method seasons") + THRESHOLD_COLUMNS, partial(by_day, "levels")
        )
    },
)
