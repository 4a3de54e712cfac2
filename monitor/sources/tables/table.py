"""Any table of counts, read into a release."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from estimators.arrays import Floats, Ints
from estimators.constants import WEEK
from monitor.config.columns import MEASURES
from monitor.config.source import Source
from monitor.errors import SourceError
from monitor.model.days import iso
from monitor.model.disease import Disease
from monitor.model.key import GROUP_MARK, Key, Measure
from monitor.model.quantity import Quantity, period_of_rows
from monitor.model.release import MONTH_DAYS, Release
from monitor.model.series import ANNOTATIONS, COVERAGE, DERIVED, FORECAST_MEASURES, HIDDEN, TESTS, Series, sums_by
from monitor.model.timeline import FEWEST_FOR_A_RHYTHM, Timeline, is_monthly, month_ends, ordinary_gap, start_months
from monitor.sources.tables.cases import lines_text
from monitor.sources.tables.cells import Cells
from monitor.sources.tables.diseases import name_diseases, split_regions
from monitor.sources.tables.draft import Draft, days_in, figures_in
from monitor.sources.tables.header import Layout
from monitor.sources.tables.merging import added_up, as_additions, is_restated, merged
from monitor.sources.tables.numbers import BLANK
from monitor.sources.tables.regions import name_regions
from monitor.sources.tables.unseen import Absences, summed_over, with_bounds, with_limits, with_undated_placed
from monitor.wording.text import plural

PLAIN = Layout(
    columns={"date": "date", "cases": "cases"},
    optional={role: role for role in ("region", "deaths", "recovered", "population")},
)
YEAR_DAYS = 365
STRAY_ROWS = 3  # so many early dates may be slips, or in a long list this share of the rows
STRAY_SHARE = 0.002
ROWS_TO_A_STRAY = 10  # fewer rows do not show what is usual
STRAY_GAP = 10  # times the list's longer gaps, so that a rare disease keeps its history
ON_ONE_WEEKDAY = 0.98  # of the rows of a weekly table in which a few dates are slips
SEPARATE_FAULTS = 10  # so many series' faults can still be told one by one
Ends = Callable[[Ints], Ints]  # turns each row's date into the last day that it covers


def as_release(cells: Cells, made_on: int | None = None) -> Release:
    """`made_on` is the day on which the file was written."""
    table = Draft(cells)
    source = table.source
    is_list = "disease" in cells.columns
    if is_list:
        name_diseases(table)
    codes, parents = name_regions(table)
    labels = split_regions(table) if is_list else [""] * len(table.cells.columns["region"].texts)
    rows, period, ends = _dated_rows(table)
    if "reported" in cells.columns and not table.line_list and rows["reported"].nunique() == 1:
        made_on = int(rows.pop("reported").max())  # the date of the file itself
    rows, restated, absences = _counted(table, rows)
    positivity = TESTS in rows and not table.rate
    if positivity:
        rows = _as_positives(table, rows)
    rows = rows[~rows["region"].isin(table.faults)]
    # A fault in most of a long list is the table's or the config's, and is told once.
    if rows.empty or (is_list and len(table.faults) > max(len(labels) / 2, SEPARATE_FAULTS)):
        unread = [*table.problems.values(), *table.faults.values()]
        raise SourceError(unread[0] if unread else f"{table.name} has no figures. Check `columns`.")
    rows = rows.assign(day=ends(rows["day"].to_numpy(np.int64)))

    quantity = replace(_quantity(table, rows, positivity=positivity), period=period)
    delay = table.layout.delay
    newest = int(rows["day"].max())
    under_way = made_on and period > 1 and newest - period < made_on < newest
    if under_way and source.incomplete_days != 0 and "reported" not in rows:
        table.notes.append(f"The period to {iso(newest)} had not ended when the file was made, and is left out.")
        delay = replace(delay, unfinished=newest)

    members = {label: source.of_disease(label) if is_list else source for label in sorted(set(labels))}
    diseases = {label: member.disease_for(table.layout.disease) for label, member in members.items()}
    regions: dict[str, dict[str, Series]] = defaultdict(dict)
    for code, own in _by_region(rows):
        label = labels[code]
        name = table.region_name(code)
        absent = []
        for absence in absences.get(code, ()):
            first, last = ends(np.array([absence.first, absence.last])).tolist()
            absent.append(replace(absence, first=first, last=last))
        described = Series(
            key=_key(name, parents, members[label], diseases[label]),
            quantity=quantity,
            delays=dict.fromkeys(FORECAST_MEASURES, delay),
            absences=tuple(absent),
            cumulative=Measure.MAIN in table.cumulative,
            code=codes.get(name),
        )
        regions[label][name] = _with_populations(_with_rows(described, own, table), own)
    faults: dict[str, dict[str, str]] = defaultdict(dict)
    for code, fault in table.faults.items():
        faults[labels[code]][table.region_name(code)] = fault

    # Where each report adds to its date's count, a date without any has had none.
    adds = "reported" in rows and quantity.is_count and not (restated or "delay" in cells.columns or period > WEEK)
    from_start = table.absent_is_zero or table.line_list
    shared = Release(
        regions={},
        parents=parents,
        line_list=table.line_list,
        rows=cells.rows_read if table.line_list else 0,
        notes=tuple(table.notes),
        sparse=from_start or adds,
        timeline=_timeline(rows, from_start=from_start) if from_start or adds else None,
        restated=restated,
    )
    read = {
        label: replace(shared, regions=dict(sorted(regions[label].items())), problems=faults[label])
        for label in sorted(regions)
    }
    if not is_list:
        return replace(read[""], problems=table.problems | faults[""])
    failed = {label: next(iter(found.values())) for label, found in faults.items() if label not in read}
    return replace(shared, diseases=read, problems=table.problems | failed)


def _timeline(rows: pd.DataFrame, *, from_start: bool) -> Timeline:
    pairs = pd.DataFrame({"day": rows["day"], "reported": rows.get("reported", 0)}).drop_duplicates()
    return Timeline(pairs["day"].to_numpy(np.int64), pairs["reported"].to_numpy(np.int64), from_start)


def _by_region(rows: pd.DataFrame) -> Iterator[tuple[int, dict[str, Floats]]]:
    """Each region's code and columns, in order of date. A list has too many regions to make a data frame for each."""
    rows = rows.sort_values(["region", "day"], kind="stable")
    wanted = ("day", "reported", "population", *MEASURES, *ANNOTATIONS)
    columns = {name: rows[name].to_numpy(float) for name in wanted if name in rows}
    codes, starts = np.unique(rows["region"].to_numpy(np.int64), return_index=True)
    for code, start, end in zip(codes.tolist(), starts, [*starts[1:], len(rows)], strict=True):
        yield code, {name: values[start:end] for name, values in columns.items()}


