"""Each model's peak, or why it has none."""

import json
from collections.abc import Iterator
from dataclasses import fields, replace
from functools import partial

from monitor.model.forecast import HEADLINE_MODEL
from monitor.model.peak import NOT_IN_SIGHT, NoPeak, Peak, PeakSkill, SeasonPeak, WeekChances
from monitor.model.reason import Cause, Reason
from monitor.store.database import Connection, Record
from monitor.store.peak_record import peak_skill
from monitor.store.rows import built
from monitor.store.tables.table import Export, Selection, Table, by_day, columns, places

# Fields whose columns are named otherwise.
_PEAK_COLUMNS = {name: f"peak_{name}" for name in ("date", "low", "high", "level", "level_low", "level_high")}


def _row(peak: Peak | NoPeak) -> Record:
    row = {_PEAK_COLUMNS.get(name, name): value for name, value in vars(peak).items() if name != "reason"}
    if isinstance(peak, Peak):
        nested = {name: json.dumps(row[name], default=vars) for name in ("weeks", "season") if row[name]}
        return row | nested | {"trough_status": peak.trough_status or NOT_IN_SIGHT}
    row |= {"status": peak.status, "cause": peak.reason.cause, "identified": False}
    if peak.reason.cause is Cause.NOT_IN_SIGHT:
        row |= {"trough_status": NOT_IN_SIGHT, "note": peak.reason.text}
    return row


def read_peak(row: Record) -> Peak | NoPeak:
    if row["cause"]:
        return built(NoPeak, row, reason=Reason(Cause(row["cause"]), row["note"] or row["status"]))
    weeks, season = (json.loads(row[name] or "null") for name in ("weeks", "season"))
    return built(
        Peak, row, _PEAK_COLUMNS,
        trough_status=row["trough_status"] if row["trough_date"] else None,
        weeks=weeks and WeekChances(**weeks),
        season=season and SeasonPeak(WeekChances(**season["weeks"]), season["quantiles"]),
    )  # fmt: skip


def _peak_chances(db: Connection, selection: Selection) -> Iterator[Record]:
    for row, peak in ensemble_peaks(db, selection):
        for week_end, probability in peak.weeks or ():
            yield row | {"week_end": week_end, "probability": probability}


def ensemble_peaks(db: Connection, selection: Selection) -> Iterator[tuple[Record, Peak]]:
    for row in by_day("peaks", db, replace(selection, model=HEADLINE_MODEL), by_model=True):
        if isinstance(peak := read_peak(row), Peak):
            yield row, peak


def _peak_skill(db: Connection, selection: Selection) -> Iterator[Record]:
    for place in places(db, selection):
        if found := peak_skill(db, place["source"], "", selection.as_of or "9999", place["id"]):
            yield vars(found)


TABLE = Table(
    name="peaks",
    rows=lambda results: map(_row, results.assessment.peaks),
    pruned="NOT headline",
    exports={
        "peaks": Export(
            columns(
                "measure as_of model window status peak_date peak_low peak_high peak_level trough_date total headline "
                "identified peak_level_low peak_level_high trough_status log_likelihood wave_start note "
                "p_passed p_within_14_days trough_low trough_high total_low total_high"
            ),
            partial(by_day, "peaks", by_model=True),
        ),
        "peak_chances": Export(columns("measure as_of week_end probability"), _peak_chances),
        "peak_skill": Export([field.name for field in fields(PeakSkill)], _peak_skill),
    },
)
