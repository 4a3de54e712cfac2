"""Each named feed gives an R: from its real sample, or from a constructed reply where there is none."""

import csv
import json
import re

import numpy as np
import pytest

from monitor.clock import Clock
from monitor.config.limits import Limits
from monitor.config.source import Source
from monitor.errors import SourceError
from monitor.model.quantity import ED_PERCENT
from monitor.sources.readers import read_once
from tests.support.servers import Reply
from tests.support.site import course, day

GROWING = course((60, 0), (30, 0.06))
WEEKLY = course((300, 0), (50, 0.03)).reshape(-1, 7).sum(axis=1)


def read(kind, location, limits=None, **settings):
    return read_once(Source(name="feed", kind=kind, location=str(location), **settings), limits or Limits(), Clock())


@pytest.mark.parametrize(
    ("kind", "file", "region", "as_of", "low", "high"),
    [
        ("ecdc", "ecdc/ecdc-2020-06-26.csv", "Italy", "2020-03-15", 1.5, 3.0),
        ("who", "feeds/who/WHO-COVID-19-global-data.csv", "Namibia", "2021-06-10", 1.2, 1.8),
        ("who", "feeds/who/WHO-COVID-19-global-data.csv", "DE", "2021-11-10", 1.15, 1.5),
        ("owid", "feeds/owid/owid-covid-data.csv", "Albania", "2022-01-12", 1.3, 2.2),
        ("rki", "feeds/rki-covid/COVID-19-Faelle_7-Tage-Inzidenz_Deutschland.csv", "feed", "2022-01-20", 1.15, 1.5),
        ("rki", "feeds/rki-influenza/IfSG_Influenzafaelle.tsv", "Bayern", "2025-01-23", 1.15, 1.7),
        ("cdc", "feeds/cdc-hub-targets/target-hospital-admissions.csv", "06", "2024-12-25", 1.1, 1.5),
        ("cdc", "feeds/cdc-hub-targets/covid-hospital-admissions.csv", "US", "2025-04-16", 0.85, 1.05),
    ],
)
def test_a_real_sample_gives_an_r(site, data, kind, file, region, as_of, low, high):
    site.configure({"name": "feed", "kind": kind, "location": str(data / file), "regions": [region]})
    assert site.run(as_of).problems == []
    assert low < site.r(region=region)["r"] < high
    assert site.export("forecasts", model="ensemble")


def test_whos_empty_cells_are_missing_and_its_names_are_mended(data):
    regions = read("who", data / "feeds/who/WHO-COVID-19-global-data.csv").regions
    assert regions["Namibia"].code == "NA"
    assert "Curaçao" in regions
    assert np.isnan(regions["United States of America"].values[-50:]).all()


@pytest.mark.parametrize(
    ("kind", "file", "region"),
    [
        ("cdc", "cdc-nhsn/page.json", "MD"),
        ("delphi", "delphi/v5-snapshot.tail.csv", "us"),
        ("delphi", "delphi/v5-archive.tail.csv", "us"),
        ("who", "who/WHO-COVID-19-global-daily-data.tail.csv", "Senegal"),
    ],
)
def test_samples_too_small_for_an_r_are_read(data, kind, file, region):
    assert region in read(kind, data / "feeds" / file).regions


@pytest.mark.parametrize(
    ("kind", "clean", "other", "regions"),
    [
        ("jhu", "jhu-2023-03-09", "jhu-resaved-by-excel", ["Germany", "Italy", "Korea, South"]),
        ("ecdc", "ecdc/ecdc-2020-06-26.csv", "ecdc/ecdc-2020-06-26.xlsx", ["Namibia", "Spain"]),
    ],
)
def test_a_spreadsheets_copy_gives_the_same_series(data, kind, clean, other, regions):
    expected, found = (read(kind, data / place, regions=regions).regions for place in (clean, other))
    for name in regions:
        np.testing.assert_equal(found[name].days, expected[name].days)
        for measure, values in expected[name].columns.items():
            np.testing.assert_equal(found[name].columns[measure], values)


