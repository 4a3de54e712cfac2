"""Sharing work among processes."""

import gc
import multiprocessing
import os
import sys
import threading
import time
from bisect import bisect_left
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from joblib import cpu_count
from joblib.externals import loky
from threadpoolctl import ThreadpoolController

from monitor.errors import MonitorError

MOST_WORKERS = 8
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def usual_workers() -> int:
    return int(min(cpu_count(), MOST_WORKERS))


def one_thread() -> AbstractContextManager[object]:
    """On matrices this small a second BLAS thread only slows the first."""
    return _libraries().limit(limits=1)


@cache
def _libraries() -> ThreadpoolController:
    """Finding them takes longer than a region's analysis."""
    return ThreadpoolController()


def in_parallel(
    work: Callable[[_Item], _Result],
    items: Sequence[_Item],
    workers: int,
    progress: Callable[[int], None],
    *,
    may_fork: bool = False,
) -> list[_Result]:
    """In order. This process is one of the `workers`: it takes items from the end, and the others from the start.

    A forked worker need not import the libraries again, but must touch no file or lock that it inherits.
    """
    own: list[_Result] = []
    with one_thread():
        if workers == 1:
            for item in items:
                own.append(work(item))
                progress(len(own))
            return own
        if may_fork:  # the others then inherit whatever the work loads when it is first done
            own.extend(map(work, items[-1:]))
        pool = _pool(workers - 1, may_fork=may_fork)
        offered: list[Future[_Result]] = []
        try:
            offered.extend(pool.submit(work, item) for item in items[: len(items) - len(own)])
            while offered and offered[-1].cancel():
                offered.pop()
                own.append(work(items[len(offered)]))
                progress(len(own) + bisect_left(offered, True, key=lambda future: not future.done()))
            theirs = [future.result() for future in offered]
        except BrokenExecutor:
            raise MonitorError(
                "A worker process was killed; the machine may be out of memory. Lower `workers` under [schedule]."
            ) from None
        finally:
            for future in offered:
                future.cancel()
            pool.shutdown(wait=sys.exception() is None)
    progress(len(items))
    return theirs + own[::-1]


def _pool(size: int, *, may_fork: bool) -> Executor:
    """Python's own fresh processes would run a caller's script again, unless it has a `__main__` guard."""
    start: dict[str, Any] = {"initializer": _start_worker, "initargs": (os.getpid(), gc.get_threshold())}
    if may_fork and sys.platform == "linux":
        return ProcessPoolExecutor(size, multiprocessing.get_context("fork"), **start)
    return loky.ProcessPoolExecutor(size, **start)


def _start_worker(parent: int, collect_after: tuple[int, int, int]) -> None:
    one_thread()
    gc.set_threshold(*collect_after)
    exit_with_parent(parent)


def exit_with_parent(parent: int) -> None:
    """So that a killed process leaves no orphan."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
