"""The report in a real browser."""

import json
import os
import re
import shutil

import numpy as np
import plotly.graph_objects
import pytest
from playwright.sync_api import sync_playwright

from monitor.model.wording import range_text
from tests.support.servers import MailServer
from tests.support.site import Site, course, day, noisy, wave

AWKWARD = ["<img src=x onerror=alert(1)>", "</script><b>bold</b>", "../../escape", "Zürich", "north", "North", "東京"]
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("demo"))
    site.command("demo", site.folder, status=2)  # it holds a config that is not the demo's
    site.config_path.unlink()
    site.output = site.command("demo", site.folder).stdout
    return site


@pytest.fixture(scope="module")
def browser(require):
    program = (
        os.environ.get("CHROMIUM")
        or shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    require(program, "Chromium is not on the PATH; set CHROMIUM to it")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def visit(browser):
    """Opens a file. The test fails on any console error, dialog or request beyond the disk."""
    complaints, pages = [], []

    def open_page(path, width=1280, scripts=True):
        pages.append(
            page := browser.new_page(
                viewport={"width": width, "height": 800}, java_script_enabled=scripts, offline=True
            )
        )
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("dialog", lambda dialog: complaints.append(dialog.message) or dialog.dismiss())
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or complaints.append(request.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    for page in pages:
        page.close()
    assert complaints == []


def names(page):
    return page.locator("#regions tbody tr:visible th a").all_inner_texts()


def test_the_demo_shows_each_kind_of_region_and_says_it_is_simulated(demo):
    assert "simulated" in demo.output.splitlines()[0] and "simulated" in demo.overview
    assert re.search(r"r_above +Rising Coast", demo.output) and re.search(r"peak_new +Peaking Plains", demo.output)
    assert demo.r(region="Fading Hills")["r_high"] < 1 and demo.r(region="Weekly Islands")["status"] == "ok"
    assert demo.r(region="Sparse Moor")["status"].startswith("too few cases")


@pytest.mark.parametrize("width", [1280, 360])
def test_sort_search_and_follow_a_link(demo, visit, width):
    page = visit(demo.reports / "index.html", width)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.get_by_role("button", name="Region", exact=True).click()
    assert names(page) == sorted(names(page))
    for _ in range(2):
        page.get_by_role("button", name="R (95% range)").click()
    assert "Fading Hills" in names(page)[:2] and names(page)[-1] == "Sparse Moor"
    page.get_by_role("searchbox").fill("PEAK")
    assert names(page) == ["Peaking Plains"]
    page.locator("#regions").get_by_role("link", name="Peaking Plains").click()
    page.wait_for_function("document.querySelectorAll('.plot .cartesianlayer').length === 7")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.get_by_role("link", name="Demo with simulated data").click()
    page.get_by_role("link", name="Earlier reports").click()
    assert page.locator("li a").count() == 1


@pytest.mark.parametrize("width", [1280, 360])
def test_each_source_has_a_card_and_a_season_has_its_levels(demo, visit, width):
    page = visit(demo.reports / "index.html", width)
    cards = page.locator(".card > h2").all_inner_texts()
    assert len(cards) == 4 and cards[0].startswith("National") and "wastewater" in cards[-1]
    assert "What has changed since" in page.locator("main").inner_text()
    page.locator("#regions").get_by_role("link", name="Northshire").click()
    page.wait_for_selector("[aria-label='When the peak comes'] .bars")
    assert "moderate" in page.locator("[aria-label='This season and earlier ones']").text_content()
    assert page.locator(".charts section:not(:has(.plot, table))").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_demo_has_a_peak_ahead_a_young_outbreak_and_a_rate(demo):
    assert demo.export("peaks", region="National", headline=True)[-1]["status"] == "ahead"
    assert demo.r(region="Harbour School")["caution"] and demo.r(region="Treatment Works")["r"] < 1


def test_a_peak_that_could_come_in_any_week_names_no_likeliest_one(demo):
    page = next(demo.reports.glob("*/regions/harbour-school*")).read_text("utf-8")
    assert "No week stands out" in page and "likeliest week" not in page


def test_dates_far_apart_are_given_with_their_years():
    assert range_text("2025-12-10", "2026-03-03") == "10 Dec to 3 Mar"
    assert range_text("2026-01-23", "2027-01-01") == "23 Jan 2026 to 1 Jan 2027"


def test_mail_reads_on_a_phone_and_asks_for_nothing(site, visit, tmp_path):
    site.write({"North": course((40, 0), (25, 0.06)), "South": course((65, 0))})
    with MailServer(tmp_path) as mail:
        site.configure(channels=[mail.channel(digest=True)])
        site.run(64)
    (tmp_path / "mail.html").write_text(mail.received[0][1].get_body(("html",)).get_content(), "utf-8")
    page = visit(tmp_path / "mail.html", 360)
    bars = [bar.bounding_box()["height"] for bar in page.locator(".chart div").all()]
    assert len(bars) == 9 and bars[-1] > 2 * bars[0] and page.evaluate("document.documentElement.scrollWidth") <= 360
    assert "● South: no clear change; 2,100 cases" in page.locator("body").inner_text()


def test_the_overview_reads_alone_and_without_scripts(demo, visit, tmp_path):
    page = visit(shutil.copy(demo.reports / "index.html", tmp_path / "alone.html"), scripts=False)
    assert len(names(page)) == 12 and page.locator("svg polyline").count() == 12
    assert not page.locator("#search").is_visible()


def test_every_figure_is_valid_plotly_with_a_unit(demo):
    pages = (path.read_text("utf-8") for path in demo.reports.glob("*/regions/*.html"))
    figures = [
        plotly.graph_objects.Figure(json.loads(text))
        for page in pages
        for text in re.findall(r'class="figure"[^>]*>(.*?)</script>', page)
    ]
    assert len(figures) > 20 and all(figure.layout.yaxis.title.text for figure in figures)


def test_region_names_are_text_everywhere(site, visit):
    site.write({name: noisy(course((50, 0.06), level=20), seed) for seed, name in enumerate(AWKWARD)})
    assert site.run(49).problems == []
    pages = list(site.folder.parent.rglob("regions/*.html"))
    assert len({path.name.casefold() for path in pages}) == len(AWKWARD)
    page = visit(site.reports / "index.html")
    assert sorted(names(page)) == sorted(AWKWARD) and page.locator("img").count() == 0
    page.get_by_role("searchbox").fill("zurich")
    assert names(page) == ["Zürich"]
    assert sorted(visit(path).locator("h1").inner_text() for path in pages) == sorted(AWKWARD)


def test_earlier_reports_stay_and_every_link_leads_somewhere(site):
    site.write({"North": wave(100, 80), "Old": np.full(40, 50.0)})
    for index in (98, 99, 90):
        site.run(index)
    assert f'datetime="{day(99)}"' in site.overview and "since 8 Apr" in site.overview
    for path in site.reports.rglob("*.html"):
        for link in re.findall(r'(?:href|src)="(?!data:)([^"]+)"', path.read_text("utf-8")):
            assert (path.parent / link).is_file(), (path, link)
    assert (site.reports / "archive.html").read_text("utf-8").count("<li>") == 3
