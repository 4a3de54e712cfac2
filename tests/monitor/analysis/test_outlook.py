"""Peaks as distributions, and forecasts from all regions together. Counts are simulated unless they come from
`data`.
"""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.forecasting.ensemble import weekly_ensemble
from estimators.forecasting.task import TrackRecord
from estimators.paths.network import predict
from estimators.paths.panel import Panel, trailing_weeks
from estimators.paths.peak import Advice, peak_outlook
from estimators.refusals import NotEstimable
from monitor.model.days import ordinal
from tests.support.site import course, day, noisy, wave


def seasons(weeks, seed):
    """Weekly counts that peak at the same time each year."""
    return noisy(8 + 900 * np.exp(-(((np.arange(weeks) % 52 - 30) / 4) ** 2) / 2), seed)


def headline(site, **wanted):
    return site.export("peaks", headline=True, measure="cases", **wanted)[-1]


def test_earlier_seasons_show_when_the_peak_will_come(site):
    site.write({f"Region {seed}": seasons(3 * 52 + 27, seed) for seed in range(4)}, 7)
    site.run((3 * 52 + 26) * 7)
    peak = headline(site)
    assert peak["status"] == "ahead" and abs(ordinal(peak["peak_date"]) - day((3 * 52 + 30) * 7).toordinal()) <= 10
    assert peak["peak_level_low"] < 908 < peak["peak_level_high"] and peak["total_low"] < 9200 < peak["total_high"]
    assert peak["peak_date"] < peak["trough_date"] and peak["trough_low"] < peak["trough_date"] < peak["trough_high"]
    medians = [row["value"] for row in site.export("forecasts", model="ensemble", quantile=0.5, region="Region 0")]
    assert medians == pytest.approx([687, 802, 880, 908], rel=0.15)


@pytest.mark.parametrize("step", [1, 7])
def test_the_chances_by_week_sum_to_one_and_agree_with_the_peak(site, step):
    site.write(wave(140, 135).reshape(-1, step).sum(axis=1), step)
    site.run(140 - step)
    peak, chances = headline(site), site.export("peak_chances")
    assert sum(row["probability"] for row in chances) == pytest.approx(1)
    for column, days in (("p_passed", 0), ("p_within_14_days", 14)):
        by_then = sum(row["probability"] for row in chances if row["week_end"] <= str(day(140 - step + days)))
        assert peak[column] == pytest.approx(by_then, abs=1e-3)


def test_a_region_that_is_growing_again_has_no_peak_that_has_passed(site):
    site.write(noisy(course((40, 0.07), (30, -0.06), (12, 0.025), level=200)))
    site.run(81)
    assert site.r()["p_above_1"] > 0.75 and headline(site)["status"] == "ahead" and headline(site)["p_passed"] < 0.5


def test_the_same_rise_turns_sooner_where_it_has_reached_more_of_the_people(site):
    counts = noisy(course((40, 0), (35, 0.04), level=300))
    site.configure({"population": {"Small": 700_000, "Large": 700_000_000}})
    site.write({"Small": counts, "Large": counts})
    site.run(74)
    small, large = (headline(site, region=name)["p_within_14_days"] for name in ("Small", "Large"))
    assert small > 1.5 * large


@pytest.mark.parametrize(("days_since_top", "rising"), [(10, False), (40, True)])
def test_a_rise_in_reports_alone_begins_a_new_wave_only_long_after_the_top(days_since_top, rising):
    weekly = trailing_weeks(course((40, 0.07), (days_since_top + 3, -0.03), level=200), 1)
    now = Panel(weekly[None, :], 1, 738_000).snapshot(len(weekly) - 1, rebounding=np.array([True]))
    assert now.rising[0] == rising and (now.top_at[0] > 50) == rising


def test_between_large_seasons_the_forecast_keeps_to_the_low_counts(site):
    weeks = np.arange(2 * 52 + 4)
    site.write(noisy(50 + 50_000 * np.exp(-(((weeks % 52 - 30) / 3) ** 2) / 2)), 7)
    site.run(weeks[-1] * 7)
    next_week = {row["quantile"]: row["value"] for row in site.export("forecasts", model="ensemble", horizon_days=7)}
    assert 15 < next_week[0.025] < 50 < next_week[0.975] < 150


def test_the_trough_comes_no_later_than_the_forecast_has_it(site):
    counts = course((8, 0), (8, 0.55), (5, -0.42), level=40)
    site.write(counts, 7)
    site.run((len(counts) - 1) * 7)
    medians = site.export("forecasts", model="ensemble", quantile=0.5)
    reached = min(row["target_end"] for row in medians if row["value"] <= counts.max() / 10)
    assert headline(site)["trough_status"] == "ahead" and headline(site)["trough_date"] <= reached


