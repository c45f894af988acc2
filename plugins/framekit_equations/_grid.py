"""Pieces of an interval, each with Gauss nodes and a Chebyshev series for each unknown."""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre

from framekit.plugin import Array, cached_property, norm, padded
from framekit_chebyshev import PiecewiseSeries
from framekit_equations._form import Derivative, Known, Node, Unknown
from framekit_equations._slopes import Affine, linearised
from framekit_toolkit import finite_values

Solution = list[PiecewiseSeries]  # a series for each unknown, on the same pieces

_DECAY = 4  # the power of the degree by which a typical solution's coefficients fall


class Grid:
    """`count` nodes in each piece between `edges`. An unknown of order m has m more functions.

    A vector has all coefficients: unknown by unknown, and within that piece by piece.
    """

    def __init__(self, edges: Array, count: int, orders: Sequence[int]) -> None:
        self.edges, self.count, self.pieces = edges, count, len(edges) - 1
        self.sizes = [count + order for order in orders]
        self.starts = [self.pieces * each for each in accumulate(self.sizes, initial=0)]
        self.halves = (edges[1:] - edges[:-1])[:, None] / 2
        nodes, weights, self._to_series, self._to_slopes = _gauss(count)
        self.x = edges[:-1, None] + self.halves * (1 + nodes)
        self.weights = self.halves * weights
        self._values: dict[Known, Array] = {}
        self._vector: Array | None = None
        self._jets: dict[Unknown, Array] = {}

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    @cached_property
    def typical(self) -> Array:
        """The size of each coefficient in a smooth function."""
        own = [(1.0 + np.arange(size)) ** -_DECAY for size in self.sizes]
        return np.concatenate([each for each in own for _ in range(self.pieces)])

    @cached_property
    def owners(self) -> Array:
        """The piece of each coefficient."""
        return np.concatenate([np.arange(self.pieces).repeat(size) for size in self.sizes])

    @cached_property
    def by_piece(self) -> Array:
        """The place of each coefficient when they are listed piece by piece."""
        return self.owners.argsort(kind="stable").argsort()

    def vector(self, functions: Sequence[Callable[[Array], Array]]) -> Array:
        rows = map(coefficients_on, functions, [self.edges] * len(self.sizes), self.sizes)
        return np.concatenate([each.ravel() for each in rows])

    def part(self, vector: Array, number: int) -> Array:
        """One unknown's coefficients, a row for each piece."""
        return vector[self.starts[number] : self.starts[number + 1]].reshape(self.pieces, -1)

    def solution(self, vector: Array) -> Solution:
        parts = (self.part(vector, number) for number in range(len(self.sizes)))
        return [PiecewiseSeries(self.edges[:-1], self.edges[1:], each) for each in parts]

    def basis(self, unknown: Unknown, t: float | None = None) -> Array:
        """That derivative of each function on [-1, 1]: at the nodes, or in one row at t."""
        size = self.sizes[unknown.number]
        if t is None:
            return _at_nodes(self.count, size, unknown.order)
        return _at(t, size, unknown.order)

    def between(self, values: Any, t: float) -> Any:
        """Values at the nodes, interpolated to t in each piece. A constant stays as it is."""
        return values @ (_at(t, self.count) @ self._to_series).T if np.ndim(values) else values

    def series_of(self, values: Array) -> Array:
        """The Chebyshev coefficients of values at the nodes."""
        return np.asarray(values @ self._to_series.T)

    def linearised(self, node: Node, vector: Array) -> Affine:
        """At the nodes, with a slope for each derivative of each unknown."""
        with np.errstate(all="ignore"):
            return linearised(node, lambda leaf: self._leaf(leaf, vector))

    def rest(self, affine: Affine, vector: Array) -> Any:
        """What is left of the value where the unknowns are zero."""
        if not vector.any():
            return affine.value
        return affine.value - sum(c * self._jet(each, vector) for each, c in affine.slopes.items())

    def _leaf(self, node: Node, vector: Array) -> Affine:
        match node:
            case Unknown():
                return Affine(self._jet(node, vector), {node: 1.0})
            case Known(function, what):
                if node not in self._values:
                    values = finite_values(function, self.x.reshape(-1, 1), what)
                    self._values[node] = values.reshape(self.x.shape)
                return Affine(self._values[node], {})
            case Derivative(of):
                return self._product_rule(self.linearised(of, vector), vector)
        return Affine(np.asarray(node)[()], {})

    def _product_rule(self, affine: Affine, vector: Array) -> Affine:
        """The unknowns are differentiated as series, and their coefficients by their values."""
        slopes: dict[Unknown, Any] = {}
        for (number, order), c in affine.slopes.items():
            for unknown, own in [
                (Unknown(number, order + 1), c),
                (Unknown(number, order), self._slope(c)),
            ]:
                slopes[unknown] = slopes.get(unknown, 0) + own
        # Only the highest derivatives need the rule for the value. Others would add aliasing.
        value, rest = 0.0, affine.value
        if vector.any():
            for (number, order), c in affine.slopes.items():
                if Unknown(number, order + 1) not in affine.slopes:
                    own, raised = (self._jet(Unknown(number, order + k), vector) for k in (0, 1))
                    value = value + self._slope(c) * own + c * raised
                    rest = rest - c * own
        return Affine(value + self._slope(rest), slopes)

    def _slope(self, values: Any) -> Any:
        if not np.ndim(values):
            return np.float64(0)
        return (values - values[:, :1]) @ self._to_slopes.T / self.halves

    def _jet(self, unknown: Unknown, vector: Array) -> Array:
        if vector is not self._vector:  # no vector is changed once it has been looked at
            self._vector, self._jets = vector, {}
        if unknown not in self._jets:
            values = self.part(vector, unknown.number) @ self.basis(unknown).T
            self._jets[unknown] = values / self.halves**unknown.order
        return self._jets[unknown]


