"""B-splines, and the banded least squares that suit them."""

from framekit.plugin import Operations, hookimpl, publish
from framekit_bspline._banded import BandedSolver
from framekit_bspline._bspline import BSpline
from framekit_bspline._data import fit_each_size

__all__ = ["BSpline", "BandedSolver"]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [BSpline, BandedSolver]


@hookimpl
def framekit_operations() -> Operations:
    return {"fit_each_size": fit_each_size}
