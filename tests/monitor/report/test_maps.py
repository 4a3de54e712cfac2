"""The map and the heat map, in a real browser. The counts and the shapes are simulated."""

import json

import numpy as np
import pytest

from monitor.errors import SourceError
from monitor.model.places import GERMAN_STATES, US_PLACES
from monitor.report import shapes, tiles
from monitor.sources.formats.geojson import read_features
from tests.support.browser import serious_findings
from tests.support.site import course

UP, DOWN = course((14, 0.25), level=100), course((14, -0.2), level=9000)
MARKUP = '"><img src=x onerror=alert(1)>'


def square(x, y=50, **properties):
    ring = [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1], [x, y]]
    return {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}}


def collection(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def report(site, regions, boundaries=None):
    site.write(regions, step=7)
    if boundaries:
        (site.folder / "map.geojson").write_text(boundaries, "utf-8")
        site.configure({"boundaries": "map.geojson"})
    assert site.run(93).problems == []
    return site.reports / "index.html"


@pytest.mark.parametrize(
    ("names", "tile", "count"),
    [
        (["Texas", "Ohio", "Utah", "Maine", "Iowa"], "TX", 52),
        (["Bayern", "Berlin", "Hessen", "Bremen", "Sachsen"], "BY", 16),
    ],
)
def test_states_are_tiles_that_lead_to_their_pages_by_keyboard(site, visit, names, tile, count):
    page = visit(report(site, dict.fromkeys([*names, "Atlantis"], DOWN) | {names[0]: UP}), 375, charts=False)
    assert page.locator(".map path").count() == count and "Atlantis" in page.locator(".unmatched").inner_text()
    link = page.locator(".map a", has=page.get_by_text(tile, exact=True))
    assert link.locator("text").all_text_contents() == [tile, "▲"] and page.locator(".map a.down").count() == 4
    assert serious_findings(page) == [] and page.evaluate("document.documentElement.scrollWidth") <= 375
    link.press("Enter")
    page.wait_for_selector(f"h1:text-is('{names[0]}')")


def test_every_state_has_one_tile():
    american, german = ([code for code in grid.split() if code != "."] for grid in (tiles.UNITED_STATES, tiles.GERMANY))
    assert sorted(american) == sorted(place.abbreviation for place in US_PLACES[1:])
    assert len(set(german)) == len(GERMAN_STATES)


def test_shapes_are_matched_by_any_property_and_the_rest_are_named(site, visit):
    features = [
        square(0, label="EVRY", note=MARKUP),
        square(1, label=MARKUP),
        square(2, label="Elsewhere"),
        square(3, label="Twin"),
        square(4, label="Twin"),
    ]
    page = visit(report(site, {"Évry": UP, MARKUP: DOWN, "Twin": UP, "Lost": UP}, collection(*features)), charts=False)
    assert page.locator(".map a").count() == 2 and page.locator(".map path").count() == 5
    assert "Lost, Twin." in page.locator(".unmatched").inner_text() and page.locator("img").count() == 0
    assert serious_findings(page) == []
    assert page.locator(".map a.up").bounding_box()["x"] < page.locator(".map a.down").bounding_box()["x"]
    page.locator(".map a.down").click()
    assert page.locator("h1").inner_text() == MARKUP


def test_a_country_across_the_date_line_is_drawn_in_one_piece(tmp_path):
    (tmp_path / "map.json").write_text(collection(square(179, -17), square(-180, -17)))
    west, east = sorted(area.centre[0] for area in shapes.areas(tmp_path / "map.json", {}, {}))
    assert east - west == pytest.approx(shapes.SIZE / 2, abs=2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"type": "Topology"}', "is TopoJSON"),
        ("[]", "holds no FeatureCollection"),
        (collection(square(0))[:-9], "line 1, column"),
        (collection(), "no polygon and no point"),
        (collection(square(0), {"geometry": {"type": "Polygon", "coordinates": [[["a", 1]]]}}), "feature 2"),
        ("[" * 200_000, "nested too deeply"),
    ],
    ids=range(6),
)
def test_a_bad_file_is_named_with_its_cure(tmp_path, text, message):
    (tmp_path / "map.json").write_text(text)
    with pytest.raises(SourceError, match=f"map.json.*{message}.*`boundaries`"):
        read_features(tmp_path / "map.json")


def test_an_altitude_or_an_empty_point_spoils_no_file(tmp_path):
    geometries = [
        {"type": "Polygon", "coordinates": [[[0, 0], [1, 0, 250], [1, 1], [0, 0]]]},
        {"type": "Point", "coordinates": []},
    ]
    features = [{"type": "Feature", "geometry": each} for each in geometries]
    (tmp_path / "map.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    (feature,) = read_features(tmp_path / "map.json")
    assert feature.rings[0].tolist() == [[0, 0], [1, 0], [1, 1], [0, 0]]


def test_a_bad_file_costs_only_the_map(site, caplog):
    page = report(site, {"North": UP, "South": DOWN}, "<html>").read_text("utf-8")
    assert "There is no map for" in page and "rising in North" in page
    assert "map.geojson, line 1" in caplog.text
    assert "map.geojson" not in page
    assert "map.geojson, line 1" in site.command("check", status=1).output


def test_the_heat_map_darkens_with_each_row_and_leads_to_its_page(site, visit):
    page = visit(
        report(site, {"North": UP, "South": DOWN, "Late": np.append(UP[:-3], [np.nan] * 3)}), 375, charts=False
    )
    darkest = {
        name: page.locator(".heat a", has_text=name).locator("path.s4").bounding_box()
        for name in ("North", "South", "Late")
    }
    assert darkest["South"]["x"] < darkest["Late"]["x"] < darkest["North"]["x"]
    page.locator(".heat a", has_text="South").click()
    assert page.locator("h1").inner_text() == "South"


def test_a_long_table_shows_its_most_urgent_and_finds_the_rest(site, visit):
    page = visit(report(site, {f"Region {index}": UP if index % 2 else DOWN for index in range(62)}), charts=False)
    rows = page.locator("#regions tbody tr:visible")
    assert rows.count() == 60 and "Rising" in rows.first.inner_text() and page.locator(".detail .heat a").count() == 62
    hidden = page.locator("#regions .extra th").first.text_content()
    page.get_by_role("searchbox").fill(hidden)
    assert rows.first.locator("th").inner_text() == hidden
    page.get_by_role("searchbox").fill("")
    page.get_by_role("button", name="Show all 62").click()
    assert rows.count() == 62
