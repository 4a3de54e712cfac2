import gzip
import io
import zipfile
from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.clock import Clock
from monitor.config.limits import Limits
from monitor.config.source import Source
from monitor.errors import SourceError
from monitor.model.days import iso
from monitor.sources.readers import read_once
from monitor.sources.tables.dates import parse_dates
from monitor.sources.tables.numbers import parse_numbers

ROWS = [
    (date(2024, 1, 8) + timedelta(days), region, 990 + 7 * days) for days in range(10) for region in ("Zürich", "NA")
]
EXPECTED = {region: {str(day): count for day, name, count in ROWS if name == region} for region in ("Zürich", "NA")}


def text(delimiter=",", day=str, count=str, rows=ROWS, header=("date", "region", "cases")):
    return "".join(delimiter.join(cells) + "\n" for cells in [header, *((day(a), b, count(c)) for a, b, c in rows)])


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return packed.getvalue()


@pytest.fixture
def read(tmp_path):
    def reader(content, limits=None, **settings):
        path = tmp_path / "cases.csv"
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_once(Source(name="clinic", location=str(path), **settings), limits or Limits(), Clock())

    return reader


def cases(release):
    return {
        name: dict(zip(map(iso, series.days), series.values.tolist(), strict=True))
        for name, series in release.regions.items()
    }


SAVED = {
    "plain": text(),
    "byte-order mark": text().encode("utf-8-sig"),
    "UTF-16": text("\t").encode("utf-16"),
    "UTF-16 without a mark": text().encode("utf-16-le"),
    "Windows code page": text().replace("\n", "\r\n").encode("cp1252"),
    "decomposed accents": text().replace("ü", "u\u0308"),
    "German": "sep=;\n" + text(";", lambda day: f"{day:%d.%m.%Y}", lambda count: f"{count:,}".replace(",", ".")),
    "decimal commas": text(";", count=lambda count: f"{count},0"),
    "American": text(day=lambda day: f"{day.month}/{day.day}/{day:%y}", count=lambda count: f'"{count:,}"'),
    "spaced thousands": text(count=lambda count: f"{count:,}".replace(",", "\u202f")),
    "month names": text(day=lambda day: f'"{day:%A, %B %d, %Y}"'),
    "timestamps": text(day=lambda day: f"{day}T18:00:00Z"),
    "spreadsheet serials": text(day=lambda day: str((day - date(1899, 12, 30)).days)),
    "case and spaces": text(" , ", header=("DATE", " Region", "Cases")),
    "one name in another case": text().replace("Zürich", "ZÜRICH", 1),
    "title, blanks and total": "Weekly return\n\n"
    + text().replace("\n", "\n,,\n")
    + "Total,,20430\nSource: the clinic\n",
    "shuffled and repeated": text(rows=ROWS[::-1] + ROWS[:3]),
    "gzip": gzip.compress(text().encode()),
    "zip with a note": zipped({"Info.txt": "About", "out/Data.CSV": text(), "__MACOSX/out/._Data.CSV": "\0"}),
    "zip of a text file": zipped({"data.txt": text("\t")}),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(read, form):
    assert cases(read(SAVED[form])) == EXPECTED


def test_a_workbook_reads_the_same(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes come first"])
    sheet = book.create_sheet("Data")
    for row in [
        ["Title"],
        [],
        ["Date", "Region", "Cases"],
        *([datetime.fromisoformat(str(a)), b, c] for a, b, c in ROWS),
    ]:
        sheet.append(row)
    book.save(tmp_path / "cases.csv")
    assert cases(read(None)) == EXPECTED
    with pytest.raises(SourceError, match="decompressed_mb"):
        read(None, Limits(decompressed_mb=0.001))


def test_codes_stay_text_and_a_typed_count_is_a_number(read):
    found = read('date,region,cases\n2024-01-01,NA,"33,276"\n2024-01-01,06,4\n')
    assert cases(found) == {"NA": {"2024-01-01": 33276}, "06": {"2024-01-01": 4}}


def test_iso_weeks_are_dated_by_their_sunday(read):
    assert cases(read("date,cases\n2020-W53,1\n2021W01,2\n")) == {"clinic": {"2021-01-03": 1, "2021-01-10": 2}}
    assert cases(read("date,cases\n2024-01-01,1\n", week_starting=True)) == {"clinic": {"2024-01-07": 1}}


def test_totals_are_differenced_and_an_empty_one_is_missing(read):
    found = read("date,cases\n2024-01-01,5\n2024-01-02,\n2024-01-03,12\n", cumulative=True)
    np.testing.assert_equal(found.regions["clinic"].values, [5, np.nan, 7])


def test_names_that_share_a_date_are_two_regions_even_if_they_differ_only_in_case(read):
    assert set(read("date,region,cases\n2024-01-01,north,1\n2024-01-01,North,2\n").regions) == {"north", "North"}


def test_ambiguous_dates_name_the_setting_that_decides(read):
    content = "date,cases\n01/02/2024,1\n02/02/2024,2\n"
    with pytest.raises(SourceError, match=r"line 2.*'01/02/2024' is ambiguous.*date_order"):
        read(content)
    assert list(cases(read(content, date_order="dmy"))["clinic"]) == ["2024-02-01", "2024-02-02"]


@pytest.mark.parametrize(("name", "encoding"), [("Москва", "cp1251"), ("Łódź", "cp1250"), ("東京", "cp932")])
def test_another_code_page_is_not_guessed(read, name, encoding):
    content = f"date,region,cases\n2024-01-01,{name},1\n".encode(encoding)
    with pytest.raises(SourceError, match=r"line 2.*encoding ="):
        read(content)
    assert list(read(content, encoding=encoding).regions) == [name]


def test_two_rows_that_no_column_tells_apart_are_not_blamed_on_one(read):
    with pytest.raises(SourceError, match=r"lines 2 and 3.*No other column tells them apart") as refusal:
        read("date,cases\n2024-01-01,9\n2024-01-01,2\n")
    assert "sum_over" not in str(refusal.value)


def test_two_rows_for_a_date_point_to_where(read):
    content = "date,age,cases\n2024-01-01,all,9\n2024-01-01,child,2\n"
    with pytest.raises(SourceError, match=r"lines 2 and 3.*`where`"):
        read(content)
    assert cases(read(content, where={"Age": "ALL"})) == {"clinic": {"2024-01-01": 9}}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(header=("date", "region", "new_cases")), r"no column 'cases'.*date, region, new_cases"),
        ("<!DOCTYPE html><html><body>Down for maintenance</body></html>", "a web page"),
        (text()[:-9], "cut off in line 21"),
        ("", "is empty"),
        ("date,cases\n", "has no rows"),
        ("date,cases\n2024-01-01,many\n", r"line 2, column 'cases': 'many' is not a number"),
        ("date,cases\n2024-02-30,1\n", r"line 2, column 'date'"),
        ("date,cases\n2024-01-01,33,27\n", "3 cells under 2 headings"),
        ("date,cases\n2024-01-01,1.234\n", "decimal"),
        (b"PK\x03\x04 not a workbook", "not a readable"),
        (gzip.compress(text().encode())[:-20], "cut-off gzip"),
        (zipped({"a.csv": text(), "b.csv": text()}), "a zip of 2 files.*Unpack it"),
        (zipped({"a.csv": text()}).replace(b"997", b"998"), "damaged"),
    ],
)
def test_bad_input_is_explained(read, content, message):
    with pytest.raises(SourceError, match=rf"cases\.csv.*{message}"):
        read(content)