def test_level_counts_have_no_peak(site):
    site.write(np.full(90, 400.0))
    site.run(89)
    assert headline(site)["status"] == "not in sight" and site.export("peak_chances") == []


def test_a_chosen_curve_is_the_headline(site):
    site.configure(peaks={"curve": "gamma"})
    site.write(wave(100, 90))
    site.run(99)
    assert headline(site)["model"] == "gamma" and site.export("peaks", model="ensemble", headline=False)


def test_peak_predictions_are_scored_in_the_scorecard_the_report_and_an_export(site):
    site.write(seasons(52 + 40, 0), 7)
    for week in range(52 + 26, 52 + 36):
        site.run(week * 7)
    (skill,) = site.export("peak_skill")
    assert skill["predictions"] >= 3 and skill["date_coverage_95"] == 1 and skill["error_days"] < 15
    assert "of a peak ahead" in sorted(site.reports.glob("*/regions/*.html"))[-1].read_text("utf-8")
    assert "of a peak ahead" in site.command("backfill", "--from", day(546), "--to", day(609)).stdout
    told = [kind for kind in site.kinds(live=True) if kind.startswith("peak")]
    assert (told[0], told[-1]) == ("peak_new", "peak_passed")


def test_weights_start_fixed_and_then_follow_the_record():
    members = {
        name: np.full((4, 23), value) for name, value in (("prior", 100.0), ("pooled", 200.0), ("regional", 100.0))
    }
    losses = {"prior": 1.0, "pooled": 3.0, "regional": 1.0}
    first, early, late = (weekly_ensemble(members, TrackRecord(losses, weeks), 500)[0, 0] for weeks in (0, 2, 12))
    assert first == pytest.approx(100 * 2**0.65, rel=0.01) and 100 < late < early < first
    assert weekly_ensemble(members, TrackRecord(), 1)[0, 0] == pytest.approx(100 * 2 ** (1 / 3), rel=0.01)


@given(
    st.lists(st.sampled_from([0, 0, 3, 40, 900, 2e6]), min_size=3, max_size=70), st.sampled_from([1, 7]), st.booleans()
)
def test_any_counts_give_a_distribution_or_a_reason(counts, cadence, growing):
    panel = Panel(
        weekly=trailing_weeks(np.array(counts, float), cadence)[None, :],
        cadence=cadence,
        last_day=738_000,
        respiratory=True,
        flu=True,
    )
    now = panel.snapshot(len(counts) - 1, np.array([growing]))
    try:
        outlook = peak_outlook(panel, now, predict(now.names, now.features, cadence), 0, Advice(growing))
    except NotEstimable:
        assert not growing
        return
    assert outlook.chances.sum() == pytest.approx(1) and (outlook.chances >= 0).all()
    assert (np.diff(outlook.level) >= 0).all() and (np.diff(outlook.total) >= 0).all()
    assert not growing or outlook.chance_by(0) < 0.5


def test_the_hubverse_export_has_the_hubs_locations_and_targets(site, data):
    nhsn = pd.read_csv(data / "feeds/cdc-nhsn/final_2026-01-09.csv", dtype=str)
    nhsn = nhsn[nhsn["jurisdiction"].isin(["CA", "NY", "USA", "GU", "Region 1"]) & (nhsn["weekendingdate"] > "2024-11")]
    (site.folder / "nhsn.json").write_text(nhsn.to_json(orient="records"))
    site.configure(
        sources=[{"name": each, "kind": "cdc", "location": "nhsn.json", "disease": each} for each in ("flu", "rsv")]
    )
    site.run("2025-12-17")
    rows = pd.read_csv(
        io.StringIO(site.command("export", "forecasts", "--format", "hubverse").stdout),
        dtype=str,
        keep_default_na=False,
    )
    assert set(rows["location"]) == {"06", "36", "US"} and set(rows["reference_date"]) == {"2025-12-20"}
    assert set(rows["target"]) == {"wk inc flu hosp", "wk inc rsv hosp", "peak week inc flu hosp", "peak inc flu hosp"}
    weeks = rows[(rows["output_type"] == "pmf") & (rows["location"] == "36")]
    assert list(weeks["output_type_id"]) == [
        f"{each:%Y-%m-%d}" for each in pd.date_range("2025-11-22", "2026-05-30", freq="7D")
    ]
    assert weeks["value"].astype(float).sum() == pytest.approx(1) and set(weeks["horizon"]) == {"NA"}
    quantiles = rows[rows["output_type"] == "quantile"].groupby(["target", "location", "horizon"])["value"]
    assert all(len(values) == 23 and values.astype(int).is_monotonic_increasing for _, values in quantiles)
