"""JSON records and Parquet files, as sheets. A record's number stands for its line."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

from monitor.config.limits import Limits
from monitor.errors import SourceError
from monitor.sources.fetch import LARGEST_PAGE_MB, MEGABYTE, File
from monitor.sources.formats.sheet import Column, Row, Sheet, cell_text, from_arrow


def json_sheet(file: File, encoding: str, limits: Limits) -> Sheet:
    """An array of objects, an object that holds one such array, or an object on each line."""
    if file.path.stat().st_size > LARGEST_PAGE_MB * MEGABYTE:
        raise SourceError(
            f"{file.name} is JSON of over {LARGEST_PAGE_MB} MB, which is too much to hold. Save it as CSV or Parquet."
        )
    try:
        text = file.path.read_text(encoding)
        lines = (
            [line for line in text.splitlines() if line.strip()] if re.match(r"\s*\{.*\}\s*\n\s*\{", text) else [text]
        )
        content = [json.loads(line) for line in lines] if len(lines) > 1 else json.loads(text)
    except (ValueError, RecursionError) as error:
        raise SourceError(f"{file.name} is JSON that is damaged or cut off: {error}. Fetch it again.") from None
    if isinstance(content, dict):
        lists = [each for each in content.values() if isinstance(each, list) and each and isinstance(each[0], dict)]
        content = lists[0] if len(lists) == 1 else None
    if not isinstance(content, list):
        raise SourceError(f"{file.name} is JSON without one list of records. Check `location`; the feed may be down.")
    limits.enforce("rows", len(content), file.name)
    return records_sheet(content, file.name)


def records_sheet(records: list[Any], name: str) -> Sheet:
    """An absent key is a missing value."""
    if not all(isinstance(record, dict) for record in records):
        raise SourceError(f"{name} does not hold a list of records. Check `location`.")
    keys = list(dict.fromkeys(key for record in records for key in record))

    def rows() -> Iterator[Row]:
        yield 0, keys
        yield from enumerate(([cell_text(record.get(key)) for key in keys] for record in records), 1)

    return Sheet(name, rows)


def parquet_sheet(file: File, limits: Limits, stack: ExitStack) -> Sheet:
    from pyarrow import ArrowException, parquet

    damaged = SourceError(f"{file.name} is a damaged or cut-off Parquet file. Fetch it again.")
    try:
        table = stack.enter_context(parquet.ParquetFile(file.path))
    except (ArrowException, OSError):
        raise damaged from None
    groups = map(table.metadata.row_group, range(table.metadata.num_row_groups))
    limits.enforce("rows", table.metadata.num_rows, file.name)
    limits.enforce("decompressed_mb", sum(group.total_byte_size for group in groups) / MEGABYTE, file.name)
    names = table.schema_arrow.names

    def rows() -> Iterator[Row]:
        yield 0, names
        try:
            records = (row.values() for batch in table.iter_batches(2048) for row in batch.to_pylist())
            yield from enumerate(([cell_text(value) for value in values] for values in records), 1)
        except (ArrowException, OSError):
            raise damaged from None

    def columns(header: Row, positions: Sequence[int]) -> list[Column] | None:
        try:
            read = table.read([names[index] for index in dict.fromkeys(positions)]).unify_dictionaries()
            return [from_arrow(read[names[index]]) for index in positions]
        except (ArrowException, OSError):
            return None

    return Sheet(file.name, rows, columns=columns)
