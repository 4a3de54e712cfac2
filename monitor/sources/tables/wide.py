"""Tables with a column for each region or for each date, turned into rows."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from monitor.config.limits import Limits
from monitor.config.source import Source
from monitor.errors import SourceError, listing
from monitor.sources.formats.sheet import Column, tidy
from monitor.sources.tables.cells import Cells, read_cells
from monitor.sources.tables.header import Header, dates_across
from monitor.sources.tables.numbers import parse_numbers

FIGURES = 0.8  # the share of a column's filled cells that are numbers, if it holds a region's counts


def read_wide(header: Header, source: Source, limits: Limits) -> Cells:
    headings = [tidy(cell) for cell in header.row[1]]
    named = {header.position(name) for name in (*header.roles.values(), *source.where, *source.sum_over)}
    by_date = not {"date", "year"} & header.roles.keys()
    spread = (
        dates_across(headings, source) if by_date else [i for i, name in enumerate(headings) if name and i not in named]
    )
    labels = [index for index in range(len(headings)) if index not in named and index not in spread]
    if by_date and "region" not in header.roles and labels:
        header = replace(header, roles=header.roles | {"region": header.row[1][labels[0]]})
    cells, columns = read_cells(header, source, limits, spread)

    chosen = [
        (headings[index], column)
        for index, column in zip(spread, columns, strict=True)
        if by_date or _holds_figures(column)
    ]
    if not chosen:
        raise SourceError(f"{header.sheet.name} has no column of numbers beside its dates. Check `shape`.")
    if repeated := [name for name, count in Counter(name for name, _ in chosen).items() if count > 1]:
        raise SourceError(
            f"{header.sheet.name}, line {header.row[0]}: two columns are named '{repeated[0]}'. Rename one."
        )
    limits.enforce("rows", len(cells.lines) * len(chosen), header.sheet.name)
    passed_over = (
        [] if by_date else [headings[i] for i, each in zip(spread, columns, strict=True) if not _holds_figures(each)]
    )

    def tiled(column: Column) -> Column:
        return Column(np.tile(column.codes, len(chosen)), column.texts)

    offsets = np.cumsum([0, *(len(column.texts) for _, column in chosen)])
    values = Column.of(
        np.concatenate([column.codes + offset for (_, column), offset in zip(chosen, offsets, strict=False)]),
        (text for _, column in chosen for text in column.texts),
    )
    across = Column(np.repeat(np.arange(len(chosen)), len(cells.lines)), [name for name, _ in chosen])
    kept = {
        role: tiled(column)
        for role, column in cells.columns.items()
        if role in ("date", "region", "population", "reported")
    }
    return Cells(
        header=header,
        lines=np.tile(cells.lines, len(chosen)),
        columns=kept | {"date" if by_date else "region": across, "cases": values},
        groups={name: tiled(column) for name, column in cells.groups.items()},
        notes=(f"These columns hold no counts, and were passed over: {listing(passed_over)}.",) if passed_over else (),
    )


def _holds_figures(column: Column) -> bool:
    numbers = parse_numbers(column.texts, ".") | parse_numbers(column.texts, ",")
    filled = column.where(lambda text: text not in numbers or not math.isnan(numbers[text]))
    return bool(filled.any() and np.isfinite(column.numbers(numbers))[filled].mean() >= FIGURES)
