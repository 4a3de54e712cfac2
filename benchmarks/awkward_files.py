"""Simulated files that once stalled or killed a run. Each is checked by the real program, in 2 GB of address space."""

import gzip
import json
import resource
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.common import conclude, scratch_site, target
from tests.support.site import day

CAP = 2_000_000_000
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def workbook(path: Path, rows: int, *, stray: tuple[str, int] | None = None, note: str = "") -> None:
    texts = "".join(f'<si><t xml:space="preserve">{text}</t></si>' for text in ("date", "cases", "note", " ", note))
    body = (
        '<row r="1">'
        + "".join(f'<c r="{name}1" t="s"><v>{index}</v></c>' for index, name in enumerate("ABC"))
        + "</row>"
    )
    cells = '<c r="A{0}"><v>{1}</v></c><c r="B{0}"><v>1</v></c><c r="C{0}" t="s"><v>4</v></c>'
    body += "".join(f'<row r="{row}">{cells.format(row, 45000 + row % 300)}</row>' for row in range(2, rows + 2))
    body += f'<row r="{stray[1]}"><c r="{stray[0]}{stray[1]}" t="s"><v>3</v></c></row>' if stray else ""
    link = f'<Relationships><Relationship Id="a" Type="{RELATIONS}/{{}}" Target="{{}}"/></Relationships>'
    sheets = '<sheets><sheet name="one" sheetId="1" r:id="a"/></sheets>'
    parts = {
        "_rels/.rels": link.format("officeDocument", "xl/workbook.xml"),
        "xl/workbook.xml": f'<workbook xmlns:r="{RELATIONS}">{sheets}</workbook>',
        "xl/_rels/workbook.xml.rels": link.format("worksheet", "worksheets/sheet1.xml"),
        "xl/sharedStrings.xml": f"<sst>{texts}</sst>",
        "xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{body}</sheetData></worksheet>",
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        for name, content in parts.items():
            book.writestr(name, content)


def text(content: Callable[[], str]) -> Callable[[Path], object]:
    return lambda path: path.write_bytes(gzip.compress(content().encode(), 1))


# How each is made, its keys, and words that `check` must then say.
FILES = {
    "a space in Z1048576": (lambda path: workbook(path, 30, stray=("Z", 1048576)), {}, "daily counts"),
    "a space in XFD1048576": (lambda path: workbook(path, 30, stray=("XFD", 1048576)), {}, "daily counts"),
    "150,000 rows that share a long note": (lambda path: workbook(path, 150_000, note="x" * 32_000), {}, "line list"),
    "50,000 ids named as regions": (
        text(lambda: "date,id\n" + "".join(f"{day(index % 300)},P{index}\n" for index in range(50_000))),
        {"shape": "linelist", "columns": {"region": "id"}},
        "identify cases",
    ),
    "30,000 records with a key each": (
        text(lambda: json.dumps([{"date": str(day(index)), "cases": 1, f"k{index}": 1} for index in range(30_000)])),
        {},
        "different keys",
    ),
    "30 million empty records": (text(lambda: "[" + "{}," * 30_000_000 + "{}]"), {}, "limit `rows"),
    "JSON nested 200,000 deep": (text(lambda: "[" * 200_000 + "]" * 200_000), {}, "nested too deeply"),
}


def main() -> None:
    for name, (make, keys, words) in FILES.items():
        with scratch_site() as site:
            make(site.data)
            site.configure(keys)
            started = time.monotonic()
            program = site.start("check", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)))
            said = program.communicate()[0]
            seconds = time.monotonic() - started
            target(f"{name}: seconds to its answer", seconds if words in said else float("inf"), at_most=10)


if __name__ == "__main__":
    main()
    conclude()
