"""Fourier series, and the fast evaluation of anything that is a trigonometric sum."""

from framekit.plugin import hookimpl
from framekit_fourier._fourier import Fourier

__all__ = ["Fourier"]


@hookimpl
def framekit_components() -> list[type]:
    return [Fourier]
