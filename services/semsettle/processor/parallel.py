"""Spreads long work over the machine's cores, a unit to a task."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from semsettle.market.errors import UnavailableError
from semsettle.processor.loop import Work

R = TypeVar("R")

# Unit-days below which starting processes costs more than it saves.
_WORTH_FORKING = 1_500
_WORTH_SPAWNING = 8_000

_job: Callable[[Work], Any]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def spread(
    prepare: Callable[[], Callable[[Work], R]], plan: Sequence[Work], cores: int, *, in_memory: bool = False
) -> Iterator[R]:
    """Each work's result, in order. `prepare` builds the job once in each process.

    Facts `in_memory` are shared by forking. Otherwise `prepare` is pickled to fresh processes, because a
    database connection must not cross a fork.
    """
    size = sum(work.size for work in plan)
    if in_memory:
        worthwhile = size >= _WORTH_FORKING and sys.platform == "linux" and threading.active_count() == 1
    else:
        worthwhile = size >= _WORTH_SPAWNING
    if cores < 2 or len(plan) < 2 or not worthwhile:
        yield from map(prepare(), plan)
        return
    context = multiprocessing.get_context("fork" if in_memory else "spawn")
    pool = ProcessPoolExecutor(min(cores, len(plan)), context, _start, (prepare,))
    waiting: deque[Future[R]] = deque()
    try:
        for work in plan:
            waiting.append(pool.submit(_do, work))
            if len(waiting) > 3 * cores:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except BrokenProcessPool:
        raise UnavailableError("a helping process was killed, perhaps for lack of memory") from None
    finally:
        pool.shutdown(cancel_futures=True)


def favour_throughput() -> None:
    """Settling makes millions of short-lived tuples and hardly a cycle, so collect garbage rarely."""
    gc.freeze()
    gc.set_threshold(200_000, 20, 100)


def _start(prepare: Callable[[], Callable[[Work], Any]]) -> None:
    global _job
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _job = prepare()
    favour_throughput()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _do(work: Work) -> Any:
    return _job(work)
