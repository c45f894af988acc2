"""Where to sample, and with which weights."""

from framekit.plugin import hookimpl, publish
from framekit_samplers._gram import Gram
from framekit_samplers._grid import PlainGrid, RefinedGrid

__all__ = ["Gram", "PlainGrid", "RefinedGrid"]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [PlainGrid, RefinedGrid, Gram]
