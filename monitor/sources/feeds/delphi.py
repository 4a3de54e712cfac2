"""CMU Delphi's Epidata API, version 5, which answers in CSV."""

import re
from dataclasses import replace
from urllib.parse import parse_qsl, urlsplit

from monitor.config.source import Source
from monitor.model.quantity import ADMISSIONS, ED_PERCENT, Quantity
from monitor.model.release import Release
from monitor.model.series import Delay
from monitor.sources.feeds import cdc
from monitor.sources.feeds.metrics import described
from monitor.sources.fetch import Fetcher
from monitor.sources.files import read_with_cells, records_in
from monitor.sources.tables.cells import Cells
from monitor.sources.tables.dates import parse_dates
from monitor.sources.tables.header import Layout
from monitor.support.urls import with_query

FINAL_AFTER_DAYS = 6  # Friday's figures replace Wednesday's
COLUMNS = {"date": "reference_time", "region": "geo_value", "cases": "value"}
QUANTITIES = {
    "^confirmed_admissions": Quantity("count", ADMISSIONS),
    "pct_ed_visits": Quantity("rate", ED_PERCENT),
    "^inpatient_beds": Quantity("stock", "beds"),
}
DERIVED_AREAS = ("hhs", "census_division", "census_region", "hrr", "msa")  # NSSP has no figures of its own for these


def read(source: Source, location: str, fetcher: Fetcher) -> Release:
    asked = dict(parse_qsl(urlsplit(location).query))
    is_derived = asked.get("source") == "nssp" and asked.get("geo_type") in DERIVED_AREAS
    method = asked.get("fill_method", "fill_ave" if is_derived else "source")
    token = {"token": source.token.get_secret_value()} if source.token else {}
    file = fetcher.get(with_query(location, {"fill_method": method}), token)
    named = [asked] if "signal" in asked else records_in(file, ["signal"], source, fetcher.limits)
    signal = named[0].get("signal", "") if named else ""
    disease = re.search(r"(?<![a-z])(covid|flu|influenza|rsv)(?![a-z])", signal)
    source, notes = described(source, signal, disease[0] if disease else signal, QUANTITIES)

    is_admissions = asked.get("source") == "nhsn" and (not signal or signal.startswith("confirmed_admissions"))
    layout = cdc.hub_layout(COLUMNS, "covid") if is_admissions else Layout(COLUMNS, delay=Delay(lag_days=7))
    layout = replace(layout, optional={"vintage": "report_time"}, where={"fill_method": (method,)})
    release, cells = read_with_cells(file, [layout], source, fetcher.limits)
    if is_admissions and _days_to_newest_report(cells) >= FINAL_AFTER_DAYS:
        release = release.with_delays(lambda delay: replace(delay, completeness=cdc.FINAL))
    return replace(release, notes=release.notes + notes)


def _days_to_newest_report(cells: Cells) -> int:
    """From the end of the newest week."""
    if "vintage" not in cells.columns:
        return 0
    week, report = max(cells.columns["date"].paired(cells.columns["vintage"])[1])
    days = parse_dates([week, report])
    return days[report] - days[week] if week in days and report in days else 0
