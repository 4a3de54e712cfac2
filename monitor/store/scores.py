"""The record of how forecasts turned out."""

import json
import math
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import starmap

import numpy as np

from estimators.arrays import floats
from estimators.constants import WEEK
from estimators.forecasting.scoring import Score
from estimators.forecasting.task import TrackRecord
from monitor.model.days import iso, ordinal
from monitor.model.forecast import HEADLINE_MODEL, Forecast, IssuedForecast, OneStepError, Skill
from monitor.model.key import Measure
from monitor.store.database import Connection, Record, built

LONGEST_HORIZON_DAYS = 4 * 31
Observer = Callable[[Measure, str, str], float | None]  # a measure's figure from a first to a last date
# The next week or longer period, of about :window days. Older databases hold forecasts of a fortnight's single weeks.
_PERIOD_AHEAD = f"""s.measure = '{Measure.MAIN}' AND s.model = '{HEADLINE_MODEL}' AND abs(s.horizon_days - :window) <= 1
    AND julianday(s.target_end) - julianday(s.target_start) > :window / 2"""


def read_forecast(row: Record) -> Forecast:
    """Rounded to a hundredth of a case, or of what one case is worth in a rate."""
    decimals = 2 + math.ceil(math.log10(row["scale"] or 1))
    return built(Forecast, row, quantiles=floats(np.frombuffer(row["quantiles"], "<f4")).round(decimals))


def due(db: Connection, identity: int, changed_from: int, day: int, observed: Observer) -> list[IssuedForecast]:
    """Forecasts whose period has a new or revised count, each with that count.

    Those already scored on a later day's knowledge are left out.
    """
    rows = db.all(
        """SELECT f.*, s.observed FROM forecasts f
        LEFT JOIN scores s USING (region_id, as_of, measure, model, target_end)
        WHERE f.region_id = :id AND f.as_of BETWEEN :made_from AND :day AND f.target_end BETWEEN :changed AND :day
            AND coalesce(s.scored_as_of, '') <= :day""",
        {
            "id": identity,
            "made_from": iso(max(changed_from - LONGEST_HORIZON_DAYS, 1)),
            "changed": iso(changed_from),
            "day": iso(day),
        },
    )
    counts = (observed(Measure(row["measure"]), row["target_start"], row["target_end"]) for row in rows)
    return [
        IssuedForecast(row["as_of"], read_forecast(row), count)
        for row, count in zip(rows, counts, strict=True)
        if count is not None and count != row["observed"]
    ]


def save(db: Connection, identity: int, day: int, scored: Iterable[tuple[IssuedForecast, Score]]) -> None:
    def row(issued: IssuedForecast, score: Score) -> Record:
        target = {name: value for name, value in vars(issued.forecast).items() if name not in ("quantiles", "scale")}
        key = {"region_id": identity, "as_of": issued.as_of, "scored_as_of": iso(day)}
        return key | target | vars(score) | {"observed": issued.observed}

    db.insert("scores", starmap(row, scored))


def period_ahead_record(db: Connection, identity: int, window: int, first: str, last: str) -> list[IssuedForecast]:
    """The headline's forecasts of the next `window` days, as first issued. Oldest first, and without overlaps."""
    rows = db.all(
        f"""SELECT min(s.as_of), f.*, s.observed, b.median AS baseline
        FROM scores s JOIN forecasts f USING (region_id, as_of, measure, model, target_end)
        LEFT JOIN scores b ON (b.region_id, b.as_of, b.measure, b.model, b.target_end)
            = (s.region_id, s.as_of, s.measure, 'baseline', s.target_end)
        WHERE s.region_id = :id AND s.as_of BETWEEN :first AND :last AND s.target_end <= :last AND {_PERIOD_AHEAD}
        GROUP BY s.target_end ORDER BY s.target_end DESC""",
        {"id": identity, "window": window, "first": first, "last": last},
    )
    found: list[IssuedForecast] = []
    for row in rows:
        if not found or row["target_end"] < found[-1].forecast.target_start:
            found.append(IssuedForecast(row["as_of"], read_forecast(row), row["observed"], row["baseline"]))
    return found[::-1]