def _quantity(table: Draft, rows: pd.DataFrame, *, positivity: bool) -> Quantity:
    """The config outranks the feed. Only the feed's own kind of figure has the feed's unit."""
    source = table.source
    usual = table.layout.quantity
    unit = "% positive" if TESTS in rows else usual.unit
    if source.values == "stock" or table.rate or positivity:
        unit = "" if usual.is_count and TESTS not in rows else unit
        return Quantity("stock" if source.values == "stock" else "rate", source.unit or unit)
    return Quantity("count", source.unit or unit)


def _key(name: str, parents: dict[str, str], source: Source, disease: Disease) -> Key:
    """A place's name may hold the mark too, as "Ohio / Springfield" does, but such a place has groups of its own."""
    place, _, group = name.rpartition(GROUP_MARK)
    is_group = source.columns.group and parents.get(name) == place and name not in parents.values()
    return Key(source.name, disease, place, group) if is_group else Key(source.name, disease, name)


def _dated_rows(table: Draft) -> tuple[pd.DataFrame, int, Ends]:
    """The cells as numbers, indexed by line, and the days between rows."""
    columns = table.cells.columns
    rows = pd.DataFrame({"region": columns["region"].codes, "day": days_in(table, "date")}, table.cells.lines)
    period, ends = _periods(table, rows["day"].dropna())
    if "reported" in columns:
        rows["reported"] = days_in(table, "reported")
    elif "delay" in columns:
        delays = columns["delay"]
        lengths = {text: int(text.rstrip("dw")) * {"d": 1, "w": WEEK}.get(text[-1], period) for text in delays.texts}
        rows["reported"] = ends(np.nan_to_num(rows["day"], nan=1).astype(np.int64)) + delays.numbers(lengths)
    for role in (*MEASURES, COVERAGE, TESTS, "population"):
        if role in columns or role == "cases":
            rows[role] = figures_in(table, role)
    if (table.source.blank_is_zero or table.absent_is_zero) and not table.line_list:
        table.cells, rows = _without_periods_to_come(table.cells, rows)
    return rows, period, ends


