"""WHO's and ECDC's flu feeds: simulated rows on a loopback server, and the publishers' own files."""

import json

import pandas as pd
import pytest
from epiweeks import Week

from monitor.errors import SourceError
from monitor.sources.readers import read_once
from tests.support.servers import Reply


def read(site, **keys):
    site.configure(keys)
    return read_once(site.config.sources[0], site.config.limits, site.clock)


def week(number, origin, **figures):
    place = {"COUNTRY_CODE": "EAM", "COUNTRY_AREA_TERRITORY": "Eastmere", "ORIGIN_SOURCE": origin}
    blank = dict.fromkeys(("INF_ALL", "INF_A", "INF_B", "SPEC_PROCESSED_NB", "RSV"))
    return place | {"ISO_WEEKSTARTDATE": f"{Week(2026, number, 'iso').startdate()}T00:00:00Z"} | blank | figures


ROWS = [
    week(2, "SENTINEL", SPEC_PROCESSED_NB=30, RSV=4),
    week(1, "SENTINEL", INF_ALL=5, SPEC_PROCESSED_NB=20, RSV=1),
    week(1, "NONSENTINEL", INF_A=2, INF_B=1, SPEC_PROCESSED_NB=20, RSV=2),
    week(3, "SENTINEL"),
]


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        ({}, [8, 0]),
        ({"disease": "rsv"}, [3, 4]),
        ({"columns": {"tests": "SPEC_PROCESSED_NB"}}, [20, 0]),
        ({"where": {"ORIGIN_SOURCE": "SENTINEL"}}, [5, 0]),
    ],
)
def test_flunet_is_read_page_by_page_through_a_failure(site, web, keys, values):
    web.routes["/VIW_FNT"] = json.dumps({"value": ROWS[:2], "@odata.nextLink": f"{web.url}/more?$skip=2"})
    web.routes["/more"], web.script[:] = json.dumps({"value": ROWS[2:]}), [Reply(503)]
    cases = read(site, kind="flunet", location=f"{web.url}/VIW_FNT", regions=["EAM"], **keys).regions["EAM"]
    assert list(cases.present().values) == values
    assert cases.days[0] == Week(2026, 1, "iso").enddate().toordinal()
    assert web.requests[0].query["$filter"] == "COUNTRY_CODE eq 'EAM'"


def serve_csv(web, rows):
    text = pd.DataFrame(rows).to_csv(index=False)
    web.routes["/VIW_FNT"] = lambda request: text if request.query["$format"] == "csv" else Reply(400)
    return f"{web.url}/VIW_FNT"


def test_flunet_is_asked_for_csv_and_with_no_filter_too_long_for_it(site, web):
    codes = ["EAM", *(f"X{number:02}" for number in range(29))]
    assert read(site, kind="flunet", location=serve_csv(web, ROWS), regions=codes).regions["EAM"].values[0] == 8
    assert ["$filter" in request.query for request in web.requests] == [False]


@pytest.mark.parametrize(("undefined", "total"), [(90, 100), (89, 189)])
def test_an_undefined_origin_that_repeats_another_is_counted_once(site, web, undefined, total):
    counts = {"SENTINEL": 10, "NONSENTINEL": 90, "NOTDEFINED": undefined}
    rows = [week(1, origin, INF_ALL=count, SPEC_PROCESSED_NB=400) for origin, count in counts.items()]
    release = read(site, kind="flunet", location=serve_csv(web, rows))
    assert list(release.any_series.values) == [total]
    assert ("NOTDEFINED" in str(release.notes)) == (total == 100)


@pytest.mark.parametrize(("tests", "percent"), [("RSV_PROCESSED", 20), ("SPEC_PROCESSED_NB", 4)])
def test_rsv_among_flus_specimens_is_pointed_to_its_own(site, web, tests, percent):
    rows = [week(1, "SENTINEL", RSV=20, RSV_PROCESSED=100, SPEC_PROCESSED_NB=500)]
    release = read(site, kind="flunet", location=serve_csv(web, rows), disease="rsv", columns={"tests": tests})
    assert list(release.any_series.values) == [percent]
    assert ("RSV_PROCESSED" in str(release.notes)) == (percent == 4)


def test_fluid_is_read_as_csv_under_either_spelling(site, web):
    rows = [week(1, "", AGEGROUP_CODE=age, ILI_CASE=count) for age, count in (("All", 9), ("0TO4", 2))]
    web.routes["/VIW_FID_EPI"] = pd.DataFrame(rows).drop(columns=["INF_ALL", "ORIGIN_SOURCE"]).to_csv(index=False)
    release = read(site, kind="flunet", location=f"{web.url}/VIW_FID_EPI?$format=csv")
    assert list(release.regions["Eastmere"].values) == [9]


@pytest.mark.parametrize(
    ("kind", "reply", "said"),
    [
        ("flunet", '{"value": []}', "has no rows"),
        ("flunet", Reply(400, b'{"error": {"message": "No such property"}}'), "No such property"),
        ("flunet", '{"value": [], "@odata.nextLink": "http://127.0.0.1:1/next"}', "another host"),
        ("erviss", "survtype,countryname,yearweek,indicator,age,value\n", "has no rows"),
        ("erviss", "survtype,countryname,yearweek,indicator,age,value\nSARI,Eastmere,2026-W0", "cut off"),
        ("erviss", Reply(404), "may have moved"),
        ("erviss", Reply(500), "HTTP 500"),
    ],
)
def test_an_empty_or_failed_reply_is_named(site, web, kind, reply, said):
    web.routes["/feed"] = reply
    with pytest.raises(SourceError, match=said):
        read(site, kind=kind, location=f"{web.url}/feed")


FLU = "pathogentype == 'Influenza' and indicator == "


@pytest.mark.parametrize(
    ("name", "keys", "rows", "unit"),
    [
        ("2024-01-19_nonSentinelTestsDetections", {}, FLU + "'detections'", "detections"),
        ("2024-01-19_nonSentinelSeverity", {"disease": "rsv"}, "pathogen == 'RSV'", "admissions"),
        (
            "2024-01-19_nonSentinelSeverity",
            {"disease": "covid", "where": {"indicator": "ICUinpatients"}},
            "indicator == 'ICUinpatients'",
            "patients in intensive care",
        ),
        ("2026-01-23_sentinelTestsDetectionsPositivity", {"signal": "positivity"}, FLU + "'positivity'", "% positive"),
        (
            "ILIARIRates",
            {"regions": ["Ireland"]},
            "indicator == 'ILIconsultationrate' and countryname == 'Ireland'",
            "per 100,000",
        ),
        ("ILIARIRates", {}, "indicator == 'ILIconsultationrate'", "on the country's own scale"),
    ],
)
def test_erviss_gives_the_totals_that_pandas_finds(site, web, data, name, keys, rows, unit):
    path = data / f"feeds/ecdc-erviss/{name}.csv"
    web.routes["/feed"] = path.read_bytes()
    release = read(site, kind="erviss", location=f"{web.url}/feed", **keys)
    table = pd.read_csv(path).query(f"age == 'total' and {rows}").sort_values("yearweek")
    assert release.any_series.quantity.unit == unit
    assert release.problems == {}
    assert set(release.regions) == set(table["countryname"])
    for country, own in table.groupby("countryname"):
        days = [Week.fromstring(text, "iso").enddate().toordinal() for text in own["yearweek"]]
        assert release.regions[country].at(days) == pytest.approx(own["value"].to_numpy(), abs=0.051)
