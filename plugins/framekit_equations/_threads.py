"""Thousands of small factorisations take half the time on one thread of BLAS."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

_LIMITING = threading.Lock()


@contextmanager
def one_thread() -> Iterator[None]:
    """The limit is the whole process's, so only the first search that runs sets and lifts it."""
    if not _LIMITING.acquire(blocking=False):
        yield
        return
    try:
        import_module("scipy.linalg")  # it has a BLAS of its own, which is found once loaded
        with import_module("threadpoolctl").threadpool_limits(1, "blas"):
            yield
    finally:
        _LIMITING.release()
