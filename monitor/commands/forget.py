"""Erasing a name that should never have been a region, from all that the monitor keeps."""

import calendar
import csv
import io
import json
import re
import shutil
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2.utils import htmlsafe_json_dumps
from markupsafe import escape

from monitor.config.tables import Config
from monitor.errors import ConfigError, MonitorError, suggestion
from monitor.model.key import GROUP_MARK
from monitor.pipeline.pull import cache_folder
from monitor.report import files
from monitor.store import forget as store
from monitor.store import journal
from monitor.store.forget import Place
from monitor.store.locks import writing
from monitor.wording import erasure
from monitor.wording.templates import TEMPLATES
from monitor.wording.text import capital, name_text

SET_ASIDE = re.compile(r"^\(to [-\d, ]+\) ")  # how the name of a history that was set aside begins
TABLE_ROW = re.compile(r"<tr\b.*?</tr>", re.DOTALL)
PAGE_LINK = re.compile(r"(?<![\w/.-])[\w/.-]*?([a-z0-9-]+\.html)")
WORD_START = r"(?:(?<![^\W_])|(?<=\\n)|(?<=\\u003e))"  # also after a line break or a tag, in JSON
WORD_END = r"(?![^\W_])"
LONG_NUMBER = 7  # characters; a number this long, such as a telephone number, is no count on a page


def forget(config: Config, name: str, source: str | None = None) -> list[str]:
    """Returns what to tell the user. The database comes last, so that after a failure the command can be repeated."""
    with writing(config.storage.database, briefly=True) as db:
        stored = store.places(db)
        erased = _matching(stored, name, source)
        if not erased:
            nearest = suggestion(name, (region for _, region in stored))
            raise ConfigError(erasure.not_found(name, source, nearest))
        eraser = Eraser(name, erased, stored - erased, config)
        try:
            changed = sum(eraser.clean_file(path) for path in _report_files(config.report.directory))
            journal.rewrite(db, eraser.data)
            if cache_folder(config).exists():
                shutil.rmtree(cache_folder(config))
        except OSError as error:
            raise MonitorError(erasure.UNFINISHED.format(error.filename, error.strerror)) from None
        rows = store.erase(db, erased, eraser.data)
        store.compact(db)
    return erasure.account(len({region for _, region in erased}), rows, changed, in_sentences=eraser.in_sentences)


def _matching(stored: Collection[Place], name: str, source: str | None) -> set[Place]:
    """The region and its groups, or the groups of that name. Case is ignored unless it tells two regions apart."""
    among = [place for place in stored if source in (None, SET_ASIDE.sub("", place[0]))]
    for spelt in (str, str.casefold):
        wanted = spelt(f"{GROUP_MARK}{name.strip()}{GROUP_MARK}")
        found = {place for place in among if wanted in spelt(f"{GROUP_MARK}{place[1]}{GROUP_MARK}")}
        if found:
            others = {region.casefold() for owner, region in stored if owner and (owner, region) not in found}
            gone = {region.casefold() for _, region in found} - others
            return found | {(owner, region) for owner, region in stored if not owner and region.casefold() in gone}
    return set()


def _report_files(folder: Path) -> Iterator[Path]:
    """The folder may hold the user's own files too, as a web root does."""
    days = folder.glob(f"{files.DAY_FOLDER}/**/*")
    for path in [*days, *folder.glob("index.html"), *folder.glob(".index.html.partial")]:
        if path.suffix in (".html", ".csv", ".partial"):
            yield path


