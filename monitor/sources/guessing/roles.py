"""What each column is for: dating the rows, holding the count, or telling the rows of one date apart."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from estimators.arrays import Floats, floats
from estimators.constants import WEEK
from monitor.clean.plausibility import like_totals
from monitor.model.disease import is_total, looks_like_diseases, recognise
from monitor.model.timeline import start_months
from monitor.sources.formats.sheet import folded
from monitor.sources.guessing import words
from monitor.sources.guessing.result import Guess
from monitor.sources.guessing.survey import Field, Survey, Texts, first_named
from monitor.sources.tables.cases import is_id_heading
from monitor.sources.tables.dates import FIRST_YEAR, LAST_YEAR, month_named
from monitor.sources.tables.draft import NO, TOTAL_GROUP, YES
from monitor.sources.tables.header import MONTH_HEADING
from monitor.sources.tables.numbers import BLANK

ORDERS = {"dmy": "day first", "mdy": "month first"}
NEVER_COUNTS = "|".join((words.NO_FIGURE, words.POPULATION, words.COVERAGE))
COUNT_HEADINGS = (*words.COUNT, words.STOCK)  # the likeliest first
FOLLOW_EACH = "(follow each as `region` in `columns`)"
MOST_VALUES_SAMPLED = 200


def date_columns(guess: Guess, fields: list[Field]) -> dict[str, str]:
    """The heading for the role `date`, or for `year` and `week` or `month`. Empty if no column holds dates."""
    dated = [each for each in fields if each.days is not None]
    varied = [each for each in dated if each.distinct >= max(other.distinct for other in dated) / 2]
    if all(each.distinct == 1 for each in varied):
        year = _numbers_within(fields, words.YEAR, FIRST_YEAR, LAST_YEAR)
        week = week_numbers(fields)
        month = first_named(fields, [MONTH_HEADING])
        if year and week:
            _guess_calendar(guess, week)
            return {"year": year.name, "week": week.name}
        if year and month and not first_named(fields, ["^(day|tag|d[ií]a|jour)$"]):
            return {"year": year.name, "month": month.name}
    if not dated:
        return {}
    varied = [each for each in varied if not each.is_called(words.RELEASE)] or varied
    chosen = first_named(varied, (words.ONSET, words.END, r"^dat[eau]m?$", words.EVENT))
    if not chosen:
        first = first_named(varied, [r"dat[eau]|fecha"]) or varied[0]
        rivals = [each for each in varied if each is first or not _same_periods(each, first)]
        samples = {each.name: each.sample() for each in (first, *rivals)}
        name = guess.choose("columns", "Which column holds the date that a row is counted under?", samples)
        chosen = next(each for each in rivals if each.name == name)
    _guess_calendar(guess, chosen)
    days = np.unique(chosen.finite).astype(int)
    monthly = len(days) > 2 and start_months(days)
    written_as_days = not chosen.cells.str.contains(r"(?i)^\d{4}\W?[a-z]|^\d{6}$").any()
    starts = chosen.is_called(words.START) and written_as_days and len(days) > 1 and np.median(np.diff(days)) >= WEEK
    if monthly or starts:
        guess.assume("week_starting", True, "rows seem to be dated by the first day that they cover")
    return {"date": chosen.name}


def week_numbers(fields: list[Field]) -> Field | None:
    return _numbers_within(list(filter(names_a_period, fields)), words.WEEK, 0, 53)


def names_a_period(column: Field) -> bool:
    """By its heading. A count may be headed "current week"."""
    return column.is_called(words.PERIOD) and not column.is_called(f"{words.CASES}|{words.ABOUT_CASES}")


def row_times(fields: list[Field], columns: dict[str, str]) -> Floats:
    """A number for each row that grows with its date."""
    named = {role: each for role, name in columns.items() for each in fields if each.name == name}
    if "date" in named:
        return named["date"].values
    part = named.get("week") or named["month"]
    by_name = floats([month_named(text.casefold()) or np.nan for text in part.cells])
    return 100 * named["year"].values + np.fmax(part.values, by_name)


def _numbers_within(fields: list[Field], pattern: str, least: int, most: int) -> Field | None:
    figures = (each for each in fields if each.numbers is not None and each.is_called(pattern))
    return next((each for each in figures if least <= np.nanmin(each.values) <= np.nanmax(each.values) <= most), None)


def _guess_calendar(guess: Guess, column: Field) -> None:
    sundays = column.is_called(words.SUNDAY_WEEKS)
    sample = column.sample()
    order = column.settings.get("date_order")
    if order:
        choices = {each: f"{ORDERS[each]}, in {sample}" for each in dict.fromkeys((order, *ORDERS))}
        # With day and month swapped, successive days lie a month apart. So short gaps confirm the order.
        if column.distinct < 4 or np.median(np.diff(np.unique(column.finite))) > WEEK:
            order = guess.choose("date_order", "Which comes first in a date, the day or the month?", choices)
        guess.assume("date_order", order, "the dates could also be read another way")
    elif "weeks" in column.settings and not column.is_called(words.WEEK):
        choices = {"month": f"months, in {sample}", "week": f"weeks, in {sample}"}
        is_monthly = column.is_called(f"month|mes|mois|monat|{MONTH_HEADING}")
        period = "month" if is_monthly else guess.choose("period", "Are the dates weeks or months?", choices)
        guess.assume("period", period, 'the dates could be weeks or months. Write "week" or "month"')
    elif "weeks" in column.settings and not sundays:
        guess.assume("weeks", "iso", "the dates could also be read another way")
    if sundays and (column.days is None or column.cells.str.contains(r"(?i)w|^\d{4}\W?\d\d?$").any()):
        guess.assume(
            "weeks", "mmwr", 'the heading suggests weeks from Sunday to Saturday. For Monday to Sunday, write "iso"'
        )


def _same_periods(one: Field, other: Field) -> bool:
    """Whether two columns date the same periods, as the start and end of a week do."""
    gaps = one.values - other.values
    gaps = gaps[np.isfinite(gaps)]
    if not len(gaps) or np.ptp(gaps) <= 3:
        return True
    return bool(np.abs(gaps).max() < 2 * WEEK and np.median(np.diff(np.unique(one.values))) >= WEEK)


def could_be_counted(column: Field, series: Texts, when: Floats) -> bool:
    """False for a code, denominator, year, row number or constant. `series` labels each row with its series."""
    values = pd.Series(column.values)
    numbers_rows = len(values) > 4 and np.mean(np.diff(np.sort(values)) == 1) > 0.9  # a few may be mistyped
    if numbers_rows and is_id_heading(column.name):
        return False
    if column.is_called(words.CASES):
        return True
    is_denominator = column.is_called(words.TESTS) and not column.is_called(f"positi[vf]|{words.RATE}")
    is_year = column.is_called(words.YEAR) and values.dropna().between(FIRST_YEAR, LAST_YEAR).all()
    together = values.groupby(series.to_numpy())
    is_constant = together.count().max() > 2 and together.nunique().max() == 1 and not _all_ones(column)
    steps = np.diff(values.groupby(when).first().dropna())
    follows_dates = (
        len(steps) > 3
        and values.groupby(when).nunique().max() == 1
        and np.mean(steps == np.median(steps)) > 0.9
        and np.median(steps) > 0
    )
    unlike_counts = (follows_dates or numbers_rows) and not column.is_called(words.ABOUT_CASES)
    return not (column.is_called(NEVER_COUNTS) or is_denominator or is_year or is_constant or unlike_counts)


def likeliest_first(figures: list[Field]) -> tuple[list[Field], bool]:
    """The columns in order of how likely each is to be the count, and whether the first is a clear winner."""
    ordered = sorted(figures, key=_rank)
    best = _rank(ordered[0])
    tied = [each for each in ordered if _rank(each) == best]
    for column in tied:
        if _is_sum_of(column, [other for other in tied if other is not column]):
            return [column, *(other for other in ordered if other is not column)], True
    return ordered, len(tied) == 1


def has_count_heading(column: Field) -> bool:
    return any(map(column.is_called, COUNT_HEADINGS))


def diseases_named(columns: Iterable[Field]) -> set[str]:
    return {name for each in columns for name in words.diseases_in(each.name)}


def choose_count(guess: Guess, figures: list[Field], sample_rows: "pd.Series[bool]") -> Field:
    ranked, is_clear = likeliest_first(figures)
    first = ranked[0]
    diseases = diseases_named(each for each in figures if not _is_secondary(each))
    several_diseases = len(diseases) > 1 and bool(words.diseases_in(first.name))
    if is_clear and not several_diseases and (len(ranked) == 1 or not _is_secondary(first)):
        return first
    samples = {each.name: each.sample(sample_rows) for each in ranked}
    name = guess.choose("columns", "Which column holds the figure to follow, as `cases`?", samples)
    return next(each for each in figures if each.name == name)


def guess_value_kind(guess: Guess, series: list[Floats], *, rate_word: bool) -> None:
    present = [each[np.isfinite(each)] for each in series]
    values = np.concatenate([[], *present])
    # Totals for the year to date collapse once in twelve rows at most, and are judged year by year.
    collapses = [np.flatnonzero(each[1:] < each[:-1] / 2) + 1 for each in present]
    if sum(map(len, collapses)) <= len(values) / 10:
        present = [year for each, starts in zip(present, collapses, strict=True) for year in np.split(each, starts)]
    steps = np.concatenate([[], *map(np.diff, present)])
    if rate_word or np.sum(values != np.round(values)) > len(values) / 4:
        guess.assume("values", "rate", "the numbers do not look like counts")
    elif np.sum(steps > 0) >= 8 and np.sum(steps < 0) <= 0.03 * len(steps) and any(map(like_totals, present)):
        guess.assume("cumulative", True, "the numbers never fall")


def named_alike(figures: list[Field]) -> bool:
    """Whether the headings differ only in a prefix, as `north_cases` and `south_cases` do."""
    endings = {re.sub(r"^\w+?_|_\w+$", "", each.name, count=1) for each in figures}
    return len(endings) == 1 and len({each.name.split("_")[0] for each in figures}) > 1


def _is_secondary(column: Field) -> bool:
    """Deaths, or a figure derived from the count, such as a rolling average."""
    return column.is_called(words.DEATHS) or (column.is_called(words.DERIVED) and not column.is_called(words.CASES))


def _rank(column: Field) -> tuple[bool, int, bool, bool]:
    """A sort key, lowest for the likeliest count. It goes by the heading, with rates, totals and stocks after."""
    by_name = next((rank for rank, each in enumerate(COUNT_HEADINGS) if column.is_called(each)), len(COUNT_HEADINGS))
    about_cases = by_name <= COUNT_HEADINGS.index(words.ABOUT_CASES)
    rate_or_total = about_cases and (column.is_called(f"{words.RATE}|total|gesamt") or like_totals(column.finite))
    return _is_secondary(column), by_name, rate_or_total, column.is_called(words.STOCK)


def _is_sum_of(column: Field, others: list[Field]) -> bool:
    parts = floats([np.nan_to_num(each.values) for each in others]).sum(axis=0)
    same_disease = len(diseases_named(others)) < 2
    return len(others) > 1 and same_disease and bool(np.mean(np.isclose(np.nan_to_num(column.values), parts)) > 0.95)


def _all_ones(column: Field) -> bool:
    return bool(np.nanmin(column.values) == np.nanmax(column.values) == 1) and has_count_heading(column)


def repeated_rows(key: Sequence[Texts]) -> "pd.Series[bool]":
    """For each row, whether an earlier one has the same cells in these columns."""
    return pd.concat(list(key), axis=1).duplicated()


def distinct_rows(key: Sequence[Texts]) -> int:
    return int((~repeated_rows(key)).sum())


def is_unique(key: Sequence[Texts]) -> bool:
    """Whether these columns identify a row, allowing for a few stray duplicates."""
    return repeated_rows(key).mean() < 0.002


def names_what_is_counted(column: Field) -> bool:
    """Whether the column names several diseases or indicators, whose rows must never be added up."""
    if column.numbers is not None or column.days is not None or not 1 < column.distinct < len(column.cells) / 2:
        return False
    if column.is_called(words.MEASURE):
        return True
    diseases = {name for text in column.cells.unique()[:MOST_VALUES_SAMPLED] for name in words.diseases_in(text)}
    return len(diseases) > 1 and not first_named([column], words.REGION)


def disease_column(survey: Survey) -> Field | None:
    """Of several, the one that spells each disease in the fewest ways. A sorted file's sample may hold only one."""
    labels = [each for each in survey.fields if each.numbers is None and each.days is None]
    found = [
        each
        for each in labels
        if (each.is_called(words.DISEASE_NAME) and each.distinct > (0 if survey.is_partial else 1))
        or _are_diseases(each.cells.unique()[:MOST_VALUES_SAMPLED].tolist())
    ]
    # A column of kinds, such as "viral" and "bacterial", has fewer labels still.
    known = [each for each in found if looks_like_diseases(each.cells.unique()[:MOST_VALUES_SAMPLED])]
    return min(known or found, key=lambda each: each.distinct, default=None)


