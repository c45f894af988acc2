"""Frames made by putting dictionaries side by side."""

from framekit.plugin import hookimpl
from framekit_weighted._frames import Augmented, Sum, Weighted

__all__ = ["Augmented", "Sum", "Weighted"]


@hookimpl
def framekit_components() -> list[type]:
    return [Weighted, Sum, Augmented]
