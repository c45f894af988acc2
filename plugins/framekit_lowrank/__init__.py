"""Tensor trains of a 1-D dictionary, by cross approximation."""

from framekit.plugin import hookimpl, publish
from framekit_lowrank._dictionary import LowRank

__all__ = ["LowRank"]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [LowRank]
