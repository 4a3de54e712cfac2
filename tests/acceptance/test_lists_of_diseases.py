"""One table of many diseases, and thresholds down to one case. All counts are simulated."""

import numpy as np
import pandas as pd
import pytest

from tests.support.site import course, day, noisy

LIST = {"columns": {"disease": "disease"}}
WEEKS = 120
LAST = 7 * (WEEKS - 1)
ZEROS = np.zeros(WEEKS)
RISING = noisy(np.append(np.full(WEEKS - 4, 100), 100 * 1.7 ** np.arange(1, 5)))


def steady(level, seed=0):
    return noisy(np.full(WEEKS, level), seed)


def ending(*counts, before=ZEROS):
    return np.append(before[: WEEKS - len(counts)], counts)


def write_list(site, table, *, zeros=True):
    """`table` has each disease's weekly counts, for North or by region."""
    rows = [
        {"date": day(7 * week), "disease": disease, "region": region, "cases": int(count)}
        for disease, counts in table.items()
        for region, own in (counts if isinstance(counts, dict) else {"North": counts}).items()
        for week, count in enumerate(own)
        if zeros or count
    ]
    pd.DataFrame(rows).to_csv(site.data, index=False)


def told(site, **wanted):
    return [(row["kind"], row["disease"], row["region"]) for row in site.export("alerts", **wanted)]


def test_each_disease_is_followed_by_itself_and_a_total_is_none(site):
    site.configure(LIST)
    write_list(site, {"Influenza": RISING, "Salmonellosis": steady(80), "Plague": ZEROS, "Total": RISING + steady(80)})
    assert site.run(LAST).problems == []
    assert told(site) == [("r_above", "Influenza", "North")]
    observed = pd.DataFrame(site.export("observations"))
    assert observed.groupby("disease")["value"].sum().to_dict() == {
        "Influenza": RISING.sum(),
        "Plague": 0,
        "Salmonellosis": steady(80).sum(),
    }
    assert set(observed["source"]) == {"clinic"}


@pytest.mark.parametrize("label", ["Salmonellosis", "Haemophilus influenzae", "A label nobody knows"])
def test_a_disease_without_an_interval_has_growth_forecasts_and_signals_but_no_r(site, label):
    site.configure(LIST, reproduction={"generation_mean": 5})
    write_list(site, {label: RISING})
    site.run(LAST)
    assert site.r()["r"] is None
    assert site.r()["growth_rate"] == pytest.approx(np.log(1.7) / 7, abs=0.02)
    assert site.export("forecasts", model="ensemble")
    assert site.kinds() == ["unusual"]


def test_a_headline_names_a_clusters_regions_in_the_order_of_its_alert(site):
    site.configure({"columns": {"disease": "disease", "parent": "province"}})
    regions = {f"{province}{number}": steady(4, ord(province) + 10 * number) for province in "ABC" for number in (1, 2)}
    # A2 has the larger excess, and A1 the higher last week.
    regions["A1"] = ending(12, 22, before=regions["A1"])
    regions["A2"] = ending(25, 20, before=regions["A2"])
    write_list(site, {"Salmonellosis": regions, "Plague": dict.fromkeys(regions, ZEROS)})
    rows = pd.read_csv(site.data)
    rows.assign(province=rows["region"].str[0]).to_csv(site.data, index=False)
    said = site.command("run", "--as-of", day(LAST)).stdout
    assert "a cluster of Salmonellosis in A2 and A1" in said
    assert "They are A2 and A1." in said


def test_a_rebound_from_a_dip_is_no_rise(site):
    site.configure(LIST)
    write_list(site, {"Chickenpox": ending(500, 330, 180, 180, 280, 450, before=steady(500))})
    site.run(LAST)
    assert site.r()["r_low"] > 1
    assert site.kinds() == []


def test_a_slow_rise_that_comes_every_year_is_no_news(site):
    site.configure(LIST)
    seasons = noisy(2000 * np.exp(0.7 * np.sin(2 * np.pi * (np.arange(261) - 260) / 52.18)))
    write_list(site, {"Pertussis": seasons})
    site.run(7 * 260)
    assert site.r()["r"] > 1.2
    assert site.kinds() == []