def are_of_diseases(numeric: list[Field]) -> bool:
    """Whether each column of numbers is a disease, so that none would be taken for one by mistake."""
    columns = [each for each in numeric if not each.is_called("^population$") and not is_total(each.name)]
    unknown = [each for each in columns if not recognise(each.name)]
    other_figures = first_named(
        unknown, [NEVER_COUNTS, words.YEAR, words.TESTS, words.RATE, words.DEATHS, words.DERIVED]
    )
    return _are_diseases([each.name for each in columns]) and not other_figures


def _are_diseases(labels: list[str]) -> bool:
    return looks_like_diseases(labels) and len(set(filter(None, map(recognise, labels)))) > 1


def guess_blanks(guess: Guess, figures: list[Field]) -> None:
    """A list of diseases has many zeros, so if it shows none they are its empty cells."""
    smallest = min((each.finite.min() for each in figures if len(each.finite)), default=0)
    if smallest == 1 and "values" not in guess.keys and any(each.cells.isin(BLANK).any() for each in figures):
        guess.assume("blank_is_zero", True, "many cells are empty, and none says 0")


def region_column(others: list[Field], when: list[Texts]) -> Field | None:
    """Chosen by its heading, or else because it tells the rows of one date apart. A name is preferred to a code."""
    places = [
        each
        for each in others
        if each.days is None
        and (each.numbers is None or _holds_place_codes(each, when))
        and (each.cells != "").mean() > 0.97
        and (each.distinct > 1 or each.is_called("^(region|country|location|reporting area|uf|org ?unit)$"))
        and not names_what_is_counted(each)
        and not each.is_called(f"{words.AGE}|^sex|gender|type|flag")
        and not (YES | NO).issuperset(map(str.casefold, each.cells.unique()))
    ]
    varied = [each for each in places if each.distinct > 1]
    chosen = first_named(varied, words.REGION) or first_named(places, words.REGION)
    if not chosen and not is_unique(when):
        recurring = [each for each in places if each.distinct < len(each.cells) / 3]
        chosen = next((each for each in recurring if is_unique([*when, each.cells])), None)
    if chosen and not is_unique([*when, chosen.cells]):  # numbered districts, beside their states
        numbered = (each for each in varied if each.numbers is not None and first_named([each], words.REGION))
        chosen = next((each for each in numbered if is_unique([*when, each.cells])), chosen)
    if chosen and _is_code(chosen):
        for each in places:
            if not _is_code(each) and distinct_rows([each.cells, chosen.cells]) == each.distinct == chosen.distinct:
                return each
    return chosen


