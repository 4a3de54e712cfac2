"""Simulated epidemics with a known R."""

from dataclasses import dataclass

import numpy as np

from estimators.arrays import Floats
from estimators.reproduction.generation_interval import GenerationInterval

SHAPES = ("waves", "wandering", "steps", "ramps")
WEEKDAY_PATTERN = np.array([0.75, 1.15, 1.2, 1.15, 1.1, 0.95, 0.7])
BURN_IN = 30


@dataclass(frozen=True)
class Epidemic:
    r: Floats
    counts: Floats


def simulate(rng: np.random.Generator, shape: str, level: float, size: float, days: int = 220) -> Epidemic:
    """Poisson renewal around `level` cases a day, reported by weekday with negative binomial noise."""
    weights = GenerationInterval().weights[1:]
    infections = np.full(BURN_IN + days, float(level))
    r = np.ones(BURN_IN + days)
    course = _course(rng, shape, days)
    for t in range(BURN_IN, BURN_IN + days):
        pressure = weights @ infections[t - len(weights) : t][::-1]
        # A gentle pull towards the level, as behaviour gives, keeps the counts in the intended range.
        r[t] = np.exp(course[t - BURN_IN] - 0.08 * np.log(pressure / level))
        infections[t] = max(rng.poisson(r[t] * pressure), 1)
    mean = infections[BURN_IN:] * np.resize(np.roll(WEEKDAY_PATTERN, rng.integers(7)), days)
    return Epidemic(r[BURN_IN:], rng.negative_binomial(size, size / (size + mean)).astype(float))


def _course(rng: np.random.Generator, shape: str, days: int) -> Floats:
    """The part of log R that does not depend on the counts."""
    t = np.arange(days)
    if shape == "waves":
        return rng.uniform(0.15, 0.35) * np.sin(2 * np.pi * (t / rng.uniform(60, 130) + rng.random()))
    if shape == "wandering":
        return np.convolve(rng.normal(0, 0.03, days), 0.97**t)[:days]
    knots = np.cumsum(rng.integers(20, 45, days // 20 + 2)) - 45
    heights = rng.uniform(0.05, 0.3, len(knots)) * (-1.0) ** (np.arange(len(knots)) + rng.integers(2))
    return heights[np.searchsorted(knots, t)] if shape == "steps" else np.interp(t, knots, heights)


def stepped_weeks(rng: np.random.Generator, new_r: float, days_ago: int, level: float, size: float) -> Epidemic:
    """Thirty weekly counts. R is near 1 until `days_ago` days before their end, and `new_r` from then on."""
    days, weights = 210, GenerationInterval().weights[1:]
    r = np.exp(np.convolve(rng.normal(0, 0.01, days), 0.95 ** np.arange(days))[:days])
    r[-days_ago:] = new_r
    infections = [level] * len(weights)
    for today in r:
        infections.append(rng.poisson(today * weights @ infections[: -len(weights) - 1 : -1]))
    mean = np.reshape(infections[len(weights) :], (-1, 7)).sum(axis=1)
    return Epidemic(r, rng.negative_binomial(size, size / (size + mean)).astype(float))
