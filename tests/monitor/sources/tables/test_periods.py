from collections import Counter
from datetime import date, timedelta

import pytest
from pydantic import ValidationError

from monitor.clock import Clock
from monitor.config.limits import Limits
from monitor.config.source import Source
from monitor.errors import SourceError
from monitor.model.days import iso
from monitor.sources.readers import read_once

BY_MONTH = {"year": "year", "month": "month"}
BY_WEEK = {"year": "year", "week": "week"}


@pytest.fixture
def read(tmp_path):
    def reader(*lines, **settings):
        path = tmp_path / "cases.csv"
        path.write_text("\n".join(lines) + "\n")
        return read_once(Source(name="clinic", location=str(path), **settings), Limits(), Clock())

    return reader


def figures(release, region="clinic"):
    series = release.regions[region]
    return dict(zip(map(iso, series.days), series.values.tolist(), strict=True))


@pytest.mark.parametrize("months", ["12 1 2", "12 01 02", "12.0 1.0 2.0", "December JAN Feb.", "déc. janvier février"])
def test_a_year_and_a_month_are_dated_by_the_months_last_day(read, months):
    rows = map("{},{},{}".format, (2023, 2024, 2024), months.split(), (5, 6, 7))
    release = read("year,month,cases", *rows, columns=BY_MONTH)
    assert figures(release) == {"2023-12-31": 5, "2024-01-31": 6, "2024-02-29": 7}


@pytest.mark.parametrize(
    ("heading", "settings"), [("m", {"period": "month"}), ("Month", {}), ("Month", {"week_starting": True})]
)
def test_months_that_are_named_as_weeks_are_still_months(read, heading, settings):
    rows = ("2024,1,5", "2024,2,6", "2024,3,7")
    release = read(f"year,{heading},cases", *rows, columns={"year": "year", "week": heading}, **settings)
    assert figures(release) == {"2024-01-31": 5, "2024-02-29": 6, "2024-03-31": 7}
    assert release.regions["clinic"].quantity.is_long


@pytest.mark.parametrize("month", ["13", "0", "Jan-24", ""])
def test_a_cell_that_is_no_month_is_refused_by_its_line(read, month):
    with pytest.raises(SourceError, match="line 3, column 'year' and 'month'"):
        read("year,month,cases", "2024,1,5", f"2024,{month},6", columns=BY_MONTH)


@pytest.mark.parametrize("columns", [{"month": "m"}, BY_MONTH | {"week": "w"}, BY_MONTH | {"date": "d"}])
def test_a_month_needs_a_year_and_no_other_period(columns):
    with pytest.raises(ValidationError, match="both `year` and `month`"):
        Source(name="clinic", location="cases.csv", columns=columns)


def test_week_0_is_joined_to_the_last_week_of_the_year_before(read):
    release = read("year,week,cases", "2026,52,200", "2026,53,90", "2027,0,90", "2027,1,210", columns=BY_WEEK)
    assert figures(release) == {"2026-12-27": 200, "2027-01-03": 180, "2027-01-10": 210}


def test_the_two_parts_of_a_weeks_rate_are_averaged(read):
    release = read("date,cases", "2026-W52,1", "2026-W53,2", "2027-W00,4", values="rate")
    assert figures(release) == {"2026-12-27": 1, "2027-01-03": 3}


@pytest.mark.parametrize("year", range(2020, 2028))
@pytest.mark.parametrize(("code", "weeks", "last_weekday"), [("%W", "iso", 6), ("%U", "mmwr", 5)])
def test_weeks_numbered_by_strftime_are_whole_and_on_their_own_dates(read, year, code, weeks, last_weekday):
    start = date(year, 1, 8)
    start += timedelta((last_weekday + 1 - start.weekday()) % 7)
    days = [start + timedelta(number) for number in range(7 * 110)]
    counts = Counter(day.strftime(f"%Y,{code}") for day in days)
    rows = (f"{week},{count}" for week, count in counts.items())
    release = read("year,week,cases", *rows, columns=BY_WEEK, weeks=weeks)
    assert figures(release) == {str(day): 7 for day in days[6::7]}


def test_totals_for_the_year_to_date_start_again_in_every_region(read):
    ends = ("2025-12-21", "2025-12-28", "2026-01-04", "2026-01-11")
    totals = {"Large": (900, 950, 60, 130), "Small": (1, 1, 2, 2)}
    rows = (f"{end},{name},{total}" for name in totals for end, total in zip(ends, totals[name], strict=True))
    release = read("date,region,cases", *rows, cumulative=True)
    assert list(figures(release, "Large").values())[1:] == [50, 60, 70]
    assert list(figures(release, "Small").values())[1:] == [0, 2, 0]


def test_monthly_totals_start_again_with_january(read):
    release = read("year,month,cases", "2025,11,90", "2025,12,99", "2026,1,8", columns=BY_MONTH, cumulative=True)
    assert figures(release)["2026-01-31"] == 8


@pytest.mark.parametrize(
    ("month", "totals", "steps"),
    [
        ("01", (900, 0, 920), [-900, 920]),  # a fault
        ("01", (900, 880, 890), [-20, 10]),  # a correction
        ("06", (900, 300, 310), [-600, 10]),
    ],
)
def test_another_fall_in_a_total_is_no_new_year(read, month, totals, steps):
    rows = (f"2026-{month}-0{day},{total}" for day, total in enumerate(totals, 1))
    assert list(figures(read("date,cases", *rows, cumulative=True)).values())[1:] == steps
