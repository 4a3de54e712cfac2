"""Which rows of a line list are cases: those whose cells are in place, and of each case only one.

Any cell may describe a person, so rows are named by their lines and no cell is quoted.
"""

import itertools
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from estimators.arrays import Flags, Ints
from monitor.errors import SourceError, listing
from monitor.model.disease import looks_like_diseases, recognise
from monitor.model.key import GROUP_MARK
from monitor.sources.formats.sheet import Column, Row, folded, tidy
from monitor.sources.tables.header import Header
from monitor.sources.tables.numbers import MISSING
from monitor.wording.text import plural

LABELS = ("disease", "region", "parent", "group")  # the roles whose cells are published
ID_HEADING = re.compile(
    r"^((unique|row|uu|gu) ?)?id$|^ref$|aktenzeichen|\bid (del? |do )?cas"
    r"|(case|patient|person|record|report|notification|event|sample|specimen|fall) ?(id|no|nr|number|ref|reference)\b"
)
PERSONAL_HEADING = re.compile(
    r"^((patient|case|full|first|last|given|family|sur|vor|nach) ?)?(name|nom|nombre|nome|id)$"
    r"|^patient$|addres|street|phone|e-?mail|birth|^(note|comment|remark)s?$"
)
NO_ID = MISSING | {"?", "unknown", "pending"}
NEARLY_UNIQUE = 0.8  # different values per row, in a column that identifies cases
PERSONAL_SHARE = 0.25  # the same under a personal heading, where each person may have a few rows
FEWEST_UNIQUE = 10  # an outbreak's first few cases may well be in as many places
RARE_ROWS = 5  # a label in no more rows than this may be the address of one household
SAMPLE_ROWS = 2000
HASH_MULTIPLIER = 1_000_003  # a prime, so that the order of a row's cells counts


def lines_text(lines: Ints) -> str:
    return f"{'line' if len(lines) == 1 else 'lines'} {listing(map(str, lines.tolist()), 10)}"


