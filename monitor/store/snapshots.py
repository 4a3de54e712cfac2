"""Every region of a source as it stood on one day."""

from dataclasses import replace

from monitor.config.source import Source
from monitor.model.days import ordinal
from monitor.model.key import Key, Measure
from monitor.model.quantity import Quantity
from monitor.model.snapshot import Snapshot
from monitor.store import charts, regions, releases, results
from monitor.store.database import Connection


def latest_day(db: Connection, source: str, until: str) -> str | None:
    """Of the days that have results."""
    sql = """SELECT max((SELECT max(as_of) FROM analyses WHERE region_id = regions.id AND as_of <= ?))
        FROM regions WHERE source = ?"""
    return db.value(sql, [until, source])


def of_region(db: Connection, source: Source, key: Key, quantity: Quantity, as_of: str) -> Snapshot | None:
    """With what the rules judge, and none of what only messages and pages show."""
    assessment = results.assessment(db, regions.id_of(db, source.name, key.region), as_of)
    if assessment is None:
        return None
    return Snapshot(
        key=key,
        quantity=replace(quantity, period=assessment.summary.period or 1),
        as_of=as_of,
        method=source.reproduction.method,
        r_threshold=source.alerts.r_threshold,
        assessment=assessment,
        listed_in=source.listed_in,
        disease_label=source.listed_disease,
    )


def of_source(db: Connection, source: Source, as_of: str) -> list[Snapshot]:
    """For the regions that the config watches."""
    traits = releases.traits(db, source.name, ordinal(as_of))
    disease = source.disease_for(traits.get("disease"))
    quantity = releases.quantity_in(traits)
    found = []
    analysed = results.analysed_on(db, source.name, as_of)
    for name, row in sorted(regions.of_source(db, source.name).items()):
        key = regions.key_of(row, disease)
        watched = name in analysed and source.watches(name) and source.canonical(name) == name
        snapshot = of_region(db, source, key, quantity, as_of) if watched else None
        if snapshot is None:
            continue
        earlier = results.previous_day(db, row["id"], as_of)
        forecasts = results.headline_forecasts(db, row["id"], as_of, Measure.MAIN)
        lines = charts.of_region(db, row["id"], as_of)
        snapshot = replace(
            snapshot,
            code=row["code"],
            parent=row["parent"],
            totals=lines.totals,
            channel=lines.channel,
            forecasts=[each for each in forecasts if each.target_start < each.target_end],
            before=of_region(db, source, key, quantity, earlier) if earlier else None,
        )
        found.append(snapshot)
    return found
