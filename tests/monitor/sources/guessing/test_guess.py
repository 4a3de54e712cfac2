"""What `init --from` makes of a file, without its trial run. The files are simulated."""

import numpy as np
import pandas as pd
import pytest

from monitor.clock import Clock
from monitor.commands.init import write_for
from monitor.config.limits import Limits
from monitor.config.source import Source
from monitor.errors import SourceError
from monitor.sources.fetch import File
from monitor.sources.formats.opening import open_sheets
from monitor.sources.guessing.guess import guess_keys
from monitor.sources.guessing.survey import survey_of
from monitor.sources.readers import read_once

ENDS = pd.date_range("2025-01-05", periods=12, freq="7D").strftime("%Y-%m-%d")
COUNTS = np.random.default_rng(1).poisson(40, 48)
MONTHS = pd.date_range("2022-01-31", periods=48, freq="ME")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cases.csv"


def guessed(path, columns, answers=None):
    pd.DataFrame(columns).to_csv(path, index=False)
    with open_sheets(File(path, path.name), Source(name="file"), Limits()) as sheets:
        return guess_keys(survey_of(sheets), answers or {})


def read_as(path, guess):
    return read_once(Source(name="file", location=str(path), **guess.keys), Limits(), Clock()).regions


@pytest.mark.parametrize("months", [MONTHS.month, MONTHS.month_name()])
def test_a_year_and_a_month_date_the_rows(path, months):
    guess = guessed(path, {"Year": MONTHS.year, "Month": months, "sick": COUNTS})
    assert guess.keys == {"columns": {"year": "Year", "month": "Month", "cases": "sick"}}


@pytest.mark.parametrize("form", ["%b-%y", "%m/%Y", "%m.%Y", "%YM%m"])
@pytest.mark.parametrize("number", [5, 48])
def test_months_are_read_as_spreadsheets_save_them(path, form, number):
    guess = guessed(path, {"Monat": MONTHS[:number].strftime(form), "cases": COUNTS[:number]})
    assert read_as(path, guess)["file"].days.tolist() == [end.toordinal() for end in MONTHS[:number]]


def test_monthly_totals_for_the_year_to_date_are_running_totals(path):
    totals = COUNTS.reshape(4, 12).cumsum(axis=1).ravel()
    guess = guessed(path, {"year": MONTHS.year, "month": MONTHS.month_name(), "cases": totals})
    assert read_as(path, guess)["file"].values.tolist() == COUNTS.tolist()


@pytest.mark.parametrize(("provinces", "nests"), [(list("NNSS") * 12, True), (list("NNS") * 16, False)])
def test_a_column_is_suggested_as_parent_only_if_it_nests_the_regions(path, provinces, nests):
    columns = {"date": ENDS.repeat(4), "Province": provinces, "District": list("ABCD") * 12, "cases": COUNTS}
    assert any('parent = "Province"' in hint for hint in guessed(path, columns).hints) == nests


def test_a_parent_is_suggested_where_the_dates_run_across(path):
    columns = {
        "Province": list("NNSS"),
        "District": list("ABCD"),
        **dict(zip(ENDS, COUNTS.reshape(12, 4), strict=True)),
    }
    assert any('parent = "Province"' in hint for hint in guessed(path, columns).hints)


def test_a_week_0_is_a_week(path):
    assert guessed(path, {"year": 2027, "week": range(12), "cases": COUNTS[:12]}).keys["columns"]["week"] == "week"


@pytest.mark.parametrize("heading", ["Number", "Case number"])
def test_a_row_number_with_slips_is_no_count_and_a_yes_or_no_is_no_region(path, heading):
    numbers = np.arange(48)
    numbers[20] = 19
    days = np.sort(np.random.default_rng(2).choice(ENDS, 48))
    rows = pd.DataFrame({heading: numbers, "date": days, "citywater": np.where(COUNTS % 2, "Oui", "Non")})
    guess = guessed(path, rows.sample(frac=1, random_state=3))
    assert guess.keys["shape"] == "linelist"
    assert guess.keys["columns"].keys().isdisjoint({"cases", "region"})


def test_ids_that_a_spreadsheet_has_rounded_do_not_make_one_case_of_many(path):
    guess = guessed(path, {"case_id": [*range(36), *["2.02601E+11"] * 12], "onset": np.repeat(ENDS, 4)})
    assert guess.keys["columns"]["id"] == "case_id"
    assert np.nansum(read_as(path, guess)["file"].values) == 48


def test_choices_show_the_newest_figures_however_the_rows_are_sorted(path):
    rows = pd.DataFrame({"date": np.tile(ENDS, 2), "indicator": np.repeat(["Calls", "Visits"], 12), "n": COUNTS[:24]})
    (doubt,) = guessed(path, rows.sample(frac=1, random_state=3)).doubts
    assert doubt.choices["Calls"] == ", ".join(map(str, COUNTS[8:12]))


def test_it_asks_whether_to_add_up_rows_that_only_their_figures_tell_apart(path):
    guess = guessed(path, {"date": np.repeat(ENDS, 4), "district": np.tile(["A", "A", "B", "B"], 12), "cases": COUNTS})
    assert "to be added up?" in guess.doubts[0].question
    assert np.nansum(read_as(path, guess)["A"].values) == COUNTS.reshape(12, 4)[:, :2].sum()


def test_sites_with_rates_can_be_averaged_or_each_followed(path):
    sites = {"region": np.tile(["East", "East", "West", "West"], 12), "name": np.tile(list("ABCD"), 12)}
    columns = {"date": np.repeat(ENDS, 4), **sites, "copies": COUNTS / 7}
    (doubt,) = guessed(path, columns).doubts
    average, follow, *_ = doubt.choices
    assert (doubt.key, average) == ("mean_over", "(average them)")
    assert set(read_as(path, guessed(path, columns, {doubt.question: follow}))) == set("ABCD")


def test_a_rolling_average_is_warned_of(path):
    assert "rolling average" in guessed(path, {"date": ENDS, "cases_moving_avg": COUNTS[:12] / 7}).hints[0]


def test_headings_may_be_the_codes_of_places_and_one_may_have_had_no_case(path):
    columns = {f"0100{number}": counts for number, counts in enumerate(COUNTS.reshape(4, 12))}
    assert len(read_as(path, guessed(path, {"date": ENDS, **columns, "01009": 0}))) == 5


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("2026-01-04,5\n2026-01-11,6\n", "no row of headings"),
        ("district,cases\nNorth,5\nSouth,6\n", "no column of dates"),
        ("month,cases\nJan,5\nFeb,6\n", "'month' that have no year"),
        ("fortnight,cases\nF1/2025,5\nF2/2025,6\n", "'fortnight', such as 'F2/2025'.*last day"),
        ("year,month,day,cases\n2025,1,1,5\n2025,1,2,6\n", "not read as dates"),
        ("Week 9 of 2026,\narea,this week\nNorth,5\nSouth,6\n", "a single week or month, named in line 1.*history"),
    ],
)
def test_a_refusal_names_its_cause(path, content, cause):
    path.write_text(content)
    with pytest.raises(SourceError, match=cause):
        write_for(str(path), path.with_name("config.toml"), Clock())
