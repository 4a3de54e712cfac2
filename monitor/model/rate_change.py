"""FluSight's five categories for the change in a week's admissions."""

import numpy as np

from estimators.arrays import Floats

CATEGORIES = ("large_decrease", "decrease", "stable", "increase", "large_increase")
# For each horizon, per 100,000: a change is stable under the first size, and large from the second.
BOUNDS = ((0.3, 1.7), (0.5, 3.0), (0.7, 4.0), (1.0, 5.0))
FEWEST_ADMISSIONS = 10  # a smaller change is stable whatever its rate


def rate_change_chances(changes: Floats, population: float, horizon: int) -> dict[str, float]:
    """From equally likely changes in admissions. Half a draw is added to each category, so that none is ruled out."""
    sizes = np.digitize(np.abs(changes) * 1e5 / population, BOUNDS[horizon]) * (np.abs(changes) >= FEWEST_ADMISSIONS)
    draws = np.bincount(2 + sizes * np.sign(changes).astype(int), minlength=len(CATEGORIES)) + 0.5
    return dict(zip(CATEGORIES, (draws / draws.sum()).tolist(), strict=True))
