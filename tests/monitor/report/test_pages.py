"""The report in a real browser."""

import json
import re
import shutil
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import numpy as np
import pandas as pd
import plotly.graph_objects
import pytest

from monitor.report import plots
from monitor.report.files import page_name
from monitor.wording.text import range_text
from tests.support.browser import serious_findings
from tests.support.servers import MailServer
from tests.support.site import Site, course, day, noisy, wave

AWKWARD = ["<img src=x onerror=alert(1)>", "</script><b>bold</b>", "../../escape", "Zürich", "north", "North", "東京"]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("demo"))
    site.command("demo", site.folder, status=2)  # it holds a config that is not the demo's
    site.config_path.unlink()
    site.output = site.command("demo", site.folder).stdout
    return site


def names(page):
    return page.locator("#regions tbody tr:visible th a").all_inner_texts()


def target(link):
    """The file that a link leads to, once it is known that a reader can click it."""
    link.click(trial=True)
    return Path(url2pathname(urlsplit(link.evaluate("link => link.href")).path))


def test_the_demo_shows_each_kind_of_region_and_says_it_is_simulated(demo):
    assert "simulated" in demo.output.splitlines()[0] and "simulated" in demo.overview
    assert re.search(r"r_above +Rising Coast", demo.output) and "peak_new" in demo.kinds(region="Peaking Plains")
    assert demo.r(region="Fading Hills")["r_high"] < 1 and demo.r(region="Weekly Islands")["status"] == "ok"
    assert demo.r(region="Sparse Moor")["status"].startswith("too few cases")


@pytest.mark.parametrize("width", [1280, 375])
def test_sort_search_and_follow_a_link(demo, visit, width):
    page = visit(demo.reports / "index.html", width, charts=False)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.get_by_role("button", name="Region", exact=True).click()
    assert names(page) == sorted(names(page))
    for _ in range(2):
        page.get_by_role("button", name="R (95% range)").click()
    assert "Fading Hills" in names(page)[:2] and names(page)[-1] == "Sparse Moor"
    page.get_by_role("searchbox").fill("PEAK")
    assert names(page) == ["Peaking Plains"]
    page = visit(target(page.locator("#regions").get_by_role("link", name="Peaking Plains")), width)
    page.wait_for_function("document.querySelectorAll('.plot .cartesianlayer').length === 9")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page = visit(target(page.get_by_role("link", name="Demo with simulated data")), width, charts=False)
    page.get_by_role("link", name="Earlier reports").click()
    assert page.locator("li a").count() == 1


@pytest.mark.parametrize("width", [1280, 375])
def test_each_source_has_a_card_and_a_season_has_its_levels(demo, look_at, width):
    page = look_at(demo.reports / "index.html", width)
    cards = page.locator(".card > h2").all_inner_texts()
    assert len(cards) == 5 and cards[0].startswith("National") and "wastewater" in cards[-1]
    assert "What has changed since" in page.locator("main").inner_text()
    page = look_at(target(page.locator("#regions").get_by_role("link", name="Northshire")), width)
    page.wait_for_selector("[aria-label='When the peak comes'] .bars")
    assert "moderate" in page.locator("[aria-label='This season and earlier ones']").text_content()
    assert page.locator(".charts section:not(:has(.plot, table))").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_demo_has_a_peak_ahead_a_young_outbreak_and_a_rate(demo):
    assert demo.export("peaks", region="National", headline=True)[-1]["status"] == "ahead"
    assert demo.r(region="Harbour School")["caution"] and demo.r(region="Treatment Works")["r"] < 1


def test_a_peak_that_could_come_in_any_week_names_no_likeliest_one(demo):
    page = next(demo.reports.glob(f"*/regions/{page_name('simulated beds', 'General Hospital')}")).read_text("utf-8")
    assert "No week stands out" in page and "likeliest week" not in page


def test_the_demos_steady_region_gets_no_alert_no_trend_and_no_peak(demo, visit):
    page = visit(next(demo.reports.glob("*/regions/steady-valley*")))
    assert demo.kinds(region="Steady Valley") == [] and page.locator(".lead").inner_text() == "No clear change"
    assert not re.search("[Tt]he peak|Peak\n|days earlier", page.locator("main").inner_text())


