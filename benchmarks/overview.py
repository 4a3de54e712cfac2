"""The size and speed of the overview of 3,300 simulated regions, with a map of them all."""

import json
import time
from unittest.mock import patch

import numpy as np

from benchmarks.common import conclude, scratch_site, target
from benchmarks.many_regions import REGIONS, copied_country, district
from monitor.alerts.briefings import Briefings
from monitor.model.run import quietly
from monitor.report.edition import Report
from monitor.report.region_files import RegionFiles
from monitor.store.database import connect
from tests.support.browser import chromium

ACROSS, CORNERS, TRIES = 75, 120, 3


def boundaries() -> str:
    """Ragged outlines, with as many corners as a county has in a detailed file."""
    rng, angles = np.random.default_rng(0), np.linspace(0, 2 * np.pi, CORNERS)
    features = []
    for number in range(REGIONS):
        radius = 0.3 + 0.03 * np.convolve(rng.normal(size=CORNERS), np.ones(4) / 2, "same")
        ring = np.column_stack([np.cos(angles), np.sin(angles)]) * radius[:, None] + 0.6 * np.array(
            divmod(number, ACROSS)[::-1]
        )
        geometry = {"type": "Polygon", "coordinates": [[*ring[:-1].tolist(), ring[0].tolist()]]}
        features.append({"type": "Feature", "properties": {"name": district(number)}, "geometry": geometry})
    return json.dumps({"type": "FeatureCollection", "features": features})


def seconds_until_usable(browser, address: str, width: int) -> float:
    """Until the chart is drawn, and a search has found the last district."""
    page, start = browser.new_page(viewport={"width": width, "height": 800}, offline=True), time.perf_counter()
    page.goto(address)
    page.wait_for_selector(".whole .bars")
    page.fill("#search", district(REGIONS - 1))
    page.wait_for_function("document.querySelectorAll('#regions tbody tr:not([hidden])').length === 1")
    page.evaluate("new Promise(requestAnimationFrame)")
    seconds = time.perf_counter() - start
    assert page.locator(".map a").count() == REGIONS
    page.close()
    return seconds


def main() -> None:
    with scratch_site() as site, chromium() as browser:
        (site.folder / "districts.geojson").write_text(boundaries())
        as_of = copied_country(site, {"boundaries": "districts.geojson"})
        with connect(site.database) as db, patch.object(RegionFiles, "write"):
            start = time.perf_counter()
            Report(Briefings(db, site.config, as_of), site.clock).write([], quietly)
        print(f"Briefed and written in {time.perf_counter() - start:.1f} s, without the regions' own pages.")
        index = site.reports / "index.html"
        target("size without the chart library, MB", index.stat().st_size / 1e6, at_most=3)
        for width in (1280, 375):
            seconds = [seconds_until_usable(browser, index.as_uri(), width) for _ in range(TRIES)]
            target(f"seconds until usable at {width} pixels, median of {TRIES}", np.median(seconds), at_most=3)


if __name__ == "__main__":
    main()
    conclude()
