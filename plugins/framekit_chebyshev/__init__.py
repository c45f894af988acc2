"""Chebyshev polynomials."""

from framekit.plugin import hookimpl, publish
from framekit_chebyshev._chebyshev import Chebyshev

__all__ = ["Chebyshev"]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [Chebyshev]
