"""From a table's rows to one for each region and date: duplicates, vintages, running totals and groups."""

import itertools
import json
import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from estimators.arrays import Ints
from monitor.config.source import Source
from monitor.errors import SourceError, listing
from monitor.model.days import iso
from monitor.model.release import HIDDEN
from monitor.model.series import new_counts
from monitor.model.wording import plural
from monitor.sources.formats.sheet import Column, folded, tidy
from monitor.sources.tables.cells import Cells
from monitor.sources.tables.wide import HEADING

TOTAL_GROUP = re.compile(r"all( \w+)?|totals?|both|overall|00\+|gesamt|insgesamt|todos|tous")


SAMPLE_WORDS = re.compile(r"sample|replicate|^rep\b|aliquot|\brun\b|\bid$|probe|muestra|chantillon")
SPELLING = "spelling"  # the role that tells apart the regions that `aliases` joins
KEYS = ("region", "day", "reported", "population", SPELLING)


class Merger:
    """Collects `problems` by region, and `notes`. Only a `rate` can have several samples on one date."""

    def __init__(self, cells: Cells, source: Source, cumulative: Collection[str], *, rate: bool) -> None:
        self.cells, self.source, self.cumulative, self.rate = cells, source, cumulative, rate
        self.name = cells.header.sheet.name
        self.problems: dict[str, str] = {}
        self.notes: list[str] = []

    def merged(self, rows: pd.DataFrame) -> pd.DataFrame:
        """One row for each region, date, report date and summed group. `rows` are indexed by line, as the cells are."""
        measures = [str(name) for name in rows if name not in KEYS]
        sampled = [
            name
            for name in self.cells.groups
            if name in self.source.mean_over or (self.rate and SAMPLE_WORDS.search(folded(name)))
        ]
        rows = rows.assign(**{f"group {name}": self._parts(name, column) for name, column in self.cells.groups.items()})
        summed = [f"group {name}" for name in self.cells.groups if name not in sampled]
        key = ["region", "day", *(["reported"] if "reported" in rows else []), *summed]
        place = [*key, *([SPELLING] if SPELLING in rows else [])]
        own = [*place, *(f"group {name}" for name in sampled)]
        if vintage := self.cells.columns.get("vintage"):
            rows["vintage"] = np.argsort(np.argsort(vintage.texts))[vintage.codes]
        whole_key = [*own, "vintage"] if vintage else own
        rows = rows.dropna(subset="day").sort_values(whole_key, kind="stable")
        repeated = rows.duplicated(whole_key, keep=False)
        replicates = bool(repeated.any()) and self._are_samples(rows, whole_key)
        if repeated.any() and not replicates:
            self._judge(rows[repeated], whole_key)
        if vintage or (repeated.any() and not replicates):
            rows = rows.drop_duplicates(own, keep="last")
        if sampled or replicates:
            rows = self._averaged(rows, place, measures)
        if SPELLING in rows:
            rows = self._joined(rows, key, measures)
        for measure in (each for each in measures if each in self.cumulative):
            rows[measure] = rows.groupby(["region", *summed])[measure].transform(
                lambda totals: new_counts(totals.to_numpy(float))
            )
        return rows.drop(columns=["vintage", SPELLING], errors="ignore")

    def _are_samples(self, rows: pd.DataFrame, key: list[str]) -> bool:
        """Several rates on one date are, unless a column of labels splits every date alike, as ages would."""
        distinct = rows.drop_duplicates()
        clashes = distinct[distinct.duplicated(key, keep=False)]
        if not self.rate or clashes.empty:
            return False
        if 2 * len(clashes.drop_duplicates(key)) < len(rows[rows.duplicated(key)].drop_duplicates(key)):
            return False  # most repeats copy one figure, which samples never do
        differing = self._differing_columns(clashes.index[:2].tolist())
        now_and_then = len(clashes.drop_duplicates(key)) < 0.8 * len(rows.drop_duplicates(key))
        if found := now_and_then or not differing or any(SAMPLE_WORDS.search(folded(name)) for name in differing):
            self.notes.append(
                f"Several samples of one date were averaged, as in lines {clashes.index[0]} and {clashes.index[1]}."
            )
        return found

    def _averaged(self, rows: pd.DataFrame, key: list[str], measures: list[str]) -> pd.DataFrame:
        """A sample below detection has no value, and bounds its part of the mean."""
        if HIDDEN in rows:
            bounded = np.isfinite(rows[HIDDEN]) & (rows[HIDDEN] > 0)
            measured = rows["cases"].notna().groupby([rows[name].to_numpy() for name in key]).transform("any")
            known = bounded | rows["cases"].notna()
            rows = rows.assign(
                cases=rows["cases"].mask(bounded & measured, 0), hidden=rows[HIDDEN].where(known | ~measured)
            )
        return rows.groupby(key)[[*measures, *(["population"] if "population" in rows else [])]].mean().reset_index()

    def _joined(self, rows: pd.DataFrame, key: list[str], measures: list[str]) -> pd.DataFrame:
        """Regions under one name are added up. Two that never differ are one region, listed under both its names."""
        shared = rows[rows.duplicated(key, keep=False)]
        differing = shared[shared.groupby(key)["cases"].transform("nunique") > 1]["region"]
        rows = rows[rows["region"].isin(differing) | ~rows.duplicated(key)]
        return self._averaged(rows, key, measures) if self.rate else added_up(rows, key)

    def _parts(self, name: str, column: Column) -> Ints:
        totals = [text for text in column.texts if TOTAL_GROUP.fullmatch(folded(text))]
        if totals and len(column.texts) > len(totals) and name != HEADING:
            raise SourceError(
                f"{self.name}: the column '{name}' holds '{totals[0]}' beside its parts, so adding them up would count "
                f'twice. Take it out of `sum_over`, and add where = {{ "{name}" = "{totals[0]}" }}.'
            )
        return column.codes

    def _judge(self, repeated: pd.DataFrame, key: list[str]) -> None:
        """Rows with one key and different figures fail their region. Rows alike in their figures count once."""
        regions, distinct = self.cells.columns["region"].texts, repeated.drop_duplicates()
        clashes = distinct[distinct.duplicated(key, keep=False)]
        others = self._differing_columns(clashes.index[:2].tolist()) if len(clashes) else []
        for code, rows in clashes.groupby("region"):
            name, column = regions[int(str(code))], (others or ["age"])[0]
            combine = "average them with mean_over" if self.rate else "add them up with sum_over"
            self.problems[name] = (
                f"{self.name}, lines {rows.index[0]} and {rows.index[1]}: two different rows for {name} on "
                f"{iso(rows['day'].iloc[0])}. If the table is split into groups, {combine}"
                f" = {json.dumps(others or [column])}, or keep one with `where`, "
                f'as in where = {{ "{column}" = "all" }}. '
                "If they are different places, name that column in `columns`. If each row is a case, "
                'set shape = "linelist".'
            )
        alike = repeated[~repeated["region"].isin(clashes["region"])]
        if alike.empty:
            return
        whole = self.cells.whole_rows(set(alike.index))
        alike = alike.assign(whole=alike.index.map(whole)).drop_duplicates()
        if len(differing := alike[alike.duplicated(key, keep=False)]):
            first, second = differing.index[:2].tolist()
            self.notes.append(
                f"Lines {first} and {second} give the same figures for one date, and differ in "
                f"{listing(self._differing_columns([first, second]))}. "
                f"{plural(int(alike.duplicated(key).sum()), 'such row')} "
                "went uncounted. To add them up, name that column in `sum_over`."
            )

    def _differing_columns(self, lines: list[int]) -> list[str]:
        """The headings of the unread columns in which two lines differ."""
        header = self.cells.header
        pair = [
            cells
            for line, cells in itertools.takewhile(lambda row: row[0] <= max(lines), header.sheet.rows())
            if line in lines
        ]
        read = {folded(name) for name in header.roles.values()}
        cells = zip(header.row[1], pair[0], pair[-1], strict=False)
        return [tidy(name) for name, one, other in cells if tidy(one) != tidy(other) and folded(name) not in read][:4]


def added_up(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    together = rows.groupby(key)
    sums = together[
        [name for name in rows if name not in (*KEYS, "vintage") and not str(name).startswith("group ")]
    ].sum(min_count=1)
    if "population" in rows:  # one figure in every group is the region's own
        people = together["population"]
        sums["population"] = people.sum().where(people.nunique() > 1, people.max())
    return sums.reset_index()
