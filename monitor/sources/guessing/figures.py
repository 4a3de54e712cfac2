"""Which column holds the count, judged by its values as well as its heading, and what kind of number it is."""

import re

import numpy as np
import pandas as pd

from estimators.arrays import Floats, Ints, floats
from monitor.clean.plausibility import like_totals
from monitor.sources.guessing import words
from monitor.sources.guessing.found import Guess
from monitor.sources.guessing.survey import Heading, Texts

NEVER = "|".join((words.NO_FIGURE, words.POPULATION, words.COVERAGE))
UNNAMED = len(words.COUNT) + 1


def could_be_counted(column: Heading, series: Texts, when: Floats) -> bool:
    """No code, denominator, year, row number or constant. `series` tells which rows belong together."""
    if column.numbers is None:
        return False
    if column.is_called(words.COUNT[0]):
        return True
    values = pd.Series(column.numbers)
    is_denominator = column.is_called(words.TESTS) and not column.is_called(f"positi[vf]|{words.RATE}")
    is_year = column.is_called(words.YEAR) and values.dropna().between(1800, 2200).all()
    together = values.groupby(series.to_numpy())
    is_constant = together.count().max() > 2 and together.nunique().max() == 1 and not _all_ones(column)
    steps = np.diff(values.groupby(when).first().dropna())
    follows_dates = (
        len(steps) > 3
        and values.groupby(when).nunique().max() == 1
        and np.mean(steps == np.median(steps)) > 0.9
        and np.median(steps) > 0
    )
    numbers_rows = len(values) > 4 and bool(np.all(values.diff().iloc[1:] == 1))
    unlike_counts = (follows_dates or numbers_rows) and not column.is_called(words.COUNT[2])
    return not (column.is_called(NEVER) or is_denominator or is_year or is_constant or unlike_counts)


def likeliest_first(figures: list[Heading]) -> list[tuple[Heading, bool]]:
    """Each, and whether it is as likely as the first."""
    ranks = {each.name: _rank(each) for each in figures}
    ordered = sorted(figures, key=lambda each: ranks[each.name])
    tied = [each for each in ordered if ranks[each.name] == ranks[ordered[0].name]]
    whole = [each for each in tied if _is_sum_of(each, [other for other in tied if other is not each])]
    best = [each.name for each in whole[:1] or tied]
    return [(each, each.name in best) for each in sorted(ordered, key=lambda each: each.name not in best)]


def is_named(column: Heading) -> bool:
    return _rank(column)[1] < UNNAMED


def choose_count(found: Guess, figures: list[Heading], rows: Ints) -> Heading:
    """`rows` are those to show as a sample."""
    ranked = likeliest_first(figures)
    first = ranked[0][0]
    diseases = {name for each in figures if not _rank(each)[0] for name in words.diseases_in(each.name)}
    several_diseases = len(diseases) > 1 and bool(words.diseases_in(first.name))
    if sum(best for _, best in ranked) == 1 and not several_diseases and (len(ranked) == 1 or not _rank(first)[0]):
        return first
    samples = {each.name: each.sample(rows) for each, _ in ranked}
    name = found.choose("columns", "Which column holds the figure to follow, as `cases`?", samples)
    return next(each for each in figures if each.name == name)


def kind_of_numbers(found: Guess, series: list[Floats], *, rate_word: bool) -> None:
    present = [each[np.isfinite(each)] for each in series]
    values, steps = np.concatenate([[], *present]), np.concatenate([[], *map(np.diff, present)])
    if rate_word or np.sum(values != np.round(values)) > len(values) / 4:
        found.suppose("values", "rate", "the numbers do not look like counts")
    elif np.sum(steps > 0) >= 8 and np.sum(steps < 0) <= 0.03 * len(steps) and any(map(like_totals, present)):
        found.suppose("cumulative", True, "the numbers never fall")


def named_alike(figures: list[Heading]) -> bool:
    """As are `north_cases` and `south_cases`."""
    endings = {re.sub(r"^\w+?_|_\w+$", "", each.name, count=1) for each in figures}
    return len(endings) == 1 and len({each.name.split("_")[0] for each in figures}) > 1


def _rank(column: Heading) -> tuple[bool, int, bool, bool]:
    """Lower is likelier: not worked out from another, then by its words, then not a rate, a total or a stock."""
    patterns = (*words.COUNT, words.STOCK)
    by_name = next((index for index, each in enumerate(patterns) if column.is_called(each)), UNNAMED)
    secondary = column.is_called(words.DEATHS) or (by_name > 0 and column.is_called(words.DERIVED))
    values = column.values[np.isfinite(column.values)]
    is_total = column.is_called("total|gesamt") and by_name < 3
    lesser = by_name < 3 and (column.is_called(words.RATE) or is_total or like_totals(values))
    return secondary, by_name, lesser, column.is_called(words.STOCK)


def _is_sum_of(column: Heading, others: list[Heading]) -> bool:
    parts = floats([np.nan_to_num(each.values) for each in others]).sum(axis=0)
    same_disease = len({name for each in others for name in words.diseases_in(each.name)}) < 2
    return len(others) > 1 and same_disease and bool(np.mean(np.isclose(np.nan_to_num(column.values), parts)) > 0.95)


def _all_ones(column: Heading) -> bool:
    return bool(np.nanmin(column.values) == np.nanmax(column.values) == 1) and is_named(column)
