"""On simulated counts."""

import numpy as np
import pytest

from estimators.nowcast.holiday_dip import NO_DIP, learn_dips


@pytest.mark.parametrize("seed", range(5))
def test_a_dip_is_learnt_where_there_is_one_and_not_from_noise(seed):
    rng, christmases = np.random.default_rng(seed), np.array([30, 82])
    weekly = 200 * np.exp(2 * np.sin(np.arange(120) / 8.3) + rng.normal(0, 0.12, (20, 120)))
    assert set(learn_dips(weekly, christmases)) == set(learn_dips(weekly[:1], christmases)) == {NO_DIP}
    weekly[:, christmases] *= 0.4
    weekly[:, christmases + 1] *= 0.7
    weekly[0, :100] = np.nan  # a new region takes the others' dip
    assert all(dip.shares == pytest.approx((0.4, 0.7), rel=0.25) for dip in learn_dips(weekly, christmases))
