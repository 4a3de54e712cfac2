"""Every headline figure, worked out again from `export paths` in plain loops. Counts are simulated."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from monitor.model.days import ordinal
from monitor.store import regions, results
from monitor.store.database import connect
from tests.support.site import course, day, noisy, wave


def exported_paths(site):
    return pd.DataFrame(site.export("paths")).pivot(index="date", columns="path", values="value")


def wave_of(path, step, last, is_rising):
    """The dates of a path's start, peak, trough and end, and its height. Each path here has at most one whole wave."""
    week = 7 // step
    heights = path.rolling(week, center=True, min_periods=1).mean()
    levels = path.rolling(15 if step == 1 else 3, center=True, min_periods=1).mean() + 3 / week

    def first_date(found):
        return found.index[found].min() if found.any() else None

    def top_of(counts):
        return first_date(counts >= counts.max() * (1 - 1e-9))

    def until(counts, date):
        return counts[counts.index < date] if date else counts

    begun = first_date(levels > 2 * levels.cummin()) if is_rising else top_of(heights[: str(day(last + 56))])
    start = until(levels, begun).idxmin() if is_rising else path.index[0]
    ended = first_date(2 * levels[begun:] < levels[begun:].cummax())
    peak = begun if not is_rising and begun <= str(day(last)) else top_of(until(heights[start:], ended))
    following = first_date(levels[ended:] > 2 * levels[ended:].cummin()) if ended else None
    trough = first_date(until(heights[peak:] <= heights[peak] / 10, following))
    return start, peak, trough, trough or until(levels[peak:], following).idxmin(), heights[peak]


@pytest.mark.parametrize("values", ["count", "rate", "stock"])
@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("seed", range(3))
def test_each_headline_figure_is_that_of_the_paths(site, values, step, seed):
    rng = np.random.default_rng([seed, step, len(values)])
    counts = wave(140, [150, 145, 118][seed], width=rng.uniform(16, 24), height=10 ** rng.uniform(2.5, 4))
    counts = counts.reshape(-1, step).sum(axis=1)
    is_count, week = values == "count", 7 // step
    capacity = float(counts[-week:].mean() * (week if is_count else 1) * [1.5, 1.05, 0.8][seed])
    site.configure({"capacity": capacity} | ({} if is_count else {"values": values}))
    site.write(counts, step)
    site.run(140 - step)
    paths, last = exported_paths(site), str(day(140 - step))

    forecasts = site.export("forecasts", model="ensemble")
    assert len(forecasts) >= 3 * 23
    for row in forecasts:
        period = paths.loc[row["target_start"] : row["target_end"]]
        figures = period.sum() if is_count else period.mean()
        assert row["value"] == pytest.approx(figures.quantile(row["quantile"]), rel=1e-5, abs=0.01)

    load = paths.rolling(week).sum() if is_count else paths
    rows = site.export("capacity")
    for row in rows:
        assert row["probability"] == pytest.approx(
            (load.loc[str(day(140)) : row["target_end"]] > capacity).any().mean()
        )
    assert [row["target_end"] for row in rows] == sorted({row["target_end"] for row in forecasts})

    (peak,) = site.export("peaks", headline=True)
    with closing(sqlite3.connect(site.database)) as db:
        (scale,) = db.execute("SELECT scale FROM paths").fetchone()
    is_rising = counts[-week:].sum() >= 1.05 * counts[-2 * week : -week].sum() or site.r()["p_above_1"] >= 0.75
    waves = pd.DataFrame(
        (wave_of(scale * paths[path], step, 140 - step, is_rising) for path in paths),
        columns=["start", "date", "trough", "end", "top"],
    )
    days = waves["date"].map(ordinal) - ordinal(last)
    assert peak["p_passed"] == pytest.approx(np.mean(days <= 0))
    assert peak["p_within_14_days"] == pytest.approx(np.mean(days <= 14))
    for row in site.export("peak_chances"):
        assert row["probability"] == pytest.approx(
            np.mean((days - ordinal(row["week_end"]) + ordinal(last)).between(-6, 0))
        )

    given = waves[days <= 0] if peak["status"] == "passed" else waves
    side = days[given.index[given["date"] < paths.index[-week]]]
    likeliest = max((side[side.between(first, first + 20)] for first in sorted(set(side))), key=len)
    assert ordinal(peak["peak_date"]) - ordinal(last) == likeliest.quantile(0.5, interpolation="lower")
    assert [ordinal(peak[name]) for name in ("peak_low", "peak_high")] == pytest.approx(
        list(given["date"].map(ordinal).quantile([0.025, 0.975]) + np.array([-3, 3])), abs=0.51
    )
    assert [peak[name] for name in ("peak_level_low", "peak_level", "peak_level_high")] == pytest.approx(
        list(given["top"].quantile([0.025, 0.5, 0.975]) / scale), rel=1e-5
    )
    troughs = given["trough"].dropna().map(ordinal)
    assert peak["p_trough"] == pytest.approx(len(troughs) / len(waves))
    assert ordinal(peak["trough_date"]) == pytest.approx(troughs.median(), abs=0.51)
    totals = [
        paths.loc[wave.start : wave.end, path].sum() for path, wave in zip(paths, waves.itertuples(), strict=True)
    ]
    assert peak["total"] == (pytest.approx(np.median(totals), rel=1e-5) if is_count else None)


def test_a_run_repeats_exactly(site, tmp_path):
    other = type(site)(tmp_path / "other")
    for each in (site, other):
        each.write(wave(140, 135).reshape(-1, 7).sum(axis=1), 7)
        each.run(133)
    assert site.export("paths") == other.export("paths") != []


def test_only_the_latest_runs_paths_are_kept(site):
    site.write({"North": noisy(course((40, 0.05))), "Stopped": noisy(course((30, 0.05)))}, 7)
    for today in (29 * 7, 39 * 7, 39 * 7 + 1):
        site.run(today)
    site.command("backfill", "--from", day(30 * 7), "--to", day(30 * 7))
    assert {(row["region"], row["as_of"]) for row in site.export("paths")} == {("North", str(day(39 * 7 + 1)))}
    with closing(sqlite3.connect(site.database)) as db:
        assert db.execute("SELECT count(*) FROM paths").fetchone() == (2,)


@pytest.mark.parametrize(("growth", "slows"), [(0.08, True), (0.0, False), (-0.03, False)])
def test_growth_is_said_to_slow_where_the_forecast_falls_short_of_the_doubling_time(site, growth, slows):
    site.write(noisy(course((40, 0), (30, growth), level=2000)))
    site.run(69)
    with connect(site.database) as db:
        identity = regions.id_of(db, "clinic", "North")
        assert results.assessment(db, identity, str(day(69))).growth_slows is slows
