"""Who is using a database. The operating system drops a lock when its process dies, so a kill leaves no stale one."""

import glob
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

from monitor.errors import Busy
from monitor.store import journal
from monitor.store.database import Connection, beside, connect, make_folder, unwritable

ServeState = Literal["running", "stopped", "unused"]


@contextmanager
def exclusive(path: Path, purpose: str = "run") -> Iterator[None]:
    import filelock  # slow to load, and `status` takes no lock

    make_folder(path)
    lock = filelock.FileLock(beside(path.resolve(), f"{purpose}.lock"))
    try:
        held = lock.acquire(timeout=0.5)
    except filelock.Timeout:
        raise Busy(
            f"{path} is locked: another epimonitor {purpose} is using it. Wait for that to end, or stop it."
        ) from None
    except OSError as error:
        raise unwritable(path, error) from None
    with held:
        yield


@contextmanager
def writing(path: Path, *, briefly: bool = False) -> Iterator[Connection]:
    """The database, held alone, with all that readers have been told. A brief use neither creates nor checks it."""
    with exclusive(path), connect(path, create=not briefly) as db:
        if not briefly:
            db.check_integrity()
        journal.recall(db)
        yield db


@contextmanager
def serving(path: Path) -> Iterator[None]:
    """The mark outlives the lock, and so tells a `serve` that has stopped from none."""
    with exclusive(path, "serve"):
        with suppress(OSError):  # a full disk is for the run to report
            beside(path, "served").touch()
        yield


def serve_state(path: Path) -> ServeState:
    if _is_held(beside(path.resolve(), "serve.lock")):
        return "running"
    return "stopped" if beside(path, "served").exists() else "unused"


def forget_serve(path: Path) -> None:
    """Runs now come from elsewhere, as from cron."""
    if serve_state(path) == "stopped":
        with suppress(OSError):
            beside(path, "served").unlink()


def mark_failure(path: Path, as_of: str) -> None:
    """Of a run that the database could not record. The mark is an empty file, since the disk may be full."""
    if not unrecorded_failure(path):
        with suppress(OSError):
            beside(path, f"failed-{as_of}").touch()


def unrecorded_failure(path: Path) -> str | None:
    """The date of the first such run since the last that worked."""
    marks = path.parent.glob(f"{glob.escape(path.name)}.failed-*")
    return min((mark.name.rpartition(".failed-")[2] for mark in marks), default=None)


def forget_failure(path: Path, as_of: str) -> None:
    with suppress(OSError):
        beside(path, f"failed-{as_of}").unlink()


def _is_held(lock: Path) -> bool:
    """The probe needs no write access, and two at once do not take each other for the holder."""
    try:
        with lock.open("rb") as file:
            if sys.platform == "win32":
                file.read(1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, PermissionError if sys.platform == "win32" else BlockingIOError)
    return False
