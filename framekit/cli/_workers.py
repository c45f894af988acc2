"""`--workers`: processes that end when the command does, however it ends."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager

from framekit import InputError
from framekit._registry.component import check_count

_MOST = 256


@contextmanager
def pool_of(workers: int) -> Iterator[Executor]:
    if check_count("--workers", workers) > _MOST:
        raise InputError(f"--workers is limited to {_MOST}; use a Dask client from Python for more")
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start) as pool:
        try:
            yield pool
        except BrokenExecutor:
            raise InputError(
                "a worker process died: it crashed, was killed, or ran out of memory"
            ) from None
        except BaseException:
            for child in multiprocessing.active_children():
                child.terminate()
            raise


def _start() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the main process stops its workers itself
    sys.stdout = sys.stderr
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