def test_a_source_of_one_such_disease_has_no_r_either(site):
    site.configure({"disease": "legionellosis"})
    site.write(steady(40), 7)
    site.run(LAST)
    assert site.r()["r"] is None
    assert site.r()["disease"] == "legionellosis"


def test_a_released_config_keeps_its_global_interval_for_a_disease_that_now_has_a_preset(site):
    site.configure({"disease": "mumps"}, reproduction={"generation_mean": 10, "generation_sd": 0})
    site.write(course((60, 0.03)))
    site.run(59)
    assert site.r()["r"] == pytest.approx(np.exp(0.3), abs=0.03)


def test_a_table_corrects_a_label_joins_spellings_and_sets_alerts(site):
    tables = {"Grippe, all": {"like": "flu", "names": ["Old name"]}, "measles": {"r_threshold": 9}}
    site.configure(LIST, diseases=tables)
    renamed = np.arange(WEEKS) >= 60
    write_list(site, {"Old name": RISING * ~renamed, "Grippe, all": RISING * renamed, "Masern": RISING}, zeros=False)
    assert site.run(LAST).problems == []
    assert told(site, kind="r_above") == [("r_above", "Grippe, all", "North")]
    assert [row["value"] for row in site.export("observations", "--disease", "Grippe, all")] == RISING.tolist()


def test_a_disease_keeps_its_stored_label_when_it_is_respelt(site):
    site.configure(LIST)
    for label in ("MEASLES", "Measles"):
        write_list(site, {label: steady(3)})
        site.run(LAST)
    assert {row["disease"] for row in site.export("observations")} == {"MEASLES"}


def test_channels_silences_and_exports_can_each_be_set_by_disease(site, web, configure):
    configure(LIST, {"diseases": ["measles", "Keuchhusten"]})
    write_list(site, {"Masern": RISING, "Influenza": RISING, "Keuchhusten": RISING})
    site.command("silence", "--disease", "pertussis", "--for", "1d")
    site.run(LAST)
    assert [(each["source"], each["disease"]) for each in web.alerts()] == [("clinic", "Masern")]
    assert {row["disease"] for row in site.export("forecasts", "--disease", "influenza")} == {"Influenza"}
    assert len({row["disease"] for row in site.export("reproduction", "--source", "clinic")}) == 3


def test_a_quiet_region_has_no_results_until_something_shows_and_its_zeros_are_not_stored(site):
    site.configure(LIST)
    table = {"Listeriosis": {"North": steady(0.1), "South": ending(0, 0, 6, before=steady(0.1, 1)), "West": ZEROS}}
    write_list(site, table)
    site.run(LAST - 7)
    assert {row["region"] for row in site.export("reproduction")} == {"All regions"}
    site.run(LAST)
    assert ("unusual", "Listeriosis", "South") in told(site)
    assert {row["region"] for row in site.export("reproduction")} == {"All regions", "South"}
    assert site.export("observations", region="West") == []


def test_a_stored_count_that_is_revised_to_zero_stays_zero(site):
    site.configure(LIST)
    for today, north in ((LAST - 7, ending(2, 0)), (LAST, ZEROS), (LAST + 1, ZEROS)):
        write_list(site, {"Listeriosis": {"North": north, "South": steady(1)}})
        assert site.run(today).problems == []
    assert [row["value"] for row in site.export("observations", region="North")] == [0]


def test_a_list_that_stops_fails_or_is_cut_is_one_alert(site):
    site.configure(LIST)
    table = {f"Disease {number}": steady(20, number) for number in range(4)}
    write_list(site, table)
    site.run(LAST)
    site.run(LAST + 30)
    write_list(site, {name: counts[:20] for name, counts in table.items()})
    site.run(LAST + 31)
    site.data.unlink()
    site.run(LAST + 32)
    assert site.kinds() == ["stale", "source_failed"]