@pytest.mark.parametrize("width", [1280, 375])
def test_the_first_screen_sums_up_every_source_with_what_needs_attention_first(demo, look_at, width):
    table = look_at(demo.reports / "index.html", width).locator(".summary").first
    rows = table.locator("tbody th").all_inner_texts()
    assert re.match("Diphtheria.*A first case in Highshire", rows[0])
    assert re.match("Salmonellosis.*A cluster", rows[1])
    assert all(any(source.name in row for row in rows) for source in demo.config.sources)
    assert table.bounding_box()["y"] + table.bounding_box()["height"] < 800


@pytest.mark.parametrize("width", [1280, 375])
def test_one_screen_of_a_source_says_how_bad_which_way_where_and_what_next(demo, look_at, width):
    page = look_at(demo.reports / "index.html", width)
    page.locator(".summary").get_by_role("link", name="simulated flu").click()
    card = page.locator(".card").first
    for part, words in (("h2", "high and rising"), (".figures", "Forecast"), (".where", "Midshire"), (".plot", "high")):
        box = card.locator(part).bounding_box()
        assert words in card.locator(part).text_content() and box["y"] + box["height"] < 800
    assert card.locator(".map a").count() == 7


def figures(path):
    found = re.findall(r'class="figure" data-title="(.*?)">(.*?)</script>', path.read_text("utf-8"))
    return {title: json.loads(text) for title, text in found}


def test_no_forecast_or_nowcast_is_clipped(demo):
    checked = 0
    for path in demo.reports.glob("*/**/*.html"):
        for title, figure in figures(path).items():
            if title.endswith("forecast") or title == "Deaths":
                drawn = [
                    trace for trace in figure["data"] if trace.get("name", "").startswith(("Forecast", "Path", "Estim"))
                ]
                assert plots.highest(drawn) <= figure["layout"]["yaxis"]["range"][1], (path.name, title)
                checked += bool(drawn)
    assert checked > 20


def test_a_regions_page_draws_what_was_unseen_its_paths_its_capacity_and_its_parts(demo):
    nation = figures(next(demo.reports.glob("*/regions/national*")))
    traces = {trace["name"]: trace["y"] for trace in nation["Admissions and forecast"]["data"] if "name" in trace}
    assert traces["Reported"][-1] / traces["Estimated in all"][-1] == pytest.approx(0.85, abs=0.01)
    assert len(traces["Path 5"]) == 4 and nation["Share seen"]["data"][0]["y"][-2:] == [100, pytest.approx(85, abs=1)]
    hospital = figures(next(demo.reports.glob(f"*/regions/{page_name('simulated beds', 'General Hospital')}")))
    (line,) = hospital["Occupied beds and forecast"]["layout"]["shapes"]
    assert line["y0"] == 300 and re.match(r"Capacity: \d\d% chance", line["label"]["text"])
    assert [trace["name"] for trace in hospital["Its groups"]["data"]] == ["65+", "18-64", "0-17"]


def test_no_chart_is_empty_or_gives_an_r_without_its_range(demo):
    assert "Deaths" not in figures(next(demo.reports.glob("*/regions/sparse-moor*")))
    young = figures(next(demo.reports.glob("*/regions/harbour-school*")))["Reproduction number"]["data"][0]
    estimate = demo.r(region="Harbour School")
    assert young["customdata"][0] == pytest.approx([estimate["r_low"], estimate["r_high"]], abs=0.001)


def test_a_charts_numbers_come_as_csv(demo, look_at):
    page = look_at(demo.reports / "index.html")
    with page.expect_download() as download:
        page.locator(".card .csv").first.press("Enter")
    rows = pd.read_csv(download.value.path(), encoding="utf-8-sig").set_index(["series", "date"])
    (nowcast,) = demo.export("nowcasts", region="National")[-1:]
    assert rows.loc[("Reported", nowcast["date"]), "value"] == nowcast["reported"]
    bounds = rows.loc[("Estimated in all", nowcast["date"]), ["low", "high"]].tolist()
    assert bounds == pytest.approx([nowcast["low"], nowcast["high"]], rel=0.001)
    assert (rows.loc["Forecast, 95% range", "high"] > rows.loc["Forecast", "value"]).sum() == 4


def test_the_record_sets_each_forecast_as_issued_beside_what_came(demo):
    issued, came = figures(next(demo.reports.glob("*/regions/national*")))["How our forecasts did"]["data"]
    scores = demo.export("scores", region="National", model="ensemble", horizon_days=7)
    first = {row["target_end"]: row for row in reversed(scores)}
    assert issued["y"] == pytest.approx([first[end]["median"] for end in issued["x"]], rel=0.01)
    assert came["y"] == [first[end]["observed"] for end in came["x"]] and "of the last 4 weeks" in demo.overview


