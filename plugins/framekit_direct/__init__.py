"""Solvers for systems whose structure leaves little to solve."""

from framekit.plugin import hookimpl, publish
from framekit_direct._projection import Projection
from framekit_direct._separable import PerAxis

__all__ = ["PerAxis", "Projection"]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [Projection, PerAxis]
