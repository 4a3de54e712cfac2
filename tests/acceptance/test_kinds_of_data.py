"""Rates, long periods and line lists, from file to report. Data are simulated unless they come from `data`."""

import re
from datetime import timedelta
from functools import partial

import numpy as np
import pandas as pd
import pytest
from epiweeks import Week

from benchmarks.line_lists import simulated_list
from monitor.wording.text import period_text
from tests.support.site import Site, course, day, noisy


def write_values(site, values, step=1):
    site.data.write_text(
        "date,cases\n"
        + "".join(f"{day(index * step)},{value:.8g}\n" for index, value in enumerate(values) if value == value)
    )


@pytest.mark.parametrize("step", [1, 7])
def test_a_rate_gives_the_same_results_in_any_unit(tmp_path, step):
    level = course((100, 0), (40, 0.06), level=1e6)[::step] / 1e6
    values = np.round(level * np.random.default_rng(0).lognormal(0, 0.1, len(level)), 2)
    found = []
    for factor in (0.001, 1, 1000):
        site = Site(tmp_path / str(factor))
        site.configure({"values": "rate"})
        write_values(site, values * factor, step)
        for last in (-2, -1):
            assert site.run((len(values) + last) * step).problems == []
        medians = [row["value"] / factor for row in site.export("forecasts", model="ensemble", quantile=0.5)]
        errors = [row["log_error"] for row in site.export("scores", model="ensemble")]
        found.append(
            [
                site.r()["r"],
                site.r()["r_low"],
                site.export("peaks", headline=True)[-1]["peak_level"] / factor,
                *medians,
                *errors,
            ]
        )
        assert site.kinds() == ["r_above"] and errors
    assert found[0] == pytest.approx(found[1], rel=5e-3, abs=2e-3) and found[2] == pytest.approx(
        found[1], rel=5e-3, abs=2e-3
    )
    assert found[1][0] == pytest.approx(1.32, abs=0.15) and values[-1] / 2 < found[1][3] < 2 * values[-1]


def test_a_percentage_is_written_as_one(site):
    site.configure({"values": "rate", "unit": "% of visits", "disease": "flu"})
    site.data.write_text("date,cases\n" + "".join(f"{day(7 * week)},{0.4 * 1.6**week:.1f}%\n" for week in range(7)))
    alert = site.run(42).alerts[0]
    assert "was at 6.7% of visits, after 4.2 the week before" in alert.summary and alert.last_week == pytest.approx(6.7)
    page = next(site.reports.glob("*/regions/*.html")).read_text("utf-8")
    assert "in proportion to new infections" in page and not re.search(r"\d cases|cases a week", page + site.overview)


def test_a_concentration_sampled_twice_a_week_is_not_read_as_catching_up(site):
    site.configure({"values": "rate"})
    values = 4e5 * np.random.default_rng(1).lognormal(0, 0.3, 120)
    write_values(site, np.where(np.isin(np.arange(120) % 7, (0, 3)), values, np.nan))
    assert site.run(119).alerts == [] and site.r()["r"] == pytest.approx(1, abs=0.12)
    assert site.export("forecasts", model="ensemble", quantile=0.5, horizon_days=7)[0]["value"] == pytest.approx(
        4e5, rel=0.35
    )


@pytest.mark.parametrize("period", [10, 14])
def test_ten_days_or_a_fortnight_give_r_and_forecasts_of_their_own_period_that_are_scored(site, period):
    site.write(noisy(np.full(16, 100 * period)), period)
    for last in (14, 15):
        assert site.run(last * period).alerts == []
    assert (
        site.r()["r"] == pytest.approx(1, abs=0.04) and f"every {period_text(period)}" in site.command("check").stdout
    )
    ahead = site.export("forecasts", model="ensemble", quantile=0.5, horizon_days=period)[-1]
    (scored,) = site.export("scores", model="ensemble", horizon_days=period)
    assert ahead["value"] == pytest.approx(100 * period, rel=0.1)
    assert scored["observed"] == pytest.approx(100 * period, rel=0.1)


def test_months_that_grow_fast_give_an_r_and_no_peak_nearby(site):
    ends = pd.date_range("2023-01-31", periods=12, freq="ME")
    daily = pd.Series(course((275, 0), (90, 0.055), level=30), pd.date_range("2023-01-01", "2023-12-31"))
    site.data.write_text("date,cases\n" + "".join(f"{end:%b %Y},{daily[f'{end:%Y-%m}'].sum()}\n" for end in ends))
    (alert,) = site.run("2024-01-20").alerts
    assert alert.r == pytest.approx(1.29, abs=0.06) and "The month to 31 Dec 2023 had" in alert.summary
    (ahead,) = site.export("forecasts", model="ensemble", quantile=0.5, horizon_days=30)
    assert ahead["value"] > daily["2023-12"].sum()
    assert "peak is likely" not in site.overview
    assert "near the peak" not in site.overview


