"""Guessing a file's shape, and the config keys that would read it, from its headings and cells."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.arrays import floats
from monitor.config.source import Source
from monitor.errors import listing
from monitor.model.places import national_total
from monitor.sources.formats.sheet import Sheet, folded
from monitor.sources.guessing import roles, words
from monitor.sources.guessing.result import Guess
from monitor.sources.guessing.roles import names_what_is_counted, repeated_rows
from monitor.sources.guessing.survey import LEAST_PARSED_SHARE, Field, Survey, Texts, first_named, survey_of
from monitor.sources.tables.cases import PERSONAL_HEADING, is_id_heading
from monitor.sources.tables.header import MONTH_HEADING, dates_across
from monitor.sources.tables.wide import delay_named

FEWEST_DELAY_COLUMNS = 3  # for a table to be taken for a reporting triangle
ROWS_A_CASE = 3  # a column whose values have more rows each identifies something else
FULL_LIST = 0.95  # of the rows that it could have; a list with fewer, and with no zero, leaves out its zeros
MANY_ROWS = 0.1  # of a table's rows; fewer repeats of a key are slips
TITLE_LINES = 5
FEWEST_DATE_COLUMNS = 4  # for a table to be taken for one with a column for each date


def advice(sheets: Sequence[Sheet], source: Source) -> str:
    """The cure to add to an error about a file's columns."""
    survey = survey_of(sheets) if source.is_own_table else None
    guess = guess_keys(survey, {}) if survey else None
    if not guess or not guess.keys:
        return "Give the file's own names under `columns` or `where`."
    if "linelist" in (source.shape, guess.keys.get("shape")):  # these keys would quote its cells
        guess.keys.pop("where", None)
        guess.keys.pop("unit", None)
    return (
        f"It looks like a table with {guess.shape}. Give this source these lines, or use `epimonitor init --from`:\n"
        + "\n".join(guess.lines())
    )


def guess_keys(survey: Survey, answers: Mapping[str, str]) -> Guess | None:
    """None if nothing in the file is a date. `answers` settle the doubts of an earlier guess."""
    guess = Guess(answers=answers)
    across = [survey.headings[index] for index in dates_across(survey.headings, Source(name="file"))]
    disease = roles.disease_column(survey)
    if len(across) >= FEWEST_DATE_COLUMNS:
        return _dates_across(guess, survey.fields, across, disease)
    columns = roles.date_columns(guess, survey.fields)
    if not columns:
        return None
    oldest_first = np.argsort(roles.row_times(survey.fields, columns), kind="stable")
    fields = [each.in_order(oldest_first) for each in survey.fields]
    disease = next((each for each in fields if disease and each.name == disease.name), None)
    return _DatedRows(guess, columns, fields, disease).guess_shape()


def why_undated(survey: Survey | None) -> str:
    """What stands in the way of a guess, and its cure. It follows the file's name."""
    if not survey:
        return "has no row of headings with data under it. It needs both, as in `date,cases` over `2026-01-31,5`."
    part = roles.week_numbers(survey.fields) or first_named(survey.fields, [MONTH_HEADING])
    if part and not first_named(survey.fields, [words.YEAR]):
        return f"has periods in '{part.name}' that have no year. Add a column `year`, or write 2026-W40 or Oct 2026."
    numbered = [each for each in survey.fields if each.cells.str.contains(r"\d").mean() > LEAST_PARSED_SHARE]
    periods = [each for each in numbered if roles.names_a_period(each) and not each.is_called(PERSONAL_HEADING.pattern)]
    if periods:
        finest = max(periods, key=lambda each: each.distinct)
        return (
            f"has periods in '{finest.name}', such as '{finest.cells.max()[:20]}', that are not read as dates. "
            "Write each period's last day there, as in 2026-01-31."
        )
    for line, cells in itertools.islice(survey.sheet.rows(), TITLE_LINES):
        if any(re.search(words.PERIOD, text) and re.search(r"\b20\d\d\b", text) for text in map(folded, cells)):
            return (
                f"holds a single week or month, named in line {line}. To build a history, copy each such file's new "
                "cases into one table, headed `date,region,disease,cases`, with the period's last day as the date."
            )
    return "has no column of dates or weeks. Add one, or run `epimonitor init` and name the columns yourself."


