"""Calculus that follows a fit's joints."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from framekit import Approximation
from framekit.plugin import (
    EPS,
    Array,
    Dictionary,
    band_of,
    edges_of,
    is_enabled,
    joints_of,
    mesh,
    singular_points,
)
from framekit_bspline import BSpline
from framekit_tensor import Tensor

_DEGREES = (7, 12, 20), (6, 10), (6,)  # for a result in 1-D to 3-D; 6 holds a product of cubics
_MOST_FUNCTIONS = 2**21, 2**17, 2**15  # of such a result
_SAME = 8 * EPS  # of a side's ends: two grids may round a shared knot differently


def is_jointed(fit: Approximation) -> bool:
    axes = range(fit.domain.dimension)
    return any(len(joints_of(fit.dictionary, fit.size, axis)) for axis in axes)


def is_plain_spline(fit: Approximation) -> bool:
    nowhere = np.empty((0, fit.domain.dimension))
    return is_jointed(fit) and band_of(fit.dictionary, nowhere, fit.size) is not None


def edges(fit: Approximation, axis: int = 0, order: float = np.inf) -> Array:
    """The ends of the domain's bounding box along an axis, and the fit's joints between them."""
    return edges_of(fit.dictionary, fit.size, axis, fit.domain.bounds[axis], order)


def degree_of(fit: Approximation, axis: int) -> int | None:
    """That of a spline, at whose ends all derivatives jump. None along an axis without joints."""
    joints = joints_of(fit.dictionary, fit.size, axis)
    return int(np.count_nonzero(joints == joints[0])) - 1 if len(joints) else None


def rule_between(cuts: list[Array], counts: list[int]) -> tuple[Array, Array]:
    """A Gauss rule on every cell of a grid, with a count of nodes along each axis."""
    ticks, weights = [], []
    for own, count in zip(cuts, counts, strict=True):
        nodes, shares = np.polynomial.legendre.leggauss(count)
        halves = np.diff(own)[:, None] / 2
        ticks.append((own[:-1, None] + halves * (1 + nodes)).ravel())
        weights.append((halves * shares).ravel())
    return mesh(ticks), reduce(np.multiply.outer, weights).ravel()


def richer_splines(operands: Sequence[Approximation]) -> list[tuple[Dictionary, int]]:
    """Splines of rising degree that are no smoother than the operands, each with its size."""
    dimension, found = operands[0].domain.dimension, list[tuple[Dictionary, int]]()
    axes = range(dimension)
    if any(len(singular_points(each.dictionary, each.domain)) for each in operands):
        return []
    if not is_enabled(BSpline, Tensor) or not all(
        any(degree_of(each, axis) is not None for each in operands) for axis in axes
    ):
        return []
    for degree in _DEGREES[dimension - 1]:
        knots = [_shared_knots(operands, axis, degree) for axis in axes]
        size = int(np.prod([len(own) + degree + 1 for own in knots]))
        factors = [BSpline(degree, knots=own) for own in knots]
        if size <= _MOST_FUNCTIONS[dimension - 1]:
            found.append((Tensor(*factors) if dimension > 1 else factors[0], size))
    return found


def _shared_knots(operands: Sequence[Approximation], axis: int, degree: int) -> Array:
    """Each joint, once for each derivative up to the degree that may jump there."""
    places = np.unique(np.concatenate([edges(each, axis) for each in operands]))
    places = places[np.diff(places, prepend=-np.inf) > _SAME * abs(places).max()]
    knots = []
    for order in range(degree + 1):
        own = np.concatenate([edges(each, axis, order) for each in operands])
        knots.append(places[np.unique(places.searchsorted(own, "right") - 1)][1:-1])
    return np.sort(np.concatenate(knots))