def test_quarters_are_too_coarse_for_a_forecast(site):
    site.write(noisy(np.full(12, 9000)), 91)
    site.run(11 * 91)
    assert site.export("forecasts") == []
    assert "too coarse" in site.export("peaks")[0]["status"]


def test_a_line_lists_newest_days_are_corrected_from_the_first_run(site):
    rows, truth = simulated_list(np.random.default_rng(3), 60)
    rows.to_csv(site.data, index=False)
    site.configure({"shape": "linelist", "columns": {"date": "onset", "reported": "reported"}})
    assert site.run(79).problems == []
    r = site.r()
    assert (
        r["r_low"] < truth[r["date"]] < r["r_high"]
        and r["date"] >= str(day(72))
        and site.export("repairs", kind="scaled")
    )
    assert sum(row["value"] for row in site.export("observations")) == (rows["reported"] <= str(day(79))).sum()


def test_a_line_list_that_has_petered_out_is_not_stale_and_one_cut_short_is(site):
    counts = {"Ended": [*noisy(20 * np.exp(-((np.arange(-15, 19) / 8) ** 2))), 0, 1], "Stopped": noisy(np.full(36, 20))}
    site.data.write_text(
        "date,region\n"
        + "".join(f"{day(index)},{name}\n" * int(count) for name in counts for index, count in enumerate(counts[name]))
    )
    site.configure({"shape": "linelist"})
    assert [(alert.kind, alert.region) for alert in site.run(60).alerts] == [("stale", "Stopped")]


def by_week(system, year, week):
    return [str(Week(int(a), int(b), system).enddate()) for a, b in zip(year, week, strict=True)]


# For each file: how pandas gives its dates, regions and counts.
READINGS = {
    "bag-weekly/COVID19Cases_geoRegion_w.csv": lambda f: (
        by_week("iso", f.datum // 100, f.datum % 100),
        f.geoRegion,
        f.entries,
    ),
    "ilinet/ILINet.csv": lambda f: (
        by_week("cdc", f.YEAR, f.WEEK),
        f.REGION,
        pd.to_numeric(f.ILITOTAL, errors="coerce"),
    ),
    "infodengue/fortaleza.csv": lambda f: (
        (pd.to_datetime(f.data_iniSE) + pd.Timedelta(days=6)).astype(str),
        "fortaleza",
        f.casos,
    ),
    "italy-json/dpc-covid19-ita-andamento-nazionale.json": lambda f: (
        f.data.str[:10],
        "dpc-covid19-ita-andamento-nazionale",
        f.nuovi_positivi,
    ),
    "linelist-ebola-sl/linelist.csv": lambda f: (f.date_of_onset, f.district, 1),
    "measles-us/measles_county_all_updates.csv": lambda f: (f.date, f.location_name, f.value),
    "measles-us-wide/Top_states_time_series.csv": lambda f: (lambda m: (m.week_end, m.variable, m.value))(
        f.melt(["week_start", "week_end"])
    ),
    "nhs-calls/calls.csv": lambda f: (f.date, "calls", f["count"]),
    "nz-wastewater/ww_regional.csv": lambda f: (f.week_end_date, f.Region, f.copies_per_day_per_person),
    "spain-isciii/casos_diagnostico_ccaa.csv": lambda f: (
        pd.to_datetime(f.fecha, dayfirst=True).astype(str),
        f.ccaa_iso,
        f.num_casos,
    ),
    "hub-parquet/time-series.parquet": lambda f: (lambda m: (m.target_end_date.astype(str), m.location, m.observation))(
        f[f.target == "wk inc covid hosp"]
        .sort_values("as_of")
        .drop_duplicates(["target_end_date", "location"], keep="last")
    ),
}


@pytest.mark.parametrize("name", READINGS)
def test_a_real_file_runs_from_the_config_that_init_wrote(site, data, name):
    path = data / "users-files" / name
    readers = {".json": pd.read_json, ".parquet": pd.read_parquet}
    frame = readers.get(path.suffix, partial(pd.read_csv, skiprows=int("ILINet" in name)))(path)
    table = pd.DataFrame(dict(zip(("date", "region", "value"), READINGS[name](frame), strict=True)))
    expected = table.groupby(["region", "date"])["value"].sum()

    site.config_path.unlink()
    assert "Now run" in site.command("init", "--from", path).stdout
    assert (
        site.run(str(pd.Timestamp(table["date"].max()).date() + timedelta(days=30 * ("linelist" in name)))).problems
        == []
    )
    stored = {(row["region"], row["date"]): row["value"] for row in site.export("observations") if row["value"]}
    assert stored == expected[expected != 0].to_dict()


def test_a_steady_rise_rounded_to_fives_is_not_taken_for_running_totals(site):
    site.write(5 * np.round(course((35, 0.05), level=19) / 5))
    site.run(35)
    assert site.kinds() == ["r_above"]
