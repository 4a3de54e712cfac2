"""Properties of the paths, on simulated counts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtri

from estimators.forecasting.task import DAILY_TARGETS, QUANTILE_LEVELS, TARGETS, Doubted, Task
from estimators.paths.futures import daily_futures, weekly_futures
from estimators.paths.panel import Panel, trailing_weeks
from estimators.paths.simulation import simulate
from estimators.paths.waves import next_waves
from estimators.reports import Reports

LAST = 738_000


def paths_of(counts, cadence, forecast=(), variance=0.0, own_share=0.0, origin=LAST, **limits):
    counts = np.array(counts, float)
    panel = Panel(trailing_weeks(counts, cadence)[None, :], cadence, LAST)
    now = panel.state(len(counts) - 1)
    newest_two = np.arange(len(counts)) >= len(counts) - 2
    reports = Reports(
        day=LAST - cadence * np.arange(len(counts))[::-1],
        span=np.full(len(counts), cadence),
        count=counts,
        exposure=np.full(len(counts), float(cadence)),
        extra_variance=variance * newest_two,
    )
    task = Task(reports=reports, cadence=cadence, origin=origin, reported=counts, **limits)
    (future,) = daily_futures([task], now) if cadence == 1 else weekly_futures([task], panel, now)
    return simulate(task, len(counts), future.courses, future.offset, forecast, own_share)


def lognormal(medians, sd):
    return np.outer(medians, np.exp(sd * ndtri(QUANTILE_LEVELS)))


@given(
    st.lists(st.sampled_from([0, 0, 3, 40, 900, 2e6]), min_size=7, max_size=70),
    st.sampled_from([1, 7]),
    st.sampled_from([3e6, 8e9]),
)
def test_any_counts_give_paths_within_the_ceiling_and_the_population(counts, cadence, ceiling):
    values = paths_of(counts, cadence, most=ceiling, population=1e7 / 0.99).unpacked()
    assert values.min() >= 0
    assert values.max() <= ceiling
    assert values[:, len(counts) :].sum(axis=1).max() <= 1.01e7
    waves = next_waves(values, cadence, 0)
    assert np.all((waves.trough < 0) | (waves.trough >= waves.peak))
    assert np.all(waves.total >= 0)


@pytest.mark.parametrize("cadence", [1, 7])
@pytest.mark.parametrize("gap", [0, 2])
def test_the_paths_have_the_quantiles_of_the_forecasts_and_hang_together(cadence, gap):
    origin = LAST + gap * cadence
    targets = origin + cadence * np.array(DAILY_TARGETS if cadence == 1 else TARGETS) - [cadence - 1, 0]
    forecast = lognormal([1300 * (end - start + 1) / cadence for start, end in targets], 0.2)
    paths = paths_of(np.random.default_rng(0).poisson(1000, 60), cadence, forecast, origin=origin)
    sums = [paths.unpacked()[:, paths.column(start) : paths.column(end) + 1].sum(axis=1) for start, end in targets]
    for wanted, drawn in zip(forecast, sums, strict=True):
        assert np.quantile(drawn, QUANTILE_LEVELS) == pytest.approx(wanted, rel=0.005)
    assert np.corrcoef(sums[-2:])[0, 1] > 0.5


@pytest.mark.parametrize("cadence", [1, 7])
def test_counts_that_are_partly_unseen_err_together_and_the_path_goes_on_from_them(cadence):
    logs = np.log(paths_of(np.full(60, 1000), cadence, variance=0.3**2).unpacked()[:, 58:61])
    assert logs[:, 1].std() == pytest.approx(0.3, rel=0.05)
    assert np.corrcoef(logs.T)[1].min() > 0.7


def test_courses_with_half_the_say_meet_the_forecast_half_way():
    counts = np.random.default_rng(0).poisson(1000, 60)
    doubling = lognormal([1000, 14_000, 14_000], 0.1)  # the next day, and the two weeks
    forecast, mixed, own = (
        np.median(paths_of(counts, 1, doubling, own_share=share).unpacked()[:, 60:67].sum(axis=1))
        for share in (0, 0.5, 1)
    )
    assert own < 0.6 * forecast
    assert mixed == pytest.approx(np.sqrt(own * forecast), rel=0.01)


def test_a_share_of_the_paths_goes_through_a_doubted_jump():
    counts = np.random.default_rng(0).poisson(15, 60)
    paths = paths_of(counts, 7, origin=LAST + 7, doubted=Doubted(LAST + 7, 128))
    jump, after = paths.unpacked()[:, 60:62].T
    assert np.mean(jump > 60) == pytest.approx(0.4, abs=0.03)
    assert np.median(after) < 30 < 100 < np.quantile(after, 0.9)
