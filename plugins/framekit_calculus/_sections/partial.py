"""Integrals over a part of the domain, and along one axis."""

import warnings
from typing import Any

from framekit import Approximation, Box, ConvergenceError, FramekitWarning
from framekit.plugin import (
    Domain,
    supports,
)
from framekit_calculus._accuracy import is_of_data
from framekit_calculus._derived import typical_size
from framekit_calculus._integrals import integral
from framekit_calculus._protocols import Faceted
from framekit_calculus._sections.along import Along, curves_of
from framekit_calculus._sections.iterated import turns
from framekit_calculus._sections.part import part_of
from framekit_calculus._sections.products import integrated
from framekit_calculus._sections.reduced import (
    centres,
    check_axis,
    error_in,
    exactly_reduced,
    refitted,
    traces,
)
from framekit_calculus._sections.rims import rimmed
from framekit_domains import shadow_of

# Functions in a 2-D result, in cells and in one expansion. A search up to these takes seconds.
_MOST_IN_CELLS, _MOST_WEIGHTED = 12_000, 2_000
_MARGIN = 2  # over the error that a search has reached, for one that must succeed


def partial_integral(fit: Approximation, over: Any, axis: Any) -> Any:
    axis = None if axis is None else check_axis(fit, axis)
    part = fit.domain if over is None else part_of(fit, over)
    if part.dimension > 1 and axis is not None:
        return _along(fit, part, axis)
    return integral(fit, part)


def _along(fit: Approximation, part: Domain, axis: int) -> Approximation:
    along = Along(fit, part, axis)
    shadow, side = shadow_of(along.lines), part.bounds[axis]
    error = error_in(fit, part) * (side[1] - side[0])
    if part == Box(*part.bounds) and (exact := integrated(fit, axis, side)):
        return exactly_reduced(fit, axis, shadow, error, exact)
    if shadow.dimension == 1:
        return refitted(fit, axis, shadow, error, along.integrals, turns(fit, part, axis, along))
    curves = [curve for end in side for curve in traces(curves_of(fit), axis, end)]
    curves += part.creases(axis) if supports(part, Faceted) else []
    frame = rimmed(fit, part, axis, shadow)
    options: dict[str, Any] = {"landmarks": centres(fit, axis, side), "dictionary": frame}
    options["max_size"] = _MOST_WEIGHTED if frame else _MOST_IN_CELLS
    try:
        return refitted(fit, axis, shadow, error, along.integrals, curves, **options)
    except ConvergenceError as failure:
        best = failure.best
    message = (
        f"the integral along {'xyz'[axis]} is good to only about {best.report.error:.0e}: it has "
        "too much detail, or roots or kinks along curves where the lines graze a surface"
    )
    if not is_of_data(fit):
        raise ConvergenceError(f"{message}; fit with a larger tol, or integrate slices", best)
    if best.report.error > fit.report.error:  # data have no tolerance to meet
        warnings.warn(f"{message}; integrate over a box", FramekitWarning, stacklevel=4)
    error += _MARGIN * best.report.error * typical_size(best)
    return refitted(fit, axis, shadow, error, along.integrals, curves, **options)
