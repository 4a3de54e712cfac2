"""The peaks that came, and how the predictions of them turned out."""

from collections.abc import Sequence

from monitor.model.days import iso, ordinal
from monitor.model.peak import PastPeak, PeakSkill
from monitor.store.database import Connection

FIRM_AFTER_DAYS = 120  # an older peak is no longer revised, since the counts before it are leaving the window


def save_past_peaks(db: Connection, identity: int, as_of: str, peaks: Sequence[PastPeak]) -> None:
    """Revisions can move a recent peak, so those are replaced."""
    since = iso(ordinal(as_of) - FIRM_AFTER_DAYS)
    db.execute("DELETE FROM past_peaks WHERE region_id = ? AND date BETWEEN ? AND ?", [identity, since, as_of])
    db.insert("past_peaks", ({"region_id": identity, **vars(peak)} for peak in peaks if peak.date >= since))


def peak_skill(db: Connection, source: str, first: str, last: str, identity: int | None = None) -> PeakSkill | None:
    """For one region, or the whole source. Each prediction is of the first peak from a week before its data end."""
    (row,) = db.all(
        f"""WITH issued AS (
            SELECT r.region, p.*, a.last_usable, min(p.as_of), (
                SELECT min(date) FROM past_peaks WHERE region_id = r.id AND date >= date(a.last_usable, '-7 days')
                    AND date >= p.wave_start AND date <= :last) AS actual
            FROM regions r JOIN peaks p ON p.region_id = r.id JOIN analyses a USING (region_id, as_of)
            WHERE {"r.id = :id AND" if identity else ""} r.source = :source AND p.as_of BETWEEN :first AND :last
                AND p.measure = 'cases' AND p.headline AND p.status = 'ahead'
            GROUP BY r.id, a.last_usable),
        scored AS (
            SELECT issued.*, past_peaks.level, abs(julianday(peak_date) - julianday(actual)) AS miss,
                julianday(actual) - julianday(last_usable) <= 14 AS soon
            FROM issued JOIN past_peaks ON past_peaks.region_id = issued.region_id AND date = actual)
        SELECT :source AS source, {"max(region)" if identity else "''"} AS region, count(*) AS predictions,
            avg(miss) AS error_days, avg(miss <= 10) AS within_10_days,
            avg(actual BETWEEN peak_low AND peak_high) AS date_coverage_95,
            avg(level BETWEEN 0.999 * peak_level_low AND 1.001 * peak_level_high) AS level_coverage_95,
            avg((p_within_14_days - soon) * (p_within_14_days - soon)) AS brier,
            avg(soon) * (1 - avg(soon)) AS base_brier
        FROM scored""",
        {"source": source, "first": first, "last": last, "id": identity},
    )
    return PeakSkill(**row) if row["predictions"] else None
