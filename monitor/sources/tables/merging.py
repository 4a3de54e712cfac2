"""From a table's rows to one for each region and date: duplicates, vintages, restatements and running totals."""

import itertools
import json
import re

import numpy as np
import pandas as pd

from estimators.arrays import Ints
from estimators.constants import WEEK
from estimators.nowcast.groups import completed_mean
from monitor.config.columns import MEASURES
from monitor.errors import SourceError, listing
from monitor.model.days import iso
from monitor.model.series import COVERAGE, HIDDEN, TESTS, new_counts
from monitor.sources.formats.sheet import Column, folded, tidy
from monitor.sources.tables.dates import has_week_zero
from monitor.sources.tables.draft import LABEL, SPELLING, TOTAL_GROUP, Draft
from monitor.sources.tables.wide import HEADING
from monitor.wording.text import plural

SAMPLE_WORDS = re.compile(r"sample|replicate|^rep\b|aliquot|\brun\b|\bid$|probe|muestra|chantillon")
KEYS = ("region", "day", "reported", "population", SPELLING, LABEL)
STRAY_CLASHES = 3  # more dates with two rows suggest a column that splits them
RECENT_DAYS = 35  # a figure as new as this is too important to leave out with only a note
FEWEST_TO_COMPARE = 5  # cases; smaller counts repeat by chance
LEAST_RESTATED_SHARE = 0.9  # a restated count seldom falls below this share of the one before


