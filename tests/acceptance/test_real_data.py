"""The product on the data behind the papers."""

import pandas as pd
import pytest

from monitor.commands.reproduce import hartl
from monitor.commands.reproduce import papers as releases
from monitor.commands.reproduce.coolabah import INTERVENTIONS
from monitor.commands.reproduce.hartl import COUNTRIES
from tests.support.servers import MailServer


@pytest.fixture
def jhu(data):
    return {"name": "jhu", "kind": "jhu", "location": str(data / "jhu-2021-02-01")}


def test_the_daily_run_gives_hartls_d(site, jhu):
    site.configure(jhu | {"regions": list(COUNTRIES)})
    site.command("run", "--as-of", "2020-12-23")
    for name, (d, *_) in COUNTRIES.items():
        assert site.r("sir", region=name)["d"] == pytest.approx(d, abs=0.03)
    assert [row["region"] for row in site.export("reproduction") if row["note"]] == ["US"]
    assert site.export("statistics", region="US", name="r_18_days")


def test_germanys_alert_arrives_once_from_a_feed_served_over_http(site, jhu, data, web, tmp_path):
    web.routes = {f"/jhu/{file.name}": file.read_bytes() for file in (data / "jhu-2021-02-01").iterdir()}
    with MailServer(tmp_path, "starttls") as mail:
        site.configure(
            jhu | {"location": f"{web.url}/jhu", "regions": ["Germany"]},
            channels=[mail.channel(), {"kind": "webhook", "url": web.url}],
        )
        for _ in range(2):
            process = site.start("run", "--as-of", "2020-10-20")
            assert "Report:" in process.communicate()[0] and process.returncode == 0
    assert [(alert["kind"], alert["region"]) for alert in web.alerts()] == [("r_above", "Germany")]
    assert ["Germany" in message["Subject"] for _, message in mail.received] == [True]
    assert "Rising fast (R above threshold)" in site.overview


def test_every_third_country_of_the_final_release_has_an_estimate_or_a_reason(site, data):
    folder = data / "jhu-2023-03-09"
    countries = sorted(set(pd.read_csv(next(folder.glob("*confirmed_global*")))["Country/Region"]))[::3]
    site.configure({"kind": "jhu", "location": str(folder), "regions": countries})
    site.command("run", "--as-of", "2023-03-09")
    rows = site.export("reproduction", method="renewal")
    assert len(rows) == 67 and sum(row["r"] is not None for row in rows) > 26
    assert all(
        0 < row["r_low"] < row["r"] < row["r_high"] if row["status"] == "ok" else row["r"] is None for row in rows
    )
    assert all("2021" < row["peak_date"] < "2024" for row in site.export("peaks") if row["peak_date"])


def test_a_scenario_prints_a_table_draws_a_chart_and_is_stored(site, jhu):
    site.configure(
        jhu
        | {
            "regions": list(INTERVENTIONS),
            "interventions": INTERVENTIONS,
            "scenarios": [{"region": "US", "like": "Korea, South"}],
        }
    )
    page = site.folder / "scenario.html"
    output = site.command("scenario", "US", "--like", "Korea, South", "--as-of", "2020-03-23", "--output", page).stdout
    site.command("run", "--as-of", "2020-03-23")
    peaks = [row["value"] for row in site.export("statistics", method="like Korea, South at 50%", name="peak_date")]
    assert len(peaks) == 2 and all("2020-04-01" <= peak <= "2020-04-15" and peak in output for peak in peaks)
    for path in (page, next(site.reports.glob("*/regions/us-*.html"))):
        assert "What if US did as well as Korea, South?" in path.read_text("utf-8")
    site.command("scenario", "US", "--like", "Atlantis", status=2)


def test_a_study_stores_every_method(site, jhu):
    site.configure(jhu)
    site.command("study", "Italy", "--as-of", "2020-06-26")
    statuses = {row["method"]: row["value"] for row in site.export("statistics", name="status")}
    assert len(statuses) == 27
    assert {
        statuses[name] for name in ("real_time", "cases_gamma", "cases_box_cox", "deaths_window", "restricted_sur")
    } == {"ok"}
    assert "Did you mean 'Italy'" in site.command("study", "Itly", status=2).stderr


def test_reproduce_passes(site, data):
    assert "305 of 305 checks passed" in site.command("reproduce", "--data", data).stdout


def test_reproduce_downloads_and_fails_on_altered_data(site, data, web, monkeypatch):
    files = [*(data / "jhu-2021-02-01").iterdir(), *(data / "ecdc").glob("*.csv")]
    web.routes = {f"/{file.relative_to(data).as_posix()}": file.read_bytes() for file in files}
    web.routes["/look-up/UID_ISO_FIPS_LookUp_Table.csv"] = web.routes.pop(
        "/jhu-2021-02-01/UID_ISO_FIPS_LookUp_Table.csv"
    )
    april = "/ecdc/ecdc-2020-04-02.csv"
    web.routes[april] = b"\n".join(
        line for line in web.routes[april].splitlines() if not (line.startswith(b"25/03") and b"Italy" in line)
    )
    for name in releases.PINNED:
        monkeypatch.setitem(releases.PINNED, name, f"{web.url}/{name}")
    monkeypatch.setattr(releases, "PINNED_LOOK_UP_FOLDER", f"{web.url}/look-up")
    monkeypatch.setattr(hartl, "QUICK_CELLS", ())
    monkeypatch.setattr(hartl, "COUNTRIES", {"Germany": COUNTRIES["Germany"]})  # one shows that the download is read
    failures = site.command("reproduce", status=1).stderr.splitlines()
    assert failures and all("Linton, Table" in line and "Italy" in line for line in failures)


def test_a_scenario_that_cannot_be_estimated_gives_its_reason_on_the_page(site, jhu):
    dates = INTERVENTIONS | {"Fiji": "2020-03-20"}
    site.configure(
        jhu | {"regions": list(dates), "interventions": dates, "scenarios": [{"region": "US", "like": "Fiji"}]}
    )
    site.command("run", "--as-of", "2020-03-23")
    page = next(site.reports.glob("*/regions/us-*.html")).read_text("utf-8")
    assert "There is no scenario: Fiji has too few days past its first 100 cases." in page
