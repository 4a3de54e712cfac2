"""Reading a table of many diseases, and the zeros that a table leaves out. Counts are simulated, or read in place."""

import sqlite3
import tomllib
from contextlib import closing
from datetime import date

import numpy as np
import pandas as pd
import pytest

import monitor
from monitor.errors import ConfigError, SourceError
from monitor.sources.readers import read_once
from tests.support.site import day, noisy

LIST = {"columns": {"disease": "disease"}}
SPARSE = LIST | {"absent_is_zero": True}
WEEKS = 60
SUNDAYS = [str(day(7 * week + 6)) for week in range(WEEKS)]
END = day(7 * WEEKS)
FLU = [(each, "Influenza", "North", 50) for each in SUNDAYS]


def read(site, keys, rows, headings=("date", "disease", "region", "cases")):
    pd.DataFrame(rows, columns=list(headings)).to_csv(site.data, index=False)
    site.configure(keys)
    return reread(site)


def reread(site):
    config = site.config
    return read_once(config.sources[0], config.limits, site.clock)


def series(listed, label, region="North", on=END):
    return listed.diseases[label].until(on.toordinal()).regions[region]


def totals(listed):
    return {
        (label, name): np.nansum(own.values)
        for label, each in listed.diseases.items()
        for name, own in each.regions.items()
    }


def init(site, path):
    site.config_path.unlink()
    said = site.command("init", "--from", path).output
    return tomllib.loads(site.config_path.read_text("utf-8"))["sources"][0], said


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        (LIST, "date,disease,cases\n2024-01-07,Mumps,1\n2024-01-07,Plague,\n2024-01-14,Mumps,2\n2024-01-07,Total,1\n"),
        (LIST | {"shape": "wide"}, "disease,2024-01-07,2024-01-14\nMumps,1,2\nPlague,,\nTotal,1,2\n"),
        (
            LIST | {"shape": "wide"},
            "disease,Week\n,2024-01-07,2024-01-14\nMumps,1,2\nPlague,,\nFigures may change.,,\n",
        ),
        *(
            (
                {"shape": "wide", "columns": {"disease": word}},
                "date,Mumps,Plague,Total\n2024-01-07,1,,1\n2024-01-14,2,,2\n",
            )
            for word in ("headings", "columns", "*")
        ),
    ],
)
def test_in_any_shape_a_disease_without_figures_is_watched_and_a_total_is_not(site, keys, text):
    site.configure(keys)
    site.data.write_text(text)
    assert totals(reread(site)) == {("Mumps", "clinic"): 3, ("Plague", "clinic"): 0}
    assert "of 2 diseases" in site.command("check").output
    assert site.run("2024-01-15").problems == []


def test_a_wide_table_may_have_a_row_for_each_disease_and_a_column_for_each_region(site):
    rows = [(SUNDAYS[0], "Mumps", 1, 2), (SUNDAYS[0], "Measles", 3, 4)]
    found = totals(read(site, LIST | {"shape": "wide"}, rows, ("date", "disease", "North", "South")))
    assert (found["Mumps", "South"], found["Measles", "All regions"]) == (2, 7)


def test_a_query_may_list_diseases(site):
    with closing(sqlite3.connect(site.folder / "own.db")) as db:
        pd.DataFrame(FLU, columns=["date", "disease", "region", "cases"]).to_sql("counts", db, index=False)
    site.configure(LIST | {"kind": "sql", "location": "sqlite:///own.db", "query": "select * from counts"})
    assert totals(reread(site)) == {("Influenza", "North"): 50 * WEEKS}


def test_the_order_of_a_date_and_the_spelling_of_a_region_are_decided_for_the_whole_table(site):
    rows = [("01/02/2024", "Plague", "NORTH", 1), *((f"{n}/02/2024", "Mumps", "North", 2) for n in (13, 14))]
    assert read(site, LIST, rows).diseases["Plague"].regions["North"].days.tolist() == [date(2024, 2, 1).toordinal()]


def test_spellings_of_a_label_are_added_up_and_rows_without_one_are_noted(site):
    labels = ("Hepatitis A", "hepatitis a", "HEPATITISA", "HAV", "")
    pd.DataFrame({"date": SUNDAYS[0], "disease": labels, "cases": 1}).to_csv(site.data, index=False)
    site.configure(LIST, diseases={"Hepatitis A": {"names": ["hav"]}})
    listed = reread(site)
    assert totals(listed) == {("Hepatitis A", "clinic"): 4}
    assert "1 row with no disease was left out" in listed.notes[0]
    assert listed.diseases["Hepatitis A"].notes == listed.notes


def test_an_old_clash_costs_one_figure_and_a_new_one_or_a_bad_cell_only_its_disease(site):
    faulty = [(SUNDAYS[-1], "Mumps", "North", 1), (SUNDAYS[-1], "Mumps", "North", 2), (SUNDAYS[0], "Q", "North", "1o")]
    listed = read(site, LIST, [*FLU, (SUNDAYS[3], "Influenza", "North", 9), *faulty])
    assert np.flatnonzero(np.isnan(series(listed, "Influenza").values)).tolist() == [3]
    assert f"on {SUNDAYS[3]} in lines 5 and 62" in listed.notes[0]
    assert "two different rows for Mumps in North" in listed.problems["Mumps"]
    assert "'1o' is not a number" in listed.problems["Q"]


