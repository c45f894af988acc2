"""Frames made by putting dictionaries side by side."""

from framekit.plugin import hookimpl, publish
from framekit_weighted._frames import Augmented, Sum, Weighted, scaled_weight

__all__ = ["Augmented", "Sum", "Weighted", "scaled_weight"]  # pickles name the last
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [Weighted, Sum, Augmented]
