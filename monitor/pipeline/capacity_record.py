"""How the stored chances of passing a capacity turned out."""

import numpy as np

from estimators.constants import WEEK
from monitor.model.capacity import LIKELY, CapacitySkill, load
from monitor.model.days import ordinal
from monitor.model.release import Release
from monitor.store.database import Connection
from monitor.store.tables.capacity import issued_chances


def capacity_skill(db: Connection, source: str, release: Release, first: str, last: str) -> CapacitySkill | None:
    """Of the runs between two days, against the counts in the `release`."""
    pairs = []
    for row in issued_chances(db, source, first, last):
        start, end, step = ordinal(row["target_start"]), ordinal(row["target_end"]), row["cadence"]
        region = release.regions.get(row["region"])
        if region and (cases := region.measures["cases"]).days[-1] >= end:
            counts = np.nan_to_num(cases.on_grid(start - WEEK, end)[step - 1 :: step])
            highest = load(counts, step, is_rate=release.traits.rate)[WEEK // step :].max()
            pairs.append((row["probability"], highest > row["capacity"]))
    if not pairs:
        return None
    chances, passed = np.array(pairs, float).T
    return CapacitySkill(
        forecasts=len(pairs),
        passed=int(passed.sum()),
        likely=int(np.sum(chances > LIKELY)),
        likely_and_passed=int(passed[chances > LIKELY].sum()),
        brier=float(np.mean((chances - passed) ** 2)),
        base_brier=float(passed.var()),
    )
