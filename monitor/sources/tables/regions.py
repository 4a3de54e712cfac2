"""Naming the region of each row, and keeping those that the config asks for."""

import unicodedata
from collections import defaultdict

import numpy as np

from monitor.config.source import Source
from monitor.errors import suggestion
from monitor.sources.formats.sheet import Column, folded


def select(names: dict[str, str | None], source: Source, file: str) -> tuple[dict[str, str], dict[str, str]]:
    """From the feed's names and codes, what to call each region that is kept, and the regions not found.

    A region that the config lists, by name or by code, is called what the config calls it.
    """
    if source.regions is None:
        return {name: source.canonical(name) for name in names}, {}
    exact = {source.canonical(wanted): source.canonical(wanted) for wanted in source.regions}
    loose = {folded(wanted): wanted for wanted in exact if wanted not in names}
    kept = {}
    for name, code in names.items():
        known_as = source.canonical(name)
        if label := exact.get(known_as) or loose.get(folded(known_as)) or loose.get(folded(code or "")):
            kept[name] = label
    return kept, {
        wanted: f"{file} has no region '{wanted}'.{suggestion(wanted, names)} Correct `regions`, or add an alias."
        for wanted in exact
        if wanted not in kept.values()
    }


def loosely(name: str) -> str:
    """Without the differences of case, width and final full stop that typing brings."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def join_spellings(regions: Column, dates: Column | None) -> Column:
    """Names that differ only loosely are one region, unless sharing one of the `dates` shows them to be two."""
    spellings = defaultdict(list)
    for code in np.argsort(-np.bincount(regions.codes), kind="stable").tolist():
        spellings[loosely(regions.texts[code])].append(code)
    texts = list(regions.texts)
    for codes in (each for each in spellings.values() if len(each) > 1):
        dated = [day for code in codes for day in set(dates.codes[regions.codes == code].tolist())] if dates else []
        if len(dated) == len(set(dated)):
            for code in codes:
                texts[code] = regions.texts[codes[0]]
    return Column.of(regions.codes, texts)
