"""The weekday pattern of a grid."""

import numpy as np

from estimators.arrays import Flags, Floats
from estimators.constants import WEEK
from estimators.nowcast.weekday import weekday_shares
from monitor.clean.grid import Grid

QUIET_SHARE = 0.25  # a weekday below this share of an average day is counted with the next


def weekday_pattern(grid: Grid, counts: Floats, ignore: Flags) -> Floats:
    return weekday_shares(counts, ignore) if grid.cadence == 1 else np.ones(len(counts))


def coming_pattern(grid: Grid, shares: Floats, silent: Flags) -> Floats:
    """The coming week's pattern. A weekday that was silent twice running is expected to stay so."""
    coming = np.ones(WEEK)
    if grid.cadence == 1 and len(shares) >= 2 * WEEK:
        speaks = ~(silent[-WEEK:] & silent[-2 * WEEK : -WEEK])
        if shares[-WEEK:] @ speaks > 1:
            coming[grid.days[-WEEK:] % WEEK] = shares[-WEEK:] * speaks * WEEK / (shares[-WEEK:] @ speaks)
    return coming
