"""Analysing regions in parallel processes."""

import multiprocessing
import os
import sys
import threading
import time
from bisect import bisect_left
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor

from joblib import cpu_count
from threadpoolctl import threadpool_limits

from monitor.analysis.job import Job
from monitor.analysis.region import Analysed, analyse

MOST_WORKERS = 8
FEWEST_JOBS = 20  # for fewer, starting the processes takes longer than the work
# A forked worker need not import the libraries again. It only computes, and touches no file or lock that it inherits.
# But it keeps a copy of this process's memory, which for a large source costs more than the import.
MOST_JOBS_TO_FORK = 500


def analyse_each(jobs: Sequence[Job], workers: int | None, progress: Callable[[int], None]) -> list[Analysed]:
    """In order. This process is one of the `workers`: it takes jobs from the end, and the others from the start.

    On matrices this small a second BLAS thread only slows the first, so each process has one.
    """
    if workers is None:
        workers = min(cpu_count(), MOST_WORKERS) if len(jobs) >= FEWEST_JOBS else 1
    with threadpool_limits(1):
        if workers == 1:
            return [_counted(analyse(job), done, progress) for done, job in enumerate(jobs, 1)]
        start = "fork" if sys.platform == "linux" and len(jobs) <= MOST_JOBS_TO_FORK else "spawn"
        pool = ProcessPoolExecutor(workers - 1, multiprocessing.get_context(start), _start_worker, (os.getpid(),))
        try:
            offered = [pool.submit(analyse, job) for job in jobs]
            own: list[Analysed] = []
            while offered and offered[-1].cancel():
                offered.pop()
                done = len(own) + 1 + bisect_left(offered, True, key=lambda future: not future.done())
                own.append(_counted(analyse(jobs[len(offered)]), done, progress))
            theirs = [future.result() for future in offered]
        finally:
            pool.shutdown(wait=sys.exception() is None, cancel_futures=True)
    progress(len(jobs))
    return theirs + own[::-1]


def _counted(analysed: Analysed, done: int, progress: Callable[[int], None]) -> Analysed:
    progress(done)
    return analysed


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
