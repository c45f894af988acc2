"""`--workers`: processes that end when the command does, however it ends."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from queue import SimpleQueue
from typing import Any, Self

from framekit import InputError
from framekit._registry.component import check_count
from framekit.cli._function import describe_exception

_MOST = 256  # each is a whole interpreter; more than this is a typing error, or needs a cluster
_GRACE = 1.0  # seconds in which f may unwind, and so end the programs that it has started
_DIED = "a worker process died: it crashed, was killed, or ran out of memory"


class Workers:
    """Each process has a pipe of its own, so it can be stopped at any moment.

    Those of `ProcessPoolExecutor` share theirs, and stopping one may hang or crash the pool.
    """

    def __init__(self, count: int) -> None:
        if check_count("--workers", count) > _MOST:
            raise InputError(
                f"--workers is limited to {_MOST}; use a Dask client from Python for more"
            )
        self._count, self._threads = count, ThreadPoolExecutor(count)
        self._processes: list[BaseProcess] = []
        self._idle: SimpleQueue[Connection] = SimpleQueue()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure:
            self._stop()
        self._threads.shutdown(cancel_futures=True)
        while not self._idle.empty():
            self._idle.get().close()  # which tells its worker to leave
        for process in self._processes:
            process.join()

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        if len(self._processes) < self._count:
            ours, theirs = multiprocessing.Pipe()
            with theirs:
                process = multiprocessing.get_context("spawn").Process(target=_serve, args=[theirs])
                process.start()
            self._processes.append(process)
            self._idle.put(ours)
        return self._threads.submit(self._run, pickle.dumps((function, arguments)))

    def _stop(self) -> None:
        for process in self._processes:
            if process.pid and process.is_alive():
                _interrupt(process.pid)
        deadline = time.monotonic() + _GRACE
        for process in self._processes:
            process.join(max(deadline - time.monotonic(), 0))
            process.kill()

    def _run(self, task: bytes) -> Any:
        pipe = self._idle.get()
        try:
            pipe.send_bytes(task)
            result, error = pipe.recv()
        except (EOFError, OSError):
            raise InputError(_DIED) from None
        finally:
            self._idle.put(pipe)
        if error is not None:
            raise error
        return result


def _serve(pipe: Connection) -> None:
    stopping = False

    def unwind(*_: object) -> None:
        nonlocal stopping
        if not stopping:  # a second interrupt would cut f's own cleanup short
            stopping = True
            raise KeyboardInterrupt

    sys.stdout = sys.stderr
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError, KeyboardInterrupt):  # a signal may come at once
        # Ctrl-C is handled rather than ignored, since programs that f starts would inherit that.
        if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
            signal.signal(signal.SIGINT, unwind)
        if os.name == "posix":
            signal.signal(signal.SIGUSR1, unwind)
            # A program that f starts would keep the pipe open after a crash.
            os.set_inheritable(pipe.fileno(), False)
        try:
            while not stopping:
                pipe.send(_outcome(pipe.recv_bytes()))
        finally:
            stopping = True  # nothing is left to unwind


def _interrupt(worker: int) -> None:
    """Not by SIGINT, which a background job ignores, and a starting Python reports at length."""
    if os.name == "posix":
        os.kill(worker, signal.SIGUSR1)


def _outcome(task: bytes) -> tuple[Any, BaseException | None]:
    try:
        function, arguments = pickle.loads(task)
        return function(*arguments), None
    except BaseException as error:
        description = describe_exception(error)  # the traceback stays behind
        try:
            copy: Any = pickle.loads(pickle.dumps(error))
            copy.framekit_description = description
        except Exception:  # many a user's own class does not survive this, or is frozen
            copy = RuntimeError()
            copy.framekit_description = description
        return None, copy


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        _interrupt(os.getpid())
        time.sleep(_GRACE)
        os._exit(1)
