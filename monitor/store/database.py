"""Opening and copying the SQLite file, and explaining what can go wrong with it."""

import json
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import fields
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import Any, TypeVar

from monitor.errors import MonitorError, StoreError
from monitor.model.disease import is_same_disease
from monitor.store.migrations import MIGRATIONS, migrate

Record = dict[str, Any]
_Value = TypeVar("_Value")
BUSY_SECONDS = 30
_RESTORE = "It was left as it is. Restore a backup, or move it away to start afresh."
_CURES = {
    "SQLITE_FULL": "the disk is full. Nothing stored was lost. Free some space, and run again.",
    "SQLITE_IOERR": "the disk failed to read or write, and may be full. Check it, and run again.",
    "SQLITE_READONLY": "it is read-only. Give this user write access to the file and its folder.",
    "SQLITE_CANTOPEN": "it cannot be opened. Give this user write access to the file and its folder.",
    "SQLITE_NOTADB": f"it is not a SQLite database, or is corrupt. {_RESTORE}",
    "SQLITE_CORRUPT": f"it is corrupt. {_RESTORE}",
    "SQLITE_BUSY": "another program keeps it locked. Close that program, and run again.",
}


class Connection:
    """The few operations that the store's modules are written with."""

    def __init__(self, raw: sqlite3.Connection, path: Path) -> None:
        self.raw = raw
        self.path = path

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing. An inner one joins the outer."""
        if self.raw.in_transaction:
            yield
            return
        # The write lock is taken at once: SQLite will not wait to turn a reading transaction into a writing one.
        self.raw.execute("BEGIN IMMEDIATE")
        with self.raw:
            yield

    def execute(self, sql: str, values: Sequence[Any] | Mapping[str, Any] = ()) -> sqlite3.Cursor:
        return self.raw.execute(sql, values)

    def each(self, sql: str, values: Sequence[Any] | Mapping[str, Any] = ()) -> Iterator[Record]:
        cursor = self.raw.execute(sql, values)
        names = [column[0] for column in cursor.description]
        return (dict(zip(names, row, strict=True)) for row in cursor)

    def all(self, sql: str, values: Sequence[Any] | Mapping[str, Any] = ()) -> list[Record]:
        return list(self.each(sql, values))

    def one(self, sql: str, values: Sequence[Any] | Mapping[str, Any] = ()) -> Record | None:
        return next(iter(self.all(f"{sql} LIMIT 1", values)), None)

    def value(self, sql: str, values: Sequence[Any] | Mapping[str, Any] = ()) -> Any:
        rows = self.raw.execute(sql, values).fetchall()
        return rows[0][0] if rows else None

    def insert(self, table: str, records: Iterable[Record], conflict: str = "REPLACE") -> None:
        """Table and column names come from the code, never from a feed."""
        with self.transaction():
            for names, alike in groupby(records, key=tuple):
                columns = ", ".join(f'"{name}"' for name in names)
                sql = f"INSERT OR {conflict} INTO {table} ({columns}) VALUES ({', '.join('?' for _ in names)})"
                self.raw.executemany(sql, [tuple(record.values()) for record in alike])

    def insert_one(self, table: str, record: Record) -> int:
        """Returns the new row's id."""
        self.insert(table, [record], "ABORT")
        return int(self.value("SELECT last_insert_rowid()"))

    def check_integrity(self) -> None:
        if self.value("PRAGMA quick_check(1)") != "ok":
            raise StoreError(f"{self.path}: {_CURES['SQLITE_CORRUPT']}")


@contextmanager
def connect(path: Path, *, create: bool = True) -> Iterator[Connection]:
    """A connection belongs to the thread that opened it. Without `create`, reading needs no right to write."""
    if not create and not path.exists():
        raise StoreError(f"{path} does not exist yet. Run `epimonitor run` first.")
    make_folder(path)
    try:
        with closing(_opened(path, create=create)) as raw:
            db = Connection(raw, path)
            raw.create_function("is_same_disease", 2, is_same_disease, deterministic=True)
            pending = MIGRATIONS.keys() - _applied_migrations(db)
            if create and db.value("PRAGMA journal_mode") != "wal":
                db.value("PRAGMA journal_mode = wal")
            db.execute("PRAGMA foreign_keys = ON")
            if pending:
                migrate(raw)
            yield db
    except sqlite3.Error as error:
        raise explained(error, path) or error from None


