"""The keys that would read a file, as far as its headings and cells tell."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from estimators.arrays import Floats, floats
from monitor.config.source import Source
from monitor.errors import listing
from monitor.model.places import national_total
from monitor.sources.formats.sheet import Sheet, folded
from monitor.sources.guessing import words
from monitor.sources.guessing.dating import date_columns
from monitor.sources.guessing.figures import (
    choose_count,
    could_be_counted,
    is_named,
    kind_of_numbers,
    likeliest_first,
    named_alike,
)
from monitor.sources.guessing.found import Guess
from monitor.sources.guessing.splits import keep_one, names_what_is_counted, region_column, settle_groups, unique
from monitor.sources.guessing.survey import Heading, Survey, Texts, named, survey
from monitor.sources.tables.header import dates_across
from monitor.sources.tables.wide import delay_named

FEWEST_DELAYS, FEWEST_DATES = 3, 4


def advice(sheets: Sequence[Sheet], source: Source) -> str:
    """For an error about a file's columns."""
    looked = survey(sheets) if source.is_own_table else None
    if not looked or not (found := guess(looked, {})) or not found.keys:
        return "Give the file's own names under `columns` or `where`."
    return (
        f"It looks like a table with {found.shape}. Give this source these lines, or use `epimonitor init --from`:\n"
        + "\n".join(found.lines())
    )


def guess(looked: Survey, answers: Mapping[str, str]) -> Guess | None:
    """None if nothing in the file is a date. `answers` settle the doubts of an earlier guess."""
    found = Guess(answers=answers)
    across = [looked.headings[index] for index in dates_across(looked.headings, Source(name="file"))]
    if len(across) >= FEWEST_DATES:
        return _dates_across(found, looked.fields, across)
    columns = date_columns(found, looked.fields)
    return _Rows(found, columns, looked.fields).guessed() if columns else None


def _dates_across(found: Guess, fields: list[Heading], across: list[str]) -> Guess:
    labels = [each for each in fields if each.numbers is None and each.name not in across]
    places = [each for each in labels if not names_what_is_counted(each) and not each.is_called(words.DISEASE)]
    region = named(places, words.REGION) or next(iter(places), None)
    found.shape, found.keys = "a column for each date", {"shape": "wide"}
    found.keys |= {"columns": {"region": region.name}} if region else {}
    for each in (each for each in labels if each.distinct > 1 and each.is_called(words.DISEASE)):
        keep_one(found, each, None)
    if "where" not in found.keys:
        settle_groups(found, [region.cells] if region else [], [each for each in labels if each is not region], None)
    figures = np.array([each.numbers for each in fields if each.numbers is not None and each.name in across])
    kind_of_numbers(found, list(figures.T), rate_word=False)
    return found