def edges_of(series: PiecewiseSeries) -> Array:
    return np.append(series.lefts, series.rights[-1])


def values_at_nodes(coefficients: Array, count: int) -> Array:
    return np.asarray(coefficients @ _at_nodes(count, coefficients.shape[-1], 0).T)


def weighted_values(series: PiecewiseSeries) -> Array:
    """Their Euclidean inner product is that of L²."""
    size = series.coefficients.shape[1]
    roots = np.sqrt(np.outer(series.widths / 2, _gauss(size)[1]))
    return np.asarray(values_at_nodes(series.coefficients, size) * roots)


def rms(series: PiecewiseSeries) -> float:
    return norm(weighted_values(series).ravel()) / math.sqrt(series.widths.sum())


def coefficients_on(function: Callable[[Array], Array], edges: Array, size: int) -> Array:
    if isinstance(function, PiecewiseSeries) and np.array_equal(edges_of(function), edges):
        return padded(function.coefficients[:, :size], size)
    nodes, _, to_series, _ = _gauss(size)
    x = edges[:-1, None] + np.outer(edges[1:] - edges[:-1], (1 + nodes) / 2)
    return np.asarray(function(x.ravel()).reshape(x.shape) @ to_series.T)


@cache
def _gauss(count: int) -> tuple[Array, Array, Array, Array]:
    """Nodes, weights, and the maps from values to coefficients and to slopes."""
    nodes, weights = legendre.leggauss(count)
    values = chebyshev.chebvander(nodes, count - 1)
    to_series = np.linalg.inv(values)
    return nodes, weights, to_series, values @ _derivatives(count, 1) @ to_series


@cache
def _derivatives(size: int, order: int) -> Array:
    """From the coefficients of a series to those of a derivative."""
    return padded(chebyshev.chebder(np.eye(size), order).T, size).T


@cache
def _at_nodes(count: int, size: int, order: int) -> Array:
    return np.asarray(chebyshev.chebvander(_gauss(count)[0], size - 1) @ _derivatives(size, order))


@lru_cache(maxsize=1000)
def _at(t: float, size: int, order: int = 0) -> Array:
    return np.asarray(np.cos(np.arange(size) * np.arccos(t))[None] @ _derivatives(size, order))
