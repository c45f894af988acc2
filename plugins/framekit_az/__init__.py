"""The AZ algorithm."""

from framekit.plugin import hookimpl
from framekit_az._az import AZ

__all__ = ["AZ"]


@hookimpl
def framekit_components() -> list[type]:
    return [AZ]
