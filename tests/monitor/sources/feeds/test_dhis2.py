"""DHIS2, against a loopback server with simulated counts, and its own sample replies."""

import json
import time
from datetime import UTC, date, datetime
from urllib.parse import parse_qsl, urlsplit

import pytest
from epiweeks import Week
from hypothesis import given
from hypothesis import strategies as st

from monitor.errors import SourceError
from monitor.sources.feeds.dhis2 import ended_before, last_day
from monitor.sources.readers import read_source
from tests.support.servers import Reply

PATHS = {"u1": "/Isle/East/Lake", "u2": "/Isle/East/Hill", "u3": "/Isle/West/Lake"}
HEADERS = [{"name": name} for name in ("dx", "pe", "ou", "value")]
WEEKS = [f"2026W{number}" for number in range(1, 21)]
# Hill reported no cases in week 19, and did not report in week 20.
CASES = [["flu", week, unit, "40.0"] for week in WEEKS for unit in PATHS if unit != "u2" or week not in WEEKS[-2:]]
RATES = [
    ["set.REPORTING_RATE", week, unit, "0" if (unit, week) == ("u2", WEEKS[-1]) else "100"]
    for week in WEEKS
    for unit in PATHS
]
SQUARE = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 0]]]}


def refusal(status, code):
    return Reply(status, json.dumps({"message": "The server's own words", "errorCode": code}).encode())


def dimensions(request):
    return dict(value.split(":") for key, value in parse_qsl(urlsplit(request.target).query) if key == "dimension")


def reply(request, rows, items=None, paths=PATHS):
    """Those of the rows that were asked for."""
    asked = dimensions(request)
    rows = [row for row in rows if row[0] in asked["dx"].split(";") and row[1] in asked["pe"].split(";")]
    return json.dumps({"headers": HEADERS, "rows": rows, "metaData": {"ouNameHierarchy": paths, "items": items or {}}})


@pytest.fixture
def server(site, web):
    def analytics(request):
        asked = dimensions(request)
        if request.headers.get("Authorization") != "ApiToken d2pat_good":
            return Reply(401)
        rows = [row for row in CASES + RATES if row[0] in asked["dx"].split(";") and row[1] in asked["pe"].split(";")]
        if len(rows) > 100:
            return refusal(409, "E7128")
        assert asked["ou"] == "LEVEL-3"
        return json.dumps({"headers": HEADERS, "rows": rows, "metaData": {"ouNameHierarchy": PATHS}})

    features = [{"id": "u1", "geometry": SQUARE}, {"id": "u2", "geometry": {"type": "Point", "coordinates": [0, 0]}}]
    web.routes |= {
        "/api/analytics.json": analytics,
        "/api/dataElements/flu.json": json.dumps(
            {"dataSetElements": [{"dataSet": {"id": "set", "periodType": "Weekly"}}]}
        ),
        "/api/organisationUnits.geojson": json.dumps({"features": features}),
    }
    site.clock.moment = datetime(2026, 5, 19, tzinfo=UTC)

    def read(**keys):
        site.configure(
            {"kind": "dhis2", "location": web.url, "token": "d2pat_good", "data_element": "flu", "level": 3} | keys
        )
        return read_source(site.config.sources[0], site.folder / "cache", site.config.limits, site.clock)

    return read


def test_counts_parents_zeros_and_shapes_come_from_a_server_that_caps_its_replies(site, web, server):
    release = server(data_set="set")
    assert 409 in [request.status for request in web.requests]
    assert release.parents == {
        "East / Lake": "East",
        "Hill": "East",
        "West / Lake": "West",
        "East": "Isle",
        "West": "Isle",
    }
    hill = release.regions["Hill"]
    assert list(hill.values[-2:]) == [40, 0]
    assert hill.days[-1] == date(2026, 5, 10).toordinal()
    assert hill.columns["coverage"][-1] == 100
    (kept,) = (site.folder / "cache").iterdir()
    assert str(kept) == release.shapes
    assert [each["properties"] for each in json.loads(kept.read_text())["features"]] == [{"name": "East / Lake"}]
    assert site.run("2026-05-19").problems == []
    assert site.r(region="West")["r"] == pytest.approx(1, abs=0.05)


def test_a_unit_may_be_chosen_by_its_id_and_keeps_its_parent(server):
    release = server(regions=["u2", "East"])
    assert release.parents == {"u2": "East"}
    assert release.regions["East"].values[0] == 80


def test_without_a_reporting_rate_an_absent_row_is_zero_and_that_is_said(web, server):
    del web.routes["/api/dataElements/flu.json"], web.routes["/api/organisationUnits.geojson"]
    release = server().until(date(2026, 5, 19).toordinal())
    assert list(release.regions["Hill"].values[-3:]) == [40, 0, 0]
    assert "`data_set`" in release.notes[0]
    assert release.shapes is None


@pytest.mark.parametrize(
    ("keys", "route", "said"),
    [
        ({"token": "d2pat_old"}, None, "tokens expire"),
        ({}, refusal(401, ""), "own words.*two-factor"),
        ({"data_element": "other"}, None, "no values for the `data_element`"),
        ({}, refusal(409, "E7120"), "own words"),
        ({}, refusal(409, "E7131"), "own words"),
        ({}, Reply(503), "HTTP 503"),
        ({}, "<html>Log in</html>", "is not JSON.*to log in. Check `token`"),
    ],
)
def test_a_failure_names_its_cause(web, server, keys, route, said):
    web.routes |= {"/api/analytics.json": route} if route else {}
    with pytest.raises(SourceError, match=said):
        server(**keys)


