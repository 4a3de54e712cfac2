"""Opening a file of any format, perhaps gzipped. Its first bytes say which, and not its name."""

import gzip
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from monitor.config.limits import Limits
from monitor.config.source import Source
from monitor.errors import SourceError
from monitor.sources.fetch import MEGABYTE, File
from monitor.sources.formats.delimited import text_sheets
from monitor.sources.formats.records import parquet_sheet
from monitor.sources.formats.sheet import Sheet
from monitor.sources.formats.workbooks import worksheets


@contextmanager
def open_sheets(file: File, source: Source, limits: Limits) -> Iterator[list[Sheet]]:
    """The readings to try. The one in which the header is found is the right one."""
    with ExitStack() as stack:
        path = file.path
        if _starts_with(path, b"\x1f\x8b"):
            path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "table"
            _gunzip(file, path, limits)
        unpacked = File(path, file.name)
        if _starts_with(path, b"\xd0\xcf\x11\xe0") or _starts_with(path, b"PK\x03\x04"):
            yield worksheets(unpacked, source, limits, stack)
        elif _starts_with(path, b"PAR1"):
            yield [parquet_sheet(unpacked, limits, stack)]
        else:
            yield text_sheets(unpacked, source, limits, stack)


def _starts_with(path: Path, mark: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(len(mark)) == mark


def _gunzip(file: File, target: Path, limits: Limits) -> None:
    try:
        with gzip.open(file.path) as packed, target.open("wb") as unpacked:
            while chunk := packed.read(MEGABYTE):
                unpacked.write(chunk)
                limits.enforce("decompressed_mb", unpacked.tell() / MEGABYTE, file.name)
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise SourceError(f"{file.name} is a damaged or cut-off gzip file. Fetch it again.") from None