def _without_periods_to_come(cells: Cells, rows: pd.DataFrame) -> tuple[Cells, pd.DataFrame]:
    """The last dates have not happened if they are empty in every row, unless so many empty ones are ordinary."""
    figures = [column for role, column in cells.columns.items() if role in MEASURES]
    filled = np.any([column.where(lambda text: text not in BLANK) for column in figures], axis=0)
    periods = np.unique(rows["day"].dropna()).astype(np.int64)
    dated = np.unique(rows["day"][filled].dropna()).astype(np.int64)
    to_come = periods[periods > dated[-1]][ordinary_gap(dated, periods) :] if len(dated) else periods[:0]
    kept = ~rows["day"].isin(to_come).to_numpy()
    # Each region keeps its code, even one that is left with no row.
    regions = replace(cells.columns["region"], codes=cells.columns["region"].codes[kept])
    cells = cells[kept]
    return replace(cells, columns=cells.columns | {"region": regions}), rows[kept]


def _periods(table: Draft, days: "pd.Series[float]") -> tuple[int, Ends]:
    dated = np.unique(np.asarray(days, dtype=np.int64))
    period = period_of_rows(dated)
    if period < 28 and is_monthly(dated):  # even if most months have no row
        period = MONTH_DAYS
    if table.cells.header.is_by_month or not (table.source.week_starting or table.layout.week_starting):
        return period, lambda days: days
    period = WEEK if period == 1 else period
    if period >= 28 and start_months(dated):
        return period, month_ends
    return period, lambda days: days + period - 1


def _counted(table: Draft, rows: pd.DataFrame) -> tuple[pd.DataFrame, bool, Absences]:
    """A row for each case, each date, or each date and report, with what that added. Also whether reports restate."""
    if table.line_list:
        if "reported" in rows:
            rows = with_undated_placed(rows.assign(reported=np.fmax(rows["reported"], rows["day"])))
        rows = rows.dropna(subset="day")
        if rows.empty:
            raise SourceError(f"{table.name} has no row with a date in '{table.heading('date')}'. Check `columns`.")
        return _without_stray_dates(table, rows), False, {}
    if "reported" in rows:
        rows["reported"] = rows["reported"].fillna(rows["day"])
    if table.absent_is_zero and "disease" in table.cells.columns and rows["day"].notna().any():
        # Every disease has zeros for every period, so a slip in one date must not change what the periods are.
        first = _without_stray_dates(table, rows.dropna(subset="day"))["day"].min()
        rows["day"] = _on_usual_weekday(table, rows["day"].where(rows["day"] >= first).to_numpy(float))
    rows = merged(table, with_bounds(table, rows))
    groups = [str(name) for name in rows if str(name).startswith("group ")]
    rows = with_limits(rows, groups, rate=table.rate) if HIDDEN in rows else rows
    if "reported" in rows:
        key = ["region", "day", *groups]
        rows = rows.sort_values([*key, "reported"], kind="stable")
        restated = is_restated(table, rows, key)
        return added_up(as_additions(rows, key, restated=restated), ["region", "day", "reported"]), restated, {}
    rows, absences = summed_over(table, rows, groups) if groups else (rows, {})
    return rows, False, absences


