"""The report folder: safe names, atomic writes and retention."""

import hashlib
import re
import shutil
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import TextIO

from plotly.offline import get_plotlyjs

from monitor.errors import MonitorError

DAY_FOLDER = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]"


@lru_cache(maxsize=8192)  # a region is linked from several places
def page_name(source: str, region: str) -> str:
    """Plain letters for people, and a hash that keeps names apart on any file system."""
    letters = unicodedata.normalize("NFKD", region).encode("ascii", "ignore").decode().lower()
    digest = hashlib.sha256(f"{source}\n{region}".encode()).hexdigest()[:10]
    return "-".join([*re.findall("[a-z0-9]+", letters[:40]), digest]) + ".html"


@contextmanager
def replacing(path: Path, encoding: str = "utf-8") -> Iterator[TextIO]:
    """A reader sees the old file or the new one, never part of either."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("w", encoding=encoding, newline="") as file:
                yield file
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise MonitorError(
            f"{path} cannot be written: {error.strerror}. Check the folder's permissions and free space."
        ) from None


def write(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text)


def install_chart_library(folder: Path) -> str:
    """One copy serves every page. Its name holds its version, so that old pages keep theirs."""
    name = f"assets/plotly-{version('plotly')}.min.js"
    if not (folder / name).exists():
        write(folder / name, get_plotlyjs())
    return name


def report_dates(folder: Path) -> list[str]:
    """Newest first. Only folders that this program made count, since the oldest are deleted."""
    days = folder.glob(DAY_FOLDER)
    return sorted((day.name for day in days if (day / "reproduction.csv").exists()), reverse=True)


def prune(folder: Path, keep: int, today: str) -> None:
    for date in report_dates(folder)[keep:]:
        if date != today:
            shutil.rmtree(folder / date, ignore_errors=True)
