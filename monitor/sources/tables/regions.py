"""Naming the region of each row, and keeping those that the config asks for."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from monitor.config.source import Source
from monitor.errors import SourceError, suggestion
from monitor.model.key import GROUP_MARK
from monitor.sources.formats.sheet import Column, folded
from monitor.sources.tables.draft import SPELLING, TOTAL_GROUP, Draft

_ACCENTS = re.compile("[\u0300-\u036f]")


def name_regions(table: Draft) -> tuple[dict[str, str | None], dict[str, str]]:
    """Leaves the rows that are wanted, under the config's names. Returns each region's code, and each one's parent."""
    cells = table.cells
    columns = cells.columns
    source = table.source
    codes: dict[str, str | None] = {}
    names = (
        columns.get("region")
        or columns.get("code")
        or Column(np.zeros(len(cells.lines), np.int64), [source.configured_name])
    )
    if "code" in columns:
        rows, pairs = columns["code"].paired(names)
        labels = [table.layout.names.get(code, name) for code, name in pairs]
        names = Column.of(rows, labels)
        codes = {label: code for label, (code, _) in zip(labels, pairs, strict=True)}
    _enforce_region_limit(table, names)
    names = _join_spellings(table, names, instead_of=columns.get("region"))
    kept, table.problems = select({name: codes.get(name) for name in names.texts if name}, source, table.name)
    table.note_rows(names.where(lambda name: not name), "no region")
    if not kept:
        raise SourceError(
            next(iter(table.problems.values()), f"{table.name} has no row with a region. Check `columns`.")
        )

    def called(name: str) -> str:
        return kept.get(name) or source.canonical(name)

    labelled = Column.of(names.codes, (kept.get(name, "") for name in names.texts))
    parents: dict[str, str] = {}
    if "parent" in columns:
        above = _join_spellings(table, columns["parent"])
        own_rows = {fold_case(name): name for name in names.texts} | {name: name for name in names.texts}
        spelt = (own_rows.get(name) or own_rows.get(fold_case(name), name) for name in above.texts)
        labelled, parents = _under_parents(labelled, Column.of(above.codes, map(called, spelt)))
    if "group" in columns:
        groups = _join_spellings(table, columns["group"])
        labelled, grouped = _split_by_group(labelled, groups, blank_is_total=not table.line_list)
        parents |= grouped
    if parents:
        labelled, parents = _in_stored_spelling(labelled, parents, source)
    joined = {SPELLING: names} if len(set(kept.values())) < len(kept) else {}
    summed = {heading: _join_spellings(table, column) for heading, column in cells.groups.items()}
    table.cells = replace(cells, columns=columns | {"region": labelled} | joined, groups=summed)[labelled.where(bool)]
    of_feed = {called(part): called(whole) for part, whole in table.layout.parents.items()}
    return {label: codes.get(name) for name, label in kept.items()}, of_feed | parents


def _enforce_region_limit(table: Draft, names: Column) -> None:
    """No cell is quoted, since one that is no place may name a person."""
    place = f"{table.name}: the column '{table.heading('region')}', with {len(names.texts):,} different regions,"
    if table.source.regions is None or table.source.adds_regions:
        limits = table.cells.header.limits
        limits.enforce("regions", len(names.texts), place, "`region` in `columns`, list some under `regions`")


def select(names: dict[str, str | None], source: Source, file: str) -> tuple[dict[str, str], dict[str, str]]:
    """From the feed's names and codes, what to call each region that is kept, and the regions not found.

    A region that the config lists, by name or by code, is called what the config calls it. Sums are of all their parts,
    so where there may be some, every region is kept until they are made.
    """
    spelt = {name: source.canonical(known) for name, known in _as_known(names, source).items()}
    if source.regions is None:
        return spelt, {}
    exact = {source.canonical(wanted): source.canonical(wanted) for wanted in source.regions}
    loose = {folded(wanted): wanted for wanted in exact if wanted not in names}
    kept = {}
    for name, code in names.items():
        known_as = spelt[name]
        label = exact.get(known_as) or loose.get(folded(known_as)) or loose.get(folded(code or ""))
        if label:
            kept[name] = label
    if source.adds_regions:  # a renamed total would be taken for a part, and counted twice
        return spelt | {name: label for name, label in kept.items() if spelt[name] != source.total}, {}
    return kept, {
        wanted: f"{file} has no region '{wanted}'.{suggestion(wanted, names)} Correct `regions`, or add an alias."
        for wanted in exact
        if wanted not in kept.values()
    }


