import pytest
from pydantic import ValidationError

from monitor.clock import Clock
from monitor.config.limits import Limits
from monitor.config.source import Source
from monitor.errors import SourceError
from monitor.model.days import iso
from monitor.sources.readers import read_once

BY_MONTH = {"year": "year", "month": "month"}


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
