"""Level curves: contourpy connects them on a grid, and each point is then put on the level."""

import numpy as np

from framekit import Approximation, InputError
from framekit.plugin import Array, check_number
from framekit_calculus._curves.border import require_the_plane
from framekit_calculus._curves.signs import HUGE, Signs
from framekit_calculus._curves.tracing import FINEST, Roots, Tracer


def contours(approximation: Approximation, level: float) -> list[Array]:
    domain = approximation.domain
    require_the_plane(approximation, "contours", "use (F - level).roots()")
    if np.iscomplexobj(approximation(*domain.random_points(1, np.random.default_rng(0)).T)):
        raise InputError("a complex function has no contours; take abs(F), F.real or F.imag")
    level = check_number("level", level[()] if isinstance(level, np.ndarray) else level)

    def height(points: Array) -> Array:
        """Also outside the domain, so that a curve can be followed across the boundary."""
        if not len(points):
            return np.empty(0)
        with np.errstate(all="ignore"):
            values = approximation(*points.T, outside="extend") - level
            if (is_pole := ~np.isfinite(values)).any():  # its sign shows just beside it
                beside = points[is_pole] + FINEST * np.ptp(domain.bounds, axis=1)
                is_low = approximation(*beside.T, outside="extend") < level
                values[is_pole] = np.where(is_low, -HUGE, HUGE)
        return np.asarray(values.clip(-HUGE, HUGE))

    def counts(roots: Roots) -> Array:
        return np.asarray(domain.contains(roots.points) & (roots.gaps <= signs.jump))

    signs = Signs(approximation, level, height)
    curves = Tracer(height, signs.ticks, signs.noise).curves(signs.table(), counts)
    return [curve for curve in curves if not signs.is_boundary(curve)]
