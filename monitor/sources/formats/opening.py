"""Opening a file of any format as sheets of rows."""

import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from monitor.config.limits import Limits
from monitor.config.source import Source
from monitor.errors import SourceError
from monitor.sources.fetch import MEGABYTE, File
from monitor.sources.formats.delimited import text_sheets
from monitor.sources.formats.records import parquet_sheet
from monitor.sources.formats.sheet import Sheet
from monitor.sources.formats.workbooks import worksheets
from monitor.sources.scratch import private_file

ZIP = b"PK\x03\x04"
TABLE_NAME = re.compile(r"\.([ct]sv|xlsx?|ods|parquet)$", re.IGNORECASE)  # beside one of these, other files are notes


@contextmanager
def open_sheets(file: File, source: Source, limits: Limits) -> Iterator[list[Sheet]]:
    """Each way to read the file, for the caller to look for a header in. Its first bytes tell the format."""
    with ExitStack() as stack:
        file = _unpacked(file, limits, stack)
        if _signature(file) in (b"\xd0\xcf\x11\xe0", ZIP):  # xls, and the zip of xlsx or ods
            yield worksheets(file, source, limits, stack)
        elif _signature(file) == b"PAR1":
            yield [parquet_sheet(file, limits, stack)]
        else:
            yield text_sheets(file, source, limits, stack)


def _signature(file: File) -> bytes:
    with file.path.open("rb") as stream:
        return stream.read(4)


def _packed_table(file: File, stack: ExitStack) -> IO[bytes] | gzip.GzipFile | None:
    """What a gzip file holds, or the one table in a zip. None for any other file, such as the zip of a workbook."""
    if _signature(file).startswith(b"\x1f\x8b"):
        return stack.enter_context(gzip.open(file.path))
    if _signature(file) != ZIP or not zipfile.is_zipfile(file.path):
        return None
    archive = stack.enter_context(zipfile.ZipFile(file.path))
    names = [name for name in archive.namelist() if not re.search(r"(^|/)\.|/$", name)]  # macOS adds hidden files
    if any(re.match(r"xl/|mimetype$", name) for name in names):
        return None
    tables = list(filter(TABLE_NAME.search, names)) or names
    if len(tables) != 1:
        raise SourceError(f"{file.name} is a zip of {len(tables)} files, not of one table. Unpack it, and name one.")
    return stack.enter_context(archive.open(tables[0]))


def _unpacked(file: File, limits: Limits, stack: ExitStack) -> File:
    try:
        packed = _packed_table(file, stack)
        if not packed:
            return file
        target = stack.enter_context(private_file("table"))
        with target.open("wb") as unpacked:
            while chunk := packed.read(MEGABYTE):
                unpacked.write(chunk)
                limits.enforce("decompressed_mb", unpacked.tell() / MEGABYTE, file.name)
    except (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error):
        raise SourceError(f"{file.name} is a damaged or cut-off gzip or zip file. Fetch it again.") from None
    except RuntimeError:
        raise SourceError(f"{file.name} is a zip with a password, or of a rare kind. Unpack it first.") from None
    return File(target, file.name)
