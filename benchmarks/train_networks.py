"""Trains the networks in `estimators/paths`, and writes their weights there. A trial writes them elsewhere.

It needs the `train` extra.
"""

import argparse
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax

from benchmarks.replay import FIRST, LAST
from benchmarks.training_examples import Examples, daily_examples, provenance, weekly_examples
from estimators.constants import WEEK
from estimators.paths import network
from estimators.paths.network import COURSE_WEEKS, COURSES_FILES, LATENT, LEVELS, QUANTILE_WEEKS, QUANTILES_FILE
from estimators.paths.weights import STEPS_A_UNIT, Weights
from tests.support.data import ROOT

NETWORKS, LEARNING_RATE = 4, 4e-3
DRAWS = 6  # courses for each example, to estimate its score
NORMAL = jnp.asarray(np.random.default_rng(0).normal(size=2**21), jnp.float32)
WEEK_WEIGHTS = jnp.array([2.0, 1.4, 1.1, 0.9, 0.5, 0.4, 0.25, 0.25])  # errors grow with the horizon


def pinball_loss(layers, features, weeks, top, key):
    misses = jnp.nan_to_num(weeks[:, :QUANTILE_WEEKS, None]) - network.quantiles(layers, features)
    losses = misses * (jnp.array(LEVELS) - (misses < 0))
    return jnp.mean(losses.sum(axis=2) * jnp.isfinite(weeks[:, :QUANTILE_WEEKS]) @ WEEK_WEIGHTS)


def course_loss(timing_weight, layers, features, weeks, top, key):
    """The continuous ranked probability score of each of a course's `_aspects`, in its unbiased form for few draws."""
    noise = _normal(key, DRAWS, len(weeks), LATENT + weeks.shape[1])
    seen = jnp.cumprod(jnp.isfinite(weeks), axis=1) > 0
    drawn = network.courses(layers, features, noise, jnp)
    loss = 0.0
    aspects = (_aspects(each, top, seen, timing_weight) for each in (drawn, jnp.nan_to_num(weeks)))
    for ours, true in zip(*aspects, strict=True):
        apart = sum(jnp.abs(ours - jnp.roll(ours, turn, axis=0)) for turn in (1, 2)) / 2
        loss += jnp.mean(jnp.sum((jnp.abs(ours - true) - apart / 2) * seen, axis=-1))
    return loss


def _normal(key, *shape):
    """A stretch of numbers drawn once. Drawing them afresh would take half of the training's time."""
    size = math.prod(shape)
    return jax.lax.dynamic_slice(NORMAL, [jax.random.randint(key, (), 0, len(NORMAL) - size)], [size]).reshape(shape)


def _aspects(weeks, top, seen, timing_weight):
    """For each week: its level, its growth, the bend in that, the top so far, and whether a higher one is near."""
    nearness = 1 / jnp.arange(1, weeks.shape[-1] + 1) ** 0.5
    growth = jnp.diff(weeks, prepend=0.0)
    before = jnp.concatenate([jnp.broadcast_to(top[:, None], (*weeks.shape[:-1], 1)), weeks[..., :-1]], axis=-1)
    so_far, later = before, jnp.where(seen, weeks, -9.0)
    for span in (1, 2, 4):  # each doubles the weeks that a maximum spans, to eight
        edge = [(0, 0)] * (weeks.ndim - 1)
        so_far = jnp.maximum(so_far, jnp.pad(so_far[..., :-span], [*edge, (span, 0)], constant_values=-9.0))
        later = jnp.maximum(later, jnp.pad(later[..., span:], [*edge, (0, span)], constant_values=-9.0))
    return (
        weeks * nearness,
        growth * nearness,
        jnp.diff(growth, prepend=0.0) / 4,
        so_far * nearness / 2,
        jnp.tanh((later - so_far) / 0.2) * nearness * timing_weight,
    )


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """`sizes` are those of each part's layers. The first part reads the features.

    `input_noise` guards against leaning on any one of them: there are many examples, but of few seasons.
    """

    cadence: int
    sizes: dict[str, tuple[int, ...]]
    loss: Callable
    steps: int
    batch: int
    decay: float
    input_noise: float


def _course_recipe(cadence: int, timing_weight: float, batch: int, decay: float, input_noise: float) -> Recipe:
    sizes = {"encoder": (32, 2 + 48), "mixer": (LATENT, 48), "decoder": (48, 48, COURSE_WEEKS[cadence])}
    return Recipe(
        cadence=cadence,
        sizes=sizes,
        loss=partial(course_loss, timing_weight),
        steps=4000,
        batch=batch,
        decay=decay,
        input_noise=input_noise,
    )


