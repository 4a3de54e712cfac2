"""The regression on a source's own years, on simulated counts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.forecasting.task import QUANTILE_LEVELS
from estimators.paths.futures import own_weight
from estimators.paths.own_history import fit_own_history
from estimators.paths.pooled import Hindcast

MEDIAN = QUANTILE_LEVELS.index(0.5)


def fitted(counts, year=12, periods=11):
    return fit_own_history(counts, year, periods, np.arange(len(counts)), np.zeros(len(counts)))


def seasonal(months, regions=4):
    return 200 * np.exp(1.5 * np.sin(2 * np.pi * np.arange(months) / 12)) * np.arange(1, regions + 1)[:, None]


def test_a_season_is_learnt_with_its_turns():
    means = seasonal(107)
    history = fitted(np.random.default_rng(0).poisson(means[:, :96]).astype(float))
    assert history.quantiles(2)[:, MEDIAN] == pytest.approx(means[2, 96:], rel=0.2)


def test_the_interval_holds_about_95_in_100_counts():
    held = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        counts = rng.poisson(seasonal(76 + seed) * rng.lognormal(0, 0.25, (4, 76 + seed))).astype(float)
        history = fitted(counts[:, :-4], periods=4)
        for row, came in enumerate(counts[:, -4:]):
            quantiles = history.quantiles(row)
            held += list((quantiles[:, 1] <= came) & (came <= quantiles[:, -2]))
    assert 0.9 <= np.mean(held) <= 0.99


def test_a_hindcast_knows_nothing_of_a_later_change_of_season():
    counts = seasonal(96)
    changed = np.hstack([counts[:, :84], counts[:, :12][:, ::-1]])
    assert fitted(changed).hindcasts[:, 70:78, 0] == pytest.approx(fitted(counts).hindcasts[:, 70:78, 0], rel=0.05)


def test_the_courses_spread_as_the_quantiles_do():
    history = fitted(np.random.default_rng(0).negative_binomial(20, 0.1, (3, 90)).astype(float))
    courses = history.courses(0, *np.random.default_rng(1).normal(size=(2, 4000, 11)))
    levels = [QUANTILE_LEVELS.index(level) for level in (0.1, 0.5, 0.9)]
    assert pytest.approx(history.quantiles(0)[:, levels], rel=0.12) == np.quantile(courses, [0.1, 0.5, 0.9], axis=0).T


@given(st.lists(st.sampled_from([0, 0, 4, 900, 2e6, np.nan]), min_size=2, max_size=40), st.sampled_from([12, 52.18]))
def test_any_counts_give_finite_ordered_quantiles(counts, year):
    quantiles = fitted(np.array([[*counts, 3.0]]), year, 4).quantiles(0)
    assert np.isfinite(quantiles).all()
    assert quantiles.min() >= 0
    assert (np.diff(quantiles) >= 0).all()


def weight(weeks, network, own):
    outcomes = np.full((weeks, 1, 4), 100.0)
    hindcast = Hindcast(np.arange(weeks), np.ones(weeks), np.full(outcomes.shape, network), outcomes)
    return own_weight(hindcast, np.full((1, weeks, 4), own))


def test_the_weight_moves_to_whichever_would_have_done_better_as_the_record_grows():
    assert weight(150, 110, 113) < weight(10, 110, 113) < weight(10, 110, 110) < weight(10, 113, 110) < 0.5
    assert weight(150, 113, 110) > 0.7
