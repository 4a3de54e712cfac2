"""The report's CSV files: a day's exports, with no more in them than its pages may show."""

from collections.abc import Iterator
from dataclasses import asdict

from monitor.alerts.briefings import Briefings
from monitor.model.estimate import Cause, Estimate, Reason
from monitor.model.forecast import HEADLINE_MODEL
from monitor.model.key import Measure
from monitor.model.snapshot import Snapshot
from monitor.store import alerts
from monitor.store.database import Record
from monitor.store.exports import whole_rows
from monitor.store.sources import origin_of
from monitor.store.tables.table import Selection
from monitor.wording.masking import SIGNAL_FIGURES, Mask
from monitor.wording.public import without_errors

DOWNLOADS = ("reproduction", "peaks", "forecasts", "alerts", "levels", "signals")


def rows(briefings: Briefings, mask: Mask, table: str) -> Iterator[Record]:
    as_of = briefings.as_of
    if table == "alerts":
        stored = [alert for live in (False, True) for alert in alerts.between(briefings.db, as_of, as_of, live=live)]
        yield from (without_errors(briefings.masked(alert)).fields() for alert in stored)
        return
    if table == "signals":
        yield from _signals(briefings)
        return
    regions = {(each.source, region.name): region for each in briefings.covered() for region in each.regions}
    selection = Selection(as_of=as_of, model=HEADLINE_MODEL if table == "forecasts" else None)
    for row in whole_rows(briefings.db, table, selection):
        if row.get("cause"):
            row["status"] = mask.reason(Reason(Cause(row["cause"]), row["status"])).text
        region = regions.get((row["stored_as"], row["region"]))
        if not mask.limit:
            yield row
        elif region and _is_shown(row, table, region, mask):
            yield row | _as_shown(row, table, region, mask)


def _signals(briefings: Briefings) -> Iterator[Record]:
    for briefing in briefings.covered():
        origin = origin_of(briefings.db, briefing.source)._asdict()
        for name, signal in briefing.signals if briefing.as_of == briefings.as_of else ():
            place = origin | {"region": name, "as_of": briefing.as_of, "regions": list(signal.regions)}
            yield asdict(signal) | place | dict.fromkeys(() if signal.has_figures else SIGNAL_FIGURES)


def _is_shown(row: Record, table: str, region: Snapshot, mask: Mask) -> bool:
    if row.get("measure", Measure.MAIN) != Measure.MAIN or mask.is_sparse(region):
        return False
    return table != "peaks" or any(peak.model == row["model"] for peak in region.assessment.peaks)


def _as_shown(row: Record, table: str, region: Snapshot, mask: Mask) -> Record:
    """The cells that the masked `region` has changed."""
    if table == "reproduction":
        estimate = region.assessment.estimate_by(row["method"])
        return {"note": estimate.note if isinstance(estimate, Estimate) else None}
    if table == "levels" and region.level:
        names = [name for name in row if name.startswith("threshold_")]
        if mask.applies_to(region.quantity) and region.quantity.is_long:  # they rest on a few counts, perhaps small
            return dict.fromkeys(names)
        return {name: None for name, kept in zip(names, region.level.thresholds, strict=False) if not kept}
    return {}
