"""How often each level is given, from the figures known by then, and whether known epidemics come out very high."""

from collections.abc import Iterable, Iterator

import pandas as pd

from benchmarks.common import conclude, data, read, scratch_site, target
from benchmarks.disease_lists import SURVSTAT
from benchmarks.hub_data import final_counts
from estimators.constants import WEEK
from monitor.analysis.job import Job
from monitor.analysis.levels import level_and_charts
from monitor.clean.steps import clean
from monitor.config.source import Source
from monitor.model.days import iso
from monitor.model.level import LEVEL_NAMES
from monitor.model.series import Series

ENDEMIC = ("srilanka-dengue", "haiti-cholera", "japan-gastroenteritis", "japan-pertussis", "bangladesh-malaria")
EPIDEMICS = {"srilanka-dengue": ("2017-05-01", "2017-08-31"), "japan-pertussis": ("2025-03-01", "2025-09-30")}
LARGEST = 8  # regions, or twice as many diseases of a list
FIRST_DAYS = 4 * 365  # left out, so that there are three earlier years
EVERY = 5  # periods; it shares no factor with a year's, so every time of year is tried
JOB = Job(source=Source(name="levels", location="cases.csv"), day=0)


def sets() -> Iterator[tuple[str, list[Series]]]:
    for name in ENDEMIC:
        yield name, largest(read("table", f"endemic/{name}/cases.csv").regions.values(), LARGEST)
    germany = pd.read_csv(data(SURVSTAT), sep="\t", encoding="utf-16", skiprows=1, index_col=0)
    germany = germany[germany.index.notna()].loc[:, :"2019-KW46"].fillna(0).T
    germany.index = pd.date_range("2001-01-07", periods=len(germany), freq="7D")
    yield "germany", largest(series_of(germany), 2 * LARGEST)
    china = pd.read_csv(data("notifiable/china-monthly/data.csv.gz"), parse_dates=["Date"])
    china = china.pivot_table(index="Date", columns="Diseases", values="Cases").drop(columns="Total")
    yield "china", largest(series_of(china), 2 * LARGEST)
    admissions = final_counts("flu").unstack("location")
    yield "us-flu", series_of(admissions, disease="flu")
    yield "us-flu, not named", series_of(admissions)


def series_of(table: pd.DataFrame, **settings: object) -> list[Series]:
    """Each column as a region."""
    with scratch_site() as site:
        table.rename_axis(index="date", columns="region").stack().dropna().rename("cases").to_csv(site.data)
        return list(read("table", str(site.data), **settings).regions.values())


def largest(series: Iterable[Series], number: int) -> list[Series]:
    return sorted(series, key=lambda each: -each.present().values.sum())[:number]


def levels_of(series: Series) -> Iterator[tuple[str, str, str]]:
    """The date, the method and the level."""
    for day in series.days[series.days >= series.days[0] + FIRST_DAYS][::EVERY].tolist():
        ledger = clean(series.known_on(day))
        last_week = ledger.quantity.over(WEEK, ledger.totals(ledger.reported, 1)[0], per=ledger.quantity.window)
        level, _ = level_and_charts(JOB, ledger, last_week)
        yield iso(day), (level and level.method) or "none", (level and level.name) or "none"


def main() -> None:
    rows = [(name, *row) for name, series in sets() for each in series for row in levels_of(each)]
    found = pd.DataFrame(rows, columns=["set", "date", "method", "level"])
    levels, methods = (pd.crosstab(found["set"], found[each], normalize="index") for each in ("level", "method"))
    table = (100 * levels.reindex(columns=LEVEL_NAMES, fill_value=0).join(methods)).round().astype(int)
    print(table.assign(periods=found["set"].value_counts()).to_string())
    for name, (first, last) in EPIDEMICS.items():
        during = found[(found["set"] == name) & found["date"].between(first, last)]
        share = (during["level"] == "very high").mean()
        target(f"{name}: very high, of {len(during)} weeks in the epidemic", share, at_least=0.8)
    target("US flu by the Moving Epidemic Method", methods.loc["us-flu", "mem"], at_least=0.95)


if __name__ == "__main__":
    main()
    conclude()
