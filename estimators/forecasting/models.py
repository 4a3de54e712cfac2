"""The baseline, the models that extend a fitted signal, and running every model on one series."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from estimators.arrays import Floats, floats
from estimators.forecasting.damped import damped
from estimators.forecasting.ensemble import ensemble
from estimators.forecasting.task import HEAVY_TAILS, NORMAL_TAILS, Prediction, Task, typical_error
from estimators.refusals import NotEstimable
from estimators.trends.curves import CURVES, CurveName

LONGEST_GAP_WINDOWS = 4  # weeks, or longer periods
LARGEST_CURVE_MULTIPLE = 20  # a curve that bends upwards is held at this multiple of the highest count it was fitted to


def baseline(task: Task) -> Prediction:
    """The naive forecast to beat: the last week or period as reported, with the spread of that rule's errors."""
    window = task.window
    counts = np.maximum(np.nan_to_num(task.reported), 0)
    if len(counts) < 2 * window or np.isnan(task.reported[-window:]).all():
        raise NotEstimable("there is no last period to repeat")
    centres = []
    scales = []
    for first, last in np.array(task.targets) + task.late:
        windows_ahead = math.ceil(last / window)
        sums = np.log1p(np.convolve(counts, np.ones(last - first + 1), "valid"))
        lag = windows_ahead * window
        centres.append(sums[last - lag - 1])
        scales.append(typical_error(sums[lag:] - sums[:-lag], 12 * window, 0.25 * windows_ahead, 2 * window))
    return Prediction(floats(centres), floats(scales), HEAVY_TAILS)


def fractional(task: Task) -> Prediction:
    fit = task.incidence
    if fit is None:
        raise NotEstimable("the filter has no fit")
    index = int(task.reports.day[-1]) - fit.first_day + task.steps * task.cadence - task.cadence // 2
    index = np.minimum(index, len(fit.mean) - 1)  # beyond the filter's reach the level holds
    log_path = fit.mean[index] + np.log(task.cadence)
    weights = _target_shares(task, log_path)
    on_signal = np.zeros((len(weights), len(fit.mean)))
    np.add.at(on_signal.T, index, weights.T)
    noise = (fit.overdispersion + np.exp(-np.maximum(log_path, 0))) @ weights.T**2
    return task.prediction(log_path, np.sqrt(fit.variance(on_signal) + noise), NORMAL_TAILS)


def trend_curve(curve: CurveName, task: Task) -> Prediction:
    """Li and Linton (2020), appendix A.3, with the variance of a sum by the delta method."""
    fit = task.trends.get(curve)
    if fit is None:
        raise NotEstimable("the curve has no fit")
    counts = np.minimum(
        fit.to_counts(fit.trend(task.steps)), LARGEST_CURVE_MULTIPLE * task.adjusted[-fit.window :].max()
    )
    log_path = np.log(counts + 1e-3)
    weights = _target_shares(task, log_path) * (counts + 1) ** -fit.box_cox
    gradient = weights @ fit.gradient(task.steps)
    variance = np.sum(gradient @ fit.covariance * gradient, axis=1) + fit.sigma**2 * np.sum(weights**2, axis=1)
    return task.prediction(log_path, np.sqrt(np.maximum(variance, 0)), fit.degrees_of_freedom)


def _target_shares(task: Task, log_path: Floats) -> Floats:
    """Each period's share of each target's total."""
    has_reports = task.summation.any(axis=1, keepdims=True)  # a one-day target may fall on a day without reports
    parts = np.where(has_reports, task.summation, 1.0) * np.exp(log_path)
    return parts / parts.sum(axis=1, keepdims=True)


MODELS: dict[str, Callable[[Task], Prediction]] = {
    "baseline": baseline,
    "damped": damped,
    "fractional": fractional,
    **{curve: partial(trend_curve, curve) for curve in CURVES},
}


def forecast(task: Task) -> dict[str, Floats]:
    """By model, the count summed over each target (a row) at each of `QUANTILE_LEVELS`, from the task's own history."""
    if not len(task.reports) or task.gap > LONGEST_GAP_WINDOWS * task.window:
        raise NotEstimable("there is no recent count to forecast from")
    predictions = {}
    for name, model in MODELS.items():
        with suppress(NotEstimable):
            predictions[name] = model(task)
    if "damped" in predictions and task.cadence == 1:
        predictions["ensemble"] = ensemble(task, predictions)
    return {name: task.within_population(each.quantiles(task.ceiling)) for name, each in predictions.items()}
