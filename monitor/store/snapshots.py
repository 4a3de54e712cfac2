"""Every region of a source as it stood on one day."""

from dataclasses import replace

from estimators.constants import WEEK
from monitor.config.source import Source
from monitor.model.briefing import WEEKS
from monitor.model.charts import CountLines
from monitor.model.days import ordinal
from monitor.model.snapshot import Snapshot
from monitor.model.unit import Unit
from monitor.store import charts, hierarchy, results
from monitor.store.database import Connection

FEWEST_DAYS = 4  # with fewer days' figures, a week has none


def latest_day(db: Connection, source: str, until: str) -> str | None:
    """Of the days that have results."""
    sql = """SELECT max((SELECT max(as_of) FROM analyses WHERE region_id = regions.id AND as_of <= ?))
        FROM regions WHERE source = ?"""
    return db.value(sql, [until, source])


def of_source(db: Connection, source: Source, as_of: str, unit: Unit) -> list[Snapshot]:
    """For the regions that the config watches."""
    parents, found = hierarchy.parents(db, source.name), []
    sql = "SELECT id, region, code FROM regions WHERE source = ? AND region != '' ORDER BY region"
    rows = db.execute(sql, [source.name]).fetchall()
    groups = source.groups_among((name for _, name, _ in rows), parents)
    for identity, name, code in rows:
        watched = source.watches(name) and source.canonical(name) == name
        if not (watched and (assessment := results.assessment(db, identity, as_of))):
            continue
        bare = Snapshot(
            name=name,
            as_of=as_of,
            unit=unit,
            method=source.reproduction.method,
            r_threshold=source.alerts.r_threshold,
            assessment=assessment,
            code=code,
            parent=parents.get(name),
            is_group=name in groups,
        )
        earlier, lines = results.previous_day(db, identity, as_of), charts.of_region(db, identity, as_of).cases
        was = results.assessment(db, identity, earlier) if earlier else None
        last, forecasts = assessment.summary.last_usable, results.headline_forecasts(db, identity, as_of)
        found.append(
            replace(
                bare,
                weeks=_weeks(lines, last, unit) if lines and last else (),
                forecasts=[each for each in forecasts if each.measure == "cases" and each.horizon_days >= WEEK],
                before=replace(bare, as_of=earlier, assessment=was) if earlier and was else None,
            )
        )
    return found


def _weeks(lines: CountLines, last: str, unit: Unit) -> list[float | None]:
    line, nowcast = lines.reported, lines.nowcast
    values = list(line.y)
    if nowcast:
        for at, value in enumerate(nowcast.y, (ordinal(nowcast.first) - ordinal(line.first)) // line.step):
            if value is not None and 0 <= at < len(values):
                values[at] = value
    size, end = WEEK // line.step, (ordinal(last) - ordinal(line.first)) // line.step + 1
    return [_week(values[stop - size : stop], unit) for stop in range(end, size - 1, -size)[:WEEKS]][::-1]


def _week(values: list[float | None], unit: Unit) -> float | None:
    known = [max(value, 0) for value in values if value is not None]
    if unit.is_rate:
        return None if not known else known[-1] if unit.is_stock else sum(known) / len(known)
    return sum(known) if len(known) >= min(len(values), FEWEST_DAYS) else None
