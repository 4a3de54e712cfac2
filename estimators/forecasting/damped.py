"""Recent growth that fades."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from estimators.arrays import Floats, floats, neighbours
from estimators.constants import WEEK, YEAR
from estimators.forecasting.task import HEAVY_TAILS, MEAN_OVER_SD, Prediction, Task, typical_error
from estimators.refusals import NotEstimable

# The daily weights are rounded median regressions, which `benchmarks.derive_weights` works out.
# Daily: the weights of last week's growth, the growth before it, and the last three days' excess over their week.
DAILY_AHEAD = (1, 4, 11, 28)
DAILY_WEIGHTS = np.array([[0.22, 0.04, 0.58], [0.38, 0.09, 0.79], [0.71, 0.15, 1.11], [1.0, 0.2, 1.3]])
DAILY_PRIOR_ERRORS = (0.25, 0.18, 0.35)
# Longer periods, for each number ahead: the weights of the last change, and of the change before it.
WEIGHTS = np.array([[0.3, 0.2], [0.5, 0.35], [0.6, 0.45], [0.65, 0.5]])
OFFSET = 2.0  # added before taking logs, so that moves among tiny counts are not read as growth


def damped(task: Task) -> Prediction:
    return _daily(task) if task.cadence == 1 else _by_period(task)


def _daily(task: Task) -> Prediction:
    if len(task.adjusted) < 2 * WEEK:
        raise NotEstimable("a forecast needs two weeks of counts")
    level, features = daily_features(task.adjusted)
    weights = floats([np.interp(task.steps, DAILY_AHEAD, column) for column in DAILY_WEIGHTS.T])
    # One forecast from each past day.
    paths = np.log(np.maximum(np.exp(level[:, None] + features @ weights) - OFFSET / WEEK, 0.02))

    # Earlier forecasts are compared with the counts as they came, so the spread includes reporting faults.
    horizon = len(task.steps)
    raw = np.maximum(np.nan_to_num(task.reported), 0)
    wait = horizon + task.late
    tests = min(len(paths) - wait - WEEK, len(raw) - horizon, 150)
    errors = np.empty((0, len(task.targets)))
    if tests > 0:
        origins = task.origin - wait - np.arange(tests)[::-1]
        ahead = np.arange(1, horizon + 1)
        predicted = np.exp(paths[-wait - tests : -wait]) * task.weekday_shares[(origins[:, None] + ahead) % WEEK]
        inside = floats([(ahead >= first) & (ahead <= last) for first, last in task.targets]).T
        errors = np.log1p(sliding_window_view(raw, horizon)[-tests:] @ inside) - np.log1p(predicted @ inside)
        # Errors made on small counts were partly chance, and overstate those to come on large ones.
        usual = np.square(DAILY_PRIOR_ERRORS) / 2
        now = task.summation @ np.exp(paths[-1])
        errors *= np.sqrt(np.minimum((usual + 1 / (now + 1)) / (usual + 1 / (predicted @ inside + 1)), 1))
    scale = [typical_error(column, 45, prior, 14) for column, prior in zip(errors.T, DAILY_PRIOR_ERRORS, strict=True)]
    # Nowcast errors in the means of the last week and the last three days reach the forecast through their weights.
    week = np.sqrt(task.reports.last(WEEK).extra_variance).mean()
    three_days = np.sqrt(task.reports.last(3).extra_variance).mean()
    growth, _, newest = DAILY_WEIGHTS[:3].T
    nowcast_error = ((1 + growth) * week + newest * (three_days - week)) * MEAN_OVER_SD
    return task.prediction(paths[-1], np.hypot(scale, nowcast_error), HEAVY_TAILS)


def _by_period(task: Task) -> Prediction:
    if len(task.adjusted) < 3:
        raise NotEstimable("a forecast needs three periods of counts")
    logs = np.log(task.adjusted + OFFSET)
    changes = np.nan_to_num(-np.diff(neighbours(logs, [0, -1, -2]), axis=1))
    path = []
    scale = []
    for ahead in task.steps.tolist():
        predicted = logs + changes @ WEIGHTS[min(ahead, len(WEIGHTS)) - 1]
        path.append(predicted[-1])
        error = typical_error(logs[ahead:] - predicted[:-ahead], YEAR, 0.2 * ahead**0.75, 8)
        scale.append(np.hypot(error, MEAN_OVER_SD * np.sqrt(task.variances[-1])))
    return task.prediction(np.log(np.maximum(np.exp(path) - OFFSET, 0.1)), floats(scale), HEAVY_TAILS)


def daily_features(counts: Floats) -> tuple[Floats, Floats]:
    """For each day from the seventh: the log of the week's mean, and what `DAILY_WEIGHTS` weigh."""
    level = np.log(np.convolve(counts, np.ones(WEEK) / WEEK, "valid") + OFFSET / WEEK)
    newest = np.log(np.convolve(counts, np.ones(3) / 3, "valid")[WEEK - 3 :] + OFFSET / WEEK) - level
    changes = -np.diff(neighbours(level, [0, -WEEK, -2 * WEEK]), axis=1)
    features = np.clip(np.nan_to_num(np.column_stack([changes, newest])), -1.5, 1.5)
    return level, features
