"""The network's weekly forecasts, corrected by how it has erred on this source's own past.

For each week ahead, the errors of all regions are regressed on the features by a ridge that approximates the median.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from estimators.arrays import Floats, Ints, floats
from estimators.constants import YEAR
from estimators.forecasting.task import QUANTILE_LEVELS
from estimators.paths.network import LEVELS, MEDIAN, at_levels, weekly_quantiles
from estimators.paths.panel import LARGEST_LOG_RISE, Panel, PanelState

# Neighbouring weeks teach much the same, so of the older ones every second is read. That keeps each anniversary.
EVERY_WEEK = 12
LEARNT_AGES = np.r_[1:EVERY_WEEK, EVERY_WEEK : 3 * YEAR + 1 : 2]
HALF_LIFE_WEEKS = 104
SPREAD_HALF_LIFE_WEEKS = 21
SPREAD_PRIOR_WEEKS = 5
# One season cannot tell a habit from an accident, so the ridge tightens fast below a year and a half of history.
RIDGE = 0.5
ENOUGH_WEEKS = 78
RIDGE_POWER = 5
CORRELATION_POWER = 0.75  # regional errors are correlated, so the ridge grows as the number of regions to this power
CORRECTION_SHARE = 0.78  # the regression is fitted to the errors that it corrects, so it is trusted only this far
USUAL_ERROR = 0.65  # an error's mean size in interquartile ranges: 0.59 if it is normal, 0.68 with heavy tails


@dataclass(frozen=True)
class Hindcast:
    """The network's medians on earlier dates, and the counts that came, by date, region and week ahead.

    The dates are the panel's `columns`, and each stands for that many `weeks`.
    """

    columns: Ints
    weeks: Floats
    medians: Floats
    outcomes: Floats


def weekly_models(past: Panel, now: PanelState, variances: Floats, weeks: int) -> tuple[dict[str, Floats], Hindcast]:
    """Counts by region, week ahead and `QUANTILE_LEVELS`. `variances` are those of the newest counts' logs.

    The network with its spread corrected is exported as "prior", and with its medians corrected too as "pooled".
    """
    prior = weekly_quantiles(now.names, now.features)[:, :weeks]
    medians = prior[..., MEDIAN : MEDIAN + 1]
    normal = ndtri(LEVELS)
    factors, shifts, hindcast = _corrections(past, now, medians[..., 0])
    spreads = np.hypot(factors[:, None] * (prior - medians), np.sqrt(variances)[:, None, None] * normal)
    logs = at_levels(medians + np.sign(normal) * spreads, QUANTILE_LEVELS)
    count = now.count[:, None, None]
    offset = now.offset[:, None, None]
    models = {"prior": logs, "pooled": logs + CORRECTION_SHARE * shifts[..., None]}
    return {name: _counts(each, count, offset) for name, each in models.items()}, hindcast


def _counts(changes: Floats, count: Floats, offset: Floats) -> Floats:
    return np.maximum(np.exp(np.minimum(changes, LARGEST_LOG_RISE)) * (count + offset) - offset, 0)


def _corrections(panel: Panel, now: PanelState, medians: Floats) -> tuple[Floats, Floats, Hindcast]:
    """For each week ahead, a factor for the spread, and a shift for each of the `medians`."""
    regions, length = panel.weekly.shape
    weeks = medians.shape[1]
    ages = LEARNT_AGES[: np.searchsorted(LEARNT_AGES, max(length - 2, 2))]
    columns = length - 1 - ages
    states = [panel.state(at) for at in columns]
    # From here on arrays are by earlier week and region, and then by week ahead.
    features = floats([each.features for each in states])
    count = floats([each.count for each in states])[..., None]
    offset = floats([each.offset for each in states])[..., None]
    padded = np.pad(panel.weekly, ((0, 0), (0, weeks)), constant_values=np.nan)
    outcomes = padded[:, columns[:, None] + np.arange(1, weeks + 1)].swapaxes(0, 1)
    changes = np.log((outcomes + offset) / (panel.weekly[:, columns].T[..., None] + offset))
    issued = weekly_quantiles(now.names, np.concatenate(features)).reshape(len(ages), regions, -1, len(LEVELS))
    stands_for = 1.0 + (ages > EVERY_WEEK)
    weights = floats([each.importance for each in states]) * (stands_for * 0.5 ** (ages / HALF_LIFE_WEEKS))[:, None]
    recent = weights * 0.5 ** (ages[:, None] / SPREAD_HALF_LIFE_WEEKS) / regions
    ridge = RIDGE * max(ENOUGH_WEEKS / length, 1) ** RIDGE_POWER * regions**CORRELATION_POWER

    factors = np.ones(weeks)
    shifts = np.zeros_like(medians)
    for ahead in np.flatnonzero(np.isfinite(changes).any(axis=(0, 1))):
        rows = np.isfinite(changes[..., ahead])
        low, median, high = issued[rows, ahead, MEDIAN - 1 : MEDIAN + 2].T
        errors = changes[rows, ahead] - median
        spreads = np.maximum(high - low, 0.02)
        coefficients = _median_ridge(_design(features[rows], median), errors, spreads, weights[rows], ridge)
        shifts[:, ahead] = _design(now.features, medians[:, ahead]) @ coefficients
        # The regression's own residuals would flatter it, so the spread comes from the network's errors.
        sizes = np.minimum(np.abs(errors) / spreads, 3) / USUAL_ERROR
        factors[ahead] = (recent[rows] @ sizes + SPREAD_PRIOR_WEEKS) / (recent[rows].sum() + SPREAD_PRIOR_WEEKS)
    return (
        factors,
        shifts,
        Hindcast(columns, stands_for, _counts(issued[:, :, :weeks, MEDIAN], count, offset), outcomes),
    )


def _design(features: Floats, medians: Floats) -> Floats:
    return np.column_stack([features, medians, np.full(len(medians), 0.3)])


def _median_ridge(design: Floats, errors: Floats, spreads: Floats, weights: Floats, ridge: float) -> Floats:
    coefficients = np.zeros(design.shape[1])
    for _ in range(2):
        robust = weights * np.median(spreads) / np.maximum(2 * np.abs(errors - design @ coefficients), spreads)
        weighted = design.T * robust
        coefficients = np.linalg.solve(weighted @ design + ridge * np.eye(len(coefficients)), weighted @ errors)
    return coefficients
