"""Each model's peak or why it has none, the peaks that came, and how the predictions of them turned out."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace

from monitor.model.days import iso, ordinal
from monitor.model.estimate import Cause, Reason
from monitor.model.forecast import HEADLINE_MODEL
from monitor.model.key import Measure
from monitor.model.peak import NOT_IN_SIGHT, NoPeak, PastPeak, Peak, PeakSkill, SeasonPeak, Trough, WeekChances
from monitor.store.database import Connection, Record, built
from monitor.store.tables.table import Export, Selection, Table, by_day, columns, daily_export, places
from monitor.store.tables.troughs import TROUGH_SCORES

FIRM_AFTER_DAYS = 240  # an older peak is no longer revised, since the counts before it are leaving the window
FIRM_AFTER_PERIODS = 24  # a wave of months may not be known to be over until the next year's has begun
# Fields whose columns are named otherwise.
_PEAK_COLUMNS = {name: f"peak_{name}" for name in ("date", "low", "high", "level", "level_low", "level_high")}
_TROUGH_COLUMNS = {name: f"trough_{name}" for name in ("status", "date", "low", "high")} | {"chance": "p_trough"}


def _row(peak: Peak | NoPeak) -> Record:
    row = {
        _PEAK_COLUMNS.get(name, name): value for name, value in vars(peak).items() if name not in ("reason", "trough")
    }
    row |= {name: json.dumps(row[name], default=vars) for name in ("weeks", "season") if row[name]}
    row |= {_TROUGH_COLUMNS[name]: value for name, value in vars(peak.trough or Trough()).items()}
    if isinstance(peak, NoPeak):
        row |= {"status": peak.status, "cause": peak.reason.cause, "identified": False}
        if peak.reason.cause is not Cause.NOT_IN_SIGHT:
            return row
        row["note"] = peak.reason.text
    return row | {"trough_status": row["trough_status"] or NOT_IN_SIGHT}


def read_peak(row: Record) -> Peak | NoPeak:
    weeks, season = (json.loads(row[name] or "null") for name in ("weeks", "season"))
    trough = built(Trough, row, _TROUGH_COLUMNS, status=row["trough_status"] if row["trough_date"] else None)
    parts: Record = {
        "weeks": weeks and WeekChances(**weeks),
        "season": season and SeasonPeak(WeekChances(**season["weeks"]), season["quantiles"]),
        "trough": None if trough == Trough() else trough,
    }
    if row["cause"]:
        return built(NoPeak, row, reason=Reason(Cause(row["cause"]), row["note"] or row["status"]), **parts)
    return built(Peak, row, _PEAK_COLUMNS, **parts)


def _peak_chances(db: Connection, selection: Selection) -> Iterator[Record]:
    for row, peak in ensemble_peaks(db, selection):
        for week_end, probability in peak.weeks or ():
            yield row | {"week_end": week_end, "probability": probability}


def ensemble_peaks(db: Connection, selection: Selection) -> Iterator[tuple[Record, Peak | NoPeak]]:
    for row in by_day("peaks", db, replace(selection, model=HEADLINE_MODEL), by_model=True):
        yield row, read_peak(row)


def save_past_peaks(db: Connection, identity: int, as_of: str, peaks: Sequence[PastPeak], period: int) -> None:
    """Revisions can move a recent peak, so those are replaced."""
    since = iso(ordinal(as_of) - max(FIRM_AFTER_DAYS, FIRM_AFTER_PERIODS * period))
    db.execute("DELETE FROM past_peaks WHERE region_id = ? AND date BETWEEN ? AND ?", [identity, since, as_of])
    db.insert("past_peaks", ({"region_id": identity, **vars(peak)} for peak in peaks if peak.date >= since))


def peak_skill(db: Connection, source: str, first: str, last: str, identity: int | None = None) -> PeakSkill | None:
    """For one region, or the whole source. Each prediction is of the first peak from a week before its data end.

    The chance within two weeks is not scored for longer periods, none of which ends so soon.
    """
    (row,) = db.all(
        f"""WITH issued AS (
            SELECT r.region, p.*, a.last_usable, a.span, min(p.as_of), (
                SELECT min(date) FROM past_peaks WHERE region_id = r.id AND date >= date(a.last_usable, '-7 days')
                    AND date >= p.wave_start AND date <= :last) AS actual
            FROM regions r JOIN peaks p ON p.region_id = r.id JOIN analyses a USING (region_id, as_of)
            WHERE {"r.id = :id AND" if identity else ""} r.source = :source AND p.as_of BETWEEN :first AND :last
                AND p.measure = '{Measure.MAIN}' AND p.headline AND p.status = 'ahead'
            GROUP BY r.id, a.last_usable),
        scored AS (
            SELECT issued.*, past_peaks.level, abs(julianday(peak_date) - julianday(actual)) AS miss,
                CASE WHEN coalesce(span, 0) <= 14 THEN julianday(actual) - julianday(last_usable) <= 14 END AS soon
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


def _peak_skill(db: Connection, selection: Selection) -> Iterator[Record]:
    for place in places(db, selection):
        found = peak_skill(db, place["source"], "", selection.as_of or "9999", place["id"])
        if found:
            yield vars(found)


PEAKS = Table(
    name="peaks",
    rows=lambda results: map(_row, results.assessment.peaks),
    pruned="NOT headline",
    exports={
        **daily_export(
            "peaks",
            "measure as_of model window status peak_date peak_low peak_high peak_level trough_date total headline "
            "identified peak_level_low peak_level_high trough_status log_likelihood wave_start note "
            "p_passed p_within_14_days trough_low trough_high total_low total_high p_trough",
        ),
        "peak_chances": Export(columns("measure as_of week_end probability"), _peak_chances),
        "peak_skill": Export([field.name for field in fields(PeakSkill)], _peak_skill),
        "trough_scores": TROUGH_SCORES,
    },
)