def _dates_across(guess: Guess, fields: list[Field], across: list[str], disease: Field | None) -> Guess:
    labels = [each for each in fields if each.numbers is None and each.name not in across and each is not disease]
    places = [each for each in labels if not names_what_is_counted(each) and not each.is_called(words.DISEASE)]
    needs_a_place = not disease or not roles.is_unique([disease.cells])
    region = first_named(places, words.REGION) or (places[0] if places and needs_a_place else None)
    guess.shape = "a row for each disease, and a column for each date" if disease else "a column for each date"
    guess.keys["shape"] = "wide"
    named = {role: each for role, each in (("disease", disease), ("region", region)) if each}
    if named:
        guess.keys["columns"] = {role: each.name for role, each in named.items()}
    for each in labels:
        if each.distinct > 1 and each.is_called(words.DISEASE) and not disease:
            roles.filter_to_one_value(guess, each, None)
    if named and "where" not in guess.keys:
        key = [each.cells for each in named.values()]
        roles.resolve_groups(guess, key, [each for each in labels if each is not region], None)
    roles.suggest_parent(guess, region, labels)
    numbers = np.array([each.numbers for each in fields if each.numbers is not None and each.name in across])
    roles.guess_value_kind(guess, list(numbers.T), rate_word=False)
    if disease:
        roles.guess_blanks(guess, [each for each in fields if each.name in across])
    return guess