@pytest.mark.parametrize("release", ["2025-10-15", "2025-11-13", "2025-12-12"])
def test_rkis_incomplete_releases_give_the_final_r(site, data, release):
    folder = data / "feeds/rki-covid"
    published = {"name": "then", "kind": "rki", "location": str(folder / f"as-published-{release}.csv")}
    site.configure(sources=[published, published | {"name": "final", "location": str(next(folder.glob("COVID*")))}])
    site.run(release)
    then, final = site.r(source="then"), site.r(source="final")
    assert then["date"] == final["date"]
    assert then["r"] == pytest.approx(final["r"], abs=0.12)


def test_nhsn_is_paged_and_an_absent_key_is_missing(site, web):
    records = [
        {
            "weekendingdate": f"{day(5 + 7 * week)}T00:00:00.000",
            "jurisdiction": f"S{state}",
            "totalconfflunewadm": f"{count}",
        }
        for state in range(25)
        for week, count in enumerate(WEEKLY)
    ]
    del records[-3]["totalconfflunewadm"]
    web.routes["/resource/x.json"] = lambda request: json.dumps(
        records[int(request.query["$offset"]) :][: int(request.query["$limit"])]
    )
    site.configure(
        {"kind": "cdc", "disease": "flu", "location": f"{web.url}/resource/x.json", "regions": ["S24"], "token": "abcd"}
    )
    site.run(352)
    assert [(each.query["$offset"], each.query["$order"], each.headers["X-App-Token"]) for each in web.requests] == [
        ("0", ":id", "abcd"),
        ("1000", ":id", "abcd"),
    ]
    assert 1.1 < site.r()["r"] < 1.25
    assert site.export("observations")[-3]["value"] is None


def ukhsa_pages(web, size=40):
    rows = [
        {
            "date": str(day(index)),
            "geography": "England",
            "metric_value": count / (1 + 2 * (index > 86)),
            "in_reporting_delay_period": index > 86,
        }
        for index, count in enumerate(GROWING)
    ]

    def page(request):
        number = int(request.query.get("page", 1))
        following = f"{web.url}/metric?page={number + 1}" if number * size < len(rows) else None
        return json.dumps({"count": len(rows), "next": following, "results": rows[(number - 1) * size : number * size]})

    web.routes["/metric"] = page
    return f"{web.url}/metric"


def test_ukhsa_is_paged_and_its_provisional_days_are_left_out(site, web):
    site.configure({"kind": "ukhsa", "location": ukhsa_pages(web)})
    site.run(92)
    assert web.requests[0].query["page_size"] == "365"
    assert len(web.requests) == 3
    assert site.r()["date"] == str(day(83))
    assert site.r()["r"] == pytest.approx(1.32, abs=0.03)


def test_paging_ends_at_its_limit_or_in_a_loop_or_with_no_rows(web):
    with pytest.raises(SourceError, match="pages = 5"):
        read("ukhsa", ukhsa_pages(web, size=1), Limits(pages=5))
    web.routes["/metric"] = json.dumps({"next": f"{web.url}/metric", "results": [{"date": "2024-01-01"}]})
    with pytest.raises(SourceError, match="same page"):
        read("ukhsa", f"{web.url}/metric")
    web.routes["/metric"] = json.dumps({"count": 0, "next": None, "results": []})
    with pytest.raises(SourceError, match="case-sensitive"):
        read("ukhsa", f"{web.url}/metric")


def test_delphi_takes_the_newest_report_of_each_week(site, web):
    lines = ["signal,report_time,geo_type,geo_value,fill_method,reference_time,value"]
    for week, count in enumerate(WEEKLY):
        for reported, method, value in ((12, "source", count), (9, "source", count / 2), (12, "fill_zero", 0)):
            lines.append(f"flu,{day(reported + 7 * week)},state,pa,{method},{day(5 + 7 * week)},{value}")
    web.routes["/v5/snapshot/"] = lambda request: (
        "\n".join(lines) if request.headers.get("token") == "abcd" else Reply(401)
    )
    site.configure(
        {"kind": "delphi", "location": f"{web.url}/v5/snapshot/?signal=confirmed_admissions_flu_ew", "token": "abcd"}
    )
    site.run(356)
    assert [row["value"] for row in site.export("observations")] == WEEKLY.tolist()
    assert site.r()["r"] == pytest.approx(1.11, abs=0.02)


