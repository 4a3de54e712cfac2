"""Backlogs that nobody declared: counts drop all at once, and come back all at once with what was owed.

A backlog moves counts between days, and keeps their sum. So the high counts that follow a drop are no rise for as long
as the sum since the drop is within chance of what was due.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Flags, Floats, floats, neighbours, robust_sd, row_medians
from estimators.constants import WEEK
from monitor.clean.grid import Grid

DROP, RETURN = 0.72, 1.5  # of the count that was due, and of the last count before the return
OWING = {1: 1.15, WEEK: 1.2}  # a count this far above what was due is repaying
REPAID = 0.88  # of the sum that was due
SHORTEST, LONGEST = {1: 2, WEEK: 1}, {1: 12, WEEK: 2}  # periods of a drop
MEMORY = {1: WEEK, WEEK: 2}  # periods that show the level; twice as many show the growth
HISTORY = {1: 3 * WEEK, WEEK: 4}  # periods before a drop; with fewer, a weekday's habit can pass for one
LONGEST_REPAYMENT_DAYS = 14
FEWEST_CASES = 10  # a period; fewer drop and return by chance


@dataclass(frozen=True)
class Backlog:
    """Slots `start` to `back` were short, and from there to `stop` high. If `repaid`, their sum is whole."""

    start: int
    back: int
    stop: int
    repaid: bool


def backlogs(grid: Grid, shares: Floats, ignore: Flags) -> Iterator[Backlog]:
    """`shares` are those of the weekdays. Slots to `ignore` are passed over."""
    slots = np.flatnonzero(~ignore & np.isfinite(grid.account.whole))
    cadence, memory = grid.cadence, MEMORY[grid.cadence]
    if len(slots) < 2 * memory + 4:
        return
    values = grid.account.whole[slots] / shares[slots]
    logs = np.log(values + 0.5)
    scatter = robust_sd(np.diff(logs[-20 * memory :], 2)) / math.sqrt(6)
    level = row_medians(neighbours(values, -1 - np.arange(memory)))
    free = HISTORY[cadence]
    for start in np.flatnonzero((values < math.sqrt(DROP) * level) & (level >= FEWEST_CASES)).tolist():
        if start >= free and (found := _follow(values, floats(slots), start, cadence, scatter)):
            free = found.stop + memory
            yield Backlog(int(slots[found.start]), int(slots[found.back]), int(slots[found.stop - 1]) + 1, found.repaid)


def _follow(values: Floats, times: Floats, start: int, cadence: int, scatter: float) -> Backlog | None:
    memory = MEMORY[cadence]
    earlier, lately = (float(values[start - back * memory :][:memory].mean()) + 0.5 for back in (2, 1))
    noise = max(scatter, 1.2 / math.sqrt(lately), 0.02)
    growth = math.log(lately / earlier)
    growth *= growth**2 / (growth**2 + 3 * 2 * noise**2 / memory)  # growth that chance explains is not carried on
    ahead = slice(start, start + LONGEST[cadence] + LONGEST_REPAYMENT_DAYS // cadence)
    since = times[ahead] - times[start - memory : start].mean()
    due = lately * np.exp(growth * since / (times[start - 1] - times[start - 1 - memory]))
    ratios, shortest = values[ahead] / due, SHORTEST[cadence]
    depth = float(ratios[:shortest].mean())
    back = int(np.argmax(np.append(ratios, np.inf) > max(math.sqrt(depth), DROP)))
    if not shortest <= back <= min(LONGEST[cadence], len(ratios) - 1) or values[start - 1] < ratios[0] * due[0] / DROP:
        return None
    depth = float(ratios[:back].mean())
    plain = depth < DROP and -math.log(depth + 1e-3) > 3.5 * noise * math.sqrt(1 / back + 1 / memory)
    if not plain or ratios[back] < max(RETURN * ratios[back - 1], math.sqrt(DROP) if cadence == 1 else OWING[WEEK]):
        return None
    sums, stop = np.cumsum(values[ahead]) / np.cumsum(due), back
    while stop < len(ratios) and ratios[stop : stop + shortest].mean() > OWING[cadence]:
        chance = 2 * noise * math.sqrt(1 / (stop + 1) + 1 / memory)
        if stop > back and sums[stop] > 1.05 + chance:
            break
        stop += 1
    return Backlog(start, start + back, start + stop, repaid=bool(sums[stop - 1] > REPAID))