def _opened(path: Path, *, create: bool) -> sqlite3.Connection:
    """An idle database has no log beside it, and SQLite must be told not to make one where it cannot."""
    if create or os.access(path.resolve().parent, os.W_OK) or Path(f"{path.resolve()}-wal").exists():
        return sqlite3.connect(path, timeout=BUSY_SECONDS, isolation_level=None)
    return _as_immutable(path)


def _as_immutable(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True, isolation_level=None)


def explained(error: Exception, path: Path) -> StoreError | None:
    """SQLite's complaint with its cure, if it is one that a user can mend."""
    name = getattr(error, "sqlite_errorname", "")
    return next((StoreError(f"{path}: {cure}") for code, cure in _CURES.items() if name.startswith(code)), None)


def beside(path: Path, ending: str) -> Path:
    """A file that belongs with the database, such as monitor.db.sent."""
    return path.with_name(f"{path.name}.{ending}")


def back_up(path: Path, target: Path) -> None:
    """A consistent copy, even while a run writes. It appears whole or not at all."""
    if target.resolve() == path.resolve():
        raise MonitorError(f"{target} is the database itself. Name another file.")
    if target.exists() and not _is_replaceable(target):
        raise MonitorError(f"{target} exists, and is no backup. It was left as it is. Name another file.")
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    with connect(path, create=False) as source:
        source.check_integrity()
        make_folder(target)
        try:
            partial.touch(0o600)
            source.execute("VACUUM INTO ?", [str(partial)])
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            partial.chmod(path.stat().st_mode)
            partial.replace(target)
        except (sqlite3.OperationalError, OSError) as error:
            raise MonitorError(
                f"{target} could not be written: {error}. Check the folder's permissions and free space."
            ) from None
        finally:
            partial.unlink(missing_ok=True)


def _is_replaceable(target: Path) -> bool:
    """Whether it is empty, or a database of ours that no monitor has run on."""
    if not target.is_file() or beside(target, "sent").exists():
        return False
    try:
        with closing(_as_immutable(target)) as raw:
            return bool(_applied_migrations(Connection(raw, target))) or not target.stat().st_size
    except (sqlite3.Error, StoreError):
        return False


def built(kind: type[_Value], row: Record, columns: Mapping[str, str] | None = None, **given: Any) -> _Value:
    """A dataclass from the columns named like its fields, or as in `columns`. SQLite holds truth values as numbers."""
    for field in fields(kind):  # type: ignore[arg-type]
        if field.name not in given:
            value = row[(columns or {}).get(field.name, field.name)]
            given[field.name] = bool(value) if field.type is bool else value
    return kind(**given)


def timestamp(moment: datetime) -> str:
    """Always in UTC and of one length, so that text order is time order."""
    return moment.astimezone(UTC).isoformat(timespec="seconds")


def pack(data: Any) -> bytes:
    return zlib.compress(json.dumps(data, separators=(",", ":")).encode(), 3)


def unpack(blob: bytes | None) -> Any:
    return json.loads(zlib.decompress(blob)) if blob else {}


def _applied_migrations(db: Connection) -> set[str]:
    """Refuses other formats, before anything is written."""
    tables = {name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    if "_sqlite_migrations" not in tables:
        if tables:
            raise StoreError(f"{db.path} belongs to another program. Set [storage] database to another file.")
        return set()
    applied = {name for (name,) in db.execute("SELECT name FROM _sqlite_migrations")}
    if applied - MIGRATIONS.keys():
        raise StoreError(
            f"{db.path} was written by a newer epimonitor. It was left as it is. Upgrade, or restore a backup."
        )
    return applied


def make_folder(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(path, error) from None


def unwritable(path: Path, error: OSError) -> StoreError:
    return StoreError(f"{path.parent} cannot be written to: {error.strerror}. Check its permissions and free space.")