def fold_case(name: str) -> str:
    """Without the differences of case, width and final full stop that typing brings."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def fold_accents(name: str) -> str:
    """Without accents too. The marks of scripts such as Japanese make another letter, and stay."""
    return _ACCENTS.sub("", unicodedata.normalize("NFD", fold_case(name)))


def _as_known(names: Collection[str], source: Source) -> dict[str, str]:
    """Each name as it was first stored, unless another of the `names` has that spelling."""
    known = set(source.known_names)
    free = defaultdict(list)
    for name in dict.fromkeys(source.known_names):
        if name not in names:
            free[fold_accents(name)].append(name)
    spelt = {name: name for name in names}
    for name in names:
        alike = free.get(fold_accents(name))
        if alike and name not in known:
            spelt[name] = next((each for each in alike if fold_case(each) == fold_case(name)), alike[0])
            alike.remove(spelt[name])
    return spelt


def _join_spellings(table: Draft, names: Column, instead_of: Column | None = None) -> Column:
    """Names that differ only in case are one, unless their rows would clash. So are those that differ in accents,
    unless they share a date.

    Earlier releases told accents apart, and what they stored apart stays so.
    """
    columns = table.cells.columns
    known = {fold_case(name) for name in table.source.known_names}
    keys = (
        *(columns.get(role) for role in ("date", "disease", "parent", "region", "group")),
        *table.cells.groups.values(),
    )
    others = [each for each in keys if each is not None and each is not names and each is not instead_of]
    for key, apart in ((fold_case, others), (fold_accents, others[: 2 if "disease" in columns else 1])):
        spellings = defaultdict(list)
        texts = list(names.texts)
        for code in np.argsort(-np.bincount(names.codes), kind="stable").tolist():
            spellings[key(texts[code])].append(code)
        for codes in (each for each in spellings.values() if len(each) > 1):
            if len({fold_case(texts[code]) for code in codes} & known) < 2 and (
                table.line_list or not _clash(names, codes, apart)
            ):
                for code in codes:
                    texts[code] = names.texts[codes[0]]
        names = Column.of(names.codes, texts)
    return names


def _clash(names: Column, codes: list[int], columns: list[Column]) -> bool:
    """Whether two of these names have rows that are alike in all the `columns`."""
    rows = np.isin(names.codes, codes)
    distinct = np.unique(np.column_stack([each.codes[rows] for each in (names, *columns)]), axis=0)
    return len(np.unique(distinct[:, 1:], axis=0)) < len(distinct)


def _in_stored_spelling(regions: Column, parents: dict[str, str], source: Source) -> tuple[Column, dict[str, str]]:
    """Parents and groups keep their stored spellings too."""
    spelt = _as_known(dict.fromkeys([*regions.texts, *parents, *parents.values()]), source)
    spelt = {name: name if known == name else source.canonical(known) for name, known in spelt.items()}
    named = Column.of(regions.codes, map(spelt.__getitem__, regions.texts))
    return named, {spelt[part]: spelt[whole] for part, whole in parents.items()}


def _under_parents(regions: Column, parents: Column) -> tuple[Column, dict[str, str]]:
    """Each row's region, and each region's parent. A name that several parents have is told apart by theirs."""
    codes, named = regions.paired(parents)
    parts = Counter(parent for _, parent in named)
    taken = Counter(name for name, parent in named if parent)
    own_row = {name for name, parent in named if not parent}
    labels = [
        f"{parent}{GROUP_MARK}{name}"
        if name and parent and (taken[name] > 1 or (name == parent and name in own_row))
        else name
        for name, parent in named
    ]
    labels = [
        parent if TOTAL_GROUP.fullmatch(folded(name)) and parts[parent] > 1 and parent else label
        for label, (name, parent) in zip(labels, named, strict=True)
    ]
    found = {
        label: parent for label, (_, parent) in zip(labels, named, strict=True) if label and parent and label != parent
    }
    return Column.of(codes, labels), found


def _split_by_group(regions: Column, groups: Column, *, blank_is_total: bool) -> tuple[Column, dict[str, str]]:
    """Each group is a region under its own. The group that stands for all is the region itself."""
    codes, pairs = regions.paired(groups)
    labels: list[str] = []
    parents: dict[str, str] = {}
    for region, group in pairs:
        whole = not region or TOTAL_GROUP.fullmatch(folded(group)) or (blank_is_total and not group)
        name = group.replace(GROUP_MARK, "/") or "unknown"  # so that the last mark always follows the region's name
        labels.append(region if whole else f"{region}{GROUP_MARK}{name}")
        parents |= {} if whole else {labels[-1]: region}
    return Column.of(codes, labels), parents
