"""Chebyshev polynomials."""

from framekit.plugin import hookimpl, publish
from framekit_chebyshev._chebyshev import Chebyshev
from framekit_chebyshev._series import PiecewiseSeries, chebyshev_coefficients

__all__ = ["Chebyshev", "PiecewiseSeries", "chebyshev_coefficients"]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [Chebyshev]