def test_a_fault_in_most_of_a_list_is_told_once(site):
    rows = [(SUNDAYS[0], f"Disease {number}", "North", count) for number in range(12) for count in (1, 2)]
    with pytest.raises(SourceError, match="two different rows"):
        read(site, LIST, [*FLU[:1], *rows])


def test_init_takes_numbered_districts_and_not_their_states_for_the_regions(site):
    counts = iter(noisy(np.full(4 * WEEKS, 9)).astype(int))
    rows = [(each, name, "Hill", n, next(counts)) for each in SUNDAYS for name in ("Mumps", "Measles") for n in (7, 9)]
    rows += [(each, "Mumps", "Lake", 12, 3) for each in SUNDAYS]
    pd.DataFrame(rows, columns=["date", "disease", "state", "district", "cases"]).to_csv(site.data, index=False)
    assert init(site, site.data)[0]["columns"]["region"] == "district"


def test_a_whole_has_every_region_s_people_though_only_one_has_had_the_disease(site):
    keys = SPARSE | {"population": {"North": 1000, "South": 3000}}
    listed = read(site, keys, [*FLU, (SUNDAYS[9], "Plague", "South", 1)])
    whole = series(listed, "Plague", "All regions")
    assert (whole.values.sum(), whole.population) == (1, 4000)


def test_a_region_that_is_the_sum_for_a_common_disease_is_so_for_a_rare_one(site):
    counts = {"North": 20, "South": 30, "Ruritania": 50}
    rows = [(each, "Influenza", name, count) for each in SUNDAYS for name, count in counts.items()]
    listed = read(site, SPARSE, [*rows, (SUNDAYS[9], "Plague", "South", 1), (SUNDAYS[9], "Plague", "Ruritania", 1)])
    assert listed.diseases["Plague"].parents == {"South": "Ruritania"}


def test_a_listed_region_that_lacks_a_disease_is_no_problem(site):
    keys = SPARSE | {"regions": ["North", "South"], "total": "Both"}
    listed = read(site, keys, [*FLU, (SUNDAYS[9], "Plague", "South", 1), (SUNDAYS[9], "Plague", "West", 1)])
    assert listed.all_problems() == []
    assert {key: total for key, total in totals(listed).items() if key[0] == "Plague"} == {
        ("Plague", "Both"): 2,
        ("Plague", "South"): 1,
    }


@pytest.mark.parametrize(("spacing", "period"), [("W", 7), ("2W", 14), ("ME", 30), ("MS", 30)])
def test_a_rare_disease_has_the_table_s_periods_from_first_to_last(site, spacing, period):
    dates = pd.date_range("2020-01-01", periods=24, freq=spacing).date
    rows = [(each, "Influenza", "North", 50) for each in dates] + [(dates[n], "Plague", "North", 1) for n in (3, 9, 15)]
    rare = series(read(site, SPARSE | {"week_starting": spacing == "MS"}, rows), "Plague")
    assert np.flatnonzero(rare.values).tolist() == [3, 9, 15]
    assert len(rare) == 24
    assert rare.quantity.period == pytest.approx(period, abs=1)


def test_a_slip_in_one_date_does_not_change_the_periods_of_a_list(site):
    slips = [(str(day(7 * 9 + 7)), "Plague", "North", 1), ("1924-03-03", "Plague", "North", 1)]
    listed = read(site, SPARSE, [*FLU, *((each, "Mumps", "North", 5) for each in SUNDAYS), *slips])
    assert series(listed, "Plague").values.tolist() == [week == 9 for week in range(WEEKS)]
    assert len(listed.notes) == 2


def test_without_absent_is_zero_a_label_that_was_dropped_has_no_zeros(site):
    listed = read(site, LIST, [*FLU, *((each, "Old name", "North", 5) for each in SUNDAYS[:10])])
    assert len(series(listed, "Old name")) == 10
    assert f"Old name ({SUNDAYS[9]})" in site.command("check").output


def test_a_line_list_s_zeros_are_known_up_to_the_last_case_of_any_disease(site):
    rows = [(day(n), "Influenza") for n in range(40)] + [(day(10), "Plague")]
    rare = series(read(site, LIST | {"shape": "linelist"}, rows, ("date", "disease")), "Plague", "clinic", day(40))
    assert (len(rare), rare.counted_to) == (40, day(39).toordinal())


def test_a_line_list_s_column_of_names_is_refused_as_its_diseases(site):
    with pytest.raises(SourceError, match="seems to identify cases") as error:
        read(site, LIST | {"shape": "linelist"}, [(day(n), f"Person {n}") for n in range(30)], ("date", "disease"))
    assert "Person" not in str(error.value)