def merged(table: Draft, rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each region, date, report date and summed group. `rows` are indexed by line, as the cells are."""
    joined = [role for role in (SPELLING, LABEL) if role in table.cells.columns]
    rows = rows.assign(**{role: table.cells.columns[role].codes for role in joined})
    dates = table.cells.columns["date"]
    if has_week_zero(dates.texts) and not table.cumulative and table.source.values != "stock":
        # The two parts of the week over the new year are joined as two labels are.
        rows[LABEL] = rows.get(LABEL, 0) * len(dates.texts) + dates.codes
        joined = [role for role in (SPELLING, LABEL) if role in rows]
        table.notes.append("Week 0 was read as the first days of January, and joined to the last of December.")
    measures = [str(name) for name in rows if name not in KEYS]
    sampled = [
        name
        for name in table.cells.groups
        if name in table.source.mean_over or (table.rate and SAMPLE_WORDS.search(folded(name)))
    ]
    groups = {f"group {name}": _group_codes(table, name, column) for name, column in table.cells.groups.items()}
    rows = rows.assign(**groups)
    summed = [f"group {name}" for name in table.cells.groups if name not in sampled]
    # Each key is finer than the one before.
    key = ["region", "day", *(["reported"] if "reported" in rows else []), *summed]
    spelling_key = [*key, *joined]
    sample_key = [*spelling_key, *(f"group {name}" for name in sampled)]
    vintage = table.cells.columns.get("vintage")
    if vintage:
        rows["vintage"] = np.argsort(np.argsort(vintage.texts))[vintage.codes]
    row_key = [*sample_key, "vintage"] if vintage else sample_key
    rows = rows.dropna(subset="day").sort_values(row_key, kind="stable")
    repeated = rows.duplicated(row_key, keep=False)
    replicates = repeated.any() and _are_replicates(table, rows, row_key)
    duplicates = repeated.any() and not replicates
    if duplicates and "disease" in table.cells.columns:
        rows = _without_stray_clashes(table, rows, repeated, row_key, measures)
        repeated = rows.duplicated(row_key, keep=False)
    if duplicates:
        _report_duplicates(table, rows[repeated], row_key)
    if vintage or duplicates:
        rows = rows.drop_duplicates(sample_key, keep="last")
    if table.source.mean_over and HIDDEN not in rows:
        rows = _with_absent_sites_allowed_for(rows, spelling_key, sample_key)
    if sampled or replicates:
        rows = _averaged(rows, spelling_key, measures)
    if joined:
        rows = _spellings_joined(table, rows, key, measures)
    for measure in (each for each in measures if each in table.cumulative):
        series = np.asarray(rows.groupby(["region", *summed]).ngroup(), np.int64)
        restarts = _restarts(rows["day"].to_numpy(np.int64), rows[measure], series)
        if restarts:
            table.notes.append(f"The totals of {measure} start again each year, last on {iso(restarts[-1])}.")
        runs = rows[measure].groupby([series, np.searchsorted(restarts, rows["day"], "right")])
        rows[measure] = runs.transform(lambda totals: new_counts(totals.to_numpy(float)))
    return rows.drop(columns=["vintage", *joined], errors="ignore")


def _restarts(days: Ints, totals: "pd.Series[float]", series: Ints) -> list[int]:
    """The first date of each year, if the totals are for the year to date.

    The whole table decides, since a rare disease's total may not fall. A fall that the next row undoes is a fault.
    """
    before = totals.groupby(series).ffill().groupby(series).shift()
    after = totals.groupby(series).shift(-1).fillna(totals)
    sums = pd.DataFrame({"day": days, "before": before, "now": totals, "after": after}).dropna().groupby("day").sum()
    sums = sums[sums["now"] < sums["before"]]
    shifted = pd.DatetimeIndex([iso(day + WEEK) for day in sums.index])  # a year's first week may start in December
    at_new_year = shifted.day_of_year <= WEEK + 31
    sums = sums[at_new_year]
    if not ((sums["now"] < sums["before"] / 2) & (sums["after"] < sums["before"])).any():
        return []
    return (sums["now"] / sums["before"]).groupby(shifted.year[at_new_year]).idxmin().tolist()


def _conflicting(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """The distinct rows that share their key with a different row."""
    distinct = rows.drop_duplicates()
    return distinct[distinct.duplicated(key, keep=False)]


def _without_stray_clashes(
    table: Draft, rows: pd.DataFrame, repeated: "pd.Series[bool]", key: list[str], measures: list[str]
) -> pd.DataFrame:
    """In a list, an old date with two different rows is left empty, so that its disease is still watched."""
    clashes = _conflicting(rows[repeated], key)
    dates = clashes.groupby("region")["day"]
    few = dates.transform("nunique") <= STRAY_CLASHES
    stray = clashes[few & (dates.transform("max") < rows["day"].max() - RECENT_DAYS)]
    if stray.empty:
        return rows
    table.notes.append(
        f"Left empty, as having two different rows: {plural(len(stray.drop_duplicates(key)), 'figure')}, "
        f"as on {iso(stray['day'].iloc[0])} in lines {stray.index[0]} and {stray.index[1]}."
    )
    is_stray = pd.MultiIndex.from_frame(rows[key]).isin(pd.MultiIndex.from_frame(stray[key]))
    rows = rows.assign(**{name: rows[name].mask(is_stray) for name in measures})
    return rows[~(is_stray & rows.duplicated(key))]


def _are_replicates(table: Draft, rows: pd.DataFrame, key: list[str]) -> bool:
    """Several rates on one date are replicate samples, unless a label such as age splits nearly every date."""
    clashes = _conflicting(rows, key)
    if not table.rate or clashes.empty:
        return False
    if 2 * len(clashes.drop_duplicates(key)) < len(rows[rows.duplicated(key)].drop_duplicates(key)):
        return False  # most repeats copy one figure, which samples never do
    differing = _differing_columns(table, clashes.index[:2].tolist())
    on_most_dates = len(clashes.drop_duplicates(key)) >= 0.8 * len(rows.drop_duplicates(key))
    if on_most_dates and differing and not any(SAMPLE_WORDS.search(folded(name)) for name in differing):
        return False
    table.notes.append(
        f"Several samples of one date were averaged, as in lines {clashes.index[0]} and {clashes.index[1]}."
    )
    return True


def _with_absent_sites_allowed_for(rows: pd.DataFrame, key: list[str], site_key: list[str]) -> pd.DataFrame:
    """Each site's figure becomes its date's mean, completed for the regular sites that gave none."""
    series = [name for name in key if name != "day"]
    sites = [name for name in site_key if name not in key]
    completed = []
    for _, own in rows.groupby(series):
        levels = own.pivot_table("cases", "day", sites)
        if levels.count().sum() > levels.size / 2:  # otherwise they are single samples, and not sites
            means = pd.Series(completed_mean(levels.to_numpy(), np.ones(levels.shape[1])), levels.index)
            own = own.assign(cases=own["day"].map(means))
        completed.append(own)
    return pd.concat(completed)


def _averaged(rows: pd.DataFrame, key: list[str], measures: list[str]) -> pd.DataFrame:
    """Beside measured samples, one below the detection limit adds 0 to the mean, and its limit to the hidden part."""
    if HIDDEN in rows:
        bounded = is_bounded(rows)
        measured = rows["cases"].notna().groupby([rows[name].to_numpy() for name in key]).transform("any")
        known = bounded | rows["cases"].notna()
        rows = rows.assign(
            cases=rows["cases"].mask(bounded & measured, 0), hidden=rows[HIDDEN].where(known | ~measured)
        )
    return rows.groupby(key)[[*measures, *(["population"] if "population" in rows else [])]].mean().reset_index()


def _spellings_joined(table: Draft, rows: pd.DataFrame, key: list[str], measures: list[str]) -> pd.DataFrame:
    """Add up spellings that map to one region. If their figures never differ, they are copies, and count once."""
    label_key = [*key, LABEL] if LABEL in rows else key  # two labels are never copies
    shared = rows[rows.duplicated(label_key, keep=False)]
    differing = shared[shared.groupby(label_key)["cases"].transform("nunique") > 1]["region"]
    rows = rows[rows["region"].isin(differing) | ~rows.duplicated(label_key)]
    return _averaged(rows, key, measures) if table.rate else added_up(rows, key)


def _group_codes(table: Draft, name: str, column: Column) -> Ints:
    totals = [text for text in column.texts if TOTAL_GROUP.fullmatch(folded(text))]
    if totals and len(column.texts) > len(totals) and name != HEADING:
        raise SourceError(
            f"{table.name}: the column '{name}' holds '{totals[0]}' beside its parts, so adding them up would count "
            f'twice. Take it out of `sum_over`, and add where = {{ "{name}" = "{totals[0]}" }}.'
        )
    return column.codes


def _report_duplicates(table: Draft, repeated: pd.DataFrame, key: list[str]) -> None:
    """Rows with one key and different figures fail their region. Rows with the same figures count once."""
    clashes = _conflicting(repeated, key)
    others = _differing_columns(table, clashes.index[:2].tolist()) if len(clashes) else []
    if others:
        combine = "average them with mean_over" if table.rate else "add them up with sum_over"
        cure = (
            f"If the table is split into groups, {combine} = {json.dumps(others)}, or keep one with `where`, as in "
            f'where = {{ "{others[0]}" = "all" }}. If they are different places, name that column in `columns`. '
            'If each row is a case, set shape = "linelist".'
        )
    else:
        cure = 'No other column tells them apart. Correct one, or add them up: set shape = "linelist" and name `cases`.'
    for code, rows in clashes.groupby("region"):
        name = table.region_name(code)
        if "disease" in table.cells.columns:
            label = table.cells.columns["disease"].text(int(np.argmax(table.cells.columns["region"].codes == code)))
            name = label if name == table.source.name else f"{label} in {name}"
        place = f"{table.name}, lines {rows.index[0]} and {rows.index[1]}"
        problem = f"{place}: two different rows for {name} on {iso(rows['day'].iloc[0])}. {cure}"
        table.faults.setdefault(int(str(code)), problem)
    alike = repeated[~repeated["region"].isin(clashes["region"])]
    if alike.empty:
        return
    hashes = table.cells.row_hashes(set(alike.index))
    differing = _conflicting(alike.assign(row_hash=alike.index.map(hashes)), key)
    if len(differing):
        first, second = differing.index[:2].tolist()
        table.notes.append(
            f"Lines {first} and {second} give the same figures for one date, and differ in "
            f"{listing(_differing_columns(table, [first, second]))}. "
            f"{plural(int(differing.duplicated(key).sum()), 'such row')} "
            "went uncounted. To add them up, name that column in `sum_over`."
        )


def _differing_columns(table: Draft, lines: list[int]) -> list[str]:
    """The headings of the unread columns in which two lines differ."""
    header = table.cells.header
    rows = itertools.takewhile(lambda row: row[0] <= max(lines), header.sheet.rows())
    pair = [cells for line, cells in rows if line in lines]
    read = {folded(name) for name in header.roles.values()}
    cells = zip(header.row[1], pair[0], pair[-1], strict=False)
    return [tidy(name) for name, one, other in cells if tidy(one) != tidy(other) and folded(name) not in read][:4]


def added_up(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    together = rows.groupby(key)
    figures = [name for name in rows if name not in (*KEYS, "vintage") and not str(name).startswith("group ")]
    sums = together[figures].sum(min_count=1)
    if "population" in rows:  # if every group gives the same population, it is the whole region's
        people = together["population"]
        sums["population"] = people.sum().where(people.nunique() > 1, people.max())
    return sums.reset_index()


def is_bounded(rows: pd.DataFrame) -> "pd.Series[bool]":
    return rows[HIDDEN].between(0, np.inf, inclusive="neither")


def is_restated(table: Draft, rows: pd.DataFrame, key: list[str]) -> bool:
    """`rows` are in the order reported, and `key` names the columns that one count's rows share."""
    restated = table.source.restated
    if restated is None and not table.cumulative and rows.duplicated(key).any():
        restated = table.rate or table.source.values == "stock" or _looks_restated(rows, key)
        how = "gives its date's whole count as then known" if restated else "adds to its date's count"
        basis = "The figures do not show it" if restated is None else "The figures show it"
        table.notes.append(f"Each report {how}. {basis}; if it is wrong, set restated = {str(not restated).lower()}.")
    return bool(restated)


def _looks_restated(rows: pd.DataFrame, key: list[str]) -> bool | None:
    """Additions dwindle with the delay, and restatements do not. None if the rows cannot tell."""
    before = rows.groupby(key)["cases"].shift()
    followed = (before >= FEWEST_TO_COMPARE).to_numpy()
    if (rows["cases"] < 0).any():
        return False
    if followed.sum() < 3:
        return None
    # A count that is revised down falls at first, but its last report is still near the one before.
    counts = (
        rows.assign(before=before)
        .groupby(key)
        .agg(last=("cases", "last"), before=("before", "last"), most=("cases", "max"), reports=("cases", "size"))
    )
    old = counts[(counts["reports"] > 2) & (counts["most"] >= FEWEST_TO_COMPARE)]
    settled = (old["last"] >= LEAST_RESTATED_SHARE * old["before"]) & (old["last"] >= old["most"] / 2)
    if len(old) >= 3 and settled.mean() > 0.8:
        return True
    share_held = np.mean(rows["cases"].to_numpy()[followed] >= LEAST_RESTATED_SHARE * before.to_numpy()[followed])
    if share_held > 0.85:
        return True
    return False if share_held < 0.7 else None


def as_additions(rows: pd.DataFrame, key: list[str], *, restated: bool) -> pd.DataFrame:
    """Convert restated figures to the change since the report before. Coverage is always restated."""
    rows = rows.reset_index(drop=True)
    if HIDDEN in rows:
        bounded = is_bounded(rows)
        rows = rows.assign(cases=rows["cases"].mask(bounded, 0), hidden=rows[HIDDEN].where(bounded, 0))
    changed = [name for name in (*MEASURES, COVERAGE, TESTS, HIDDEN) if name in rows and (restated or name == COVERAGE)]
    standing = rows.groupby(key)[changed].ffill()
    rows[changed] = standing - standing.groupby([rows[name] for name in key]).shift().fillna(0)
    return rows.dropna(subset="cases") if restated else rows
