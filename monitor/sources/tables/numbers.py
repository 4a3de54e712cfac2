"""Counts as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Collection

from monitor.sources.tables.dates import UnclearColumn, without_footnote

MISSING = {
    "", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "\u2013", "\u2014", ".", "..", "*", "x", "\\n",
}  # fmt: skip
BLANK = {"", "-", "--", "\u2013", "\u2014"}
# A small count hidden for privacy, or a concentration below detection: with its limit, or without.
BELOW = re.compile(
    r"(?:(?P<under><|less than |fewer than )|<=|\u2264|[01] ?(?:-|\u2013|to) ?)(?P<limit>\d[\d.,]*(?:e[-+]?\d+)?)"
)
WITHHELD = re.compile(
    r"\*+|suppressed|n\.?d\.?|b[dq]l|<?(lo[dq]|dl|mdl)"
    r"|(not detected|non-?detect|below (detection|lo[dq]))|-(9{3,}|8{3,}|7{4,})([.,]0+)?"
)
SCIENTIFIC = re.compile(r"[-+]?\d+([.,]\d+)?e[-+]?\d{1,3}")
EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
FORMS = {
    mark: re.compile(rf"[-+]?(\d+|\d{{1,3}}({other}\d{{2,3}})*{other}\d{{3}}|(?={own}\d))({own}\d*)?")
    for mark, own, other in ((".", r"\.", ","), (",", ",", r"\."))
}
LARGEST = 1e15
_TIDY = str.maketrans({"\u2212": "-", "'": None, "\u2019": None})


def parse_numbers(
    cells: Collection[str], decimal: str | None = None, delimiter: str | None = None, *, rate: bool = False
) -> dict[str, float]:
    """The value of each cell that is a number, and NaN for each that marks a missing one or gives only a bound."""
    plain = {cell for cell in cells if cell.isascii() and cell.isdecimal() and len(cell) < 15}
    texts = {cell: _tidy(cell).removesuffix("%" if rate else "").strip() for cell in cells if cell not in plain}
    mark = decimal or _decimal_mark(texts, max(map(len, plain), default=0), delimiter, rate=rate)
    values = dict(zip(plain, map(float, plain), strict=True))
    for cell, text in texts.items():
        if text in MISSING or BELOW.fullmatch(text) or WITHHELD.fullmatch(text):
            values[cell] = math.nan
            continue
        if FORMS[mark].fullmatch(text):
            text = text.replace("," if mark == "." else ".", "")
        elif not SCIENTIFIC.fullmatch(text):
            continue
        if abs(value := float(text.replace(",", "."))) < LARGEST:
            values[cell] = value
    return values


def parse_bounds(cells: Collection[str], decimal: str | None = None, *, rate: bool = False) -> dict[str, float]:
    """The most that each cell such as "<5" can stand for. It is infinite for a mark or a code, which names no limit."""
    bounds = {}
    for cell in (each for each in cells if not each.isdecimal()):
        text = _tidy(cell).removesuffix("%").strip()
        if WITHHELD.fullmatch(text):
            bounds[cell] = math.inf
        elif found := BELOW.fullmatch(text):
            written = found["limit"]
            mark = decimal or ("," if "," in written and not EITHER_WAY.fullmatch(written) else ".")
            limit = parse_numbers([written], mark).get(written, math.inf)
            bounds[cell] = max(limit - 1, 1e-9) if found["under"] and not rate else limit
    return bounds


def _tidy(cell: str) -> str:
    text = re.sub(
        r"(?<=\d) (?=\d{3}\b)|(?<=[<=]) ", "", unicodedata.normalize("NFKC", without_footnote(cell)).casefold()
    ).translate(_TIDY)
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text


def _decimal_mark(texts: dict[str, str], longest_plain: int, delimiter: str | None, *, rate: bool) -> str:
    """Decided by the cells that can be read only one way, and failing those, by counts being whole numbers."""
    marked = {cell: text for cell, text in texts.items() if "." in text or "," in text}
    votes = {
        mark: sum(bool(form.fullmatch(text)) and not EITHER_WAY.fullmatch(text) for text in marked.values())
        for mark, form in FORMS.items()
    }
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    unclear = {cell: text for cell, text in marked.items() if EITHER_WAY.fullmatch(text)}
    if not unclear:
        return "."
    cell, text = next(iter(unclear.items()))
    separator = text[-4]
    longest = max([longest_plain, *(len(text) for text in texts.values() if text.isdigit())])
    usual_here = (separator == ".") == (delimiter == ";")
    if rate and not usual_here:
        return separator
    if not usual_here and not 0 < longest <= 3:
        raise UnclearColumn(
            cell,
            f'is ambiguous: \'{separator}\' could mark thousands or decimals. Set decimal = "." or "," for this source',
        )
    return "," if separator == "." else "."
