"""Levels of activity. All but the method's own example are simulated."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.refusals import NotEstimable
from estimators.thresholds import levels

WEEKS = np.arange(52)


def season(height, peak=26):
    return 5 + height * np.exp(-(((WEEKS - peak) / 4) ** 2) / 2)


def test_the_thresholds_of_the_methods_own_example_match_a_published_implementation(data):
    table = pd.read_csv(data / "outbreaks/mem_flucyl.csv", index_col="week")
    by_epimem = [53.34, 249.92, 441.90, 568.49]  # version 0.2.0, with its defaults
    assert levels.moving_epidemic_thresholds(list(table.to_numpy().T)) == pytest.approx(by_epimem, abs=0.005)


@given(st.lists(st.floats(50, 5000), min_size=3, max_size=10), st.floats(0.01, 1000))
def test_thresholds_rise_and_follow_the_scale(heights, factor):
    found = levels.moving_epidemic_thresholds([season(height) for height in heights])
    assert np.all(np.diff(found) >= 0)
    assert 5 < found[0] < max(heights)
    assert levels.moving_epidemic_thresholds([factor * season(h) for h in heights]) == pytest.approx(
        factor * found, rel=1e-6
    )


@given(st.integers(0, 51), st.integers(0, 51))
def test_no_season_is_cut_at_its_peak_in_either_hemisphere(peak, extra):
    weekly = np.roll(np.tile(season(100), 5), peak)[: 4 * 52 + extra]
    seasons = levels.split_into_seasons(weekly)
    assert seasons[np.isfinite(seasons)].tolist() == weekly.tolist()
    assert np.isfinite(seasons[-1]).any()
    assert all(12 < np.argmax(each) < 40 for each in seasons[1:-1])


def test_a_year_without_an_epidemic_teaches_nothing():
    assert len(levels.telling_seasons(np.array([season(500), season(0), season(400), season(700)]))) == 3
    with pytest.raises(NotEstimable):
        levels.moving_epidemic_thresholds([season(100, peak=0)] * 3)


def test_seasons_are_flu_like_only_if_most_cases_come_in_the_same_quarter():
    assert levels.is_flu_like([season(500), season(300, peak=23), season(800, peak=28)])
    assert not levels.is_flu_like([season(500, peak=10), season(500, peak=26), season(500, peak=42)])
    assert not levels.is_flu_like([100 + season(100)] * 3)