def test_one_broken_region_leaves_the_others(read):
    release = read(text().replace("NA,997", "NA,oops"))
    assert list(release.regions) == ["Zürich"]
    assert "line 5" in release.problems["NA"]


@pytest.mark.parametrize("limit", [{"rows": 10}, {"download_mb": 1e-5}, {"decompressed_mb": 1e-4}])
@pytest.mark.parametrize("form", ["gzip", "zip with a note"])
def test_limits_are_enforced(read, limit, form):
    with pytest.raises(SourceError, match=f"past the limit `{next(iter(limit))}"):
        read(SAVED[form], Limits(**limit))


@given(
    st.dates(date(1970, 1, 1), date(2060, 1, 1)),
    st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%d.%m.%y", "%d-%b-%Y", "%B %d, %Y"]),
)
def test_any_date_survives_its_spelling(day, spelling):
    assert list(parse_dates([f"{day:{spelling}}"], "dmy").values()) == [day.toordinal()]


@given(st.lists(st.integers(-(10**9), 10**9)), st.sampled_from([",", ".", " ", "'"]))
def test_any_counts_survive_their_separator(counts, separator):
    cells = {f"{count:,}".replace(",", separator): count for count in [7, *counts]}
    assert parse_numbers(cells) == cells


@given(st.binary(max_size=60) | st.text('0123456789,;-/."\n aW', max_size=80).map(str.encode))
def test_any_bytes_give_counts_or_a_clear_error(tmp_path_factory, tail):
    path = tmp_path_factory.mktemp("any") / "cases.csv"
    path.write_bytes(b"date,cases\n" + tail)
    try:
        assert read_once(Source(name="clinic", location=str(path)), Limits(), Clock()).regions
    except SourceError as error:
        assert "cases.csv" in str(error)  # which the catch-all for a reader's own bugs does not say
