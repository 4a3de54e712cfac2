"""Each series is treated as what it is: its own measure, period, disease and place. All counts are simulated."""

import numpy as np
import pandas as pd
import pytest

from monitor.pipeline import estimate
from tests.support.episodes import FLAT, WAVE
from tests.support.receivers import shown_by_slack
from tests.support.site import Site, course, day, noisy, wave

RISING = course((40, 0), (21, 0.06), level=100)


def write_columns(site, dates=None, **columns):
    rows = len(next(iter(columns.values())))
    dates = [day(index) for index in range(rows)] if dates is None else dates
    pd.DataFrame({"date": dates, **columns}).to_csv(site.data, index=False)


def months(count, regions=1):
    return np.tile(pd.period_range(end="2024-06", periods=count, freq="M").astype(str), regions)


def test_a_column_that_the_config_no_longer_reads_has_no_effect(site, tmp_path):
    fresh = Site(tmp_path / "fresh")
    for each in (site, fresh):
        write_columns(each, cases=RISING, other=RISING // 2, died=RISING // 10)
    site.configure({"columns": {"imported": "other", "deaths": "died"}})
    site.run(59)
    assert site.r()["r"] < 1
    site.configure()
    site.run(60)
    fresh.run(60)
    assert site.r()["r"] == pytest.approx(fresh.r()["r"], abs=0.01)
    assert site.kinds()[-1] == "r_above"
    assert {row["measure"] for row in site.export("forecasts", as_of=str(day(60)))} == {"cases"}


def test_deaths_do_not_get_the_delay_of_the_cases(site):
    site.configure({"columns": {"deaths": "died"}})
    cases = noisy(np.full(70, 400))
    deaths = noisy(np.full(70, 14), seed=1)
    for today in range(55, 70):
        arrived = np.append(np.ones(today - 3), [0.8, 0.65, 0.5, 0.35])
        write_columns(site, cases=np.round(cases[: today + 1] * arrived), died=deaths[: today + 1])
        site.run(today)
    assert {row["measure"] for row in site.export("nowcasts", as_of=str(day(69)))} == {"cases"}
    ahead = site.export("forecasts", as_of=str(day(69)), measure="deaths", model="ensemble", quantile=0.5)
    assert min(row["value"] for row in ahead) == pytest.approx(14, rel=0.3)


def test_a_stock_over_its_capacity_alerts_before_there_is_a_forecast(site):
    site.configure({"values": "stock", "unit": "beds", "capacity": 120})
    write_columns(site, cases=[164, 167, 165, 168, 166, 163, 167, 165, 168, 166])
    (alert,) = site.run(9).alerts
    assert alert.kind == "capacity_likely"
    assert "have already passed the capacity of 120 beds" in alert.summary


def test_months_over_their_capacity_alert_until_they_are_back_within_it(site):
    site.configure({"capacity": 500})
    counts = [*noisy(np.full(22, 400)), 620, 380, 410]
    write_columns(site, months(25), cases=counts)
    site.run("2024-05-01")
    site.run("2024-07-01")
    passed, back = [row for row in site.export("alerts") if row["kind"].startswith("capacity")]
    assert "have already passed the capacity of 500 cases a month" in passed["summary"]
    assert "are now likely to stay within" in back["summary"]


def test_a_months_incidence_is_for_the_month(site):
    site.configure({"population": 1_000_000})
    write_columns(site, months(12), cases=[*noisy(np.full(11, 1000)), 990])
    site.run("2024-07-01")
    assert site.export("levels")[-1]["per_100k"] == pytest.approx(99)
    assert "99 per 100,000" in site.overview


def test_the_months_of_several_regions_are_told_in_months(site, web, configure):
    configure(channel={"kind": "slack", "digest": True})
    north = [*noisy(np.full(9, 450)), 463, 880]  # under a year, so the heat map is of shares, not levels
    south = [*noisy(np.full(9, 450), seed=1), 463, 879]
    write_columns(site, months(11, 2), region=np.repeat(["North", "South"], 11), cases=north + south)
    site.run("2024-07-01")
    told = shown_by_slack(web.requests[-1].body)
    assert "month to 30 Jun*\n1,759 cases\nup 90% in a month" in told
    assert "week" not in told.casefold()
    assert "highest month" in site.overview
    assert "Last week</th>" not in site.overview


def test_a_source_without_a_disease_gets_nothing_of_covids_but_its_interval(tmp_path):
    peaks = []
    for name, disease in {"none": {}, "other": {"disease": "x"}}.items():
        site = Site(tmp_path / name)
        site.configure({"population": 1_000_000, "reproduction": {"generation_mean": 12, "generation_sd": 5}} | disease)
        site.write(wave(80, 100))
        site.run(79)
        peaks.append(site.export("peaks", headline=True)[-1])
    assert peaks[0]["peak_level"] == pytest.approx(peaks[1]["peak_level"])
    assert peaks[0]["peak_date"] == peaks[1]["peak_date"]


def test_an_assumed_interval_is_named(site):
    site.write(FLAT)
    assert "COVID-19's, since the source names no `disease`" in site.command("check").stdout


def write_parts(site):
    """Only North's old people have a rise."""
    rows = [
        {"date": day(index), "county": "Upland", "region": region, "age": age, "cases": count}
        for region, age, counts in [("North", "65+", WAVE), ("North", "0-64", FLAT * 1000), ("South", "65+", FLAT)]
        for index, count in enumerate(counts[:65])
    ]
    pd.DataFrame(rows).to_csv(site.data, index=False)


@pytest.mark.parametrize(
    ("channel", "told"),
    [
        ({"regions": ["North"]}, ["r_above"]),
        ({"regions": ["South"]}, []),
        ({"regions": ["Upland"]}, []),
        ({"regions": ["Upland"], "include_parts": True}, ["r_above"]),
    ],
)
def test_a_channel_for_a_region_hears_of_its_groups_and_of_its_parts_if_it_asks(site, web, configure, channel, told):
    configure({"columns": {"group": "age", "parent": "county"}}, channel)
    write_parts(site)
    site.run(64)
    assert site.kinds(region="North / 65+") == ["r_above"]
    assert web.kinds() == told


@pytest.mark.parametrize(
    ("scope", "told"), [(["North"], []), (["Upland"], ["r_above"]), (["Upland", "--include-parts"], [])]
)
def test_a_silence_for_a_region_holds_for_its_groups_and_for_its_parts_if_asked(site, web, configure, scope, told):
    configure({"columns": {"group": "age", "parent": "county"}})
    write_parts(site)
    site.run(30)
    site.command("silence", "--for", "1d", "--region", *scope)
    site.run(64)
    assert web.kinds() == told


def test_a_sources_name_implies_no_population(site):
    site.configure({"name": "New York"})
    write_columns(site, cases=FLAT)
    site.run(len(FLAT) - 1)
    assert [row for row in site.export("levels") if row["per_100k"]] == []
    assert "per 100,000" not in site.overview


def test_one_sources_error_costs_neither_the_others_nor_the_report(site, monkeypatch):
    analyse_together = estimate.analyse_together

    def fail_on_first(job, *rest):
        if job.source.name == "first":
            raise ZeroDivisionError("injected")
        return analyse_together(job, *rest)

    monkeypatch.setattr(estimate, "analyse_together", fail_on_first)
    site.configure(sources=[{"name": name, "location": "cases.csv"} for name in ("first", "second")])
    site.write(WAVE)
    outcome = site.run(64)
    assert site.kinds(source="second") == ["r_above"]
    assert [problem for problem in outcome.problems if "first" in problem and "injected" in problem]
    assert "second" in site.overview


def test_check_says_that_a_line_list_is_old(site):
    site.configure({"shape": "linelist"})
    site.data.write_text("date\n" + "".join(f"{day(index)}\n" * 25 for index in range(60)))
    said = site.command("check").stdout
    assert f"the list is old. Its last row is dated {day(59)}" in said
    assert "0 in the last two weeks" not in said
