"""What slices and partial integrals share: a result with one axis fewer than the fit."""

import ast
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from framekit import Approximation, InputError
from framekit.plugin import (
    Array,
    Dictionary,
    Domain,
    Expression,
    Piecewise,
    call,
    norm,
    supports,
)
from framekit_calculus._accuracy import is_of_data
from framekit_calculus._derived import counting, derived, exactly
from framekit_calculus._spread import Spread

_PROBES = 256  # random points, where a region holds none of a fit's own


def error_in(fit: Approximation, region: Domain, plane: tuple[int, float] | None = None) -> float:
    """The root mean square of the fit's error in a part of its domain, or in a plane's section."""
    spread = Spread(fit)
    points, volumes = spread.points, spread.volumes
    if plane:  # each piece that the plane meets lends it its points
        low, high = spread.boxes[spread.owners, plane[0]].T
        is_met = (low <= plane[1]) & (plane[1] <= high)
        points, volumes = np.delete(points, plane[0], 1)[is_met], (volumes / (high - low))[is_met]
    is_inside = region.contains(points)
    points, volumes = points[is_inside], volumes[is_inside]
    if not len(points):
        points, volumes = region.random_points(_PROBES, np.random.default_rng(0)), np.ones(_PROBES)
    if plane:
        points = np.insert(points, *plane, axis=1)
    errors = spread.errors(points, abs(fit.dictionary.evaluate(fit.coefficients, points)))
    if plane and fit.report.norm == "l2" and not fit.band:
        errors = errors * _toward_faces(fit, spread, points, plane[0])
    return norm(np.sqrt(volumes / volumes.sum()) * np.nan_to_num(errors))


def _toward_faces(fit: Approximation, spread: Spread, points: Array, axis: int) -> Array:
    """How far an error in the mean is exceeded near the boundary, or a face of a piece.

    Like a Legendre polynomial, it grows as depth^(−1/4), down to a depth of about degree^(−2).
    """
    owners = spread.owners_of(points)
    (low, high), degrees = spread.boxes[owners, axis].T, spread.degrees[owners, axis]
    depth, gains = 1 / 4, np.ones(len(points))
    while (is_felt := 4 * depth * degrees**2 > 1).any():
        for step in (-depth, depth):
            moved = points.copy()
            moved[:, axis] += step * (high - low)
            is_out = (moved[:, axis] < low) | (moved[:, axis] > high) | ~fit.domain.contains(moved)
            gains[is_out & is_felt] = depth**-0.25
        depth /= 4
    return gains


def exactly_reduced(
    fit: Approximation, axis: int, domain: Domain, error: float, expansion: tuple[Dictionary, Array]
) -> Approximation:
    result = exactly([fit], *expansion, 0.0, domain=domain, axes=_others(fit, axis))
    return counting(result, error)


def refitted(
    fit: Approximation,
    axis: int,
    domain: Domain,
    error: float,
    function: Callable[..., Any],
    kinks: Sequence[Any],
    **options: Any,
) -> Approximation:
    """A fit of the function, whose values have this error.

    On a line it follows the curve of data closely, however uncertain that is.
    """
    followed = error if is_of_data(fit) and domain.dimension == 1 else 0.0
    axes = _others(fit, axis)
    result = derived(function, domain, [fit], error - followed, kinks=kinks, axes=axes, **options)
    return counting(result, followed) if followed else result


def centres(fit: Approximation, axis: int, side: tuple[float, float]) -> Array:
    """Those of the pieces that meet a range of the axis, in the other coordinates."""
    if not supports(fit.dictionary, Piecewise):
        return np.empty((0, fit.domain.dimension - 1))
    boxes = fit.dictionary.boxes()
    boxes = boxes[(boxes[:, axis, 0] <= side[1]) & (side[0] <= boxes[:, axis, 1])]
    return np.unique(np.delete(boxes.mean(axis=2), axis, axis=1), axis=0)


def traces(curves: Sequence[Any], axis: int, value: float) -> list[Callable[..., Any]]:
    """The curves in which some surfaces meet a plane. A formula stays one, so that it saves."""
    found = [restricted(each, axis, value) for each in curves]
    return [each for each in found if not (isinstance(each, Expression) and each.is_constant)]


def restricted(function: Callable[..., Any], axis: int, value: float) -> Callable[..., Any]:
    """A function of the other coordinates, where that of the axis has a value."""
    if isinstance(function, Expression):
        texts = ["x", "y"]
        texts.insert(axis, f"({value!r})")
        tree = ast.parse(ast.unparse(function.tree), mode="eval")
        for node in ast.walk(tree):
            if isinstance(node, ast.Name) and node.id in function.variables:
                node.id = texts[function.variables.index(node.id)]
        with suppress(InputError):  # a part of it is infinite there
            return Expression(ast.unparse(tree))
    return partial(_at, function, axis, value)


def _at(function: Callable[..., Any], axis: int, value: float, *coordinates: Array) -> Array:
    return call(function, np.insert(np.column_stack(coordinates), axis, value, axis=1))


def _others(fit: Approximation, axis: int) -> list[int]:
    return [each for each in range(fit.domain.dimension) if each != axis]
