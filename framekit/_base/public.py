"""Keeps private module paths out of pickles, so that files may move."""

import sys
from types import FunctionType


def publish(name: str) -> None:
    """Make a package the home of what its `__all__` takes from its own private modules."""
    module, private = sys.modules[name], name.partition(".")[0] + "._"
    for thing in map(vars(module).get, module.__all__):
        if isinstance(thing, type | FunctionType) and thing.__module__.startswith(private):
            thing.__module__ = name
