"""Trains the networks in `estimators/paths`, and writes their weights there. A trial writes them elsewhere."""

import argparse
import math
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy.special import ndtri

from benchmarks.replay import FIRST, LAST
from benchmarks.training_examples import Examples, daily_examples, provenance, weekly_examples
from estimators.arrays import Floats, Ints, floats
from estimators.constants import WEEK
from estimators.paths.network import LEVELS, MEDIAN, PEAK_BINS, QUANTITIES, forward, predict, split, weights_file
from estimators.paths.weights import Weights
from tests.support.data import ROOT

NETWORKS = 4
HIDDEN = {1: (32,), WEEK: (32, 24)}
STEPS, BATCH, LEARNING_RATE = 6000, 512, 4e-3
DECAY = {1: 0.3, WEEK: 0.15}
INPUT_NOISE = {1: 0.15, WEEK: 0.12}  # against leaning on any one feature: there are many examples, but of few seasons
# How much each of the outputs counts in the loss.
TIMING_WEIGHT = {1: 0.3, WEEK: 0.25}
RANK_WEIGHT = {1: 1.0, WEEK: 0.0}
QUANTITY_WEIGHTS = floats([0.5, 0.15, 0.15, 2.0, 1.4, 1.1, 0.9, 0.5, 0.4])


def train(found: Examples, cadence: int, seed: int) -> list[Floats]:
    """Adam on the cross-entropy and the ranked probability score of the peak's timing, plus the pinball loss of each
    quantity.
    """
    rng, quantities = np.random.default_rng(seed), found.outcomes.shape[1]
    centre, scale = found.features.mean(axis=0), np.maximum(found.features.std(axis=0), 0.15)
    features = (found.features - centre) / scale
    sizes = [features.shape[1], *HIDDEN[cadence], len(PEAK_BINS[cadence]) + 1 + quantities * len(LEVELS)]
    layers = [rng.normal(0, 0.7 / math.sqrt(inputs), (inputs + 1, outputs)) for inputs, outputs in pairwise(sizes)]
    layers[-1] *= 0.1
    layers[-1][-1, -quantities * len(LEVELS) :] = np.nanquantile(found.outcomes, LEVELS, axis=0).T.ravel()
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))

    batches = rng.choice(len(features), (STEPS, BATCH), p=found.weights / found.weights.sum())
    for step, batch in enumerate(batches, 1):
        values = forward(layers, features[batch] + rng.normal(0, INPUT_NOISE[cadence], (BATCH, sizes[0])))
        error = _output_gradient(values[-1], found.timing[batch], found.outcomes[batch], cadence) / BATCH
        rate = LEARNING_RATE * (1 + math.cos(math.pi * step / STEPS)) / 2
        for index in reversed(range(len(layers))):
            gradient = np.vstack([values[index].T @ error, error.sum(axis=0)])
            error = error @ layers[index][:-1].T * (values[index] > 0)
            means[index] += 0.1 * (gradient - means[index])
            squares[index] += max(0.002, 1 / step) * (gradient**2 - squares[index])
            layers[index][:-1] *= 1 - rate * DECAY[cadence]
            layers[index] -= rate * means[index] / (np.sqrt(squares[index]) + 1e-8)

    layers[0][:-1] /= scale[:, None]
    layers[0][-1] -= centre @ layers[0][:-1]
    return layers


def _output_gradient(outputs: Floats, timing: Ints, outcomes: Floats, cadence: int) -> Floats:
    scores, quantiles = split(outputs, cadence)
    chances = np.exp(scores - scores.max(axis=1, keepdims=True))
    chances /= chances.sum(axis=1, keepdims=True)
    misses = chances - np.eye(scores.shape[1])[timing]
    by_rank = np.cumsum(np.cumsum(misses, axis=1)[:, ::-1], axis=1)[:, ::-1]
    by_rank = 2 * chances * (by_rank - np.sum(chances * by_rank, axis=1, keepdims=True))
    by_timing = (TIMING_WEIGHT[cadence] * misses + RANK_WEIGHT[cadence] * by_rank) * (timing >= 0)[:, None]
    by_quantile = ((quantiles > outcomes[:, :, None]) - floats(LEVELS)) * np.isfinite(outcomes)[:, :, None]
    by_quantile *= QUANTITY_WEIGHTS[: outcomes.shape[1], None] / 2
    return np.hstack([by_timing, by_quantile.reshape(len(outputs), -1)])


def derive(found: Examples, cadence: int, folder: Path) -> None:
    networks = Parallel(-1)(delayed(train)(found, cadence, seed) for seed in range(NETWORKS))
    thousandths = [[np.round(1000 * layer).astype(int).tolist() for layer in layers] for layers in networks]
    command = " ".join(["python -m benchmarks.train_networks", *sys.argv[1:]])
    stored = Weights(features=list(found.names), data=provenance(cadence), command=command, values=thousandths)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / weights_file(cadence)).write_text(stored.as_json())
    print(f"{weights_file(cadence)}: {len(found.features):,} examples of {found.features.shape[1]} features")


def print_slopes(found: Examples) -> None:
    """How the peak's timing and height move with the count four weeks on, while the peak is more likely ahead."""
    outputs = predict(found.names, found.features, WEEK)
    ahead, rows = outputs.of("week 4"), np.arange(len(found.timing))
    lead = found.outcomes[:, QUANTITIES.index("week 4")] - ahead[:, MEDIAN]
    standard = np.clip(lead * 1.349 / (ahead[:, MEDIAN + 1] - ahead[:, MEDIAN - 1]), -3, 3)
    place = (np.cumsum(outputs.timing, axis=1) - outputs.timing / 2)[rows, found.timing]
    height = found.outcomes[:, 0] - outputs.of("height")[:, MEDIAN]
    usable = (found.timing >= 0) & np.isfinite(lead) & (outputs.timing[:, 0] < 0.5)
    rose = usable & np.isfinite(height)
    print(f"TIMING_SLOPE {np.polyfit(standard[usable], ndtri(np.clip(place[usable], 1e-3, 1 - 1e-3)), 1)[0]:.2f}")
    print(f"HEIGHT_SLOPE {np.polyfit(lead[rose], height[rose], 1)[0]:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--other-months",
        type=Path,
        metavar="FOLDER",
        help="a trial, written to this folder, whose daily network never sees the months that `replay` scores",
    )
    trial, shipped = parser.parse_args().other_months, ROOT / "estimators/paths"
    if trial and trial.resolve() == shipped:
        parser.error("a trial must not replace the shipped weights; name another folder")
    left_out = range(FIRST - 2 * WEEK, LAST + 1) if trial else range(0)
    derive(daily_examples(np.random.default_rng(0), left_out), 1, trial or shipped)
    derive(weekly := weekly_examples(np.random.default_rng(0)), WEEK, trial or shipped)
    print_slopes(weekly)
