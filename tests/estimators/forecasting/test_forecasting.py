import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from benchmarks.simulated import SHAPES, simulate
from estimators import NotEstimable, estimate_renewal
from estimators.forecasting.models import forecast
from estimators.forecasting.scoring import score
from estimators.forecasting.task import QUANTILE_LEVELS, Task
from estimators.trends.waves import current_wave
from monitor.clean.layout import reported_counts
from monitor.clean.steps import clean
from tests.support.series import make_series
from tests.support.site import noisy, wave


def forecasts(counts, step=1):
    cleaned = clean(make_series(738_000 + step * np.arange(len(counts)), counts))
    try:
        fits = {"incidence": estimate_renewal(cleaned.reports).incidence}
        fits["trends"] = current_wave(cleaned.reports.per_period(cleaned.cadence), cleaned.cadence).current_fits
    except NotEstimable:
        fits = {}
    task = Task(
        reports=cleaned.reports,
        cadence=cleaned.cadence,
        origin=int(cleaned.days[-1]),
        reported=reported_counts(cleaned),
        weekday_shares=cleaned.weekday_shares,
        **fits,
    )
    return {
        (model, last * step): quantiles
        for model, rows in forecast(task).items()
        for (_, last), quantiles in zip(task.targets, rows, strict=True)
    }


def test_the_baseline_repeats_last_week():
    counts = noisy(np.full(60, 100))
    found = forecasts(counts)
    medians = [found["baseline", days][11] for days in (1, 7, 14)]
    assert medians == pytest.approx([counts[-7], counts[-7:].sum(), counts[-7:].sum()])
    assert forecasts(counts, step=7)["baseline", 28][11] == pytest.approx(counts[-1])


def test_a_silent_weekday_is_forecast_to_stay_silent():
    found = forecasts(noisy(np.tile([600, 200, 200, 200, 200, 0, 0], 10))[:-2])
    assert found["ensemble", 1][11] == 0
    assert found["ensemble", 7][11] == pytest.approx(1400, rel=0.1)


@pytest.mark.parametrize("step", [1, 7])
def test_a_series_own_forecast_beats_the_baseline_and_covers(step):
    own = "ensemble" if step == 1 else "damped"  # the weekly ensemble needs the whole batch
    errors, covered = {own: [], "baseline": []}, []
    for seed in range(60):
        counts = simulate(np.random.default_rng(seed), SHAPES[seed % 4], 400, 30, days=182).counts
        found = forecasts(counts[:-7].reshape(-1, step).sum(axis=1), step)
        for model, logged in errors.items():
            logged.append(score(found[model, 7], counts[-7:].sum()).log_error)
        covered.append(score(found[own, 7], counts[-7:].sum()).covered_95)
    assert np.mean(errors[own]) < 0.9 * np.mean(errors["baseline"])
    assert np.mean(covered) >= 0.88


@given(st.lists(st.integers(-50, 100_000), min_size=20, max_size=70), st.sampled_from([1, 7]))
def test_quantiles_are_finite_ordered_and_not_negative(counts, step):
    for quantiles in forecasts([*counts, 7], step).values():
        assert len(quantiles) == 23
        assert np.isfinite(quantiles).all()
        assert quantiles[0] >= 0
        assert (np.diff(quantiles) >= 0).all()


@given(st.floats(0, 400))
def test_the_interval_score_equals_its_definition_by_intervals(observed):
    quantiles = norm.ppf(QUANTILE_LEVELS, 200, 30)
    total = abs(observed - quantiles[11]) / 2
    for level, low, high in zip(QUANTILE_LEVELS[:11], quantiles, quantiles[::-1], strict=False):
        total += level * (high - low + (max(low - observed, 0) + max(observed - high, 0)) / level)
    assert score(quantiles, observed).interval_score == pytest.approx(total / 11.5)


def test_the_t_statistic_is_in_the_forecasts_standard_deviations():
    outcome = score(np.expm1(norm.ppf(QUANTILE_LEVELS, 6, 0.1)), np.expm1(6.15))
    assert outcome.t_statistic == pytest.approx(1.5, abs=0.001)
    assert outcome.covered_95
    assert not outcome.covered_50


@pytest.mark.parametrize("today", [196, 210, 260])
def test_the_peak_is_that_of_the_current_wave(today):
    counts = (wave(300, 60, height=9000) + wave(300, 200))[: today + 1]
    found = current_wave(counts)
    outlook = found.outlooks[found.headline]
    assert found.identified
    assert today + outlook.peak.step == pytest.approx(200, abs=3)
    assert today + outlook.trough == pytest.approx(240, abs=8)
    assert outlook.total == pytest.approx(3000 * 18 * np.sqrt(2 * np.pi), rel=0.15)


def test_noise_around_a_level_is_never_an_identified_peak():
    rng = np.random.default_rng(0)
    assert not any(current_wave(rng.negative_binomial(20, 0.1, 120)).identified for _ in range(150))
