from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.nowcast.triangle import age_in_periods
from estimators.periods import period_ends, periods_between


@pytest.mark.parametrize(
    ("last", "cadence", "ends"),
    [
        ("2023-12-31", 31, ["2023-11-30", "2024-01-31", "2024-02-29"]),
        ("2024-02-29", 30, ["2024-01-31", "2024-03-31", "2024-04-30"]),
        ("2024-01-14", 31, ["2023-12-14", "2024-02-14", "2024-03-14"]),
        ("2024-01-31", 15, ["2024-01-15", "2024-02-15", "2024-02-29"]),
        ("2024-01-31", 14, ["2024-01-17", "2024-02-14", "2024-02-28"]),
        ("2024-01-31", 28, ["2024-01-03", "2024-02-28", "2024-03-27"]),
    ],
)
def test_periods_follow_the_calendar(last, cadence, ends):
    days = period_ends(date.fromisoformat(last).toordinal(), cadence, [-1, 1, 2])
    assert [date.fromordinal(day).isoformat() for day in days] == ends


@given(st.integers(730_000, 740_000), st.sampled_from([1, 6, 7, 14, 15, 30, 31]), st.integers(0, 200))
def test_periods_are_counted_as_they_are_laid_out(first, cadence, steps):
    assert periods_between(first, int(period_ends(first, cadence, steps)), cadence) == steps


@pytest.mark.parametrize("cadence", [30, 31])
def test_the_age_of_a_month_does_not_drift_over_the_years(cadence):
    last = date(2024, 3, 31).toordinal()
    assert list(age_in_periods(period_ends(last, cadence, -np.arange(150)), last, cadence)) == list(range(150))
