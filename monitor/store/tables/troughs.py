"""How the predictions of troughs turned out."""

from collections.abc import Iterator
from statistics import fmean, pvariance

from monitor.model.key import Measure
from monitor.model.peak import TroughSkill
from monitor.store.database import Connection, Record
from monitor.store.tables.table import Export, Selection, columns, places


def scored_troughs(db: Connection, source: str, first: str, last: str, identity: int | None = None) -> list[Record]:
    """Those given after a peak and still ahead, once their wave's end is known. A repeated one counts once.

    If the wave went on to a higher peak, the trough did not come. `id` and `kind` are those of that day's peak alert.
    """
    return db.all(
        f"""WITH issued AS (
            SELECT r.source, r.region, p.*, a.live, a.last_usable, min(p.as_of), (
                SELECT min(date) FROM past_peaks WHERE region_id = r.id AND date >= p.wave_start) AS actual_peak
            FROM regions r JOIN peaks p ON p.region_id = r.id JOIN analyses a USING (region_id, as_of)
            WHERE {"r.id = :id AND" if identity else ""} r.source = :source AND p.as_of BETWEEN :first AND :last
                AND p.measure = '{Measure.MAIN}' AND p.headline AND p.p_trough IS NOT NULL
                AND p.status != 'ahead' AND p.trough_status != 'passed'
            GROUP BY r.id, a.last_usable),
        settled AS (
            SELECT issued.*, CASE WHEN actual_peak <= last_usable THEN past.trough_date END AS actual_trough_date
            FROM issued JOIN past_peaks past ON past.region_id = issued.region_id AND past.date = actual_peak
            WHERE past.is_settled)
        SELECT settled.*, alerts.id, alerts.kind, actual_trough_date IS NOT NULL AS reached,
            CAST(julianday(trough_date) - julianday(actual_trough_date) AS INTEGER) AS error_days,
            CAST(julianday(actual_trough_date) - julianday(settled.as_of) AS INTEGER) AS lead_days,
            actual_trough_date BETWEEN trough_low AND trough_high AS covered_95,
            julianday(trough_high) - julianday(trough_low) AS width_days
        FROM settled LEFT JOIN alerts ON alerts.topic = 'peak'
            AND (alerts.source, alerts.region, alerts.as_of, alerts.live)
            = (settled.source, settled.region, settled.as_of, settled.live)
        GROUP BY settled.region, settled.as_of""",
        {"source": source, "first": first, "last": last, "id": identity},
    )


def trough_skill(db: Connection, source: str, first: str, last: str, identity: int | None = None) -> TroughSkill | None:
    """For one region, or the whole source."""
    rows = scored_troughs(db, source, first, last, identity)
    if not rows:
        return None
    dated = [row for row in rows if row["error_days"] is not None]
    return TroughSkill(
        predictions=len(rows),
        brier=fmean((row["p_trough"] - row["reached"]) ** 2 for row in rows),
        base_brier=pvariance(row["reached"] for row in rows),
        dated=len(dated),
        error_days=fmean(abs(row["error_days"]) for row in dated) if dated else None,
        coverage_95=fmean(row["covered_95"] for row in dated) if dated else None,
        width_days=fmean(row["width_days"] for row in dated) if dated else None,
    )


def _trough_scores(db: Connection, selection: Selection) -> Iterator[Record]:
    days = (selection.as_of or "", selection.as_of or "9999")
    for place in places(db, selection):
        yield from scored_troughs(db, place["source"], *days, place["id"])


TROUGH_SCORES = Export(
    columns("id as_of kind live trough_date actual_trough_date error_days lead_days p_trough reached covered_95"),
    _trough_scores,
)
