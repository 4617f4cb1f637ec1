"""Spreads long work over the machine's cores, a parcel to a task."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from semsettle.market.errors import UnavailableError
from semsettle.processor.collector import favour_throughput
from semsettle.processor.work import Parcel

R = TypeVar("R")

_WORTH_A_PROCESS = 10_000
"""Unit-days of one family, below which starting a process costs more than it saves."""
_MOST_THREADS = 3

_job: Callable[[Parcel], Any]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def in_processes(
    prepare: Callable[[], Callable[[Parcel], R]], plan: Sequence[Parcel], cores: int
) -> Iterator[R]:
    """Each parcel's result, in order. This process takes a parcel itself whenever its helpers have enough.

    `prepare` builds the job once in each process. It is pickled to fresh ones, because neither Polars nor a
    database connection survives a fork.
    """
    helpers, job = min(cores, len(plan)) - 1, prepare()
    if helpers < 1 or sum(work.size for parcel in plan for work in parcel) < _WORTH_A_PROCESS:
        yield from map(job, plan)
        return
    pool = ProcessPoolExecutor(helpers, multiprocessing.get_context("spawn"), _start, (prepare,))
    waiting: deque[Future[R]] = deque()
    try:
        for number, parcel in enumerate(plan, 1):
            queued = sum(not future.done() for future in waiting)
            if queued < min(2 * helpers, len(plan) - number):
                waiting.append(pool.submit(_do, parcel))
            else:
                waiting.append(Future())
                waiting[-1].set_result(job(parcel))
            while waiting and (waiting[0].done() or len(waiting) > 4 * cores):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except BrokenProcessPool:
        raise UnavailableError("a helping process was killed, perhaps for lack of memory") from None
    finally:
        pool.shutdown(cancel_futures=True)


def in_threads(job: Callable[[Parcel], R], plan: Sequence[Parcel], cores: int) -> Iterator[R]:
    """The same, for facts in memory. While Polars works on one parcel, Python can prepare another."""
    if cores < 2 or len(plan) < 2:
        yield from map(job, plan)
        return
    pool, waiting = ThreadPoolExecutor(min(cores, _MOST_THREADS)), deque[Future[R]]()
    try:
        for parcel in plan:
            waiting.append(pool.submit(job, parcel))
            if len(waiting) > _MOST_THREADS:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _start(prepare: Callable[[], Callable[[Parcel], Any]]) -> None:
    global _job
    # The other cores have parcels of their own, so more threads would only get in their way.
    os.environ["POLARS_MAX_THREADS"] = "1"
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _job = prepare()
    favour_throughput()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _do(parcel: Parcel) -> Any:
    return _job(parcel)
