"""A distribution that is a weighted mix of normal ones."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from estimators.arrays import Floats

SCALE_NODES, SCALE_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


@dataclass(frozen=True)
class NormalMixture:
    """The `weights` sum to one."""

    weights: Floats
    means: Floats
    sds: Floats

    def probability_above(self, value: float) -> float:
        return float(np.clip(self.weights @ ndtr((self.means - value) / self.sds), 0, 1))

    def quantile(self, level: float) -> float:
        low, high = np.min(self.means - 6 * self.sds), np.max(self.means + 6 * self.sds)
        return float(brentq(lambda value: 1 - self.probability_above(value) - level, low, high, xtol=1e-9))

    def plus(self, mean: float, variance: float) -> "NormalMixture":
        """With an independent normal variable added."""
        return NormalMixture(self.weights, self.means + mean, np.sqrt(self.sds**2 + variance))

    def scaled(self, log_sd: float) -> "NormalMixture":
        """Times an independent log-normal factor, whose median is one."""
        factors = np.exp(log_sd * SCALE_NODES)
        return NormalMixture(
            np.outer(SCALE_WEIGHTS / SCALE_WEIGHTS.sum(), self.weights).ravel(),
            np.outer(factors, self.means).ravel(),
            np.outer(factors, self.sds).ravel(),
        )