class Eraser:
    """Takes the `erased` regions out of text, JSON and the report's files, and leaves the names of the `kept` whole."""

    def __init__(self, name: str, erased: Collection[Place], kept: Collection[Place], config: Config) -> None:
        self.places = {*erased, *((SET_ASIDE.sub("", source), region) for source, region in erased)}
        self.pages = {files.page_name(source, region) for source, region in self.places}
        others = {part for _, region in kept for part in (region, *region.split(GROUP_MARK))}
        others |= {each.name for each in (*config.sources, *config.channels)}
        self.names = {region for _, region in erased} - others
        asked = name.strip().casefold().split(GROUP_MARK)
        parts = {part for region in self.names for part in region.split(GROUP_MARK) if part.casefold() in asked}
        distinct = set(filter(_is_distinctive, (self.names | parts) - others))
        self.in_sentences = bool(distinct) and distinct >= parts - others
        self.forms = {form for each in distinct for form in _forms(each)}
        longer = {form for each in others for form in _forms(each) if any(own in form for own in self.forms)}
        self.forms -= longer
        longest_first = sorted(self.forms | longer, key=len, reverse=True)
        self.pattern = re.compile(f"{WORD_START}(?:{'|'.join(map(re.escape, longest_first))}){WORD_END}")

    def text(self, text: str) -> str:
        if not any(form in text for form in self.forms):
            return text
        return self.pattern.sub(lambda match: erasure.ERASED if match[0] in self.forms else match[0], text)

    def data(self, value: Any, under: str = "") -> Any:
        """Any JSON value, without the entries that are about the regions. `under` is its key."""
        if isinstance(value, list):
            return [self.data(item) for item in value if not self._is_about(item)]
        if isinstance(value, dict):
            dropped = self.names if under in ("regions", "parents") else ()
            return {self.text(key): self.data(item, key) for key, item in value.items() if key not in dropped}
        return self.text(value) if isinstance(value, str) else value

    def clean_file(self, path: Path) -> bool:
        """Whether it had to be changed or deleted."""
        if path.name in self.pages or path.suffix == ".partial":
            path.unlink()
            return True
        old = path.read_bytes().decode(errors="replace")
        new = self._table(old) if path.suffix == ".csv" else self._page(old)
        if new != old:
            files.write(path, new)
        return new != old

    def _is_about(self, record: object) -> bool:
        if not isinstance(record, dict) or not isinstance(record.get("region"), str):
            return False
        # In a CSV file, an apostrophe keeps a name from being taken for a formula.
        names = {record["region"], record["region"].removeprefix("'")}
        if "source" in record:
            return any((record["source"], name) in self.places for name in names)
        return not self.names.isdisjoint(names)

    def _page(self, page: str) -> str:
        if any(name in page for name in self.pages):
            page = TABLE_ROW.sub(lambda row: "" if self._first_link(row[0]) in self.pages else row[0], page)
            page = PAGE_LINK.sub(lambda link: "#" if link[1] in self.pages else link[0], page)
            page = re.sub(r'(<a href="#"[^>]*>)[^<]+', rf"\1{erasure.ERASED}", page)
        return self.text(page)

    @staticmethod
    def _first_link(row: str) -> str:
        link = PAGE_LINK.search(row)
        return link[1] if link else ""

    def _table(self, text: str) -> str:
        content = text.removeprefix("\ufeff")
        rows = list(csv.reader(io.StringIO(content, newline="")))
        kept = [row for row in rows[1:] if not self._is_about(dict(zip(rows[0], row, strict=False)))]
        edited = rows[:1] + [[self.text(cell) for cell in row] for row in kept]
        if edited == rows:
            return text
        written = io.StringIO()
        csv.writer(written, lineterminator="\r\n" if text.endswith("\r\n") else "\n").writerows(edited)
        return text.removesuffix(content) + written.getvalue()


def _is_distinctive(name: str) -> bool:
    """False for a name such as "12", "R" or "May", which cannot be told from the monitor's own text."""
    templates = (path.read_text("utf-8") for path in (TEMPLATES / "report").iterdir() if path.is_file())
    own_text = " ".join([*templates, *calendar.month_abbr, *calendar.month_name, *calendar.day_name])
    is_own = re.search(f"{WORD_START}{re.escape(name)}{WORD_END}", own_text)
    is_number = not re.search(r"[^\W\d]", name) and len(name) < LONG_NUMBER
    return not (is_own or is_number or (len(name) == 1 and name.isascii()))


def _forms(name: str) -> set[str]:
    """As it is written in sentences, in a link, in HTML, in JSON, and in a chart's JSON within a page."""
    shown = {name, name_text(name), capital(name_text(name)), quote(name, safe="")}
    shown |= {str(escape(text)) for text in shown}
    return shown | {dumps(text)[1:-1] for text in shown for dumps in (json.dumps, _script_json)}


def _script_json(text: str) -> str:
    return str(htmlsafe_json_dumps(text))