class _DatedRows:
    """A table with a date in each row, oldest first. `key` holds the columns that should identify a row."""

    def __init__(self, guess: Guess, columns: dict[str, str], fields: list[Field], disease: Field | None) -> None:
        self.guess = guess
        self.disease = disease
        self.columns = columns
        self.when = [each.cells for each in fields if each.name in columns.values()]
        time = roles.row_times(fields, columns)
        self.key = list(self.when)
        if disease:
            self.key.append(disease.cells)
            self.columns["disease"] = disease.name
        self.others = [each for each in fields if each.name not in columns.values()]
        self.other_dates = [each for each in self.others if each.days is not None]
        self.region = roles.region_column(self.others, self.key)
        self.places = self.region.cells if self.region else pd.Series("", self.when[0].index)
        rest = [each for each in self.others if each is not self.region]
        self.labels = [each for each in rest if each.numbers is None and each.days is None and each.distinct]
        self.series: Texts = self.places + "|" + disease.cells if disease else self.places
        for each in filter(names_what_is_counted, self.labels):
            self.series = self.series + "|" + each.cells
        self.numeric = [each for each in rest if each.numbers is not None]
        self.figures = [each for each in self.numeric if roles.could_be_counted(each, self.series, time)]
        self.ranked = roles.likeliest_first(self.figures)[0] if self.figures else []
        if self.region:
            self.key.append(self.region.cells)
            self.columns["region"] = self.region.name

    def guess_shape(self) -> Guess:
        guess = self.guess
        constant = [each for each in self.labels if each.distinct == 1]
        subject = first_named(constant, [words.DISEASE, words.MEASURE])
        guess.subject = subject.cells.max() if subject else ""
        count = self.ranked[0] if self.ranked else None
        reported = first_named(self.other_dates, [words.RELEASE])
        has_counts = count and roles.has_count_heading(count) and np.nanmax(count.values) > 1
        if reported and has_counts and self._is_report_date(reported):
            self.columns["reported"] = reported.name
            self.key.append(reported.cells)
        if len([each for each in self.numeric if delay_named(each.name)]) >= FEWEST_DELAY_COLUMNS:
            guess.shape = "a row for each date, and a column for each delay"
            self.columns.pop("reported", None)  # the delays say when each figure came
            guess.keys |= {"shape": "triangle", "columns": self.columns}
            roles.resolve_groups(guess, self.key, self.labels, None)
        elif not self.disease and roles.are_of_diseases(self.numeric) and roles.is_unique(self.key):
            guess.shape = "a column for each disease"
            guess.keys |= {"shape": "wide", "columns": self.columns | {"disease": "headings"}}
            roles.guess_value_kind(guess, [each.values for each in self.figures], rate_word=False)
            roles.guess_blanks(guess, self.numeric)
        elif self._is_line_list(count):
            self._as_line_list()
        elif count and self._adds_up_rows(count):
            guess.shape = "several rows to add up for each date"
            guess.keys |= {"shape": "linelist", "columns": self._columns_with(cases=count)}
        elif self._has_a_column_for_each_place():
            guess.shape = "a column for each region"
            reason = "each column of numbers was taken for a region. If one holds the cases, name it in `columns`"
            guess.assume("shape", "wide", reason)
            guess.keys["columns"] = self.columns
            roles.guess_value_kind(guess, [each.values for each in self.figures], rate_word=False)
        else:
            self._as_counts()
        place = first_named(constant, words.REGION)
        is_list = guess.keys.get("shape") == "linelist"
        if place and not (self.region or self.disease or is_list or place.is_called("type|level")):
            guess.hints.append(
                f'To call the region {place.cells.max()[:60]}, add region = "{place.name}" to `columns`.'
            )
        roles.suggest_parent(guess, self.region, self.labels)
        has_whole = "disease" in guess.table("columns") or national_total(self.places.unique().tolist())
        if self.region and self.region.distinct > 2 and not has_whole:
            guess.hints.append(
                'To have messages speak of the whole first, name it, or the sum to add, as in total = "Country".'
            )
        return guess

    def _is_report_date(self, column: Field) -> bool:
        """True if it is the same for the whole file, or tells apart rows that have the same key."""
        return column.distinct == 1 or repeated_rows([*self.key, column.cells]).sum() < repeated_rows(self.key).sum()

    def _is_line_list(self, count: Field | None) -> bool:
        """True if dates repeat, and neither a column of counts nor a few groups explain why."""
        if roles.is_unique(self.key):
            return False
        if not count:
            return True
        if roles.has_count_heading(count):
            return bool(np.nanmax(count.values) == 1)
        groups = [each.cells for each in self.labels if each.distinct < 12 or names_what_is_counted(each)]
        if repeated_rows([*self.key, *groups]).mean() > MANY_ROWS:
            return True
        rows_per_date = pd.concat(self.when, axis=1).value_counts()
        if rows_per_date.value_counts(normalize=True).max() > 0.6:  # most dates have the same number of rows
            return False
        # With few rows on each date, an age or a weight could pass for a count.
        choices = {
            "linelist": "each row is one case",
            "long": f"'{count.name}' holds a figure",
        }
        return self.guess.choose("shape", "What is a row?", choices) == "linelist"

    def _adds_up_rows(self, count: Field) -> bool:
        """Asked where many rows differ only in their figures, as when the names of facilities were taken out."""
        rest = [*self.key, *(each.cells for each in self.others if each not in self.figures)]
        clashes = repeated_rows(rest) & ~repeated_rows([*rest, count.cells]) & (self.when[0] != "")
        is_count = count.is_whole and not count.is_called(words.RATE)
        if clashes.mean() < MANY_ROWS or not is_count or any(map(names_what_is_counted, self.labels)):
            return False
        question = f"Rows of one date and place differ only in their figures. Is '{count.name}' to be added up?"
        choices = {"linelist": "yes, they are different cases", "long": "no, the file must be corrected"}
        return self.guess.choose("shape", question, choices) == "linelist"

    def _as_line_list(self) -> None:
        guess = self.guess
        guess.shape = "a row for each case"
        guess.keys = {"shape": "linelist", **guess.keys}
        reported = first_named(self.other_dates, [words.REPORTED])
        imported = first_named(self.others, [r"^import"])
        reason = "`date` is when a case fell ill or was tested, and `reported` when it became known"
        ids = (each for each in self.others if is_id_heading(each.name) and each is not self.region)
        identity = next((each for each in ids if each.distinct > len(each.cells) / ROWS_A_CASE), None)
        if identity:
            reason += ". Of the rows with one `id`, the last counts"
        guess.assume("columns", self._columns_with(reported=reported, imported=imported, id=identity), reason)
        # A case's cells are not shown as samples, and free text is not offered as a choice.
        guess.doubts = [
            replace(doubt, choices=dict.fromkeys(doubt.choices, "")) if doubt.key == "columns" else doubt
            for doubt in guess.doubts
        ]
        for each in filter(names_what_is_counted, self.labels):
            is_note = PERSONAL_HEADING.search(folded(each.name))
            if not self.disease and (each.is_called(words.DISEASE) or not (each.is_called(words.MEASURE) or is_note)):
                roles.filter_to_one_value(guess, each, None)

    def _has_a_column_for_each_place(self) -> bool:
        columns = self.figures
        has_other_numbers = any(each.finite.any() for each in self.numeric if each not in columns)
        if len(columns) < 2 or self.region or not roles.is_unique(self.key) or has_other_numbers:
            return False
        if len(roles.diseases_named(columns)) > 1 or first_named(columns, [words.DEATHS, words.DERIVED]):
            return False
        if any(roles.has_count_heading(each) and not each.is_called("^total$") for each in columns):
            kinds_of_case = first_named(columns, ["^(new|total|confirmed|suspected|probable) "])
            return roles.named_alike(columns) and not kinds_of_case
        names = [each.name for each in columns]
        numbers_alike = len({each.is_whole for each in columns}) == 1
        if numbers_alike and all(name[0].isupper() for name in names) and not words.diseases_in(" ".join(names)):
            return True
        choices = {"wide": f"each is a place: {listing(names, 6)}", "long": "one of them is the figure to follow"}
        return self.guess.choose("shape", "What do the columns of numbers hold?", choices) == "wide"

    def _as_counts(self) -> None:
        guess = self.guess
        if self.disease:
            guess.shape = (
                "a row for each date, disease and region" if self.region else "a row for each date and disease"
            )
        elif self.region:
            guess.shape = "a row for each date and region"
        count = roles.choose_count(guess, self.figures, self.series == self.series.mode()[0]) if self.figures else None
        population = first_named(self.numeric, [r"^pop(ulation)?$"])
        guess.keys["columns"] = self._columns_with(cases=count, population=population)
        if not count:
            return
        rivals = [each.name for each in self.ranked if each is not count]
        if rivals:
            guess.reasons["columns"] = f"`cases` could also be {listing(rivals, 6)}"
        self._describe_values(count)
        if re.search(words.ROLLING, folded(f"{count.name} {guess.subject}")):
            guess.hints.append(
                f"Warning: '{count.name}' seems to be a rolling average or sum, which makes R late and its interval "
                "too narrow. Give each period's own figure if you can."
            )
        roles.resolve_groups(guess, self.key, self.labels, count)
        tests = first_named(self.numeric, ["processed|tested", words.TESTS])
        if tests and "values" not in guess.keys and np.nanmean(tests.values >= count.values) > 0.9:
            guess.hints.append(f'To follow the percentage positive, add tests = "{tests.name}" to `columns`.')
        sites = first_named(self.numeric, [words.COVERAGE])
        if sites:
            guess.hints.append(f'To allow for sites that do not report, add coverage = "{sites.name}" to `columns`.')

    def _columns_with(self, **roles: Field | None) -> dict[str, str]:
        return self.columns | {role: each.name for role, each in roles.items() if each}

    def _describe_values(self, count: Field) -> None:
        guess = self.guess
        by_series = pd.Series(count.values).groupby(self.series)
        roles.guess_value_kind(guess, [floats(each) for _, each in by_series], rate_word=count.is_called(words.RATE))
        possible_rows = roles.distinct_rows(self.when) * (self.region.distinct if self.region else 1)
        half_empty = roles.distinct_rows([*self.when, self.places]) < possible_rows / 2
        if count.is_called(words.STOCK) and "values" not in guess.keys and "cumulative" not in guess.keys:
            guess.assume("values", "stock", "the heading suggests a number present, and not new cases")
            guess.assume("unit", folded(count.name)[:60], "it follows each figure in alerts and the report")
        elif guess.keys.get("values") == "rate":
            name = folded(guess.subject if guess.subject and count.is_called(words.VALUE) else count.name)
            unit = "%" if re.search("%|percent|pct", name) else name[:60]
            guess.assume("unit", unit, "it follows each figure in alerts and the report")
        elif self.disease:
            roles.guess_blanks(guess, [count])
            has_gaps = roles.distinct_rows(self.key) < FULL_LIST * possible_rows * self.disease.distinct
            if np.nanmin(count.values) == 1 and has_gaps and "cumulative" not in guess.keys:
                guess.assume("absent_is_zero", True, "many dates have no row for a disease, and no row says 0")
        elif np.nanmin(count.values) > 0 and half_empty and np.nanmedian(count.values) < 10:
            guess.assume("absent_is_zero", True, "most dates have no row, and no row says 0")
