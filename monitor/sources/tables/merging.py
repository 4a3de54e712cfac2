"""From a table's rows to one for each region and date: duplicates, vintages, running totals and groups."""

import itertools
import json
import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from estimators.arrays import Ints
from monitor.errors import SourceError, listing
from monitor.model.days import iso
from monitor.model.series import new_counts
from monitor.model.wording import plural
from monitor.sources.formats.sheet import Column, folded, tidy
from monitor.sources.tables.cells import Cells

TOTAL_GROUP = re.compile(r"all( \w+)?|totals?|both|overall|00\+|gesamt|insgesamt|todos|tous")


class Merger:
    """Collects `problems` by region, and `notes`."""

    def __init__(self, cells: Cells, cumulative: Collection[str]) -> None:
        self.cells, self.cumulative, self.name = cells, cumulative, cells.header.sheet.name
        self.problems: dict[str, str] = {}
        self.notes: list[str] = []

    def merged(self, rows: pd.DataFrame) -> pd.DataFrame:
        """`rows` are indexed by line, and in the order of the cells."""
        measures = [str(name) for name in rows if name not in ("region", "day", "reported", "population")]
        groups = [f"group {name}" for name in self.cells.groups]
        rows = rows.assign(**{f"group {name}": self._parts(name, column) for name, column in self.cells.groups.items()})
        dated = ["region", "day", *(["reported"] if "reported" in rows else [])]
        key = [*dated, *groups]
        if vintage := self.cells.columns.get("vintage"):
            rows["vintage"] = np.argsort(np.argsort(vintage.texts))[vintage.codes]
        whole_key = [*key, "vintage"] if vintage else key
        rows = rows.dropna(subset="day").sort_values(whole_key, kind="stable")
        if (repeated := rows.duplicated(whole_key, keep=False)).any():
            self._judge(rows[repeated], whole_key)
        if repeated.any() or vintage:
            rows = rows.drop_duplicates(key, keep="last")

        for measure in (each for each in measures if each in self.cumulative):
            rows[measure] = rows.groupby(["region", *groups])[measure].transform(
                lambda totals: new_counts(totals.to_numpy(float))
            )
        if not groups:
            return rows
        together = rows.groupby(dated)
        summed = together[measures].sum(min_count=1)
        if "population" in rows:  # one figure in every group is the region's own
            people = together["population"]
            summed["population"] = people.sum().where(people.nunique() > 1, people.max())
        return summed.reset_index()

    def _parts(self, name: str, column: Column) -> Ints:
        totals = [text for text in column.texts if TOTAL_GROUP.fullmatch(folded(text))]
        if totals and len(column.texts) > len(totals):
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
            self.problems[name] = (
                f"{self.name}, lines {rows.index[0]} and {rows.index[1]}: two different rows for {name} on "
                f"{iso(rows['day'].iloc[0])}. If the table is split into groups, add them up with "
                f"sum_over = {json.dumps(others or [column])}, or keep one with `where`, "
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
