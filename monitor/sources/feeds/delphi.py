"""CMU Delphi's Epidata API, version 5, which answers in CSV."""

from monitor.config.source import Source
from monitor.model.disease import RESPIRATORY
from monitor.model.release import Release, Traits
from monitor.sources.feeds import cdc
from monitor.sources.fetch import Fetcher, File
from monitor.sources.files import read_file, records_in
from monitor.sources.tables.dates import parse_dates
from monitor.sources.tables.header import Layout
from monitor.support.urls import with_query

FINAL_AFTER_DAYS = 6  # Friday's figures replace Wednesday's


def read(source: Source, location: str, fetcher: Fetcher) -> Release:
    disease = source.disease or next((name for name in RESPIRATORY if f"_{name}_" in location), "covid")
    token = {"token": source.token.get_secret_value()} if source.token else {}
    file = fetcher.get(with_query(location, {"fill_method": "source"}), token)
    traits = Traits(disease=disease, lag_days=7)
    if "source=nhsn" in location:
        traits = cdc.traits(disease, final=_days_to_newest_report(file, source, fetcher) >= FINAL_AFTER_DAYS)
    layout = Layout(
        {"date": "reference_time", "region": "geo_value", "cases": "value"},
        {"vintage": "report_time"},
        where={"fill_method": ("source",)},
        traits=traits,
    )
    return read_file(file, [layout], source, fetcher.limits)


def _days_to_newest_report(file: File, source: Source, fetcher: Fetcher) -> int:
    """From the end of the newest week."""
    rows = records_in(file, ("reference_time", "report_time"), source, fetcher.limits)
    week, report = max(((row.get("reference_time", ""), row.get("report_time", "")) for row in rows), default=("", ""))
    days = parse_dates([week, report])
    return days[report] - days[week] if week in days and report in days else 0
