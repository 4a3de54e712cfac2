"""An outbreak starts, turns or ends, and numbers are not what they seem. All counts here are simulated."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.simulated import stepped_weeks
from benchmarks.turns import HISTORICAL
from estimators.outbreaks.detector import detect_outbreaks
from estimators.reproduction.generation_interval import GenerationInterval
from monitor.clean.plausibility import misreading
from monitor.config.methods import Alerts
from monitor.config.source import Source
from tests.support.series import make_series
from tests.support.site import course, day, noisy


def run_to_the_end(site, counts, step=1):
    site.write(np.asarray(counts, float), step)
    assert site.run((len(counts) - 1) * step).problems == []
    return site.r()


def test_a_new_season_alerts_and_its_newest_week_is_no_repair(site):
    r = run_to_the_end(site, [9, 40, 160, 260, 210, 90, 21, 3, 1, *[0] * 20, 22, 75, 221], 7)
    assert r["r"] == pytest.approx(2, abs=0.25) and site.kinds() == ["r_above"] and site.export("repairs") == []


def test_a_jump_from_few_cases_is_unusual_that_day_and_only_once(site):
    site.write(np.array([*[9, 11, 10, 8, 12] * 4, 70, 66, 71.0]), 7)
    assert site.run(19 * 7).alerts == []
    (alert,) = site.run(20 * 7).alerts
    assert alert.kind == "unusual" and "had 70 cases, where about 10 were expected" in alert.summary
    assert site.r()["status"] == "ok"
    site.run(21 * 7)
    site.run(22 * 7)
    assert site.kinds().count("unusual") == 1


def test_unusual_can_be_turned_off(site):
    site.configure(alerts={"unusual_rate": 0})
    run_to_the_end(site, [*[1, 0, 2, 1] * 5, 14], 7)
    assert site.kinds() == []
    site.configure()
    site.run(20 * 7)
    assert site.kinds() == ["unusual"]


def test_the_season_is_expected_where_there_are_years_of_it(site):
    seasonal = noisy(1 + 11 * (np.arange(5 * 52 + 2) % 52 < 8), 3)
    site.write({"In season": seasonal, "Out of season": np.append(np.roll(seasonal, 26)[:-1], seasonal[-1] + 3)}, 7)
    site.run((len(seasonal) - 1) * 7)
    assert [(row["kind"], row["region"]) for row in site.export("alerts")] == [("unusual", "Out of season")]


def test_hundreds_of_quiet_regions_do_not_nag():
    rng, rate = np.random.default_rng(0), Alerts().unusual_rate_among(300)
    alarms = np.sum(detect_outbreaks(rng.poisson(rng.uniform(0.1, 8, (300 * 8, 1)), (300 * 8, 30))).chance < rate)
    assert alarms <= 1


@pytest.mark.parametrize("new_r", [2.5, 0.55])
def test_the_interval_covers_a_turn_from_the_first_week_that_shows_it(site, new_r):
    epidemic = stepped_weeks(np.random.default_rng(1), new_r, 7, 300, 300)
    r = run_to_the_end(site, epidemic.counts, 7)
    assert r["r_low"] < new_r < r["r_high"]


def test_one_high_newest_week_allows_a_turn_and_a_one_off(site):
    r = run_to_the_end(site, noisy([*[700] * 30, 1540]), 7)
    assert r["r_low"] < 1.03 and r["r_high"] > 1.5 and r["caution"] == "newest_in_doubt"
    (alert,) = site.export("alerts")
    assert alert["kind"] == "unusual" and "a real turn or a one-off" in alert["summary"]


def test_a_halved_newest_week_lowers_r_or_is_listed(site):
    r = run_to_the_end(site, [*noisy([20] * 12), 35, 50, 85, 140, 230, 310, 490, 750, 1370, 2700, 2750, 1300], 7)
    assert r["r"] < 0.85 or site.export("repairs", kind="doubted")


@pytest.mark.parametrize("background", [0, 1])
@pytest.mark.parametrize("after", [[0] * 6 + [1], [0] * 8])
def test_a_cluster_that_has_ended_raises_nothing(site, background, after):
    r = run_to_the_end(site, [*noisy([background] * 80), 32, 41, 20, *after])
    assert (r["r"] or 0) < 1 and site.kinds() == []


@pytest.mark.parametrize("zeros", [3, 10, 40])
def test_an_outbreak_that_dwindles_has_ended_and_is_not_stale(site, zeros):
    r = run_to_the_end(site, [*noisy(30 * np.exp(-((np.arange(-20, 17) / 9) ** 2))), 0, 1, *[0] * zeros])
    assert site.kinds() == [] and (r["r"] or 0) < 1
    assert zeros < 10 or r["status"].startswith("too few cases")


def test_a_young_outbreak_alerts_in_its_second_week(site):
    site.write(np.array([1, 0, 1, 1, 2, 2, 3, 4, 6, 7.0]))
    assert site.run(6).alerts == [] and site.r()["r"] is None
    (alert,) = site.run(7).alerts
    assert alert.kind == "r_above" and "The outbreak is young" in alert.summary and alert.r_high > 1.5 * alert.r


def test_a_few_level_days_get_an_r_and_no_alert(site):
    r = run_to_the_end(site, [2, 3, 1, 2, 2, 1, 3, 2, 1, 2])
    assert r["r_low"] < 1 < r["r_high"] and site.kinds() == []


def test_a_configured_least_number_of_cases_holds_for_young_outbreaks(site):
    site.configure(reproduction={"min_cases": 50})
    assert "50 are needed" in run_to_the_end(site, [1, 0, 1, 1, 2, 2, 3, 4, 6, 7])["status"]


@pytest.mark.parametrize(("name", "by_day"), HISTORICAL.items())
def test_historical_outbreaks_alert_early(site, data, name, by_day):
    mean, sd = pd.read_csv(data / "outbreaks/serial_intervals.csv", index_col="name").loc[name]
    file = data / f"outbreaks/{name}.csv"
    site.configure({"location": str(file)}, reproduction={"generation_mean": mean, "generation_sd": sd})
    dates = pd.read_csv(file)["date"]
    site.command("backfill", "--from", dates[0], "--to", dates[by_day - 1])
    assert "r_above" in site.kinds()


def test_rising_imports_leave_local_r_low(site):
    rng, weights = np.random.default_rng(0), GenerationInterval().weights[1:]
    imports, cases = rng.poisson(4 * np.exp(0.07 * np.maximum(np.arange(70) - 25, 0))), [10] * len(weights)
    for imported in imports:
        cases.append(imported + rng.poisson(0.6 * weights @ cases[: -len(weights) - 1 : -1]))
    rows = (f"{day(index)},{cases[len(weights) + index]},{imported}\n" for index, imported in enumerate(imports))
    site.data.write_text("date,cases,abroad\n" + "".join(rows))
    site.configure({"columns": {"imported": "abroad"}})
    assert [alert.kind for alert in site.run(69).alerts] == ["unusual"]
    assert site.r()["r"] == pytest.approx(0.6, abs=0.08) and site.r()["note"].startswith("local R")


@pytest.mark.parametrize("step", [1, 7])
def test_a_declared_change_of_definition_is_steady_and_hides_no_growth(site, step):
    site.configure({"breaks": [str(day(64))]})
    jump = np.where(np.arange(84) - (step - 1) >= 64, 1.5, 1)  # the first week ends on day 0
    daily = {"Level": np.full(84, 400) * jump, "Growing": course((84, 0.06), level=20) * jump}
    site.write({name: noisy(counts.reshape(-1, step).sum(axis=1)) for name, counts in daily.items()}, step)
    for index in (64, 66, 70, 77):
        site.run(index)
        assert site.r(region="Level")["r"] == pytest.approx(1, abs=0.1)
        assert site.r(region="Growing")["r"] == pytest.approx(1.32, abs=0.12)
    assert site.kinds(region="Level") == []
    ahead = site.export("forecasts", region="Level", model="ensemble", quantile=0.5, horizon_days=7)
    assert ahead[-1]["value"] == pytest.approx(4200, rel=0.15)


def test_a_tail_that_always_falls_away_gets_one_notice_and_no_peak_alert(site):
    final, reported = noisy(course((70, 0.02))), [1, 0.97, 0.9, 0.8, 0.62, 0.4, 0.15]
    for today in range(55, 70):
        site.write(np.round(final[: today + 1] * np.append(np.ones(today - 6), reported)))
        if today == 55:
            assert "incomplete_days" in site.command("check").stdout
        site.run(today)
        assert site.r()["r"] == pytest.approx(1.1, abs=0.08)
    (notice,) = site.export("alerts")
    assert (notice["kind"], notice["notice"]) == ("data_notice", "falling_tail") and "incomplete_days" in notice[
        "summary"
    ]


LEVEL = noisy(np.full(60, 300))


@pytest.mark.parametrize(
    ("values", "settings", "cure"),
    [
        (np.cumsum(noisy(course((19, -0.02)))), {}, "cumulative = true"),
        (np.cumsum(LEVEL * np.resize([0.6, 1.3, 1.2, 1.1, 1.1, 1, 0.7], 60)).round(), {}, "cumulative = true"),
        (LEVEL, {"cumulative": True}, "cumulative = false"),
        (np.append(LEVEL[:50], np.cumsum(LEVEL)[50:]), {"cumulative": False}, "`cumulative`"),
        (np.append(LEVEL[:58], np.cumsum(LEVEL)[58:]), {}, "`cumulative`"),
        (np.append(np.cumsum(LEVEL)[:55], LEVEL[55:]), {"cumulative": True}, "`cumulative`"),
        (course((40, 0), (20, 0.09)) / 1700, {}, 'values = "rate"'),
    ],
    ids=["totals", "totals by weekday", "not totals", "to totals", "just to totals", "to counts", "fractions"],
)
def test_numbers_of_another_kind_get_a_warning_and_one_notice(site, values, settings, cure):
    site.configure(settings)
    site.data.write_text("date,cases\n" + "".join(f"{day(index)},{value:g}\n" for index, value in enumerate(values)))
    assert cure in site.command("check").stdout
    for later in (0, 1):
        site.run(len(values) - 1 + later)
    (notice,) = site.export("alerts")
    assert notice["kind"] == "data_notice" and cure in notice["summary"] and site.r()["r"] is None


def test_a_setting_that_the_data_do_not_contradict_is_believed(site):
    site.configure({"cumulative": False})
    run_to_the_end(site, np.cumsum(noisy(course((19, -0.02)))))
    assert site.kinds() == ["r_above"]


@given(st.integers(0, 10_000), st.sampled_from([3, 60, 5000]), st.floats(-0.05, 0.25), st.integers(5, 60))
def test_real_counts_and_real_totals_are_not_doubted(seed, level, growth, days):
    counts = noisy(level * np.exp(growth * np.minimum(np.arange(days), 40)), seed)
    for cumulative in (False, True):
        assert misreading(make_series(np.arange(days), counts, cumulative=cumulative), Source(name="clinic")) is None


def test_a_small_town_is_not_forecast_more_cases_than_people(site):
    site.configure({"population": 50_000})
    counts = [20, 62, 200, 630, 1900, 5500]
    run_to_the_end(site, counts, 7)
    for model in ("ensemble", "damped", "quadratic"):
        assert (
            0 < sum(row["value"] for row in site.export("forecasts", model=model, quantile=0.5)) < 50_000 - sum(counts)
        )


def test_completeness_follows_the_weekday_and_the_region(site):
    """Counts fill in on working days only, and more slowly in the South."""
    final, working = noisy(np.full(130, 900)), np.cumsum(np.arange(130) % 7 < 5)
    site.configure({"incomplete_days": 3})
    for today in range(90, 126):
        age = working[today] - working[: today + 1] + 1
        site.write(
            {name: np.round(final[: today + 1] * (1 - left**age)) for name, left in (("North", 0.2), ("South", 0.45))}
        )
        site.run(today)
    for name in ("North", "South"):
        week = site.export("reproduction", method="renewal", region=name)[-7:]
        assert all(abs(row["r"] - 1) < 0.04 and row["date"] >= str(day(116)) for row in week), week


def test_a_preset_or_any_disease_with_its_own_interval_is_named_in_the_report(site):
    site.write(noisy(course((60, 0.03))))
    site.configure({"disease": "Measles"})
    site.run(59)
    assert site.r()["r"] == pytest.approx(np.exp(0.03 * 11.7), abs=0.06) and "11.7 days" in site.overview
    site.configure({"disease": "hepatitis A"})
    assert "There is no R, since no generation interval is known for Hepatitis A" in site.command("check").stdout
    site.configure({"disease": "hepatitis A", "reproduction": {"generation_mean": 27, "generation_sd": 4}})
    site.run(59)
    assert "27 days (sd 4), as configured" in site.overview


def test_doubt_about_the_interval_widens_r_and_leaves_its_direction(site):
    sure = run_to_the_end(site, noisy(course((60, 0.08))))
    site.configure(reproduction={"generation_mean_se": 1.2})
    site.run(59)
    unsure = site.r()
    assert unsure["r_high"] - unsure["r_low"] > 1.5 * (sure["r_high"] - sure["r_low"])
    assert (unsure["r"], unsure["p_above_1"]) == pytest.approx((sure["r"], sure["p_above_1"]), abs=0.02)
