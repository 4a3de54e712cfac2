"""Each method's R, or why it has none."""

import json
from functools import partial

from monitor.model.estimate import Caution, Estimate, Growth, NoEstimate
from monitor.model.reason import Cause, Reason
from monitor.store.database import Record
from monitor.store.rows import built
from monitor.store.tables.table import Export, Table, by_day, columns


def _row(estimate: Estimate | NoEstimate) -> Record:
    if isinstance(estimate, NoEstimate):
        reason = estimate.reason
        row: Record = {"method": estimate.method, "date": estimate.date, "status": reason.text, "cause": reason.cause}
        if growth := estimate.growth:
            row |= {"growth_rate": growth.rate, "p_above_1": growth.chance}
            row |= {"doubling_days": growth.doubling_days, "halving_days": growth.halving_days}
        return row
    return vars(estimate) | {
        "status": "ok",
        "parameters": json.dumps(estimate.parameters) if estimate.parameters else None,
        "doubling_days": estimate.doubling_days,
        "halving_days": estimate.halving_days,
    }


def read_estimate(row: Record) -> Estimate | NoEstimate:
    if row["cause"]:
        growth = None if row["growth_rate"] is None else Growth(row["growth_rate"], row["p_above_1"])
        return built(NoEstimate, row, reason=Reason(Cause(row["cause"]), row["status"]), growth=growth)
    return built(
        Estimate,
        row,
        parameters=tuple(json.loads(row["parameters"] or "[]")),
        caution=row["caution"] and Caution(row["caution"]),
    )


TABLE = Table(
    name="reproduction",
    rows=lambda results: map(_row, results.assessment.estimates),
    exports={
        "reproduction": Export(
            columns(
                "as_of method date r r_low r_high d status p_above_1 p_above_threshold growth_rate doubling_days "
                "halving_days infectious_period warm_start note caution"
            ),
            partial(by_day, "reproduction"),
        )
    },
)