class Cases:
    """Sees each row as it is read, and keeps only its width and hashes, so that a long list stays small."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.notes: list[str] = []
        self.width = len(header.row[1])
        self.widths = array("q")  # 0 for a row with something beyond the last heading
        self.row_hashes = array("q")
        self.id_hashes = array("q")  # 0 for a row without an id
        read = set(map(folded, header.roles.values()))
        unread = [index for index, name in enumerate(header.row[1]) if folded(name) not in read]
        likely = next((index for index in unread if is_id_heading(header.row[1][index])), None)
        self.id_position = header.position(header.roles["id"]) if "id" in header.roles else likely

    def add(self, cells: list[str], found: int) -> None:
        """`cells` are padded to the header's width, and `found` is how many there were."""
        self.widths.append(0 if found > self.width and any(map(tidy, cells[self.width :])) else found)
        self.row_hashes.append(hash(tuple(cells)))
        self.id_hashes.append(0 if self.id_position is None else _id_hash(cells[self.id_position]))

    def add_in_bulk(self) -> bool:
        """For a large, regular file. False, with nothing added, if it must be read row by row after all."""
        from pyarrow import ArrowException

        batches = self.header.sheet.batches
        try:
            hashed = [self._hashed(batch) for batch in batches(self.header.row)] if batches else []
        except (ArrowException, OSError, ValueError):
            return False
        for rows, ids in hashed:
            self.widths.extend([self.width] * len(rows))
            self.row_hashes.frombytes(rows.tobytes())
            self.id_hashes.frombytes(ids.tobytes())
        return bool(hashed)

    def _hashed(self, batch: Any) -> tuple[Ints, Ints]:
        rows = np.zeros(batch.num_rows, np.int64)
        ids = np.zeros(batch.num_rows, np.int64)
        for index, column in enumerate(batch.columns):
            encoded = column if hasattr(column, "indices") else column.dictionary_encode()
            texts = [*map(str, encoded.dictionary.to_pylist()), ""]
            if self.header.sheet.delimiter and re.search("[\r\n]", "".join(texts)):
                raise ValueError("rows and lines no longer match")
            codes = encoded.indices.cast("int64").fill_null(len(texts) - 1).to_numpy()
            rows = rows * HASH_MULTIPLIER + np.fromiter(map(hash, texts), np.int64)[codes]
            if index == self.id_position:
                ids = np.fromiter(map(_id_hash, texts), np.int64)[codes]
        return rows, ids

    def chosen(self, lines: Ints, columns: Mapping[str, Column]) -> Flags:
        labels = {role: columns[role] for role in LABELS if role in columns}
        widths = np.asarray(self.widths)
        usual = int(np.bincount(widths, minlength=self.width + 1)[1:].argmax()) + 1
        shifted = (widths == 0) | (widths > max(usual, self.width))
        ids = np.asarray(self.id_hashes)
        one_a_case = ~shifted & ~_before_the_last(ids, ids != 0)
        for role, column in labels.items():
            self._require_places(role, column[one_a_case])
            shifted |= self._misplaced(role, column, lines, is_regular=widths == usual)
        self._tell(lines[shifted], "with cells out of place", "Look for a missing delimiter, or quotes, there.")
        return self._once_each(lines, ~shifted)

    def _tell(self, lines: Ints, what: str, cure: str = "") -> None:
        if len(lines):
            was = "was" if len(lines) == 1 else "were"
            self.notes.append(f"{plural(len(lines), 'row')} {what} {was} left out: {lines_text(lines)}. {cure}".strip())

    def _known(self) -> set[str]:
        source = self.header.source
        populations = source.population if isinstance(source.population, dict) else ()
        return _parts([*(source.regions or ()), *populations, *source.aliases])

    def _misplaced(self, role: str, column: Column, lines: Ints, is_regular: Flags) -> Flags:
        """The rows with a rare label that are of an odd width, or that hold a real label in another column."""
        known = self._known() | _parts(self.header.source.known_names)
        if role == "disease":
            known = {folded(text) for text in column.texts if recognise(text)}
        counts = np.bincount(column.codes)
        is_rare = (counts <= RARE_ROWS)[column.codes] & column.where(lambda text: folded(text) not in known)
        seen_in_place = np.bincount(column.codes[is_regular], minlength=len(counts)) > 0
        misplaced = is_rare & ~seen_in_place[column.codes]
        suspects = dict(zip(lines[is_rare].tolist(), np.flatnonzero(is_rare).tolist(), strict=True))
        if not suspects:
            return misplaced
        position = self.header.position(self.header.roles[role])
        names = set(column.texts) - {""}

        def other_labels(cells: list[str]) -> set[int]:
            own = tidy(cells[position]) if position < len(cells) else ""
            return {index for index, cell in enumerate(map(tidy, cells)) if cell in names and cell != own}

        # Some columns hold places by right, as that of a hospital or a journey does.
        sample = list(itertools.islice(self._rows(), SAMPLE_ROWS))
        by_right = {index for line, cells in sample if line not in suspects for index in other_labels(cells)}
        holding = Counter(index for _, cells in sample for index in other_labels(cells))
        by_right |= {index for index, count in holding.items() if count > max(len(sample) / 4, 1)}
        last = int(lines[is_rare][-1])
        for line, cells in itertools.takewhile(lambda row: row[0] <= last, self._rows()):
            if line in suspects:
                misplaced[suspects[line]] |= bool(other_labels(cells) - by_right)
        return misplaced

    def _rows(self) -> Iterator[Row]:
        return self.header.sheet.rows_after(self.header.row[0])

    def _once_each(self, lines: Ints, usable: Flags) -> Flags:
        ids = np.asarray(self.id_hashes)
        identified = usable & (ids != 0)
        superseded = _before_the_last(ids, identified)
        if "id" in self.header.roles:
            self._tell(lines[superseded], "of a case that has a later row")
            return usable & ~superseded
        rows = np.asarray(self.row_hashes)
        repeats = _before_the_last(rows[::-1], usable[::-1])[::-1]
        doubled = np.zeros(len(lines), bool)
        different = np.sum(identified & ~superseded)
        if self.id_position is not None and different >= NEARLY_UNIQUE * np.sum(identified & ~repeats):
            heading = tidy(self.header.row[1][self.id_position])
            doubled = repeats & identified
            self._tell(lines[doubled], f"repeating an earlier one in every cell, '{heading}' too,")
            if superseded.sum() > doubled.sum():
                self.notes.append(
                    f"Some different rows share their '{heading}', and each was counted. "
                    f'To count only the last row of a case, add id = "{heading}" to `columns`.'
                )
        alike = lines[repeats & ~doubled]
        if len(alike):
            self.notes.append(
                f"Rows that repeat an earlier one may be real cases, and were counted: {lines_text(alike)}. "
                "To tell cases apart, name a column as `id` in `columns`."
            )
        return usable & ~doubled

    def _require_places(self, role: str, column: Column) -> None:
        if role == "disease" and looks_like_diseases(column.texts):
            return
        heading = self.header.roles[role]
        names = {folded(text) for text in column.texts} - {""}
        filled = column.where(bool).sum()
        if PERSONAL_HEADING.search(folded(heading)):
            identifies = len(names) > PERSONAL_SHARE * filled
        else:
            is_new = len(names - _parts(self.header.source.known_names)) > len(names) / 2
            identifies = is_new and len(names) >= max(FEWEST_UNIQUE, NEARLY_UNIQUE * filled)
        if identifies and names.isdisjoint(self._known()):
            raise SourceError(
                f"{self.header.sheet.name}: the column '{heading}', with {plural(len(names), 'different value')} in "
                f"{plural(int(filled), 'row')}, seems to identify cases, and would be published. Name another column "
                f"as `{role}` in `columns`. If it does not describe people, show that by listing its values under "
                "`regions` or `population`."
            )


def is_id_heading(heading: str) -> bool:
    return bool(ID_HEADING.search(folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))))


def _id_hash(cell: str) -> int:
    identity = cell.strip()
    is_rounded = "E+" in identity  # a spreadsheet saves many different long numbers as 2.02601E+11
    return 0 if is_rounded or identity.lower() in NO_ID else hash(identity)


def _parts(regions: Iterable[str]) -> set[str]:
    return {folded(part) for region in regions for part in (region, *region.split(GROUP_MARK))}


def _before_the_last(hashes: Ints, among: Flags) -> Flags:
    """The rows `among` these whose hash comes again in a later one."""
    rows = np.flatnonzero(among)[::-1]
    earlier = among.copy()
    earlier[rows[np.unique(hashes[rows], return_index=True)[1]]] = False
    return earlier
