"""Regions whose names are so close that they may be one. Only the user can say, with an alias."""

import re
from collections.abc import Collection
from difflib import get_close_matches

import numpy as np

from monitor.model.places import us_place
from monitor.model.release import Release
from monitor.sources.tables.regions import fold_accents

CLOSE = 0.85  # by difflib's ratio: a letter's difference in a name of seven
MOST_TRIED = 50  # names
LONGEST_COMPARED = 200  # characters
STRAY = 0.05  # of the days on which the usual spelling has cases


def close_names(release: Release, among: Collection[str]) -> list[tuple[str, str]]:
    """Pairs of regions, one from `among`, that look like two spellings of one name."""
    days = {name: series.days[series.values > 0] for name, series in release.regions.items()}
    names = {fold_accents(name[:LONGEST_COMPARED]): name for name in days}
    fullest = max(map(len, days.values()), default=0)
    partial = sorted((name for name in among if 0 < len(days[name]) < fullest), key=lambda name: len(days[name]))
    pairs = []
    for name in partial[:MOST_TRIED]:
        for match in get_close_matches(fold_accents(name[:LONGEST_COMPARED]), names, cutoff=CLOSE):
            other = names[match]
            if other == name or re.findall(r"\d+", name) != re.findall(r"\d+", other):
                continue
            if us_place(name) and us_place(other) and us_place(name) != us_place(other):
                continue
            # Two real regions have figures for the same dates. In a line list, so may a few mistyped rows.
            shared_dates = np.intersect1d(release.regions[name].present().days, release.regions[other].present().days)
            if len(days[name]) < STRAY * len(days[other]) if release.line_list else not len(shared_dates):
                pairs.append((name, other))
    return pairs
