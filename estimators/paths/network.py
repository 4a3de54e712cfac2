"""Small neural networks from a region's situation to what followed such situations in earlier epidemics.

`python -m benchmarks.train_networks` trains them, and writes their weights beside this file.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from estimators.arrays import Floats, floats, logsumexp
from estimators.constants import WEEK
from estimators.paths import weights

LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)  # of each quantile output
MEDIAN = LEVELS.index(0.5)
WEEKS_AHEAD = 6
# A peak still to come is in the bin that ends this many columns ahead. Daily columns are trailing weeks, whose middle
# is three days earlier.
PEAK_BINS = {1: (3, 6, 10, 13, 17, 24, 31, 45, 66, 94, 150), WEEK: (*range(1, 13), 14, 17, 21, 30)}
# Each is a logarithm: of the peak over the top so far, the weeks from the peak to the trough, the cases to come over
# this week's, and each coming week's count over this week's.
QUANTITIES = ("height", "fall", "remaining", *(f"week {ahead}" for ahead in range(1, WEEKS_AHEAD + 1)))


@dataclass(frozen=True)
class Outputs:
    """For each region: the chances of "passed" and of each of `PEAK_BINS`, and the `LEVELS` of each of `QUANTITIES`."""

    timing: Floats
    quantiles: Floats

    def of(self, quantity: str) -> Floats:
        return self.quantiles[:, QUANTITIES.index(quantity)]

    @property
    def weeks(self) -> Floats:
        return self.quantiles[:, -WEEKS_AHEAD:]


def predict(names: tuple[str, ...], features: Floats, cadence: int) -> Outputs:
    """The mean over the networks, which differ only by chance."""
    outputs = [split(forward(layers, features)[-1], cadence) for layers in _networks(names, cadence)]
    timing = np.mean([np.exp(scores - logsumexp(scores, axis=1, keepdims=True)) for scores, _ in outputs], axis=0)
    return Outputs(timing, np.sort(np.mean([quantiles for _, quantiles in outputs], axis=0), axis=2))


def forward(layers: Sequence[Floats], features: Floats) -> list[Floats]:
    """Each layer's values, the inputs first. A layer's last row of weights is its bias."""
    values = [features]
    for layer in layers:
        linear = values[-1] @ layer[:-1] + layer[-1]
        values.append(linear if layer is layers[-1] else np.maximum(linear, 0))
    return values


def split(outputs: Floats, cadence: int) -> tuple[Floats, Floats]:
    bins = len(PEAK_BINS[cadence]) + 1
    return outputs[:, :bins], outputs[:, bins:].reshape(len(outputs), -1, len(LEVELS))


def at_levels(quantiles: Floats, levels: ArrayLike) -> Floats:
    """Other quantiles along the last axis, by straight lines on the normal scale."""
    known, wanted = ndtri(LEVELS), ndtri(floats(levels))
    left = np.clip(np.searchsorted(known, wanted) - 1, 0, len(known) - 2)
    share = (wanted - known[left]) / (known[left + 1] - known[left])
    return quantiles[..., left] * (1 - share) + quantiles[..., left + 1] * share


def weights_file(cadence: int) -> str:
    return "daily_network.json" if cadence == 1 else "weekly_network.json"


@cache
def _networks(names: tuple[str, ...], cadence: int) -> list[list[Floats]]:
    """They are stored in thousandths."""
    return [[floats(layer) / 1000 for layer in network] for network in weights.load(weights_file(cadence), names)]
