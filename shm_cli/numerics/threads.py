"""Independent pieces of work on all the cores that this process may use."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")


def thread_count() -> int:
    """OMP_NUM_THREADS, which batch workers and cluster schedulers set, or else the cores."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    if asked.isdecimal() and int(asked):
        return int(asked)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def in_parallel(work: Callable[[Piece], Outcome], pieces: Iterable[Piece]) -> Iterator[Outcome]:
    """`map`, in order, for work that releases the interpreter's lock."""
    with ThreadPoolExecutor(thread_count()) as pool:
        yield from pool.map(work, pieces)
