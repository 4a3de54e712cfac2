"""On simulated counts."""

from datetime import date

import numpy as np
import pytest

from estimators.nowcast.dips import dip_sds, dip_shares, learn_dips

ENDS = date(2020, 3, 1).toordinal() + 7 * np.arange(5 * 52)
PAST = slice(4 * 52)


def counts(seed, regions=12):
    rng = np.random.default_rng(seed)
    return 200 * np.exp(2 * np.sin(np.arange(len(ENDS)) / 8.3) + rng.normal(0, 0.08, (regions, len(ENDS))))


def closed(month, first, days):
    """The share of each week that is left when a tenth of the usual cases come on those days of every year."""
    holiday = [date(year, month, first).toordinal() + day for year in range(2019, 2026) for day in range(days)]
    return 1 - 0.9 * np.isin(ENDS[:, None] - np.arange(7), holiday).mean(axis=1)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("regions", [1, 12])
def test_no_dip_is_learnt_from_noise_or_from_a_season(seed, regions):
    assert not any(learn_dips(counts(seed, regions), ENDS))


@pytest.mark.parametrize("holiday", [(5, 2, 4), (8, 12, 5), (12, 24, 9)])
def test_any_holiday_is_learnt_and_foretold(holiday):
    weekly = counts(0) * closed(*holiday)
    weekly[0, : PAST.stop - 10] = np.nan  # a new region takes the others' dip
    for dips in learn_dips(weekly[:, PAST], ENDS[PAST]):
        foretold, came = dip_shares(dips, ENDS)[PAST.stop :], closed(*holiday)[PAST.stop :]
        # Four years do not show on exactly which days it begins and ends, so its split between two weeks is unsure.
        assert np.sum(1 - foretold) == pytest.approx(np.sum(1 - came), rel=0.35)
        assert foretold.argmin() == came.argmin()
        assert list(dip_sds(dips, ENDS) > 0) == list(dip_shares(dips, ENDS) < 1)


def test_a_holiday_of_one_region_is_not_given_to_the_others():
    weekly = counts(0)
    weekly[0] *= closed(5, 2, 6)
    assert [len(dips) for dips in learn_dips(weekly, ENDS)] == [1] + [0] * 11


@pytest.mark.parametrize(("holiday", "is_learnt"), [((12, 24, 6), True), ((8, 10, 6), False)])
def test_one_year_shows_a_dip_only_at_the_years_end(holiday, is_learnt):
    weekly = counts(0) * closed(*holiday)
    assert all(learn_dips(weekly[:, :55], ENDS[:55])) == is_learnt
