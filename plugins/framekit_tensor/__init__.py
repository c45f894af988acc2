"""Tensor products of dictionaries."""

from framekit.plugin import hookimpl
from framekit_tensor._tensor import Tensor

__all__ = ["Tensor"]


@hookimpl
def framekit_components() -> list[type]:
    return [Tensor]
