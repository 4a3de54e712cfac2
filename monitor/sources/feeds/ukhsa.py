"""The UKHSA dashboard's paged API."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from monitor.config.source import Source
from monitor.errors import SourceError
from monitor.model.days import weekday
from monitor.model.quantity import Quantity
from monitor.model.release import Release
from monitor.model.series import Delay
from monitor.sources.feeds.metrics import described
from monitor.sources.fetch import Fetcher, on_same_host
from monitor.sources.files import read_records
from monitor.sources.tables.dates import parse_dates
from monitor.sources.tables.header import Layout
from monitor.support.urls import display_name, with_query

QUERY: dict[str, object] = {"page_size": 365, "age": "all", "sex": "all", "stratum": "default", "format": "json"}
COLUMNS = {"date": "date", "region": "geography", "cases": "metric_value"}
# For names such as `influenza_healthcare_hospitalAdmissionRateByWeek`, which begin with their topic.
QUANTITIES = {
    "positivity": Quantity("rate", "% positive"),
    "rate": Quantity("rate", "per 100,000"),
    "admission": Quantity("count", "hospital admissions"),
    "death": Quantity("count", "deaths"),
    "tests|pcrcount": Quantity("count", "tests"),
    "occupiedbeds": Quantity("stock", "beds"),
    "_cases_(cases|count)": Quantity(),
}


def read(source: Source, location: str, fetcher: Fetcher) -> Release:
    name = display_name(location)

    def turn(reply: Any, before: int) -> tuple[list[Any], str | None]:
        following = on_same_host(reply["next"], location)
        if not following and before + len(reply["results"]) < int(reply.get("count", 0)):
            raise SourceError(f"{name} ended before the {reply['count']} rows that it announced. Try again later.")
        return list(reply["results"]), following

    chosen = {key: values[0] for key, values in source.where.items() if key in QUERY and len(values) == 1}
    records = fetcher.get_pages(with_query(location, QUERY | chosen), turn)
    rows = [row for row in records if isinstance(row, dict)]
    changing = [str(row.get("date")) for row in rows if row.get("in_reporting_delay_period")]
    addressed = display_name(location).partition("/metrics/")[2]
    metric = str(rows[0].get("metric") or addressed) if rows else ""
    source, notes = described(source, metric, metric.partition("_")[0], QUANTITIES)
    days = sorted(set(parse_dates([str(row.get("date")) for row in rows]).values()))
    by_monday = len(days) > 1 and not np.any(weekday(np.array(days)))  # a weekly metric is dated by its first day
    # Most metrics are published once a week, and counts of admissions once a month.
    lag_days = 50 if re.search("admission(?!s?rate)", metric.casefold()) else 14
    delay = Delay(lag_days=lag_days, provisional_from=min(parse_dates(changing).values(), default=None))
    layout = Layout(COLUMNS, {"code": "geography_code"}, delay=delay, week_starting=by_monday)
    release = read_records(records, name, layout, source, fetcher.limits)
    return replace(release, notes=release.notes + notes)
