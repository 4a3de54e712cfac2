"""A copy of an xlsx workbook that can be read safely, and that hides no broken cell.

The reader lays each sheet out in full, with a copy of the text in each cell, and gives a broken formula as empty.
"""

import re
import zipfile
from pathlib import Path

from monitor.errors import SourceError

TAG = rb"(?:\w+:)?"
CELL = re.compile(rb"<(" + TAG + rb")c\b([^>]*?)(?<!/)>(.*?)</\1c>", re.DOTALL)
SHARED = re.compile(rb"<(" + TAG + rb")si\b[^>]*?(?:/>|>(.*?)</\1si>)", re.DOTALL)
PLACE = re.compile(rb'\br="([A-Z]+)(\d+)"')
MARKUP = re.compile(rb"<(" + TAG + rb")f\b[^>]*?(?:/>|>.*?</\1f>)|<[^>]*>", re.DOTALL)
BROKEN = re.compile(
    rb't="e"|(?:</'
    + TAG
    + rb"f>|<"
    + TAG
    + rb"f\b[^>]*/>)\s*(?:<"
    + TAG
    + rb"v\s*/>|<"
    + TAG
    + rb"v></|</"
    + TAG
    + rb"c>)"
)
NO_VALUE = b"a formula that was never worked out"
ROOMY_CELLS, EMPTIEST = 2_000_000, 20  # a sheet may span so many cells, and this many times those that it has
TEXT_BYTES, SHORTENED = 300_000_000, 200  # where the cells' texts could come to more, each keeps so many characters


def tamed(path: Path, name: str, copy: Path) -> Path:
    """`path` itself, if it needs no change."""
    with zipfile.ZipFile(path) as book:
        sheets = [part for part in book.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part)]
        table = next((part for part in book.namelist() if part.casefold() == "xl/sharedstrings.xml"), None)
        shared = book.read(table) if table else b""
        texts = [MARKUP.sub(b"", body) for _, body in SHARED.findall(shared)]
        changed, uses = {}, 0
        for part in sheets:
            sheet = book.read(part)
            uses += sheet.count(b't="s"')
            if BROKEN.search(sheet) or _far_cell(sheet):
                changed[part] = _plain_cells(sheet, texts)
                if far := _far_cell(changed[part]):
                    raise SourceError(f"{name} has something in cell {far}, far outside its table. Clear that cell.")
        if table and uses * max(map(len, texts), default=0) > TEXT_BYTES:
            changed[table] = SHARED.sub(_shortened, shared)
        if not changed:
            return path
        with zipfile.ZipFile(copy, "w") as written:
            for part in book.namelist():
                written.writestr(part, changed.get(part) or book.read(part))
    return copy


def _far_cell(sheet: bytes) -> str | None:
    places = PLACE.findall(sheet)
    if not places:
        return None
    letters = max({column for column, _ in places}, key=lambda column: (len(column), column))
    width = sum((letter - ord("@")) * 26**power for power, letter in enumerate(reversed(letters)))
    height = int(places[-1][1])
    if width * height <= ROOMY_CELLS + EMPTIEST * len(places):
        return None
    far = places[-1] if height > len(places) else next(place for place in places if place[0] == letters)
    return b"".join(far).decode()


def _plain_cells(sheet: bytes, texts: list[bytes]) -> bytes:
    """Blank cells are taken out. A broken one becomes a text, which is then refused if a number is wanted there."""

    def plain(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, body = cell.groups()
        value = MARKUP.sub(b"", body).strip()
        if b't="s"' in attributes and value.isdigit() and int(value) < len(texts):
            value = texts[int(value)].strip()
        unworked = not value and b"<" + prefix + b"f" in body and b't="str"' not in attributes
        if b't="e"' in attributes or unworked:
            kept = re.sub(rb'\st="\w+"', b"", attributes)
            return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (prefix, kept, prefix, value or NO_VALUE, prefix, prefix)
        return cell[0] if value else b""

    return CELL.sub(plain, re.sub(rb"<" + TAG + rb'c\s[^>]*?\br="[^>]*/>|<' + TAG + rb'c r="[^>]*/>', b"", sheet))


def _shortened(item: re.Match[bytes]) -> bytes:
    text = MARKUP.sub(b"", item[2] or b"").decode(errors="replace")
    if len(text) <= SHORTENED:
        return item[0]
    start = re.sub(r"&[^;]*$", "", text[:SHORTENED]).encode()
    return b"<%bsi><%bt>%b</%bt></%bsi>" % (item[1], item[1], start, item[1], item[1])
