"""Sharing work among processes."""

import multiprocessing
import os
import sys
import threading
import time
from bisect import bisect_left
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

from joblib import cpu_count
from threadpoolctl import threadpool_limits

MOST_WORKERS = 8
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def usual_workers() -> int:
    return int(min(cpu_count(), MOST_WORKERS))


def in_parallel(
    work: Callable[[_Item], _Result],
    items: Sequence[_Item],
    workers: int,
    progress: Callable[[int], None],
    *,
    may_fork: bool = False,
) -> list[_Result]:
    """In order. This process is one of the `workers`: it takes items from the end, and the others from the start.

    A forked worker need not import the libraries again, but must touch no file or lock that it inherits. On matrices
    this small a second BLAS thread only slows the first, so each process has one.
    """
    own: list[_Result] = []
    with threadpool_limits(1):
        if workers == 1:
            for item in items:
                own.append(work(item))
                progress(len(own))
            return own
        context = multiprocessing.get_context("fork" if may_fork and sys.platform == "linux" else "spawn")
        pool = ProcessPoolExecutor(workers - 1, context, _start_worker, (os.getpid(),))
        try:
            offered = [pool.submit(work, item) for item in items]
            while offered and offered[-1].cancel():
                offered.pop()
                own.append(work(items[len(offered)]))
                progress(len(own) + bisect_left(offered, True, key=lambda future: not future.done()))
            theirs = [future.result() for future in offered]
        finally:
            pool.shutdown(wait=sys.exception() is None, cancel_futures=True)
    progress(len(items))
    return theirs + own[::-1]


def _start_worker(parent: int) -> None:
    threadpool_limits(1)
    exit_with_parent(parent)


def exit_with_parent(parent: int) -> None:
    """So that a killed process leaves no orphan."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
