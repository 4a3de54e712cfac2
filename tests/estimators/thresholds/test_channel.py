"""The endemic channel. The counts are simulated."""

import numpy as np
import pytest

from estimators.refusals import NotEstimable
from estimators.thresholds.channel import endemic_channel, ordinary_years

MONTHS = np.array([20, 20, 30, 60, 150, 400, 600, 400, 150, 60, 30, 20.0])


def test_a_new_ordinary_year_passes_each_threshold_about_as_often_as_stated():
    trials = MONTHS * np.random.default_rng(0).lognormal(0, 0.4, (200, 8, 12))
    passed = [years[-1, :, None] > endemic_channel(years[:-1]) for years in trials]
    assert np.mean(passed, axis=(0, 1)) == pytest.approx([0.5, 0.25, 0.1, 0.02], rel=0.1, abs=0.01)


def test_a_steady_disease_needs_half_as_many_cases_again_to_be_very_high():
    usual, *_, very_high = endemic_channel(np.full((5, 52), 1000.0))[0]
    assert (usual, very_high) == pytest.approx((1000, 1500), rel=0.01)


def test_an_epidemic_year_is_left_out():
    years = ordinary_years(np.concatenate([MONTHS, 3 * MONTHS, 1.5 * MONTHS, MONTHS]), 12)
    assert years[:, 0].tolist() == [20, 30, 20]


def test_a_year_that_lacks_its_quiet_months_is_not_taken_for_an_epidemic():
    in_season = np.where(MONTHS > 30, 1.3 * MONTHS, np.nan)
    assert len(ordinary_years(np.concatenate([MONTHS, in_season, MONTHS, MONTHS]), 12)) == 4


@pytest.mark.parametrize("years", [[MONTHS] * 2, [np.where(MONTHS == 600, np.nan, MONTHS)] * 5])
def test_there_is_no_channel_without_three_years_or_with_a_month_never_reported(years):
    with pytest.raises(NotEstimable):
        endemic_channel(np.array(years))
