"""Fourier series."""

from framekit.plugin import hookimpl, publish
from framekit_fourier._fourier import Fourier

__all__ = ["Fourier"]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [Fourier]
