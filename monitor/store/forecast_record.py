"""The headline's forecasts of the week ahead, beside what came."""

from estimators.constants import WEEK
from monitor.model.days import iso, ordinal
from monitor.model.forecast import HEADLINE_MODEL, IssuedForecast
from monitor.store.database import Connection
from monitor.store.tables.forecasts import read_forecast

_WEEK_AHEAD = f"s.measure = 'cases' AND s.model = '{HEADLINE_MODEL}' AND s.horizon_days = {WEEK}"


def of_region(db: Connection, identity: int, first: str, last: str) -> list[tuple[IssuedForecast, float | None]]:
    """Each as first issued, with the baseline's median. Oldest first, for weeks that do not overlap."""
    rows = db.all(
        f"""SELECT min(s.as_of), f.*, s.observed, b.median AS baseline
        FROM scores s JOIN forecasts f USING (region_id, as_of, measure, model, target_end)
        LEFT JOIN scores b ON (b.region_id, b.as_of, b.measure, b.model, b.target_end)
            = (s.region_id, s.as_of, s.measure, 'baseline', s.target_end)
        WHERE s.region_id = :id AND s.as_of BETWEEN :first AND :last AND s.target_end <= :last AND {_WEEK_AHEAD}
        GROUP BY s.target_end ORDER BY s.target_end DESC""",
        {"id": identity, "first": first, "last": last},
    )
    found: list[tuple[IssuedForecast, float | None]] = []
    for row in rows:
        if not found or row["target_end"] < found[-1][0].forecast.target_start:
            found.append((IssuedForecast(row["as_of"], read_forecast(row), row["observed"]), row["baseline"]))
    return found[::-1]


def held(db: Connection, source: str, week_end: str) -> dict[str, bool]:
    """For each region that had a forecast of that week, whether its 95% range held what came."""
    rows = db.execute(
        f"""SELECT r.region, s.covered_95, min(s.as_of) FROM regions r JOIN scores s ON s.region_id = r.id
        WHERE r.source = ? AND s.as_of >= ? AND s.target_end = ? AND {_WEEK_AHEAD} GROUP BY r.id""",
        [source, iso(ordinal(week_end) - WEEK), week_end],
    )
    return {region: bool(covered) for region, covered, _ in rows}
