"""Where to sample, and with which weights."""

from framekit.plugin import hookimpl, publish
from framekit_samplers._gram import Gram
from framekit_samplers._grid import PlainGrid, RefinedGrid
from framekit_samplers._scattered import Scattered

__all__ = ["Gram", "PlainGrid", "RefinedGrid", "Scattered"]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [PlainGrid, RefinedGrid, Gram, Scattered]
