"""Workbooks: xlsx, xls and ods."""

import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, PasswordError

from monitor.config.limits import Limits
from monitor.config.source import Source
from monitor.errors import SourceError, listing
from monitor.sources.fetch import MEGABYTE, File
from monitor.sources.formats.sheet import Row, Sheet, cell_text

WIDEST_SHEET = 4096


def worksheets(file: File, source: Source, limits: Limits, stack: ExitStack) -> list[Sheet]:
    try:
        if zipfile.is_zipfile(file.path):
            with zipfile.ZipFile(file.path) as archive:
                limits.enforce(
                    "decompressed_mb", sum(item.file_size for item in archive.infolist()) / MEGABYTE, file.name
                )
        book = CalamineWorkbook.from_filelike(stack.enter_context(file.path.open("rb")))
        stack.callback(book.close)
        chosen = [book.get_sheet_by_name(name) for name in book.sheet_names if source.sheet in (None, name)]
    except PasswordError:
        raise SourceError(f"{file.name} is protected by a password. Save it without one.") from None
    except (CalamineError, zipfile.BadZipFile, ValueError):
        raise SourceError(f"{file.name} is not a readable workbook. Save it again as .xlsx, or as CSV.") from None
    if not chosen:
        raise SourceError(
            f"{file.name} has no sheet '{source.sheet}'. Set `sheet` to one of: {listing(book.sheet_names)}."
        )
    limits.enforce("rows", max(sheet.height for sheet in chosen), file.name)
    return [Sheet(f"{file.name}, sheet '{sheet.name}'", partial(_rows, sheet)) for sheet in chosen]


def _rows(sheet: CalamineSheet) -> Iterator[Row]:
    """A cell merged downwards stands for each of its rows. One merged across is a title or a group's heading."""
    if not sheet.height:
        return
    left = (sheet.start or (0, 0))[1]
    merged: dict[int, list[int]] = defaultdict(list)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in range(top + 1, min(bottom, sheet.total_height) + 1):
            merged[row].append(column - left)
    above: list[str] = []
    for index, values in enumerate(sheet.iter_rows()):
        cells = [cell_text(value) for value in values[:WIDEST_SHEET]]
        for column in merged.get(index, ()):
            if 0 <= column < min(len(cells), len(above)):
                cells[column] = above[column]
        yield index + 1, (above := cells)
