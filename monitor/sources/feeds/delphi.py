"""CMU Delphi's Epidata API, version 5, which answers in CSV."""

from monitor.config.source import Source
from monitor.model.disease import RESPIRATORY
from monitor.model.release import Release, Traits
from monitor.sources.feeds import cdc
from monitor.sources.fetch import Fetcher
from monitor.sources.files import read_file
from monitor.sources.tables.header import Layout
from monitor.support.urls import with_query


def read(source: Source, location: str, fetcher: Fetcher) -> Release:
    disease = source.disease or next((name for name in RESPIRATORY if f"_{name}_" in location), "covid")
    layout = Layout(
        {"date": "reference_time", "region": "geo_value", "cases": "value"},
        {"vintage": "report_time"},
        where={"fill_method": ("source",)},
        traits=cdc.traits(disease) if "source=nhsn" in location else Traits(disease=disease, lag_days=7),
    )
    token = {"token": source.token.get_secret_value()} if source.token else {}
    file = fetcher.get(with_query(location, {"fill_method": "source"}), token)
    return read_file(file, [layout], source, fetcher.limits)