class _Rows:
    """A table whose rows are dated."""

    def __init__(self, found: Guess, columns: dict[str, str], fields: list[Heading]) -> None:
        self.found, self.columns = found, columns
        dating = [each for role in ("date", "year", "week") for each in fields if each.name == columns.get(role)]
        self.when = [each.cells for each in dating]
        self.time: Floats = dating[0].values if len(dating) == 1 else 100 * dating[0].values + dating[1].values
        self.order = np.argsort(self.time, kind="stable")
        self.others = [each for each in fields if each.name not in columns.values()]
        self.region = region_column(self.others, self.when)
        self.places = self.region.cells if self.region else pd.Series("", self.when[0].index)
        rest = [each for each in self.others if each is not self.region]
        self.labels = [each for each in rest if each.numbers is None and each.days is None and each.distinct]
        self.series: Texts = self.places
        for each in filter(names_what_is_counted, self.labels):
            self.series = self.series + "|" + each.cells
        self.numeric = [each for each in rest if each.numbers is not None]
        self.figures = [each for each in self.numeric if could_be_counted(each, self.series, self.time)]
        self.key = [*self.when, *([self.region.cells] if self.region else [])]

    def guessed(self) -> Guess:
        found, columns = self.found, self.columns
        columns |= {"region": self.region.name} if self.region else {}
        constant = [each for each in self.labels if each.distinct == 1]
        found.subject = about.cells.max() if (about := named(constant, [words.DISEASE, words.MEASURE])) else ""
        first = likeliest_first(self.figures)[0][0] if self.figures else None
        reported = named([each for each in self.others if each.days is not None], [words.RELEASE])
        if reported and first and is_named(first) and np.nanmax(first.values) > 1 and self._restates(reported):
            columns["reported"], self.key = reported.name, [*self.key, reported.cells]
        if sum(bool(delay_named(each.name)) for each in self.numeric) >= FEWEST_DELAYS:
            found.shape = "a row for each date, and a column for each delay"
            columns.pop("reported", None)  # the delays say when each figure came
            found.keys |= {"shape": "triangle", "columns": columns}
            settle_groups(found, self.key, self.labels, None)
        elif self._lists_cases(first):
            self._as_line_list()
        elif self._has_a_column_for_each_place():
            found.shape = "a column for each region"
            found.suppose(
                "shape",
                "wide",
                "each column of numbers was taken for a region. If one holds the cases, name it in `columns`",
            )
            found.keys["columns"] = columns
            kind_of_numbers(found, [each.values[self.order] for each in self.figures], rate_word=False)
        else:
            self._as_counts()
        if not self.region and (place := named(constant, words.REGION)) and not place.is_called("type|level"):
            found.hints.append(
                f'To call the region {place.cells.max()[:60]}, add region = "{place.name}" to `columns`.'
            )
        if self.region and self.region.distinct > 2 and not national_total(self.places.unique().tolist()):
            found.hints.append(
                'To have messages speak of the whole first, name it, or the sum to add, as in total = "Country".'
            )
        return found

    def _restates(self, reported: Heading) -> bool:
        """A date of the whole file, or one that tells apart the rows of a date."""
        repeats = (pd.concat(key, axis=1).duplicated().sum() for key in (self.key, [*self.key, reported.cells]))
        return reported.distinct == 1 or next(repeats) > next(repeats)

    def _lists_cases(self, first: Heading | None) -> bool:
        """Dates repeat, and neither counts nor a few groups explain why."""
        if unique(self.key):
            return False
        if first and is_named(first):
            return bool(np.nanmax(first.values) == 1)
        grouped = [
            *self.key,
            *(each.cells for each in self.labels if each.distinct < 12 or names_what_is_counted(each)),
        ]
        return not first or pd.concat(grouped, axis=1).duplicated().mean() > 0.1 or self._each_row_is_a_case(first)

    def _each_row_is_a_case(self, first: Heading) -> bool:
        """With few rows on each date, an age or a weight could pass for a count."""
        dates = pd.concat(self.when, axis=1).value_counts()
        if dates.value_counts(normalize=True).max() > 0.6:  # the same rows for each date
            return False
        choices = {
            "linelist": "each row is one case",
            "long": f"'{first.name}' holds a figure, such as {first.sample()}",
        }
        return self.found.choose("shape", "What is a row?", choices) == "linelist"

    def _as_line_list(self) -> None:
        found = self.found
        found.shape, found.keys = "a row for each case", {"shape": "linelist", **found.keys}
        roles = {
            "reported": named([each for each in self.others if each.days is not None], [words.REPORTED]),
            "imported": named(self.others, [r"^import"]),
        }
        reason = "`date` is when a case fell ill or was tested, and `reported` when it became known"
        found.suppose("columns", self.columns | {role: each.name for role, each in roles.items() if each}, reason)
        for each in self.labels:
            if names_what_is_counted(each) and (each.is_called(words.DISEASE) or not each.is_called(words.MEASURE)):
                keep_one(found, each, None)

    def _has_a_column_for_each_place(self) -> bool:
        figures = self.figures
        if len(figures) < 2 or self.region or not unique(self.when) or len(figures) < len(self.numeric):
            return False
        if len({name for each in figures for name in words.diseases_in(each.name)}) > 1:
            return False
        if any(each.is_called(f"{words.DEATHS}|{words.DERIVED}") for each in figures):
            return False
        if any(map(is_named, figures)) and not all(each.is_called("^total$") for each in figures if is_named(each)):
            return named_alike(figures) and not any(
                each.is_called("^(new|total|confirmed|suspected|probable) ") for each in figures
            )
        whole = {bool(np.all(np.nan_to_num(each.values) % 1 == 0)) for each in figures}
        if (
            len(whole) == 1
            and all(each.name[0].isupper() for each in figures)
            and not words.diseases_in(" ".join(each.name for each in figures))
        ):
            return True
        choices = {
            "wide": "each is a place: " + ", ".join(each.name for each in figures[:6]),
            "long": "one of them is the figure to follow",
        }
        return self.found.choose("shape", "What do the columns of numbers hold?", choices) == "wide"

    def _as_counts(self) -> None:
        found = self.found
        found.shape = "a row for each date and region" if self.region else found.shape
        shown = self.order[self.series.to_numpy()[self.order] == self.series.iloc[0]]
        count = choose_count(found, self.figures, shown) if self.figures else None
        roles = {"cases": count, "population": named(self.numeric, [r"^pop(ulation)?$"])}
        found.keys["columns"] = self.columns | {role: each.name for role, each in roles.items() if each}
        if not count:
            return
        if rivals := [each.name for each, _ in likeliest_first(self.figures) if each is not count]:
            found.reasons["columns"] = f"`cases` could also be {listing(rivals, 6)}"
        self._describe(count)
        settle_groups(found, self.key, self.labels, count)
        if (
            (tests := named(self.numeric, ["processed|tested", words.TESTS]))
            and "values" not in found.keys
            and np.nanmean(tests.values >= count.values) > 0.9
        ):
            found.hints.append(f'To follow the percentage positive, add tests = "{tests.name}" to `columns`.')
        if sites := named(self.numeric, [words.COVERAGE]):
            found.hints.append(f'To allow for sites that do not report, add coverage = "{sites.name}" to `columns`.')

    def _describe(self, count: Heading) -> None:
        found, by_series = self.found, pd.Series(count.values[self.order]).groupby(self.series.to_numpy()[self.order])
        kind_of_numbers(found, [floats(each) for _, each in by_series], rate_word=count.is_called(words.RATE))
        rows, dates = (len(pd.concat(key, axis=1).drop_duplicates()) for key in ([*self.when, self.places], self.when))
        half_empty = rows < dates * (self.region.distinct if self.region else 1) / 2
        if count.is_called(words.STOCK) and "values" not in found.keys and "cumulative" not in found.keys:
            found.suppose("values", "stock", "the heading suggests a number present, and not new cases")
            found.suppose("unit", folded(count.name)[:60], "it follows each figure in alerts and the report")
        elif found.keys.get("values") == "rate":
            name = folded(found.subject if found.subject and count.is_called(words.COUNT[1]) else count.name)
            unit = "%" if re.search("%|percent|pct", name) else name[:60]
            found.suppose("unit", unit, "it follows each figure in alerts and the report")
        elif np.nanmin(count.values) > 0 and half_empty and np.nanmedian(count.values) < 10:
            found.suppose("absent_is_zero", True, "most dates have no row, and no row says 0")