def test_owids_current_layout(site):
    with site.data.open("w", newline="") as file:
        rows = [["Peru", day(index), count, "PER", 34e6] for index, count in enumerate(GROWING)]
        csv.writer(file).writerows([["country", "date", "new_cases", "code", "population"], *rows])
    site.configure({"kind": "owid", "regions": ["PER"]})
    site.run(89)
    assert site.r()["r"] == pytest.approx(1.32, abs=0.03)
    assert site.r("sir")["status"] == "ok"


def test_a_limit_in_a_socrata_address_is_the_page_size_and_csv_is_the_same_set(web):
    records = [
        {"weekendingdate": str(day(5 + 7 * week)), "jurisdiction": "NY", "totalconfc19newadm": "7"}
        for week in range(25)
    ]
    web.routes["/resource/x.json"] = lambda request: json.dumps(
        records[int(request.query["$offset"]) :][: int(request.query["$limit"])]
    )
    assert len(read("cdc", f"{web.url}/resource/x.csv?$limit=10").regions["NY"]) == 25


def test_cdcs_sets_have_their_own_addresses_and_completeness(data):
    sources = [Source(name="feed", kind="cdc", **keys) for keys in ({}, {"preliminary": True}, {"signal": "ed_visits"})]
    assert [source.address[-14:-5] for source in sources] == ["ua7e-t2fy", "mpgq-jmmr", "rdmq-nq56"]
    final = read("cdc", data / "feeds/cdc-nhsn/final_2026-01-09.csv", disease="flu")
    early = read("cdc", data / "feeds/cdc-nhsn/prelim_2026-01-14.csv", disease="flu", preliminary=True)
    assert early.any_series.delay.completeness.shares[0] < final.any_series.delay.completeness.shares[0] < 1
    assert "USA" in final.regions


def test_emergency_visits_are_a_percentage_and_a_proportion_for_the_hubs(site, data):
    file = str(data / "feeds/cdc-ed-visits/states.csv.gz")
    site.configure({"kind": "cdc", "signal": "ed_visits", "disease": "flu", "location": file, "regions": ["New York"]})
    assert "% of emergency visits" in site.run("2025-12-17").alerts[0].summary
    rows = list(csv.DictReader(site.command("export", "forecasts", "--format", "hubverse").stdout.splitlines()))
    assert {(row["target"], row["location"]) for row in rows} == {("wk inc flu prop ed visits", "36")}
    assert 0.03 < float(rows[11]["value"]) < 0.2
    assert max(float(row["value"]) for row in rows) == 0.25, "FluSight takes no more"


@pytest.mark.parametrize(
    ("kind", "file", "region", "disease"),
    [
        ("rki", "rki-rsv/IfSG_RSVfaelle.tsv", "Bayern", "rsv"),
        ("rki", "rki-states/states.csv", "Sachsen", "covid"),
        ("owid", "owid-compact/compact.csv", "Germany", "covid"),
    ],
)
def test_the_publishers_current_files_are_read(data, kind, file, region, disease):
    release = read(kind, data / "feeds" / file)
    assert region in release.regions
    assert release.any_series.key.disease.name == disease


def test_ukhsas_weekly_metrics_are_dated_by_their_sunday_and_have_their_own_unit(web):
    metric = "influenza_testing_positivityByWeek"
    rows = [
        {"date": str(day(7 * week)), "geography": "England", "metric": metric, "metric_value": 1.5} for week in range(3)
    ]
    web.routes["/metric"] = json.dumps({"count": 3, "next": None, "results": rows})
    release = read("ukhsa", f"{web.url}/metric")
    assert release.newest_day == day(20).toordinal()
    assert release.any_series.key.disease.name == "flu"
    assert release.any_series.quantity.unit == "% positive"
    assert release.any_series.quantity.is_rate


