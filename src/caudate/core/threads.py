"""Spreading work over the cores while the main thread stays free for Ctrl-C."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_SECONDS_BETWEEN_LOOKS = 0.1


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_in_threads(
    function: Callable[[T], R],
    items: Iterable[T],
    threads: int | None = None,
    while_waiting: Callable[[], None] = lambda: None,
) -> list[R]:
    """Results in order. An error or an interrupt returns at once, and drops what has not begun."""
    pool = ThreadPoolExecutor(threads or cores(), thread_name_prefix="caudate")
    try:
        futures = [pool.submit(function, item) for item in items]
        pending = set(futures)
        while pending:
            done, pending = wait(pending, _SECONDS_BETWEEN_LOOKS, FIRST_EXCEPTION)
            for future in done:
                future.result()
            while_waiting()
        return [future.result() for future in futures]
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
