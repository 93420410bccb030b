"""How many threads a task may use."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from shm_cli.numerics.threads import thread_count

_OPENBLAS = "OPENBLAS_NUM_THREADS"


def cores() -> int:
    """The cores that this process may use: fewer under taskset, a container or OMP_NUM_THREADS."""
    from joblib import cpu_count

    return int(min(cpu_count(), thread_count()))


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread.

    BLAS splits its sums by the number of threads, and so rounds differently for each. With one
    thread everywhere, a batch gives the same bits whatever the number of jobs.
    """
    from threadpoolctl import threadpool_limits

    before = os.environ.get(_OPENBLAS)
    os.environ[_OPENBLAS] = "1"  # For SciPy's own copy of the library, if it loads later.
    try:
        with threadpool_limits(1, user_api="blas"):
            yield
    finally:
        if before is None:
            del os.environ[_OPENBLAS]
        else:
            os.environ[_OPENBLAS] = before