def ranges_held(db: Connection, source: str, window: int, end: str) -> dict[str, bool]:
    """For each region that had a forecast of the `window` days to `end`, whether its 95% range held what came."""
    rows = db.execute(
        f"""SELECT r.region, s.covered_95, min(s.as_of) FROM regions r JOIN scores s ON s.region_id = r.id
        WHERE r.source = :source AND s.as_of >= :since AND s.target_end = :end AND {_PERIOD_AHEAD} GROUP BY r.id""",
        {"source": source, "window": window, "since": iso(ordinal(end) - window - 1), "end": end},
    )
    return {region: bool(covered) for region, covered, _ in rows}


def skill(
    db: Connection, source: str, first: str, last: str, identity: int | None = None, *, whole_source: bool = False
) -> list[Skill]:
    """Each model beside the baseline on the same targets, for each region or over the `whole_source`.

    A weekly series repeats its forecast every day until the next count, so only the first issue is counted.
    """
    one_region = "r.id = :id AND" if identity else ""
    rows = db.each(
        f"""WITH first_issue AS (
            SELECT r.source, r.region, b.region_id, min(b.as_of) AS as_of, b.measure, b.target_end, b.horizon_days,
                b.log_error, b.interval_score
            FROM regions r JOIN scores b ON b.region_id = r.id
            WHERE {one_region} r.source = :source AND b.as_of BETWEEN :first AND :last AND b.model = 'baseline'
                AND b.target_end <= :last
            GROUP BY b.region_id, b.measure, b.target_start, b.target_end, b.horizon_days)
        SELECT b.source, {"''" if whole_source else "b.region"} AS region, s.measure, s.model, s.horizon_days,
            count(*) AS forecasts, avg(s.log_error) AS log_error, avg(s.interval_score) AS interval_score,
            sum(s.log_error) / sum(b.log_error) AS relative_log_error,
            sum(s.interval_score) / sum(b.interval_score) AS relative_interval_score,
            avg(s.covered_50) AS coverage_50, avg(s.covered_95) AS coverage_95
        FROM first_issue b JOIN scores s USING (region_id, as_of, measure, target_end)
        GROUP BY 2, 3, 4, 5 ORDER BY 2, 3, 4, 5""",
        {"source": source, "first": first, "last": last, "id": identity},
    )
    return [Skill(**row) for row in rows]


def one_step_errors(db: Connection, source: str, first: str, last: str) -> list[OneStepError]:
    """The t-statistics of forecasts of cases one period ahead."""
    rows = db.execute(
        f"""SELECT s.model, r.region, s.target_end, s.t_statistic
        FROM regions r JOIN analyses a ON a.region_id = r.id JOIN scores s USING (region_id, as_of)
        WHERE r.source = ? AND a.as_of BETWEEN ? AND ? AND s.target_end <= ? AND s.measure = '{Measure.MAIN}'
            AND round(1.0 * s.horizon_days / coalesce(a.span, a.cadence)) = 1 AND s.t_statistic IS NOT NULL
            AND s.model IN ('ensemble', 'quadratic', 'quartic', 'gamma')""",
        [source, first, last, last],
    )
    return [OneStepError(*row) for row in rows]


def track_record(
    db: Connection, identities: Sequence[int], models: Collection[str], first: str, last: str
) -> TrackRecord:
    """The log errors of the forecasts of cases that all of the `models` made between two days."""
    losses = ", ".join(f"sum(log_error * (model = :model_{index})) AS loss_{index}" for index in range(len(models)))
    totals = ", ".join(f"total(loss_{index})" for index in range(len(models)))
    days, *sums = db.execute(
        f"""SELECT julianday(max(target_end)) - julianday(min(as_of)), {totals} FROM (
            SELECT as_of, target_end, {losses} FROM scores
            WHERE region_id IN (SELECT value FROM json_each(:ids)) AND as_of BETWEEN :first AND :last
                AND measure = '{Measure.MAIN}' AND model IN (SELECT value FROM json_each(:models))
                AND target_end <= :last
            GROUP BY region_id, as_of, target_end HAVING count(*) = json_array_length(:models))""",
        {"ids": json.dumps(identities), "models": json.dumps(list(models)), "first": first, "last": last}
        | {f"model_{index}": model for index, model in enumerate(models)},
    ).fetchone()
    return TrackRecord(dict(zip(models, sums, strict=True)), max(days or 0, 0) / WEEK)
