"""Waves in counts worked by hand, and in random ones."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.paths.waves import PastWave, last_waves, middle_of_likeliest, next_waves, past_waves

MONTH = 30  # monthly counts are not smoothed
TWO_WAVES = np.array([100, 900, 700, 1000, 400, 90, 5000, 3000], float)


def test_past_waves_have_their_peaks_and_troughs():
    assert past_waves(TWO_WAVES, MONTH) == [
        PastWave(start=0, peak=3, height=1000, trough=5, is_over=True, is_settled=True),
        PastWave(start=5, peak=6, height=5000, trough=None, is_over=False, is_settled=False),
    ]


def test_a_new_wave_before_a_tenth_leaves_no_trough():
    first, _ = past_waves(np.array([100, 1000, 300, 900, 50.0]), MONTH)
    assert first.trough is None
    assert first.is_settled


def test_a_rise_of_less_than_double_is_no_wave():
    assert past_waves(np.array([100, 190, 100, 190, 100.0]), MONTH) == []
    assert past_waves(np.array([0, 2, 0, 1, 0.0]), MONTH) == []


@pytest.mark.parametrize(("earliest", "peak", "total"), [(0, 3, 3190), (4, 6, 8090)])
def test_the_next_wave_is_the_first_that_peaks_late_enough(earliest, peak, total):
    waves = next_waves(TWO_WAVES[None], MONTH, earliest)
    assert (waves.peak[0], waves.total[0]) == (peak, total)


def test_a_path_with_no_further_wave_is_unfinished():
    waves = next_waves(TWO_WAVES[None], MONTH, 7)
    assert np.isnan(waves.height[0])
    assert waves.unfinished[0]


@pytest.mark.parametrize(("settled_by", "peak"), [(5, 3), (6, 6)])
def test_a_peak_has_passed_unless_a_higher_count_comes_soon(settled_by, peak):
    assert last_waves(TWO_WAVES[None], MONTH, 4, settled_by).peak[0] == peak


@given(st.lists(st.sampled_from([0, 1, 30, 70, 900]), min_size=1, max_size=60), st.sampled_from([1, 7, MONTH]))
def test_past_waves_follow_each_other(counts, cadence):
    waves = past_waves(np.array(counts, float), cadence)
    assert all(wave.start <= wave.peak < len(counts) for wave in waves)
    assert all(wave.is_over for wave in waves[:-1])
    assert [wave.peak for wave in waves] == sorted({wave.peak for wave in waves})


def test_the_date_shown_is_in_the_likeliest_stretch_and_not_in_the_late_tail():
    columns = np.repeat([2, 3, 4, 9, 14, 19, 24], [10, 25, 10, 14, 14, 14, 13])
    assert np.median(columns) == 9
    assert middle_of_likeliest(columns, 7) == 3
