"""B-splines."""

from framekit.plugin import hookimpl, publish
from framekit_bspline._bspline import BSpline

__all__ = ["BSpline"]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [BSpline]