def rare_cases(site, *more, **keys):
    rows = [(day(n), "Market", 1) for n in np.flatnonzero(noisy(np.full(400, 0.1)))]
    read(site, {"disease": "listeriosis", "absent_is_zero": True, **keys}, [*rows, *more], ("date", "region", "cases"))


def test_a_new_district_has_a_baseline_of_zeros(site):
    rare_cases(site, *((day(n), "Orchard", 2) for n in range(400, 404)))
    site.run(404)
    assert "unusual" in site.kinds(region="Orchard")


@pytest.mark.parametrize("zeros_are_real", [False, True])
def test_a_rare_disease_is_stale_only_after_a_gap_that_is_long_for_it(site, zeros_are_real):
    rare_cases(site, (day(400), "Market", 1), ("2062-01-01", "Market", 1), zeros_are_real=zeros_are_real)
    site.run(420)
    assert site.kinds() == []
    site.run(490)
    assert site.kinds() == ["stale"]


@pytest.mark.parametrize(("counts", "periods"), [([5, "", 7, 6] * 5, 20), ([1, "", "", "", ""] * 3 + [1] * 5, 26)])
def test_last_weeks_that_are_empty_in_every_row_are_zeros_only_where_most_weeks_are_empty(site, counts, periods):
    rows = [("North", *counts, *[""] * 6)]
    release = read(site, {"shape": "wide", "blank_is_zero": True}, rows, ("region", *SUNDAYS[:26]))
    assert len(release.regions["North"]) == periods


def test_a_population_is_that_of_its_date_in_a_region_and_in_a_sum(site):
    rows = [
        (each, name, 5, 1000 if name == "North" or week < 30 else 3000)
        for week, each in enumerate(SUNDAYS)
        for name in ("North", "South")
    ]
    release = read(site, {"total": "Both"}, rows, ("date", "region", "cases", "population"))
    for on, south in ((day(7 * 30), 1000), (END, 3000)):
        regions = release.until(on.toordinal()).regions
        assert (regions["South"].population, regions["Both"].population) == (south, south + 1000)


def test_check_says_what_each_label_was_taken_for_and_what_matches_none(site):
    read(site, LIST, [(SUNDAYS[0], label, "North", 1) for label in ("Masern", "Pest", "Hill pox", "Gesamt")])
    channel = {"kind": "webhook", "url": "https://example.org/hook", "diseases": ["measles", "Pets"]}
    site.configure(LIST, diseases={"Hil pox": {"like": "mpox"}, "plague": {"count_threshold": 2}}, channels=[channel])
    said = site.command("check").output
    assert "intervals (1): Masern = Measles (11.7 days)." in said
    assert "Watched with no R (1): Pest = Plague." in said
    assert "passed over: Gesamt." in said
    assert 'under [diseases."Hill pox"], write like' in said
    assert [line.rpartition(". ")[2] for line in said.splitlines() if line.startswith("Warning")] == [
        "Did you mean 'Hill pox'?",
        "Did you mean 'Pest'?",
    ]


def test_check_suggests_the_nearest_known_disease(site):
    site.configure({"disease": "measels"})
    site.write(noisy(np.full(20, 50)), 7)
    assert "Did you mean 'Measles'?" in site.command("check").output


def test_regions_that_look_like_diseases_are_read_with_a_warning(site):
    rows = [(each, name, 40) for each in SUNDAYS for name in ("Measles", "Mumps")]
    read(site, {"columns": {"region": "what"}}, rows, ("date", "what", "cases"))
    assert 'write disease = "what" in place of `region`' in site.command("check").output


def test_questions_about_one_disease_say_how_to_pick_it_from_a_list(site):
    read(site, LIST, FLU)
    assert 'where = { "disease" = "LABEL" }' in site.command("study", "North", status=2).output
    with pytest.raises(ConfigError, match="call it for each"):
        monitor.analyse(pd.read_csv(site.data), **LIST)


def test_init_sees_that_a_list_leaves_out_its_zeros(site):
    read(site, LIST, [*FLU, (SUNDAYS[9], "Plague", "North", 1)])
    assert init(site, site.data)[0]["absent_is_zero"]


def test_init_reads_germany_s_national_export(site, data):
    _, said = init(site, data / "notifiable/germany-survstat/data.csv.gz")
    assert "weekly counts of 95 diseases from 2001-01-07 to 2019-11-17" in said
    found = totals(reread(site))
    assert (found["Masern", "data"], found["Salmonellose", "data"], found["Pest", "data"]) == (26_261, 677_150, 0)


def test_init_reads_china_s_monthly_bulletin(site, data):
    source, said = init(site, data / "notifiable/china-monthly/data.csv.gz")
    assert source["columns"] == {"date": "Date", "disease": "Diseases", "cases": "Cases"}
    assert "of 48 diseases from 2010-01-31 to 2024-04-30" in said
    listed = reread(site)
    assert totals(listed)["Pertussis", "data"] == 330_835
    assert series(listed, "COVID-19", "data").days[-1] == date(2022, 11, 30).toordinal()
