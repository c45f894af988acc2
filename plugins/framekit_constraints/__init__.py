"""Fits to data that are monotone, convex, concave or positive everywhere."""

from framekit.plugin import Operations, hookimpl
from framekit_constraints._constrained import constrainer

__all__: list[str] = []


@hookimpl
def framekit_operations() -> Operations:
    return {"constrainer": constrainer}
