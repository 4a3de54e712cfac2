import numpy as np
import pytest

from estimators import (
    NotEstimable,
    duration_band,
    estimate_contact_rate,
    outstanding_after,
    real_time_experiment,
    turning_points,
)
from estimators.fractional.contact_rate import fill_empty_days

PEOPLE, GAMMA, DAYS = 5e7, 1 / 14, 220
BETA = GAMMA * np.exp(0.1 + 0.45 * np.sin(np.arange(DAYS) / 22))


def sir(seed=0, noise=0.1):
    """Simulated totals of cases and of those removed."""
    rng, cases, removed = np.random.default_rng(seed), [5000.0], [0.0]
    for beta in BETA[1:]:
        active = cases[-1] - removed[-1]
        removed.append(removed[-1] + GAMMA * active)
        cases.append(cases[-1] + beta * active * (1 - cases[-1] / PEOPLE) * np.exp(rng.normal(0, noise)))
    return np.array(cases), np.array(removed)


def test_the_infectious_period_and_r_are_recovered():
    cases, removed = sir()
    rate = estimate_contact_rate(cases, PEOPLE, removed)
    assert rate.duration is None
    assert rate.infectious_period == pytest.approx(14, rel=0.04)
    assert rate.r == pytest.approx(BETA[-4] / GAMMA, rel=0.08)
    assert rate.benchmark_r == pytest.approx(BETA[-4] / GAMMA, rel=0.12)


def test_the_interval_covers():
    rates = [estimate_contact_rate(cases, PEOPLE, removed) for cases, removed in map(sir, range(30))]
    assert np.mean([rate.interval[0] < BETA[-4] / GAMMA < rate.interval[1] for rate in rates]) >= 0.87


@pytest.mark.parametrize("fault", ["absent", "a third", "fall to zero", "freeze"])
def test_incredible_recoveries_give_way_to_a_fixed_duration(fault):
    cases, removed = sir()
    late = np.arange(DAYS) > 180
    reported = {
        "absent": None,
        "a third": removed / 3,
        "fall to zero": removed * ~late,
        "freeze": np.minimum(removed, removed[180]),
    }
    assert estimate_contact_rate(cases, PEOPLE, reported[fault]).duration == 21


def test_the_band_brackets_the_contact_rate():
    cases, _ = sir()
    short, long = (rate.log_contact_rate[-4] for rate in duration_band(cases, PEOPLE))
    assert long < estimate_contact_rate(cases, PEOPLE).log_contact_rate[-4] < short


def test_equation_17_by_hand():
    assert outstanding_after([10, 20, 30, 40], [0, 5, 15, 30], 2).tolist() == [-5, -10]


def test_an_empty_day_takes_a_third_of_each_neighbour():
    assert fill_empty_days(np.array([30.0, 0, 60, 0, 0, 9])) == pytest.approx([20, 30, 40, 3, 3, 3])


def test_turning_points_of_a_sine():
    assert turning_points(np.sin(np.arange(100) * np.pi / 40)) == [(20, True), (60, False)]


def test_real_time_estimates_track_the_full_sample():
    cases, removed = sir()
    experiment = real_time_experiment(cases, PEOPLE, removed, 120)
    assert experiment.errors[0] < 0.05
    assert experiment.first_above() == pytest.approx(117 + np.argmax(BETA[117:] / GAMMA > 1.2), abs=5)


def test_more_cases_than_people_is_refused():
    with pytest.raises(NotEstimable, match="more cases than people"):
        estimate_contact_rate(sir()[0], 1000)