def suggest_parent(guess: Guess, region: Field | None, labels: list[Field]) -> None:
    """It is only suggested, since it adds regions. Of several columns that nest them, the finest gives neighbours."""
    if not region or "parent" in guess.table("columns"):
        return
    larger = [each for each in labels if 1 < each.distinct < region.distinct and first_named([each], words.REGION)]
    nesting = [each for each in larger if distinct_rows([region.cells, each.cells]) == distinct_rows([region.cells])]
    if nesting:
        parent = max(nesting, key=lambda each: each.distinct)
        guess.hints.append(
            f"To add up the regions of each '{parent.name}', and treat them as neighbours in a cluster, "
            f'add parent = "{parent.name}" to `columns`.'
        )


def _is_code(column: Field) -> bool:
    return column.numbers is not None or column.is_called(words.CODE)


def _holds_place_codes(column: Field, when: list[Texts]) -> bool:
    if column.is_called("code|fips|^location$"):
        return True
    place_heading = first_named([column], words.REGION) and not first_named([column], words.COUNT)
    return bool(place_heading and column.is_whole and column.distinct < len(column.cells) / 3 and not is_unique(when))


def filter_to_one_value(guess: Guess, column: Field, count: Field | None) -> None:
    """Keep the column's total, unless it has none or it adds up several diseases. Then ask which value to keep."""
    texts = [text for text in column.cells.value_counts().index if text]
    kept = next((text for text in texts if TOTAL_GROUP.fullmatch(folded(text))), None)
    if not kept or names_what_is_counted(column):
        question = f"The column '{column.name}' holds different things. Which is to be followed?"
        kept = guess.choose("where", question, _sample_counts(column, texts, count))
    _add_filter(guess, column, kept)


