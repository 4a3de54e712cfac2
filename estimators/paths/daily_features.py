"""The daily network's inputs, beside those of a region's wave. More would overfit the training epidemics."""

import numpy as np

from estimators.arrays import Floats, floats
from estimators.constants import WEEK, YEAR

DAYS_READ = YEAR * WEEK
BEND_DAYS = 5 * WEEK
QUARTER_DAYS = 13 * WEEK
HIGH_INCIDENCE = 1e-3  # cases a person in a week. Above it, COVID-19's waves turned sooner the higher they were
USUAL_FATALITY = 0.015  # deaths a case
FATALITY_RANGE = (0.002, 0.08)
PRIOR_CASES = 1000  # the usual fatality ratio counts as this many cases
FATALITY_DAYS = 120
DEATH_LAG_DAYS = 14


def bends(logs: Floats) -> dict[str, Floats]:
    """How growth is changing, from Li and Linton's quadratic over three windows. `logs` end with the newest day."""
    slope, curvature, scatter = _quadratic(logs[:, -10:])
    _, long_curvature, long_scatter = _quadratic(logs[:, -BEND_DAYS:])
    growth = logs[:, WEEK:] - logs[:, :-WEEK]
    return {
        "growth": growth[:, -1],
        "growth a week ago": growth[:, -1 - WEEK],
        "growth over its recent highest": np.clip(
            growth[:, -1] / (growth[:, -4 * WEEK :].max(axis=1).clip(0) + 0.05), -1, 1
        ),
        "growth over five days": (logs[:, -1] - logs[:, -6]) * WEEK / 5,
        "last day's move": np.tanh(30 * (logs[:, -1] - logs[:, -2])),
        "change in growth": np.tanh(5 * (growth[:, -1] - growth[:, -1 - 2 * WEEK])),
        "slope a week from now": np.tanh(5 * (slope + 2 * curvature)),
        "curvature": np.tanh(long_curvature / long_scatter / 3),
        "scatter over ten days": np.log(scatter) + 4,
        "scatter over three weeks": np.log(_quadratic(logs[:, -3 * WEEK :])[2]) + 4,
    }


def heights(logs: Floats) -> dict[str, Floats]:
    """How far counts have risen, and where they stand in their year. A wave turns sooner the further it has come."""
    above = logs[:, -1:] - logs
    rise = above[:, -QUARTER_DAYS:].max(axis=1)
    counts = np.exp(logs)
    return {
        "rise in five weeks": np.log1p(above[:, -BEND_DAYS:].max(axis=1)),
        "rise in a quarter": np.log1p(rise),
        "has doubled": np.tanh(2.5 * (rise - np.log(2))),
        "below the quarter's high": np.tanh(2 * above[:, -QUARTER_DAYS:].min(axis=1)),
        "above the year's median": np.tanh(np.median(above, axis=1) / 1.5),
        "above earlier highs": np.tanh(above[:, : -4 * WEEK].min(axis=1) / 2),
        "eight weeks' share of the year": np.log(counts[:, -8 * WEEK :].sum(axis=1) / counts.sum(axis=1) + 0.01) / 2,
    }


def common_bend(logs: Floats, weights: Floats) -> Floats:
    """The change in weekly growth over all regions, the same for each."""
    change = np.clip(logs[:, -1] - 2 * logs[:, -1 - WEEK] + logs[:, -1 - 2 * WEEK], -0.5, 0.5)
    return np.full(len(logs), np.average(change, weights=weights))


def incidence(count: Floats, people: Floats, fatality: Floats) -> dict[str, Floats]:
    """How far the week's cases a person are above `HIGH_INCIDENCE`, and whether the `people` are known.

    It is given twice: as counted, and scaled up where many deaths a case show that few infections are found.
    """
    counted = count / people / HIGH_INCIDENCE
    return {
        "incidence": np.nan_to_num(np.log10(np.maximum(counted, 1))),
        "incidence by deaths": np.nan_to_num(np.log10(np.maximum(counted * fatality / USUAL_FATALITY, 1))),
        "population known": floats(np.isfinite(people)),
    }


def fatality_ratio(cases: Floats, deaths: Floats) -> Floats:
    """Each row's recent case fatality ratio, shrunk towards `USUAL_FATALITY`."""
    died = np.nansum(deaths[:, -FATALITY_DAYS:], axis=1)
    ill = np.nansum(cases[:, -FATALITY_DAYS - DEATH_LAG_DAYS : -DEATH_LAG_DAYS], axis=1)
    ratio = np.clip((died + USUAL_FATALITY * PRIOR_CASES) / (ill + PRIOR_CASES), *FATALITY_RANGE)
    return np.where(died > 0, ratio, USUAL_FATALITY)


def _quadratic(logs: Floats) -> tuple[Floats, Floats, Floats]:
    """The slope on the last day and the curvature, with time in weeks, and the scatter about the curve."""
    design = np.vander(np.arange(1 - logs.shape[1], 1) / WEEK, 3, increasing=True)
    coefficients = logs @ np.linalg.pinv(design).T
    return coefficients[:, 1], coefficients[:, 2], (logs - coefficients @ design.T).std(axis=1) + 0.005