def test_a_disease_whose_rows_stop_is_stale_unless_they_had_stopped_before_it_was_watched(site):
    site.configure(LIST)
    write_list(site, {"Dropped long ago": steady(20)[:50], "Dropped now": steady(20)[:-5], "Kept": steady(20)})
    site.run(LAST - 35)
    site.run(LAST)
    assert told(site) == [("stale", "Dropped now", "North")]


def test_a_region_that_is_renamed_is_one_notice_for_the_whole_list(site):
    site.configure(LIST)
    for today, name in ((LAST - 7, "North"), (LAST, "Upland")):
        write_list(site, {disease: {name: steady(3), "South": steady(3, 1)} for disease in "ABC"})
        site.run(today)
    assert site.kinds() == ["regions_changed"]


def test_a_backfill_replays_every_disease(site):
    site.configure(LIST)
    write_list(site, {"Influenza": RISING, "Ebola": ending(1)})
    assert "1 r_above" in site.command("backfill", "--from", day(LAST - 1), "--to", day(LAST)).stdout
    assert ("threshold_reached", "Ebola", "North") in told(site)


def test_too_many_series_are_refused_by_name(site):
    site.configure(LIST, limits={"series": 2})
    write_list(site, dict.fromkeys("ABC", ZEROS))
    assert "raise `series` under [limits]" in site.run(LAST).problems[0]


def threshold_alerts(site, regions, weeks):
    site.write(regions, 7)
    found = [(alert, week) for week in weeks for alert in site.run(7 * week).alerts]
    return [(alert.region, week) for alert, week in found if alert.kind == "threshold_reached"]


def test_one_case_of_an_immediate_disease_is_one_alert_for_each_outbreak(site):
    site.configure({"disease": "ebola", "zeros_are_real": True})
    delta = np.array([*[0] * 30, 1, 0, 2, 1, *[0] * 8, 1.0])
    assert threshold_alerts(site, {"Delta": delta, "Coast": 0 * delta}, [29, 30, 32, 33, 42]) == [
        ("Delta", 30),
        ("Delta", 42),
    ]


def test_a_first_case_that_is_reported_late_is_still_news(site):
    site.configure({"disease": "ebola", "zeros_are_real": True})
    assert threshold_alerts(site, np.zeros(30), [29]) == []
    assert threshold_alerts(site, np.array([*[0] * 28, 1, 0, 0.0]), [30]) == [("North", 30)]


def test_an_immediate_disease_that_is_endemic_there_has_no_first_case(site):
    site.configure({"disease": "cholera"})
    assert threshold_alerts(site, steady(20), [WEEKS - 1]) == []


@pytest.mark.parametrize(("last_case", "expected"), [(5, [("North", WEEKS - 1)]), (60, [])])
def test_one_case_of_any_disease_is_news_after_two_years_without_it_anywhere(site, last_case, expected):
    site.configure({"zeros_are_real": True})
    regions = {"North": ending(1), "South": 1.0 * (np.arange(WEEKS) == last_case)}
    assert threshold_alerts(site, regions, [WEEKS - 1]) == expected


@pytest.mark.parametrize(
    ("settings", "regions"),
    [
        ({"count_threshold": 5}, ["North"]),
        ({"count_threshold": {"South": 4, "All": 9}}, ["All", "South"]),
        ({"rate_threshold": 10}, ["South"]),
        ({"count_threshold": 0}, []),
    ],
)
def test_a_threshold_is_a_count_or_a_rate_for_all_places_or_some(site, settings, regions):
    site.configure({"total": "All", "population": {"North": 100_000, "South": 40_000}}, alerts=settings)
    table = {"North": ending(5, before=ZEROS + 2), "South": ending(4, before=ZEROS + 2)}
    assert [region for region, _ in threshold_alerts(site, table, [WEEKS - 1])] == regions


def test_daily_counts_reach_a_threshold_over_seven_days_and_only_once(site):
    site.configure({"zeros_are_real": True}, alerts={"count_threshold": 3})
    site.write(np.array([*[0] * 60, 1, 0, 1, 0, 1, 1, *[0] * 10], float))
    for today in (63, 64, 65, 68, 75):
        site.run(today)
    assert [row["as_of"] for row in site.export("alerts", kind="threshold_reached")] == [str(day(64))]