@pytest.mark.parametrize(("reported", "share"), [("2026-01-14", 0.9), ("2026-01-16", 0.955)])
def test_delphis_newest_week_is_preliminary_only_until_friday(site, web, reported, share):
    web.routes["/v5"] = f"report_time,geo_value,reference_time,value\n{reported}T00:00:00Z,ca,2026-01-10,90\n"
    site.configure({"kind": "delphi", "location": f"{web.url}/v5?source=nhsn"})
    assert (
        read_once(site.config.sources[0], site.config.limits, site.clock).any_series.delay.completeness.shares[0]
        == share
    )


def test_a_socrata_3_address_is_read_by_version_2_and_a_refusal_is_explained(site, web):
    web.routes["/resource/abcd-1234.json"] = Reply(400, b'{"error": true, "message": "No such column: jurisdiction"}')
    site.configure({"kind": "cdc", "location": f"{web.url}/api/v3/views/abcd-1234/query.json"})
    assert "No such column: jurisdiction" in site.run(0).problems[0]


def understood(release):
    """The disease, the kind and unit of its figures, and the keys that the notes ask for."""
    like = release.any_series
    asked = re.findall(r"`(\w+)`", " ".join(release.notes))
    return like.key.disease.name, like.quantity.kind, like.quantity.unit, asked


@pytest.mark.parametrize(
    ("metric", "keys", "expected"),
    [
        ("COVID-19_cases_casesByDay", {}, ("covid", "count", "cases", [])),
        ("COVID-19_healthcare_occupiedBedsByDay", {}, ("covid", "stock", "beds", [])),
        ("COVID-19_testing_PCRcountByDay", {}, ("covid", "count", "tests", [])),
        ("rhinovirus_testing_positivityByWeek", {}, ("rhinovirus", "rate", "% positive", ["disease"])),
        ("asthma_syndromic_counts", {}, ("asthma", "count", "asthma_syndromic_counts", ["disease", "values", "unit"])),
        ("other_counts", {"disease": "rsv", "values": "count", "unit": "visits"}, ("rsv", "count", "visits", [])),
    ],
)
def test_ukhsas_metric_says_what_it_is_or_the_config_is_asked(web, metric, keys, expected):
    rows = [{"date": str(day(index)), "geography": "England", "metric": metric, "metric_value": 5} for index in (1, 2)]
    web.routes["/metric"] = json.dumps({"count": 2, "next": None, "results": rows})
    assert understood(read("ukhsa", f"{web.url}/metric", **keys)) == expected


@pytest.mark.parametrize(
    ("query", "method", "expected"),
    [
        ("nhsn&signal=confirmed_admissions_rsv_ew", "source", ("rsv", "count", "admissions", [])),
        ("nhsn&signal=inpatient_beds_ew", "source", ("inpatient_beds_ew", "stock", "beds", ["disease"])),
        ("nhsn&signal=hosprep_flu_ew", "source", ("flu", "count", "hosprep_flu_ew", ["values", "unit"])),
        ("nssp&signal=pct_ed_visits_influenza&geo_type=hhs", "fill_ave", ("flu", "rate", ED_PERCENT, [])),
        ("nssp&signal=pct_ed_visits_rsv&fill_method=fill_zero", "fill_zero", ("rsv", "rate", ED_PERCENT, [])),
    ],
)
def test_delphis_signal_says_what_it_is_and_which_rows_it_has(web, query, method, expected):
    text = f"geo_value,fill_method,reference_time,value\n1,{method},2026-01-10,9\n"
    web.routes["/v5"] = lambda request: text if request.query["fill_method"] == method else Reply(400)
    assert understood(read("delphi", f"{web.url}/v5?source={query}")) == expected


def test_a_file_saved_from_delphi_names_its_own_signal(data):
    assert understood(read("delphi", data / "feeds/delphi/v5-snapshot.tail.csv")) == ("flu", "rate", ED_PERCENT, [])
