"""What the benchmarks share."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from monitor.clock import Clock
from monitor.config.limits import Limits
from monitor.config.source import Source
from monitor.model.release import Release
from monitor.sources.readers import read_once
from tests.support.data import DATA, NO_DATA
from tests.support.site import Site

_missed: list[str] = []


def data(name: str) -> Path:
    if not (DATA / name).exists():
        sys.exit(f"Skipped: {NO_DATA}")
    return DATA / name


def read(kind: str, name: str, **settings: object) -> Release:
    source = Source.model_validate({"name": name, "kind": kind, "location": str(data(name)), **settings})
    return read_once(source, Limits(), Clock())


@contextmanager
def scratch_site() -> Iterator[Site]:
    with tempfile.TemporaryDirectory() as folder:
        yield Site(Path(folder))


def target(name: str, value: float, *, at_most: float | None = None, at_least: float | None = None) -> None:
    met = (at_most is None or value <= at_most) and (at_least is None or value >= at_least)
    bounds = " and ".join(
        f"{word} {bound:.3g}" for word, bound in (("at least", at_least), ("at most", at_most)) if bound is not None
    )
    print(f"{'met   ' if met else 'MISSED'} {name}: {value:.4g} ({bounds})")
    if not met:
        _missed.append(name)


def conclude() -> None:
    """A benchmark's last call. It exits 1 if any target was missed."""
    if _missed:
        sys.exit(f"Missed: {'; '.join(_missed)}")
