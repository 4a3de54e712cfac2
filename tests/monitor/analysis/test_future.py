"""Peaks as distributions, and forecasts from all regions together, on simulated counts."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter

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
    assert peak["status"] == "ahead"
    assert abs(ordinal(peak["peak_date"]) - day((3 * 52 + 30) * 7).toordinal()) <= 10
    assert peak["peak_level_low"] < 908 < peak["peak_level_high"]
    assert peak["total_low"] < 9200 < peak["total_high"]
    assert peak["peak_date"] < peak["trough_date"]
    assert peak["trough_low"] < peak["trough_date"] < peak["trough_high"]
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
    assert site.r()["p_above_1"] > 0.75
    assert headline(site)["status"] == "ahead"
    assert headline(site)["p_passed"] < 0.5


def test_the_same_rise_turns_sooner_where_it_has_reached_more_of_the_people(site):
    counts = noisy(course((40, 0), (35, 0.04), level=300))
    site.configure({"disease": "covid", "population": {"Small": 700_000, "Large": 700_000_000}})
    site.write({"Small": counts, "Large": counts})
    site.run(74)
    small, large = (headline(site, region=name)["p_within_14_days"] for name in ("Small", "Large"))
    assert small > 1.5 * large


def test_between_large_seasons_the_forecast_keeps_to_the_low_counts(site):
    weeks = np.arange(2 * 52 + 4)
    site.write(noisy(50 + 50_000 * np.exp(-(((weeks % 52 - 30) / 3) ** 2) / 2)), 7)
    site.run(weeks[-1] * 7)
    next_week = {row["quantile"]: row["value"] for row in site.export("forecasts", model="ensemble", horizon_days=7)}
    assert 15 < next_week[0.025] < 50 < next_week[0.975] < 200


def test_the_trough_comes_no_later_than_the_forecast_has_it(site):
    counts = course((8, 0), (8, 0.55), (5, -0.42), level=40)
    site.write(counts, 7)
    site.run((len(counts) - 1) * 7)
    medians = site.export("forecasts", model="ensemble", quantile=0.5)
    reached = min(row["target_end"] for row in medians if row["value"] <= counts.max() / 10)
    assert headline(site)["trough_status"] == "ahead"
    assert headline(site)["trough_date"] <= reached


def test_level_counts_have_no_peak(site):
    site.write(np.full(90, 400.0))
    site.run(89)
    assert headline(site)["status"] == "not in sight"
    assert site.export("peak_chances") == []


def test_a_chosen_curve_is_the_headline(site):
    site.configure(peaks={"curve": "gamma"})
    site.write(wave(100, 90))
    site.run(99)
    assert headline(site)["model"] == "gamma"
    assert site.export("peaks", model="ensemble", headline=False)


def test_peak_predictions_are_scored_in_the_scorecard_the_report_and_an_export(site):
    site.write(seasons(52 + 40, 0), 7)
    for week in range(52 + 26, 52 + 38):
        site.run(week * 7)
    (skill,) = site.export("peak_skill")
    assert skill["predictions"] >= 3
    assert skill["date_coverage_95"] == 1
    assert skill["error_days"] < 15
    assert "of a peak ahead" in sorted(site.reports.glob("*/regions/*.html"))[-1].read_text("utf-8")
    assert "of a peak ahead" in site.command("backfill", "--from", day(546), "--to", day(623)).stdout
    told = [kind for kind in site.kinds(live=True) if kind.startswith("peak")]
    assert (told[0], told[-1]) == ("peak_new", "peak_passed")


def medians(site, **wanted):
    rows = site.export("forecasts", "--model", "ensemble", quantile=0.5, measure="cases", **wanted)
    return {row["target_end"]: row["value"] for row in rows}


@pytest.mark.parametrize(("step", "late"), [(7, 1), (7, 2), (1, 3)])
def test_a_late_region_is_forecast_to_the_same_dates_as_the_others(site, step, late):
    counts = noisy(course((40, 0), (20, 0.02), level=2000))
    site.configure(alerts={"stale_days": 30})
    site.write({"Prompt": counts, "Late": counts[:-late]}, step)
    site.run(59 * step + 1)
    prompt, behind = (medians(site, region=name) for name in ("Prompt", "Late"))
    assert len(prompt) >= 3
    assert behind == pytest.approx(prompt, rel=0.25)
    baseline = site.export("forecasts", model="baseline", quantile=0.5, region="Late", horizon_days=7)
    assert baseline[0]["value"] == pytest.approx(counts[-late - 7 // step : -late].sum(), rel=0.15)


def test_every_region_that_is_not_stale_is_forecast(site):
    usual = noisy(np.full(110, 200))
    regions = {
        "Usual": usual,
        "After zeros": np.append(noisy(np.full(90, 1)), np.zeros(20)),
        "After a pause": np.concatenate([usual[:89], np.full(20, np.nan), [30]]),
        "Two weeks behind": usual[:108],
    }
    site.write(regions, 7)
    site.run(109 * 7 + 2)
    ahead = {name: medians(site, region=name) for name in regions}
    assert all(each.keys() == ahead["Usual"].keys() != set() for each in ahead.values())
    assert max(ahead["After zeros"].values()) < 1
    assert next(iter(ahead["After a pause"].values())) < 150


def test_a_doubted_jump_is_within_the_range_and_is_not_the_middle(site):
    site.configure({"disease": "cholera"})
    site.write(np.append(noisy(np.full(60, 40)), 500), 7)
    site.run(60 * 7)
    assert site.export("repairs", kind="doubted")
    ahead = {row["quantile"]: row["value"] for row in site.export("forecasts", model="ensemble", horizon_days=7)}
    assert ahead[0.5] < 80
    assert ahead[0.85] > 300


def test_a_holiday_in_may_is_no_fall_in_r_and_is_forecast(site):
    days = [day(index) for index in range(-6, 7 * (3 * 52 + 20) - 6)]
    closed = np.array([(5, 1) <= (each.month, each.day) <= (5, 5) for each in days]).reshape(-1, 7)
    counts = noisy(2000 * 0.4 ** closed.mean(axis=1))
    site.configure({"disease": "norovirus"})
    for weeks in range(len(counts) - 2, len(counts) + 1):
        site.write(counts[:weeks], 7)
        site.run((weeks - 1) * 7)
        assert site.r()["r"] == pytest.approx(1, abs=0.1)
    first = medians(site, as_of=str(day((len(counts) - 3) * 7)))
    assert list(first.values())[:2] == pytest.approx(counts[-2:], rel=0.15)
    assert counts[-2:].min() < 1500
    assert site.kinds() == []


def test_a_week_that_is_up_after_a_peak_is_about_the_new_rise_and_keeps_the_trough(site):
    site.write(np.append(course((8, 0), (8, 0.45), (4, -0.35), level=40), 390), 7)
    site.run(20 * 7)
    peak = headline(site)
    assert peak["status"] != "passed"
    assert peak["p_within_14_days"] < 0.2
    assert peak["trough_date"] > str(day(20 * 7))


def test_a_trough_takes_the_peaks_place_and_is_scored(site):
    site.write(seasons(52 + 44, 0), 7)
    told = site.command("run", "--as-of", day(86 * 7)).stdout
    assert "Trough: Around" in told
    assert "trough expected" in site.overview
    assert headline(site)["p_trough"] > 0.8
    site.run(95 * 7)
    (scored,) = site.export("trough_scores")
    assert scored["actual_trough_date"] == str(day(91 * 7))
    assert abs(scored["error_days"]) <= 14
    assert scored["reached"] == scored["covered_95"] == 1
    assert "a trough before a new rise" in site.command("backfill", "--from", day(86 * 7), "--to", day(95 * 7)).stdout


def test_a_rise_whose_peak_cannot_be_placed_gets_its_chances(site):
    site.write(noisy(course((40, 0), (25, 0.04))))
    told = site.command("run", "--as-of", day(64)).stdout
    assert re.search(r"Peak: Chance \d+% within two weeks \(\d+% within four weeks", told)


def test_an_undulating_endemic_series_seldom_has_a_peak(site):
    rng = np.random.default_rng(0)
    logs = lfilter([1], [1, -0.8], rng.normal(0, 0.15, (12, 200)))
    site.write(
        {f"Region {row}": rng.negative_binomial(20, 20 / (20 + 80 * np.exp(each))) for row, each in enumerate(logs)}, 7
    )
    site.run(199 * 7)
    assert sum(row["peak_date"] is not None for row in site.export("peaks", headline=True)) <= 2


@pytest.mark.parametrize("disease", ["flu", "covid", "dengue"])
def test_a_steady_rise_far_above_all_earlier_waves_is_forecast_to_go_on(site, disease):
    counts = noisy(np.append(seasons(2 * 52 + 30, 0), 900 * 1.5 ** np.arange(1, 6)))
    site.configure({"disease": disease})
    site.write(counts, 7)
    site.run((len(counts) - 1) * 7)
    assert 1.25 < next(iter(medians(site).values())) / counts[-1] < 1.6


@pytest.mark.parametrize("step", [1, 7])
def test_a_percentage_stays_within_100(site, step):
    share = 100 / (1 + np.exp(-(np.arange(140 // step) * step - 134) / 12))
    rows = (f"{day(index * step)},{value + 1:.1f}\n" for index, value in enumerate(share))
    site.data.write_text("date,cases\n" + "".join(rows))
    site.configure({"values": "rate", "unit": "% positive"})
    site.run(140)
    for table, column in (("forecasts", "value"), ("paths", "value"), ("peaks", "peak_level_high")):
        assert 70 < max(row[column] or 0 for row in site.export(table)) <= 100


def with_christmases(weeks, level):
    """Weeks end on Mondays. From Christmas Eve to 2 January, few people come."""
    days = [day(index) for index in range(-6, 7 * weeks - 6)]
    closed = np.array([not (1, 2) < (each.month, each.day) < (12, 24) for each in days]).reshape(-1, 7)
    return noisy(level * 0.4 ** closed.mean(axis=1))


def test_a_dip_that_earlier_christmases_showed_is_forecast_with_its_return_and_is_no_peak(site):
    counts = with_christmases(3 * 52 + 4, 2000)
    site.configure({"disease": "norovirus"})
    for weeks in range(len(counts) - 4, len(counts) + 1):
        site.write(counts[:weeks], 7)
        site.run((weeks - 1) * 7)
        assert site.r()["r"] == pytest.approx(1, abs=0.1)
    assert list(medians(site, as_of="2026-12-21").values()) == pytest.approx([1040, 1040, 2000, 2000], rel=0.2)
    assert list(medians(site, as_of="2026-12-28").values()) == pytest.approx([1040, 2000, 2000, 2000], rel=0.2)
    assert site.kinds() == []
    assert site.export("nowcasts") == []


def test_a_deeper_dip_than_usual_in_a_rise_is_no_peak(site):
    counts = with_christmases(3 * 52 + 2, 2000)  # to 4 January
    counts[-12:] = np.round(counts[-12:] * np.append(np.geomspace(1, 3, 10), [1.8, 1.7]))
    site.configure({"disease": "norovirus"})
    site.write(counts, 7)
    site.run((len(counts) - 1) * 7)
    assert site.export("peaks", "--model", "ensemble")[0]["identified"]
    assert "peak_new" not in site.kinds()


def test_a_first_look_in_the_dip_names_it_and_awaits_no_late_reports(site):
    site.configure({"disease": "norovirus"})
    site.write(with_christmases(3 * 52 + 4, 2000)[:-2], 7)
    said = site.command("run", "--as-of", "2026-12-28").stdout
    assert said.count("in the usual holiday dip") == 2
    assert site.export("nowcasts") == []


@pytest.mark.parametrize(
    ("settings", "dips"),
    [
        ({"holidays": "DE"}, True),
        ({"holidays": "DE", "values": "rate", "unit": "per 100,000"}, True),
        ({"holidays": "DE", "values": "rate", "unit": "copies/mL"}, False),
        ({}, False),
    ],
)
def test_in_the_first_year_only_a_calendar_foretells_a_deep_dip(site, settings, dips):
    site.configure({"disease": "norovirus", **settings})
    site.write(np.append(np.full(20, np.nan), noisy(np.full(32, 2000))), 7)
    site.run("2024-12-23")
    christmas, _, later, _ = medians(site).values()
    assert (christmas < 0.8 * later) == dips
    assert later == pytest.approx(2000, rel=0.15)
