from dataclasses import replace

import numpy as np
import pytest

from monitor.alerts.rules.peak import rule as peak
from monitor.alerts.rules.registry import alert_for
from monitor.alerts.rules.situation import Situation
from monitor.config.methods import Alerts
from monitor.model.alert import Alert
from monitor.model.estimate import Cause, NoEstimate, Reason
from monitor.model.key import Measure
from monitor.model.peak import Peak
from monitor.model.results import Assessment, Summary
from monitor.model.snapshot import Snapshot
from tests.support.series import make_series
from tests.support.site import course, day, noisy, wave


def r_kinds(site):
    return [kind for kind in site.kinds() if kind.startswith("r_")]


def test_r_up_down_and_up_gives_alert_resolved_alert(site):
    site.write(noisy(course((50, 0.057), (30, -0.045), (30, 0.057), level=40)))
    for index in range(40, 110, 4):
        site.run(index)
    assert r_kinds(site) == ["r_above", "r_resolved", "r_above"]
    first = site.export("alerts")[0]
    assert first["as_of"] == str(day(40)) and f"R is {first['r']:.2f} (95% interval" in first["summary"]


@pytest.mark.parametrize(("settings", "expected"), [({}, []), ({"r_resolved": 1.15}, ["r_resolved"])])
def test_an_episode_ends_only_below_its_own_level(site, settings, expected):
    site.configure(alerts=settings)
    site.write(course((50, 0.06), (30, 0.02)))
    site.run(49)
    site.run(79)
    assert r_kinds(site) == ["r_above", *expected]


def test_a_long_episode_brings_reminders(site):
    site.configure(alerts={"remind_days": 7})
    site.write(course((70, 0.06), level=20))
    for index in (50, 56, 57, 60, 64):
        site.run(index)
    assert [(row["kind"], row["as_of"]) for row in site.export("alerts")] == [
        ("r_above", str(day(50))),
        ("r_reminder", str(day(57))),
        ("r_reminder", str(day(64))),
    ]


def test_sir_can_be_the_method_that_alerts(site):
    site.configure({"population": 1e8}, reproduction={"method": "sir"})
    site.write(noisy(course((80, 0.06), level=20)))
    site.run(79)
    assert site.export("alerts")[0]["r"] == pytest.approx(site.r("sir")["r"], abs=1e-3)


@pytest.mark.parametrize(
    "tail", [[], [0.0] * 12, [np.nan] * 12, [777.0] * 12], ids=["no rows", "zeros", "empty", "repeats"]
)
def test_a_feed_that_stops_raises_one_stale_alert_and_shows_no_old_r(site, tail):
    counts = np.round(noisy(course((60, 0.04), level=60)) * np.resize([0.8, 1.2, 1.1, 1.0, 1.2, 1.0, 0.7], 60))
    site.write(np.concatenate([counts * course((40, 0), (20, 0.03), level=100) // 100, tail]))
    site.run(69)
    site.run(70)
    assert site.kinds() == ["stale"]
    assert site.r()["r"] is None and site.r()["status"].startswith("stale") and "is stale" in site.overview


def test_staleness_follows_each_regions_cadence_and_recovers(site):
    weekly = np.where(np.arange(71) % 7 == 0, 700.0, np.nan)
    site.write({"Daily": np.full(71, 100.0), "Weekly": weekly})
    site.run(80)
    assert [(row["kind"], row["region"]) for row in site.export("alerts")] == [("stale", "Daily")]
    site.write({"Daily": np.full(82, 100.0), "Weekly": weekly})
    assert [alert.kind for alert in site.run(81).alerts] == ["stale_resolved"]


def test_a_clean_wave_is_announced_before_and_after_its_peak_and_scored(site):
    site.write(wave(140, 90))
    site.command("backfill", "--from", day(70), "--to", day(120))
    announced, passed = [row for row in site.export("alerts") if row["kind"].startswith("peak")]
    assert announced["kind"] == "peak_new" and announced["as_of"] < str(day(90))
    assert passed["kind"] == "peak_passed" and "very likely passed" in passed["summary"]
    scored = site.export("peak_scores")[0]
    assert abs(scored["error_days"]) <= 6 and scored["lead_days"] > 0


def test_a_straight_rise_is_not_announced_as_a_peak(site):
    site.write(noisy(np.append(np.full(60, 30), 30 + 20 * np.arange(1, 41))))
    site.command("backfill", "--from", day(70), "--to", day(99))
    assert site.kinds() == ["r_above"]


def situation(today, peak_day, identified=True, last_week=7000, wave_start=0):
    headline = Peak(
        measure=Measure.MAIN, model="quadratic", headline=True, identified=identified, status="ahead",
        wave_start=str(day(wave_start)), wave_top=str(day(today)),
        **dict.fromkeys(("date", "low", "high"), str(day(peak_day))),
        **dict.fromkeys(("level", "level_low", "level_high"), 1000.0),
    )  # fmt: skip
    summary = Summary(current=True, period=1, last_usable=str(day(today)), last_week=last_week, week_before=1)
    assessment = Assessment(
        summary, (NoEstimate("renewal", Reason(Cause.TOO_FEW_CASES, "too few cases")),), (headline,)
    )
    series = make_series([], [])
    region = Snapshot(
        key=series.key,
        quantity=series.quantity,
        as_of=str(day(today)),
        method="renewal",
        r_threshold=1.2,
        assessment=assessment,
    )
    return Situation(region=region, series=series, settings=Alerts())


ANNOUNCED = Alert("peak_new", str(day(50)), "", peak_date=str(day(60)), peak_level=1000.0)


def test_slow_drift_is_caught_and_jitter_is_not():
    assert [peak(situation(55, date), ANNOUNCED) for date in (54, 63, 66)] == [None] * 3
    shift = alert_for(peak(situation(55, 67), ANNOUNCED), "peak", live=True)
    assert (shift.kind, shift.previous_peak_date, shift.peak_date) == ("peak_shift", str(day(60)), str(day(67)))
    assert "from 1 Mar 2024 to 8 Mar 2024" in shift.summary


def test_a_peak_that_counts_have_outgrown_is_withdrawn():
    assert peak(situation(65, 80, identified=False, last_week=12_000), ANNOUNCED).kind == "peak_withdrawn"


def test_a_peak_that_slides_is_moved_as_soon_as_a_later_week_is_higher_and_only_once():
    assert peak(situation(58, 80, identified=False), ANNOUNCED) is None
    shift = alert_for(peak(situation(65, 80, identified=False), ANNOUNCED), "peak", live=True)
    assert shift.kind == "peak_shift"
    assert peak(situation(85, 100, identified=False, last_week=12_000), shift) is None


def test_after_a_passed_peak_a_top_of_the_same_height_is_no_news_and_a_higher_one_is():
    passed = replace(ANNOUNCED, as_of=str(day(72)), p_passed=0.9)
    assert peak(situation(85, 100, identified=False, last_week=7300), passed) is None
    assert peak(situation(85, 100, identified=False, last_week=8000), passed).kind == "peak_shift"


def test_a_peak_that_held_for_six_weeks_is_not_withdrawn_by_a_new_rise():
    assert peak(situation(105, 120, identified=False, last_week=12_000), ANNOUNCED) is None


def test_the_next_wave_is_a_new_peak_and_an_unidentified_one_is_not_mentioned():
    assert peak(situation(150, 155, wave_start=100), ANNOUNCED).kind == "peak_new"
    assert peak(situation(150, 155, identified=False, wave_start=100), ANNOUNCED) is None