def _add_filter(guess: Guess, column: Field, text: str) -> None:
    guess.assume("where", guess.table("where") | {column.name: text}, "a date has several rows, and these are kept")


def _sample_counts(column: Field, texts: list[str], count: Field | None) -> dict[str, str]:
    """For each of these values of the column, a few of the counts in its rows."""
    shown = filter(None, texts[:MOST_VALUES_SAMPLED])
    return {text: count.sample(column.cells == text) if count else "" for text in shown}


def resolve_groups(guess: Guess, key: list[Texts], labels: list[Field], count: Field | None) -> None:
    """Decide, for each column that splits a date's count, whether to filter, add up or average its rows."""
    splitting = [each for each in labels if each.distinct > 1]

    def repeats(columns: list[Field]) -> int:
        return int(repeated_rows([*key, *(each.cells for each in columns)]).sum())

    if not splitting or is_unique(key):
        return
    fewest = repeats(splitting)
    for each in sorted(splitting, key=lambda each: (names_what_is_counted(each), each.distinct)):
        rest = [other for other in splitting if other is not each]
        if repeats(rest) <= fewest:  # the other columns tell the rows apart without this one
            splitting = rest
    summed = []
    rates = guess.keys.get("values") == "rate"
    setting, combine = ("mean_over", "(average them)") if rates else ("sum_over", "(add them up)")
    for each in splitting:
        if each.is_called(words.AGE):
            guess.hints.append(f'To follow each age group too, move "{each.name}" to `group` in `columns`.')
        if names_what_is_counted(each) or any(TOTAL_GROUP.fullmatch(folded(text)) for text in each.cells.unique()):
            filter_to_one_value(guess, each, count)
            continue
        if count and rates and repeats([count]) > 0.9 * repeats([]):
            continue  # the rows of a date all repeat one figure
        choices = {combine: "if they are parts of one whole", FOLLOW_EACH: "if they are places to be watched apart"}
        choices |= _sample_counts(each, each.cells.unique().tolist(), count)
        question = f"The column '{each.name}' splits each date. Combine its rows, follow each, or keep one kind?"
        answer = combine if each.is_called(words.PEOPLE) else guess.choose(setting, question, choices)
        if answer == combine:
            summed.append(each.name)
            guess.assume(setting, summed, "a date has several rows, and these groups are combined")
        elif answer == FOLLOW_EACH:
            columns = guess.table("columns")
            above = {"parent": columns["region"]} if "region" in columns else {}
            guess.keys["columns"] = columns | above | {"region": each.name}
        else:
            _add_filter(guess, each, answer)
