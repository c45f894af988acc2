"""Chebyshev polynomials."""

from framekit.plugin import hookimpl
from framekit_chebyshev._chebyshev import Chebyshev

__all__ = ["Chebyshev"]


@hookimpl
def framekit_components() -> list[type]:
    return [Chebyshev]
