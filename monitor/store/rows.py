"""Rows as typed values."""

from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from typing import Any, TypeVar

from monitor.store.database import Record

_Value = TypeVar("_Value")


def built(kind: type[_Value], row: Record, columns: Mapping[str, str] | None = None, **given: Any) -> _Value:
    """A dataclass from the columns named like its fields. SQLite holds truth values as numbers."""
    for name, is_flag in _fields(kind):  # type: ignore[arg-type]
        if name not in given:
            value = row[columns.get(name, name) if columns else name]
            given[name] = bool(value) if is_flag else value
    return kind(**given)


@cache
def _fields(kind: Any) -> list[tuple[str, bool]]:
    return [(each.name, each.type is bool) for each in fields(kind)]
