"""The mix of a daily series' own models."""

import numpy as np

from estimators.constants import WEEK
from estimators.forecasting.task import HEAVY_TAILS, Prediction, Task

# The weight of each model's departure from last week's level, by days ahead. The weights sum to less than
# one, which damps growth. The trend curves get none: beyond a day they lose to the baseline.
DAYS_AHEAD = (1, 4, 11, 28)
WEIGHTS = {"fractional": (0.75, 0.62, 0.48, 0.4), "damped": (0.12, 0.2, 0.3, 0.3)}


def ensemble(task: Task, predictions: dict[str, Prediction]) -> Prediction:
    """The weights start fixed, so that a first run is sound, and then follow the models' record.

    The spread is the damped model's record on this region.
    """
    damped = predictions["damped"]
    if "fractional" not in predictions:
        return damped
    level = np.log(task.adjusted[-WEEK:].mean() + 0.02)
    path = np.full(len(task.steps), level)
    tilts = task.record.tilts({name: weights[1] for name, weights in WEIGHTS.items()})
    for name, weights in WEIGHTS.items():
        weight = tilts[name] * np.interp(task.steps, DAYS_AHEAD, weights)
        path += weight * (predictions[name].log_path - level)
    return task.prediction(path, damped.scale, HEAVY_TAILS)