RECIPES = {
    QUANTILES_FILE: Recipe(
        cadence=WEEK,
        sizes={"layers": (32, 24, QUANTILE_WEEKS * len(LEVELS))},
        loss=pinball_loss,
        steps=18000,
        batch=512,
        decay=0.15,
        input_noise=0.2,
    ),
    COURSES_FILES[WEEK]: _course_recipe(WEEK, timing_weight=1, batch=128, decay=0.1, input_noise=0.15),
    # With less noise, it is too sure of a turn in months that it has not seen.
    COURSES_FILES[1]: _course_recipe(1, timing_weight=3, batch=192, decay=0.3, input_noise=0.28),
}


def train(found: Examples, recipe: Recipe) -> list[dict[str, list[np.ndarray]]]:
    centre, scale = found.features.mean(axis=0), np.maximum(found.features.std(axis=0), 0.15)
    columns = [jnp.asarray(each, jnp.float32) for each in ((found.features - centre) / scale, found.weeks, found.top)]
    optimiser = optax.adamw(optax.cosine_decay_schedule(LEARNING_RATE, recipe.steps), weight_decay=recipe.decay)

    @jax.jit
    def fit(layers, batches, key, columns):
        def step(carried, batch):
            (layers, state), (rows, key) = carried, batch
            features, weeks, top = (each[rows] for each in columns)
            for_inputs, for_draws = jax.random.split(key)
            features += recipe.input_noise * _normal(for_inputs, *features.shape)
            changes, state = optimiser.update(
                jax.grad(recipe.loss)(layers, features, weeks, top, for_draws), state, layers
            )
            return (optax.apply_updates(layers, changes), state), None

        return jax.lax.scan(step, (layers, optimiser.init(layers)), (batches, jax.random.split(key, len(batches))))[0][
            0
        ]

    networks = []
    for seed in range(NETWORKS):
        rng = np.random.default_rng(seed)
        batches = rng.choice(len(found.weights), (recipe.steps, recipe.batch), p=found.weights / found.weights.sum())
        fitted = fit(_untrained(recipe, len(centre), rng), batches, jax.random.key(seed), columns)
        layers = jax.tree.map(lambda each: np.array(each, float), fitted)
        first = layers[next(iter(recipe.sizes))][0]
        first[:-1] /= scale[:, None]
        first[-1] -= centre @ first[:-1]
        networks.append(layers)
    return networks


def _untrained(recipe: Recipe, features: int, rng: np.random.Generator) -> dict[str, list[np.ndarray]]:
    layers = {}
    for part, sizes in recipe.sizes.items():
        sizes = sizes if layers else (features, *sizes)
        layers[part] = [rng.normal(0, 0.7 / rows**0.5, (rows + 1, columns)) for rows, columns in pairwise(sizes)]
    layers[part][-1] *= 0.1
    if "encoder" in layers:
        layers["encoder"][-1][-1, :2] = -5  # the log variances of a scatter of about a tenth
    return layers


def write(file: str, found: Examples, folder: Path) -> None:
    recipe = RECIPES[file]
    values = jax.tree.map(lambda layer: np.round(STEPS_A_UNIT * layer).astype(int).tolist(), train(found, recipe))
    command = " ".join(["python -m benchmarks.train_networks", *sys.argv[1:]])
    stored = Weights(features=list(found.names), data=provenance(recipe.cadence), command=command, values=values)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / file).write_text(stored.as_json())
    print(f"{file}: {len(found.features):,} examples of {found.features.shape[1]} features")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--other-months",
        type=Path,
        metavar="FOLDER",
        help="a trial, written to this folder: the daily network, without the months that `replay` scores",
    )
    parser.add_argument("--daily", action="store_true", help="train only the daily network")
    options = parser.parse_args()
    trial, shipped = options.other_months, ROOT / "estimators/paths"
    if trial and trial.resolve() == shipped:
        parser.error("a trial must not replace the shipped weights; name another folder")
    left_out = range(FIRST - 2 * WEEK, LAST + 1) if trial else range(0)
    write(COURSES_FILES[1], daily_examples(np.random.default_rng(0), left_out), trial or shipped)
    if not (trial or options.daily):
        weekly = weekly_examples(np.random.default_rng(0))
        for name in (QUANTILES_FILE, COURSES_FILES[WEEK]):
            write(name, weekly, shipped)
