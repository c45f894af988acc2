"""Tensor products of dictionaries."""

from framekit.plugin import hookimpl, publish
from framekit_tensor._tensor import Tensor

__all__ = ["Tensor"]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [Tensor]
