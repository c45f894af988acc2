"""What keeps threads and forks out of each other's way."""

import contextlib
import functools
import os
import threading
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


def fork_safe_lock() -> "threading.Lock":
    """A lock that a fork waits for, so that no child inherits it held."""
    lock = threading.Lock()
    if hasattr(os, "register_at_fork"):
        release = lock.release
        os.register_at_fork(before=lock.acquire, after_in_parent=release, after_in_child=release)
    return lock


class cached_property(functools.cached_property[T]):
    """Without Python 3.11's lock for all instances, which a fork could inherit held."""

    def __init__(self, func: Callable[[Any], T]) -> None:
        super().__init__(func)
        self.lock = contextlib.nullcontext()
