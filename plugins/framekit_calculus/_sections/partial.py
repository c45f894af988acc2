"""Integrals over a part of the domain, and along one axis."""

import warnings
from typing import Any

import numpy as np

from framekit import Approximation, Box, ConvergenceError, FramekitWarning
from framekit.plugin import (
    FEW_AXES,
    Domain,
    axis_names,
    names_of,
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
    error_in,
    exactly_reduced,
    refitted,
    traces,
)
from framekit_calculus._sections.rims import rimmed
from framekit_calculus._sections.through import through
from framekit_domains import shadow_of

# Functions in a 2-D result, in cells and in one expansion. A search up to these takes seconds.
_MOST_IN_CELLS, _MOST_WEIGHTED = 12_000, 2_000
_MARGIN = 2  # over the error that a search has reached, for one that must succeed


def partial_integral(fit: Approximation, over: Any, axis: int | None) -> Any:
    part = fit.domain if over is None else part_of(fit, over)
    if part.dimension > 1 and axis is not None:
        return _along(fit, part, axis)
    return integral(fit, part)


def _along(fit: Approximation, part: Domain, axis: int) -> Approximation:
    side = part.bounds[axis]
    error = error_in(fit, part) * (side[1] - side[0])
    if part == Box(*part.bounds) and (exact := integrated(fit, axis, side)):
        names = names_of(fit.domain)
        face = Box(*np.delete(part.bounds, axis, axis=0), names=names[:axis] + names[axis + 1 :])
        return exactly_reduced(fit, axis, face, error, exact)
    if part.dimension > FEW_AXES:
        shadow, integrals = through(fit, part, axis)
        return refitted(fit, axis, shadow, error, integrals, [])
    along = Along(fit, part, axis)
    shadow = shadow_of(along.lines)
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
    name = axis_names(fit)[axis]
    message = (
        f"the integral along {name} is good to only about {best.report.error:.0e}"
        ": it has too much detail, or roots or kinks along curves where the lines graze a surface"
    )
    if not is_of_data(fit):
        raise ConvergenceError(f"{message}; fit with a larger tol, or integrate slices", best)
    if best.report.error > fit.report.error:  # data have no tolerance to meet
        warnings.warn(f"{message}; integrate over a box", FramekitWarning, stacklevel=4)
    error += _MARGIN * best.report.error * typical_size(best)
    return refitted(fit, axis, shadow, error, along.integrals, curves, **options)
