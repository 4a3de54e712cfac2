"""The UKHSA dashboard's paged API."""

from dataclasses import replace
from typing import Any

import numpy as np

from monitor.config.source import Source
from monitor.errors import SourceError
from monitor.model.days import weekday
from monitor.model.disease import GENERATION_INTERVALS
from monitor.model.release import Release, Traits
from monitor.sources.feeds.paging import all_pages, on_same_host
from monitor.sources.fetch import Fetcher
from monitor.sources.files import read_records
from monitor.sources.tables.dates import parse_dates
from monitor.sources.tables.header import Layout
from monitor.support.urls import display_name, with_query

QUERY: dict[str, object] = {"page_size": 365, "age": "all", "sex": "all", "stratum": "default", "format": "json"}
COLUMNS = {"date": "date", "region": "geography", "cases": "metric_value"}
LAG_DAYS, ADMISSIONS_LAG_DAYS = 14, 50  # most metrics are published once a week, and admissions once a month


def read(source: Source, location: str, fetcher: Fetcher) -> Release:
    name = display_name(location)

    def turn(reply: Any, before: int) -> tuple[list[Any], str | None]:
        following = on_same_host(reply["next"], location)
        if not following and before + len(reply["results"]) < int(reply.get("count", 0)):
            raise SourceError(f"{name} ended before the {reply['count']} rows that it announced. Try again later.")
        return list(reply["results"]), following

    chosen = {key: values[0] for key, values in source.where.items() if key in QUERY and len(values) == 1}
    records = all_pages(with_query(location, QUERY | chosen), fetcher, turn, {})
    changing = [
        str(row.get("date")) for row in records if isinstance(row, dict) and row.get("in_reporting_delay_period")
    ]
    metric = str(records[0].get("metric") or location) if isinstance(records[0], dict) else location
    days = sorted(set(parse_dates([str(row.get("date")) for row in records if isinstance(row, dict)]).values()))
    by_monday = len(days) > 1 and not np.any(weekday(np.array(days)))  # a weekly metric is dated by its first day
    traits = replace(
        _traits(metric.rpartition("/")[2]), provisional_from=min(parse_dates(changing).values(), default=None)
    )
    layout = Layout(COLUMNS, {"code": "geography_code"}, traits=traits, week_starting=by_monday)
    return read_records(records, name, layout, source, fetcher.limits)


def _traits(metric: str) -> Traits:
    """From a name such as `influenza_healthcare_hospitalAdmissionRateByWeek`."""
    name = metric.casefold()
    disease = (
        "flu"
        if name.startswith("influenza")
        else next((each for each in GENERATION_INTERVALS if name.startswith(each)), "covid")
    )
    units = {
        "positivity": "% positive",
        "rate": "per 100,000",
        "admission": "hospital admissions",
        "death": "deaths",
        "tests": "tests",
    }
    word = next((word for word in units if word in name), "")
    lag = ADMISSIONS_LAG_DAYS if word == "admission" else LAG_DAYS
    return Traits(disease=disease, unit=units.get(word, "cases"), lag_days=lag, rate=word in ("positivity", "rate"))
