"""The count that would be as noisy as a rate."""

import numpy as np

from monitor.model.series import Series

RECENT_ROWS = 8
# What a typical recent value stands for, at least and at most. The model learns any further noise by itself.
FEWEST_COUNTS, MOST_COUNTS = 30, 10_000
COUNTS_A_STEP = 2  # a figure is no more precise than its last digit


def count_scale(series: Series) -> float:
    """The counts that one unit of a rate is worth. It varies inversely with the unit, so no result depends on that."""
    values = np.maximum(series.present().values[-400:], 0)
    if not (positive := values[values > 0]).size:
        return 1.0
    typical, roots = float(np.median(positive[-RECENT_ROWS:])), np.sqrt(values)
    # The square root of a count has a variance of a quarter. Chance shows best among the low values.
    bends = np.diff(roots, 2)[values[1:-1] <= np.median(positive) * (1 + 1e-9)]
    by_noise = 6 / (4 * np.mean(bends**2) + 1e-300) if len(bends) >= 3 else 0.0
    steps = np.diff(np.unique(values))
    steps = steps[steps > 1e-9 * typical]
    finest = COUNTS_A_STEP / steps.min() if len(steps) >= 3 else np.inf
    return float(min(np.clip(by_noise, FEWEST_COUNTS / typical, MOST_COUNTS / typical), finest))