@pytest.mark.parametrize(
    ("name", "width"),
    [
        ("index.html", 1280),
        ("index.html", 375),
        ("guide.html", 375),
        ("archive.html", 375),
        ("*/regions/national*", 1280),
        ("*/regions/national*", 375),
        ("*/salmonellosis*", 375),
    ],
)
def test_a_page_is_accessible_and_leads_to_the_guide(demo, look_at, name, width):
    page = look_at(next(demo.reports.glob(name)), width)
    assert serious_findings(page) == [] and page.evaluate("document.documentElement.scrollWidth") <= width
    if name != "guide.html":
        page = look_at(target(page.get_by_role("link", name="How to read this report")), width)
    assert "how many people each case" in page.locator("main").inner_text()


def test_dates_far_apart_are_given_with_their_years():
    assert range_text("2025-12-10", "2026-03-03") == "10 Dec to 3 Mar"
    assert range_text("2026-01-23", "2027-01-01") == "23 Jan 2026 to 1 Jan 2027"


def test_mail_reads_on_a_phone_and_asks_for_nothing(site, visit, tmp_path):
    site.write({"North": course((40, 0), (25, 0.06)), "South": course((65, 0))})
    with MailServer(tmp_path) as mail:
        site.configure(channels=[mail.channel(digest=True)])
        site.run(64)
    (tmp_path / "mail.html").write_text(mail.received[0][1].get_body(("html",)).get_content(), "utf-8")
    page = visit(tmp_path / "mail.html", 375)
    bars = [bar.bounding_box()["height"] for bar in page.locator(".chart div").all()]
    assert len(bars) == 9 and bars[-1] > 2 * bars[0] and page.evaluate("document.documentElement.scrollWidth") <= 375
    assert "● South: no clear change; 2,100 cases" in page.locator("body").inner_text()


def test_the_overview_reads_alone_and_without_scripts(demo, visit, tmp_path):
    page = visit(shutil.copy(demo.reports / "index.html", tmp_path / "alone.html"), scripts=False)
    assert len(names(page)) == page.locator("#regions polyline").count() == 20
    assert not page.locator("#search").is_visible()


def test_every_figure_is_valid_plotly_with_a_unit(demo):
    found = (figure for path in demo.reports.glob("*/**/*.html") for figure in figures(path).values())
    valid = list(map(plotly.graph_objects.Figure, found))
    assert len(valid) > 20 and all(figure.layout.yaxis.title.text for figure in valid)


def test_region_names_are_text_everywhere(site, visit):
    site.write({name: noisy(course((50, 0.06), level=20), seed) for seed, name in enumerate(AWKWARD)})
    assert site.run(49).problems == []
    pages = list(site.folder.parent.rglob("regions/*.html"))
    assert len({path.name.casefold() for path in pages}) == len(AWKWARD)
    page = visit(site.reports / "index.html")
    assert sorted(names(page)) == sorted(AWKWARD) and page.locator("img").count() == 0
    page.get_by_role("searchbox").fill("zurich")
    assert names(page) == ["Zürich"]
    assert sorted(visit(path, scripts=False).locator("h1").inner_text() for path in pages) == sorted(AWKWARD)


def test_a_name_in_a_charts_legend_is_text(site, visit):
    name = '<a href="https://example.org">=x</a>'
    site.write({name: course((50, 0.03)), "Other": course((50, 0))})
    site.configure({"values": "rate"})
    site.run(49)
    plot = visit(site.reports / "index.html").locator(".whole .plot")
    assert name in plot.text_content() and plot.locator("a").count() == 0


def test_earlier_reports_stay_and_every_link_leads_somewhere(site):
    site.write({"North": wave(100, 80), "Old": np.full(40, 50.0)})
    for index in (98, 99, 90):
        site.run(index)
    assert f'datetime="{day(99)}"' in site.overview and "since 8 Apr" in site.overview
    for path in site.reports.rglob("*.html"):
        for link in re.findall(r'(?:href|src)="(?!data:|#)([^"]+)"', path.read_text("utf-8")):
            assert (path.parent / link).is_file(), (path, link)
    assert (site.reports / "archive.html").read_text("utf-8").count("<li>") == 3