def _without_stray_dates(table: Draft, rows: pd.DataFrame) -> pd.DataFrame:
    """A mistyped year, or a date of birth, would start a history of years without a case."""
    days, counts = np.unique(rows["day"], return_counts=True)
    gaps = np.diff(days)
    most = min(max(STRAY_ROWS, STRAY_SHARE * len(rows)), len(rows) / ROWS_TO_A_STRAY)
    for last in np.flatnonzero((gaps > YEAR_DAYS) & (np.cumsum(counts)[:-1] <= most))[::-1]:
        later = gaps[last + 1 :]
        if not len(later) or gaps[last] > STRAY_GAP * np.quantile(later, 0.9):
            early = rows["day"] <= days[last]
            lines = np.unique(rows.index[early])
            table.notes.append(
                f"Left out, as dated over a year before all the other cases: {lines_text(lines)}. "
                f"Check '{table.heading('date')}' there."
            )
            return rows[~early]
    return rows


def _on_usual_weekday(table: Draft, days: Floats) -> Floats:
    weekdays = np.bincount(days[np.isfinite(days)].astype(np.int64) % WEEK)
    if weekdays.max() < ON_ONE_WEEKDAY * weekdays.sum() or len(np.unique(days)) < FEWEST_FOR_A_RHYTHM:
        return days
    late = (days - weekdays.argmax() + WEEK // 2) % WEEK - WEEK // 2
    table.note_rows(np.abs(late) > 0, "a date between two weeks", "counted in the nearer")
    return days - late


def _as_positives(table: Draft, rows: pd.DataFrame) -> pd.DataFrame:
    """A hidden number of positives has no percentage. More positives than tests have none either."""
    impossible = (rows["cases"] > rows[TESTS]) & ("reported" not in rows)
    if impossible.any():
        first = iso(rows["day"][impossible].iloc[0])
        table.notes.append(
            f"On {plural(int(impossible.sum()), 'date')}, from {first}, there are more positives than "
            "tests. Those are left out."
        )
    if HIDDEN in rows:
        rows[HIDDEN] = 100 * rows[HIDDEN] / rows[TESTS].where(rows[TESTS] > 0)
    return rows.assign(positives=rows["cases"].mask(impossible))


def _with_rows(series: Series, rows: dict[str, Floats], table: Draft) -> Series:
    days = rows["day"].astype(np.int64)
    columns = {name: rows[name] for name in (*MEASURES, *ANNOTATIONS) if name in rows}
    columns = {name: values for name, values in columns.items() if name not in DERIVED or np.any(values > 0)}
    if not table.line_list and "reported" not in rows:
        if table.absent_is_zero and series.quantity.is_count:  # its few rows say nothing of its period
            return replace(series, days=days, columns=columns)
        return series.with_figures(days, columns)
    reported = rows["reported"].astype(np.int64) if "reported" in rows else days
    _, firsts, index = np.unique(days * date.max.toordinal() + reported, return_index=True, return_inverse=True)
    sums = {name: sums_by(index, values) for name, values in columns.items()}
    if "reported" not in rows:
        return replace(series, days=days[firsts], columns=sums)
    revisions = pd.DataFrame({"day": days[firsts], "reported": reported[firsts], **sums})
    return replace(series, revisions=revisions).known_on(date.max.toordinal())


def _with_populations(series: Series, rows: dict[str, Floats]) -> Series:
    """Its `population` is the first, until `known_on` picks one, so that no row after `--as-of` changes a result."""
    given = rows.get("population", np.empty(0)) > 0
    if not given.any():
        return series
    days, firsts = np.unique(rows["day"][given].astype(np.int64), return_index=True)
    people = rows["population"][given][firsts]
    changed = np.diff(people, prepend=0) != 0
    changes = tuple(zip(days[changed].tolist(), people[changed].tolist(), strict=True))
    return replace(series, population=changes[0][1], populations=changes if len(changes) > 1 else ())
