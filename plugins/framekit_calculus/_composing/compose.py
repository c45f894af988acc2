"""A fit of other fits."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from framekit import Approximation, ConvergenceError, InputError
from framekit.plugin import FEW_AXES, Array, Piecewise, operations, supports
from framekit_calculus._accuracy import norm_of, tolerance_of
from framekit_calculus._arithmetic import shared_domain
from framekit_calculus._composing.composition import Composition
from framekit_calculus._composing.formulas import with_written_breaks
from framekit_calculus._composing.preimages import Arguments, crossings, curves
from framekit_calculus._derived import derived, exactly, with_error
from framekit_calculus._inverse import table_of
from framekit_calculus._segments import Segments
from framekit_calculus._splines import edges
from framekit_calculus._spread import Spread
from framekit_chebyshev import Chebyshev
from framekit_pieces import Pieces

_NEAR = np.exp2(-np.arange(1.0, 100))  # toward each end of a piece, as deep as a fit looks
_RIM = 256, 32  # steps along each side, between the points tried on a boundary in 2-D and 3-D
_MOST_FUNCTIONS = 10**6  # in 2-D and 3-D, where a search up to these takes about ten seconds
_BETWEEN = 0.25  # of its range at those points: a fit rises no further between them


def compose(outer: Approximation, given: tuple[Any, ...], outside: str) -> Approximation:
    arguments = _arguments(outer, given)
    fits = {k: each for k, each in enumerate(arguments.items) if isinstance(each, Approximation)}
    domain, operands = shared_domain([*fits.values()]), [*fits.values(), outer]
    function = Composition(outer, arguments, domain, may_leave=outside == "extend")
    groups = [_telling_points(each, outer.domain.bounds[k]) for k, each in fits.items()]
    points = np.unique(np.concatenate(groups), axis=0)
    points = points[domain.covers(points)]
    function.images(points)  # a range that is too wide is refused before any search

    if domain.dimension == outer.domain.dimension == 1 and function.is_identity(points):
        result = _identity(operands)
        return with_error(result, function.error_in(result))  # any scatter cancels

    marks = crossings(outer, arguments, points[:-1], points[1:])
    function.images(marks[domain.contains(marks)])
    kinks: list[Any] = []
    for each in fits.values():
        if domain.dimension == 1:
            kinks += np.union1d(edges(each)[1:-1], each.breaks).tolist()
        elif supports(each.dictionary, Piecewise):
            marks = np.concatenate([marks, each.dictionary.boxes().mean(axis=2)])
    if domain.dimension > 1:
        kinks = curves(outer, arguments, np.concatenate([points, marks]))
    try:
        result = derived(
            function,
            domain,
            operands,
            function.usual_error(),
            kinks=kinks,
            landmarks=marks,
            axes=range(domain.dimension),
            doubt=function.doubt,
            max_size=_MOST_FUNCTIONS if 1 < domain.dimension <= FEW_AXES else None,
        )
    except ConvergenceError as failure:
        if domain.dimension == 1:
            raise
        raise ConvergenceError(
            f"the composition is good to only about {failure.best.report.error:.0e}: it has too "
            "much detail, such as a narrow ridge or a steep front; fit the inner function with a "
            "larger tol or on a smaller domain, or take values as F(G(x, y))",
            failure.best,
        ) from None
    error = function.error_in(result, with_scatter=True)
    result = with_error(result, max(result.report.error, error))
    return with_written_breaks(result, tolerance_of(*operands))


def _identity(operands: list[Approximation]) -> Approximation:
    """Exactly, since no search follows x to infinity, nor to where a fit has levelled off."""
    ((low, high),) = operands[0].domain.bounds
    unit = max([1.0, *(2 * abs(end) for end in (low, high) if math.isfinite(end))])
    left, right = max(low, -unit), min(high, unit)
    parts: list[Any] = [(left, right, 2)]
    coefficients = [(left + right) / 2, (right - left) / 2]
    if low < left:
        parts, coefficients = [(low, left, low, [(-1, 0, 1)]), *parts], [left, *coefficients]
    if right < high:
        parts, coefficients = [*parts, (right, high, high, [(-1, 0, 1)])], [*coefficients, right]
    box = low, high
    dictionary = Pieces(Chebyshev(), box=box, parts=parts) if parts[1:] else Chebyshev(box=box)
    norm = "l2" if norm_of(*operands) == "l2" else "max"
    return exactly(operands[:1], dictionary, np.array(coefficients), 0.0, norm)


def _arguments(outer: Approximation, given: tuple[Any, ...]) -> Arguments:
    items: list[Any] = []
    for each in given:
        is_several = isinstance(each, Approximation) and isinstance(each, Iterable)
        items.extend(each if is_several else [each])
    if len(items) != (count := outer.domain.dimension):
        raise InputError(
            f"this approximation is {count}-D, but its arguments have {len(items)} values"
        )
    for axis, item in enumerate(items):
        if isinstance(item, Approximation):
            if np.iscomplexobj(item(*item.domain.random_points(1, np.random.default_rng(0)).T)):
                raise InputError("a fit takes real arguments, but this one is complex; take G.real")
            continue
        number = np.asarray(operations["in_days"](item) if axis in outer.report.dates else item)
        if number.ndim or number.dtype.kind not in "biuf" or not np.isfinite(number):
            raise InputError("beside a fit, each argument must be a fit or one finite real number")
        items[axis] = float(number)
    return Arguments(items)


def _telling_points(fit: Approximation, bounds: tuple[float, float]) -> Array:
    """They resolve the fit, and include those at which it comes nearest to the bounds."""
    domain = fit.domain
    if domain.dimension == 1:
        turns = Segments.of(fit).turning_points()
        return np.append(table_of(fit, _NEAR), turns)[:, None]
    points = Spread(fit).points
    if domain.dimension <= FEW_AXES:
        rim = domain.boundary(np.ptp(domain.bounds, axis=1) / _RIM[domain.dimension - 2]).points
        points = np.vstack([points, rim, domain.corners])
    values = fit(*points.T, outside="extend")
    if values.min() - _BETWEEN * np.ptp(values) < bounds[0]:
        points = np.vstack([points, fit.minimum()[0]])
    if values.max() + _BETWEEN * np.ptp(values) > bounds[1]:
        points = np.vstack([points, fit.maximum()[0]])
    return points
