"""The network's weekly forecasts, corrected by how it has erred on this source's own past.

For each week ahead, the errors of all regions are regressed on the features by a ridge that approximates the median.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from estimators.arrays import Floats
from estimators.forecasting.task import QUANTILE_LEVELS
from estimators.paths.network import LEVELS, MEDIAN, QUANTILE_WEEKS, at_levels, weekly_quantiles
from estimators.paths.panel import Panel, Snapshot

TRAINING_REGIONS = 100  # the largest regions, which are enough to show how a source behaves
LEARNT_WEEKS, HALF_LIFE_WEEKS = 156, 104
SPREAD_HALF_LIFE_WEEKS, SPREAD_PRIOR_WEEKS = 21, 5
# One season cannot tell a habit from an accident, so the ridge tightens fast below a year and a half of history.
RIDGE, ENOUGH_WEEKS, RIDGE_POWER = 0.5, 78, 5
SHARED_LUCK = 0.75  # regions err together: n of them weigh as n to the power of one less this
USUAL_ERROR = 0.62  # the mean size of an error, in interquartile ranges, where the spread is right


@dataclass(frozen=True)
class _Past:
    """A row for each region and earlier week. Errors and spreads have a column for each week ahead."""

    features: Floats
    medians: Floats
    errors: Floats
    spreads: Floats
    weights: Floats
    ages: Floats


def weekly_models(panel: Panel, now: Snapshot, variances: Floats) -> dict[str, Floats]:
    """Counts by region, week ahead and `QUANTILE_LEVELS`. `variances` are those of the newest counts' logs.

    The network alone is exported as "prior", and with its medians corrected as "pooled".
    """
    largest = np.argsort(np.nansum(panel.weekly, axis=1))[-TRAINING_REGIONS:]
    logs = corrected(replace(panel, weekly=panel.weekly[largest]), now, weekly_quantiles(now.names, now.features))
    return {
        name: now.counts(at_levels(with_revisions(each, variances), QUANTILE_LEVELS))
        for name, each in zip(("prior", "pooled"), logs, strict=True)
    }


def corrected(training: Panel, now: Snapshot, weeks: Floats) -> tuple[Floats, Floats]:
    """The network's `weeks` with their spread corrected, and with their medians corrected too.

    `training` holds the regions to learn from.
    """
    if (past := _past(training)) is None:
        return weeks, weeks
    regions, length = training.weekly.shape
    ridge = RIDGE * max(ENOUGH_WEEKS / length, 1) ** RIDGE_POWER * regions**SHARED_LUCK
    plain, pooled = weeks.copy(), weeks.copy()
    for ahead in range(QUANTILE_WEEKS):
        if not (rows := np.isfinite(past.errors[:, ahead])).any():
            break
        errors, spreads, weights = past.errors[rows, ahead], past.spreads[rows, ahead], past.weights[rows]
        design = _design(past.features[rows], past.medians[rows, ahead])
        coefficients = _median_ridge(design, errors, spreads, weights, ridge)
        recent = weights * 0.5 ** (past.ages[rows] / SPREAD_HALF_LIFE_WEEKS) / regions
        median = weeks[:, ahead, MEDIAN : MEDIAN + 1]
        shift = _design(now.features, median[:, 0]) @ coefficients
        # The regression's own residuals would flatter it, so both take their spread from the network's errors.
        sizes = np.minimum(np.abs(errors) / spreads, 3) / USUAL_ERROR
        factor = (recent @ sizes + SPREAD_PRIOR_WEEKS) / (recent.sum() + SPREAD_PRIOR_WEEKS)
        plain[:, ahead] = median + factor * (weeks[:, ahead] - median)
        pooled[:, ahead] = plain[:, ahead] + shift[:, None]
    return plain, pooled


def with_revisions(logs: Floats, variance: Floats) -> Floats:
    """Quantiles widened by the extra variance of each region's newest count."""
    median, normal = logs[..., MEDIAN : MEDIAN + 1], ndtri(LEVELS)
    extra = variance.reshape(-1, *[1] * (logs.ndim - 1)) * normal**2
    return median + np.sign(normal) * np.sqrt((logs - median) ** 2 + extra)


def _past(panel: Panel) -> _Past | None:
    length, parts = panel.weekly.shape[1], []
    padded = np.pad(panel.weekly, ((0, 0), (0, QUANTILE_WEEKS)), constant_values=np.nan)
    for at in range(max(length - 1 - LEARNT_WEEKS, 2), length - 1):
        then = panel.snapshot(at)
        changes = np.log(
            (padded[:, at + 1 : at + 1 + QUANTILE_WEEKS] + then.offset[:, None])
            / (padded[:, at] + then.offset)[:, None]
        )
        parts.append((then.features, changes, then.importance, np.full(len(changes), length - 1.0 - at)))
    if not parts:
        return None
    features, changes, importance, ages = map(np.concatenate, zip(*parts, strict=True))
    weeks = weekly_quantiles(then.names, features)
    medians, spreads = weeks[..., MEDIAN], np.maximum(weeks[..., MEDIAN + 1] - weeks[..., MEDIAN - 1], 0.02)
    return _Past(
        features=features,
        medians=medians,
        errors=changes - medians,
        spreads=spreads,
        weights=importance * 0.5 ** (ages / HALF_LIFE_WEEKS),
        ages=ages,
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
