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
    for identity, name, code in db.execute(sql, [source.name]).fetchall():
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
    line = lines.reported
    size, end = WEEK // line.step, (ordinal(last) - ordinal(line.first)) // line.step + 1
    weeks: list[float | None] = []
    for stop in range(end, size - 1, -size)[:WEEKS]:
        known = [max(value, 0) for value in line.y[stop - size : stop] if value is not None]
        if unit.is_rate:
            weeks.append(sum(known) / len(known) if known else None)
        else:
            weeks.append(sum(known) if len(known) >= min(size, FEWEST_DAYS) else None)
    return weeks[::-1]
