"""How a region stood on each day: the state of its figures, its R, its level, and its chances of passing a capacity."""

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict

from estimators.constants import WEEK
from monitor.model.estimate import Cause, Caution, Estimate, Growth, NoEstimate, Reason
from monitor.model.forecast import HEADLINE_MODEL, Capacity, Nowcast
from monitor.model.key import Measure
from monitor.model.level import LEVEL_NAMES, Level
from monitor.model.results import Assessment, Results, Summary
from monitor.model.signal import Reached
from monitor.store.database import Connection, Record, built
from monitor.store.tables.peaks import read_peak
from monitor.store.tables.signals import read_signal
from monitor.store.tables.table import Table, daily_export

THRESHOLD_COLUMNS = [f"threshold_{name.replace(' ', '_')}" for name in LEVEL_NAMES[1:]]


def _analysis_rows(results: Results) -> Iterator[Record]:
    assessment = results.assessment
    row = asdict(assessment.summary)
    period = row.pop("period")
    yield row | {
        "cadence": period if period in (None, 1) else WEEK,
        "span": None if period in (1, WEEK) else period,
        "growth_slows": assessment.growth_slows,
        "reached": assessment.reached and json.dumps(asdict(assessment.reached)),
        "nowcast": assessment.nowcast and json.dumps(asdict(assessment.nowcast)),
    }


def _level_rows(results: Results) -> Iterator[Record]:
    level = results.assessment.level
    if level:
        row = asdict(level)
        thresholds = dict(zip(THRESHOLD_COLUMNS, row.pop("thresholds"), strict=False))
        yield row | thresholds | {"level": level.name}


def _capacity_rows(results: Results) -> Iterator[Record]:
    found = results.assessment.capacity
    if found:
        for target_end, probability in found.chances:
            yield {"capacity": found.capacity, "target_end": target_end, "probability": probability}


def read_assessment(rows: Callable[[str], list[Record]]) -> Assessment | None:
    """`rows` gives one region's rows of a table, for one day."""
    row = next(iter(rows("analyses")), None)
    if row is None:
        return None
    levels = rows("levels")
    capacity = rows("capacity")
    thresholds = tuple(levels[0][name] for name in THRESHOLD_COLUMNS) if levels and levels[0]["level"] else ()
    chances = tuple(sorted((each["target_end"], each["probability"]) for each in capacity))
    return Assessment(
        summary=built(Summary, row, period=row["span"] or row["cadence"]),
        estimates=tuple(map(_read_estimate, rows("reproduction"))),
        peaks=tuple(map(read_peak, rows("peaks"))),
        signals=tuple(map(read_signal, rows("signals"))),
        reached=Reached(**json.loads(row["reached"])) if row["reached"] else None,
        nowcast=Nowcast(**json.loads(row["nowcast"])) if row["nowcast"] else None,
        level=built(Level, levels[0], thresholds=thresholds) if levels else None,
        capacity=Capacity(capacity=capacity[0]["capacity"], chances=chances) if capacity else None,
        growth_slows=bool(row["growth_slows"]),
    )


def issued_chances(db: Connection, source: str, first: str, last: str) -> list[Record]:
    """For the whole span of each forecast, from `target_start`. One that later days repeated counts once."""
    return db.all(
        """SELECT region, capacity, probability, c.target_end, min(as_of), (
            SELECT min(target_start) FROM forecasts
            WHERE (region_id, as_of, measure, model) = (c.region_id, c.as_of, f.measure, f.model)) AS target_start
        FROM regions JOIN capacity c ON c.region_id = regions.id JOIN forecasts f USING (region_id, as_of, target_end)
        WHERE source = ? AND as_of BETWEEN ? AND ? AND measure = ? AND model = ? AND c.target_end = (
            SELECT max(target_end) FROM capacity WHERE region_id = c.region_id AND as_of = c.as_of)
        GROUP BY region, c.target_end""",
        [source, first, last, Measure.MAIN, HEADLINE_MODEL],
    )


ANALYSES = Table(name="analyses", rows=_analysis_rows)
LEVELS = Table(
    name="levels",
    rows=_level_rows,
    exports=daily_export("levels", f"as_of level per_100k value method seasons {' '.join(THRESHOLD_COLUMNS)}"),
)
CAPACITY = Table(
    name="capacity", rows=_capacity_rows, exports=daily_export("capacity", "as_of capacity target_end probability")
)


def _estimate_row(estimate: Estimate | NoEstimate) -> Record:
    growth = estimate.growth
    pace = {"doubling_days": growth.doubling_days, "halving_days": growth.halving_days} if growth else {}
    if isinstance(estimate, Estimate):
        parameters = json.dumps(estimate.parameters) if estimate.parameters else None
        return vars(estimate) | pace | {"status": "ok", "parameters": parameters}
    reason = estimate.reason
    row = {"method": estimate.method, "date": estimate.date, "status": reason.text, "cause": reason.cause}
    return row | pace | ({"growth_rate": growth.rate, "p_above_1": growth.chance} if growth else {})


def _read_estimate(row: Record) -> Estimate | NoEstimate:
    if row["cause"]:
        growth = None if row["growth_rate"] is None else Growth(row["growth_rate"], row["p_above_1"])
        return built(NoEstimate, row, reason=Reason(Cause(row["cause"]), row["status"]), growth=growth)
    return built(
        Estimate,
        row,
        parameters=tuple(json.loads(row["parameters"] or "[]")),
        caution=row["caution"] and Caution(row["caution"]),
    )


REPRODUCTION = Table(
    name="reproduction",
    rows=lambda results: map(_estimate_row, results.assessment.estimates),
    exports=daily_export(
        "reproduction",
        "as_of method date r r_low r_high d status p_above_1 p_above_threshold growth_rate doubling_days "
        "halving_days infectious_period warm_start note caution",
    ),
)