@pytest.mark.parametrize("keys", [{}, {"data_set": "set"}])
def test_the_reporting_rate_scales_counts_only_where_the_data_set_is_named(site, web, server, keys):
    marked = [["set.REPORTING_RATE", week, "u1", rate] for week, rate in zip(WEEKS, [95] * 18 + [75, 50], strict=True)]
    rows = [["flu", week, "u1", "300"] for week in WEEKS] + marked
    web.routes["/api/analytics.json"] = lambda request: reply(request, rows, paths={"u1": "/Lake"})
    server(**keys)
    site.run("2026-05-19")
    assert bool(site.kinds()) == bool(keys)
    assert (site.r()["r"] == pytest.approx(1, abs=0.05)) != bool(keys)


def test_a_unit_that_reported_no_value_had_none_though_no_data_set_is_named(server):
    hill = server().regions["Hill"]
    assert (hill.values[-1], hill.days[-1]) == (0, date(2026, 5, 10).toordinal())


def test_a_server_with_another_calendar_is_asked_for_the_last_year(web, server):
    ends = {"2018W35": {"endDate": "2026-05-10T00:00:00.000"}, "2018W36": {"endDate": "2026-05-17T00:00:00.000"}}

    def ethiopian(request):
        rows = [["flu", week, "u1", "7"] for week in ends if dimensions(request)["pe"] == "LAST_52_WEEKS"]
        return json.dumps({"headers": HEADERS, "rows": rows, "metaData": {"items": ends}})

    web.routes["/api/analytics.json"] = ethiopian
    assert server().newest_day == date(2026, 5, 17).toordinal()


@pytest.mark.parametrize(("factor", "east", "hill"), [(100, None, [62.5]), (1, [125, 62.5], [62.5, 0])])
def test_a_monthly_indicator_is_a_rate_unless_its_factor_is_1(web, server, factor, east, hill):
    rows = [["share", month, unit, "62.5"] for month, unit in (("202603", "u1"), ("202603", "u2"), ("202604", "u1"))]
    rows += [["monthly.REPORTING_RATE", month, unit, "100"] for month in ("202603", "202604") for unit in ("u1", "u2")]
    items = {"share": {"dimensionItemType": "INDICATOR", "indicatorType": {"factor": factor}}}
    web.routes["/api/analytics.json"] = lambda request: reply(request, rows, items)
    web.routes["/api/dataSets/monthly.json"] = json.dumps({"id": "monthly", "periodType": "Monthly"})
    values = {
        name: list(each.values) for name, each in server(data_element="share", data_set="monthly").regions.items()
    }
    assert (values.get("East"), values["Hill"]) == (east, hill)


def test_a_slash_in_a_name_makes_no_parent(web, server):
    paths = {"u1": "/Isle/East/West/Lake/Hill", "u2": "/Isle/East/Lake"}
    items = {"u1": {"name": "Lake/Hill"}, "above": {"name": "East/West"}}
    web.routes["/api/analytics.json"] = lambda request: reply(request, CASES[:2], items, paths)
    assert server().parents == {"Lake/Hill": "East/West", "East/West": "Isle", "Lake": "East", "East": "Isle"}


@pytest.mark.parametrize("through_a_proxy", [True, False])
def test_a_request_that_times_out_is_halved(web, server, monkeypatch, through_a_proxy):
    def slow(request):
        if len(dimensions(request)["pe"].split(";")) <= 52:
            return reply(request, CASES)
        time.sleep(0 if through_a_proxy else 5)
        return Reply(504)

    monkeypatch.setattr("monitor.sources.fetch.DOWNLOAD_TIMEOUTS", (15, 0.3))
    web.routes["/api/analytics.json"] = slow
    assert len(server().regions["East / Lake"]) == len(WEEKS)


@given(st.dates(date(1990, 1, 1), date(2100, 1, 1)), st.sampled_from([("W", "iso"), ("SunW", "cdc")]))
def test_weeks_are_those_of_the_usual_calendars_and_none_is_unfinished(today, calendar):
    letters, system = calendar
    periods, last = ended_before(today, letters), Week.fromdate(today, system) - 1
    assert periods[-1] == f"{last.year}{letters}{last.week}"
    assert last_day(periods[-1]) == last.enddate()
    assert (last_day(periods[-1]) - last_day(periods[0])).days == 7 * (len(periods) - 1)


def test_a_saved_reply_with_several_diseases_is_never_added_up(site, data):
    path = data / "feeds/dhis2/diseaseWeeks.data.json"
    site.configure({"kind": "dhis2", "location": str(path)})
    assert "Set `data_element`" in site.run("2020-04-01").problems[0]
    site.configure({"kind": "dhis2", "location": str(path), "data_element": "HS9zqaBdOQ4"})
    site.run("2020-06-01")
    assert site.export("observations", date="2020-03-15")[0]["value"] == 441
