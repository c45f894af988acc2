"""The AZ algorithm."""

from framekit.plugin import hookimpl, publish
from framekit_az._az import AZ

__all__ = ["AZ"]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [AZ]
