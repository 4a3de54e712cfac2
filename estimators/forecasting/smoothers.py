"""Forecasts that extend a fitted signal: the fractional filter's, or a trend curve."""

import numpy as np

from estimators.arrays import Floats
from estimators.forecasting.task import NORMAL_TAILS, Prediction, Task
from estimators.refusals import NotEstimable
from estimators.trends.curves import CurveName

RUNAWAY = 20  # a curve that bends upwards is held at this multiple of the highest count it was fitted to


def fractional(task: Task) -> Prediction:
    fit = task.incidence
    if fit is None:
        raise NotEstimable("the filter has no fit")
    index = int(task.reports.day[-1]) - fit.first_day + task.steps * task.cadence - task.cadence // 2
    if index[-1] >= len(fit.mean):
        raise NotEstimable("the filter does not reach that far ahead")
    log_path = fit.mean[index] + np.log(task.cadence)
    weights = _mix(task, log_path)
    on_signal = np.zeros((len(weights), len(fit.mean)))
    on_signal[:, index] = weights
    noise = (fit.overdispersion + np.exp(-np.maximum(log_path, 0))) @ weights.T**2
    return task.prediction(log_path, np.sqrt(fit.variance(on_signal) + noise), NORMAL_TAILS)


def trend_curve(curve: CurveName, task: Task) -> Prediction:
    """Li and Linton (2020), appendix A.3, with the variance of a sum by the delta method."""
    fit = task.trends.get(curve)
    if fit is None:
        raise NotEstimable("the curve has no fit")
    counts = np.minimum(fit.to_counts(fit.trend(task.steps)), RUNAWAY * task.adjusted[-fit.window :].max())
    log_path = np.log(counts + 1e-3)
    weights = _mix(task, log_path) * (counts + 1) ** -fit.box_cox
    gradient = weights @ fit.gradient(task.steps)
    variance = np.sum(gradient @ fit.covariance * gradient, axis=1) + fit.sigma**2 * np.sum(weights**2, axis=1)
    return task.prediction(log_path, np.sqrt(np.maximum(variance, 0)), fit.degrees_of_freedom)


def _mix(task: Task, log_path: Floats) -> Floats:
    """Each period's share of each target's total."""
    parts = (task.summation + 1e-9 * (task.summation.max(axis=1, keepdims=True) == 0)) * np.exp(log_path)
    return parts / parts.sum(axis=1, keepdims=True)
