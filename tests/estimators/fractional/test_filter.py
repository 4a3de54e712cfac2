import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from scipy.special import binom

from estimators import NotEstimable, exact_local_whittle, fit_fractional, prediction_errors, smooth
from estimators.fractional.monte_carlo import simulate_fractional
from estimators.fractional.whittle import deterministic_terms

orders, ratios = st.floats(0.1, 2.2), st.floats(0.005, 20)
series = st.lists(st.floats(-10, 10), min_size=1, max_size=25).map(np.array)


def printed_covariances(t, d, q):
    """Hartl's lemma 3.1, entry by entry, newest first: pi(-d), Cov(eta, y) and Var(y)."""
    pi = (
        [(-1) ** i * binom(-d, i) for i in range(t + 1)]
        if d != round(d)
        else [binom(i + d - 1, i) for i in range(t + 1)]
    )
    eta_y = np.array([[q * pi[i - j] if i >= j else 0 for j in range(t)] for i in range(t)])
    y_y = [
        [(i == j) + q * sum(pi[k] * pi[k + abs(i - j)] for k in range(t - max(i, j))) for j in range(t)]
        for i in range(t)
    ]
    return np.array(pi), eta_y, np.array(y_y)


@given(series, orders, ratios)
def test_prediction_errors_equal_the_printed_lemma(y, d, q):
    expected = [y[0]]
    for t in range(1, len(y)):
        pi, eta_y, y_y = printed_covariances(t, d, q)
        expected.append(y[t] - pi[1:] @ eta_y @ np.linalg.solve(y_y, y[:t][::-1]))
    np.testing.assert_allclose(prediction_errors(y, d, q).errors, expected, atol=1e-8, rtol=0)


@given(series, orders, ratios)
def test_smoother_equals_the_printed_projection(y, d, q):
    n = len(y)
    pi, eta_y, y_y = printed_covariances(n, d, q)
    shocks = eta_y @ np.linalg.solve(y_y, y[::-1])
    smoothed = smooth(y, d, q)
    np.testing.assert_allclose(smoothed.mean, [pi[:t] @ shocks[n - t :] for t in range(1, n + 1)], atol=1e-8, rtol=0)
    np.testing.assert_allclose(smoothed.variances, 1 - np.diag(np.linalg.inv(y_y))[::-1], atol=1e-8, rtol=0)
    variances = np.diag(np.linalg.cholesky(y_y[::-1, ::-1])) ** 2
    np.testing.assert_allclose(prediction_errors(y, d, q).variances, variances, rtol=1e-8)


def test_the_smoother_stays_exact_on_a_long_series():
    _, y = simulate_fractional(600, 1.4, 0.05, np.random.default_rng(0))
    difference = toeplitz([(-1) ** i * binom(1.4, i) for i in range(600)], np.zeros(600))
    expected = np.linalg.solve(np.eye(600) + difference.T @ difference / 0.05, y)
    np.testing.assert_allclose(smooth(y, 1.4, 0.05).mean, expected, atol=1e-8, rtol=0)


def test_css_recovers_d_and_its_intervals_cover():
    rng = np.random.default_rng(1)
    estimates, covered, signal_covered = [], [], []
    for _ in range(80):
        signal, y = simulate_fractional(250, 1.25, 0.5, rng)
        fit = fit_fractional(y, start=(1.0, 1.0))
        smoothed = smooth(y, fit.d, fit.q)
        estimates.append([fit.d, fit.noise_variance])
        covered.append(abs(fit.d - 1.25) < 1.96 * fit.d_se)
        signal_covered.append(np.abs(signal - smoothed.mean) < 1.96 * np.sqrt(fit.noise_variance * smoothed.variances))
    assert np.mean(estimates, axis=0) == pytest.approx([1.25, 1.0], abs=0.05)
    assert np.mean(covered) >= 0.88
    assert 0.92 <= np.mean(signal_covered) <= 0.97


def test_a_warm_start_finds_the_same_fit_with_less_work():
    _, y = simulate_fractional(300, 1.3, 0.1, np.random.default_rng(2))
    yesterday, cold = fit_fractional(y[:-1]), fit_fractional(y)
    warm = fit_fractional(y, start=(yesterday.d, yesterday.q))
    assert (warm.warm, cold.warm) == (True, False)
    assert warm.d == pytest.approx(cold.d, abs=2e-3)
    assert warm.evaluations < cold.evaluations / 2


@pytest.mark.parametrize("start", [(float("nan"), 1.0), (1.0, -1.0), (2.5, 3000.0)])
def test_a_bad_start_does_not_spoil_the_fit(start):
    _, y = simulate_fractional(200, 1.3, 0.1, np.random.default_rng(3))
    assert fit_fractional(y, start=start).d == pytest.approx(fit_fractional(y).d, abs=0.01)


def test_too_few_values_are_refused():
    with pytest.raises(NotEstimable, match="10 or more"):
        fit_fractional([1.0, 2.0])


@pytest.mark.parametrize("d", [0.3, 0.8, 1.6])
def test_whittle_recovers_d_whatever_the_mean(d):
    signal, _ = simulate_fractional(3000, d, 1.0, np.random.default_rng(4))
    assert exact_local_whittle(signal + 50) == pytest.approx(d, abs=0.1)


@pytest.mark.parametrize(("n", "d"), [(31, 0.2), (64, 0.62), (65, 1.0), (128, 2.1), (449, 0.7), (513, 1.4)])
def test_whittle_finds_the_minimum_of_shimotsus_objective(n, d):
    y = 5 + simulate_fractional(n, d, 1.0, np.random.default_rng(n))[0]
    frequencies = 2 * np.pi * np.arange(1, int(n**0.65) + 1) / n
    waves, lags = np.exp(1j * np.outer(frequencies, np.arange(n))), np.arange(n)

    def objective(order):
        weight = (1 + np.cos(4 * np.pi * np.clip(order, 0.5, 0.75))) / 2
        differenced = np.convolve(y - weight * y.mean() - (1 - weight) * y[0], (-1.0) ** lags * binom(order, lags))[:n]
        return np.log(np.mean(np.abs(waves @ differenced) ** 2)) - 2 * order * np.log(frequencies).mean()

    assert exact_local_whittle(y) == pytest.approx(min(np.arange(-0.499, 2.5, 0.004), key=objective), abs=0.003)


def test_weekday_effects_are_recovered_under_a_wandering_signal():
    effects = np.resize([-0.5, 0.2, 0.3, 0.2, 0.1, 0.0, -0.3], 280)
    signal, _ = simulate_fractional(280, 1.2, 0.002, np.random.default_rng(5))
    mean, found = deterministic_terms(3 + effects + signal, 1.2)
    assert mean == pytest.approx(3, abs=0.15)
    np.testing.assert_allclose(found, effects, atol=0.03)
