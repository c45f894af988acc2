"""The equation on one cell.

The cell's polynomials are made orthonormal over its nodes. All but 2p + 1 of them are then fixed by
the equation. Those that are left nearly solve it without a source (embedded Trefftz functions:
C. Lehrenfeld and P. Stocker, Int. J. Numer. Methods Eng. 124, 2023).
"""

from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.polynomial import chebyshev

from framekit import InputError
from framekit.plugin import EPS, Array, describe_point, mesh, padded
from framekit_equations._cells.cell import Cell
from framekit_equations._cells.equation import Equation
from framekit_equations._cells.outline import chebyshev_shares
from framekit_equations._form import Derivative, Known, Node, Unknown
from framekit_equations._slopes import Affine, linearised
from framekit_toolkit import finite_values

Orders = tuple[int, int]
Terms = dict[Orders, Any]  # a number, or a value at each node

RATE = 4.0  # across a cell, at which an error is taken to vary when rows are scaled
_DAMPING = 1e-13  # on a cut cell, a polynomial smaller than this beside its coefficients is noise
_DIGITS = 13  # to which the equations on two plain cells must agree, to be solved once


@cache
def exponents(degree: int) -> Array:
    """In the order of the dictionary `pieces`: by total degree, and then by that in x."""
    return np.array([(i, total - i) for total in range(degree + 1) for i in range(total + 1)])


def table(t: Array, degree: int) -> Array:
    """All the functions at points of the square [-1, 1]²."""
    along, across = chebyshev.chebvander(t.T, degree)
    first, second = exponents(degree).T
    return np.asarray(along[:, first] * across[:, second])


@cache
def _derivative(degree: int, orders: Orders) -> Array:
    steps = [padded(chebyshev.chebder(np.eye(degree + 1), k).T, degree + 1).T for k in orders]
    first, second = exponents(degree).T
    return np.asarray(steps[0][np.ix_(first, first)] * steps[1][np.ix_(second, second)])


class Basis:
    """Polynomials that are orthonormal over some nodes of the square, with these weights."""

    def __init__(self, t: Array, shares: Array, degree: int) -> None:
        self.degree, self.roots = degree, np.sqrt(shares / shares.sum())
        self.chebyshev, size = table(t, degree), len(exponents(degree))
        damped = np.vstack([self.roots[:, None] * self.chebyshev, _DAMPING * np.eye(size)])
        q, triangle = scipy.linalg.qr(damped, mode="economic", check_finite=False)
        self.series = scipy.linalg.lapack.dtrtri(triangle)[0]  # a column for each
        self._duals = self.roots[:, None] * q[: len(t)]
        self._tables: dict[Orders, Array] = {}

    def coordinates(self, values: Array) -> Array:
        """Of the least-squares fit."""
        return np.asarray(values @ self._duals)

    def at_nodes(self, orders: Orders, keep: bool) -> Array:
        if orders in self._tables:
            return self._tables[orders]
        found: Array = self.chebyshev @ (_derivative(self.degree, orders) @ self.series)
        if keep:
            self._tables[orders] = found
        return found


@cache
def _plain_basis(count: int, degree: int) -> Basis:
    ticks, shares = chebyshev_shares(np.arange(count), count)
    return Basis(mesh([2 * ticks - 1] * 2), np.outer(shares, shares).ravel(), degree)


class Reduced(NamedTuple):
    """A source at the nodes, times `images`, has two parts s and t.

    The coordinates are then `fixed` @ s + `free` @ z, which leaves `rows` @ z − t.
    """

    images: Array
    fixed: Array
    free: Array
    rows: Array


class Local:
    """A cell with polynomials of one degree. A vector has coordinates in its orthonormal ones."""

    def __init__(self, cell: Cell, degree: int) -> None:
        self.cell, self.degree, self._scales = cell, degree, 2 / cell.widths
        if cell.is_plain:
            self.basis = _plain_basis(round(len(cell.nodes) ** 0.5), degree)
        else:
            self.basis = Basis(self.reference(cell.nodes), cell.areas, degree)

    def reference(self, points: Array) -> Array:
        return np.asarray((points - self.cell.box[:, 0]) * self._scales - 1)

    def derivative(self, orders: Orders) -> Array:
        """From Chebyshev coefficients to those of a derivative."""
        return np.asarray(_derivative(self.degree, orders) * (self._scales**orders).prod())

    def jet(self, orders: Orders, vector: Array) -> Any:
        if not vector.any():
            return np.float64(0)
        return self.basis.chebyshev @ (self.derivative(orders) @ (self.basis.series @ vector))

    def matrix(self, terms: Terms) -> Array:
        """Σ coefficient·derivative at the nodes."""
        if not (self.cell.is_plain or any(map(np.ndim, terms.values()))):
            operator = sum(c * self.derivative(orders) for orders, c in terms.items())
            return np.asarray(self.basis.chebyshev @ (operator @ self.basis.series))
        found: Any = 0.0
        for orders, c in terms.items():
            scaled = np.reshape(c * (self._scales**orders).prod(), (-1, 1))
            found = found + scaled * self.basis.at_nodes(orders, self.cell.is_plain)
        return np.asarray(found)

    def series(self, values: Any) -> Any:
        """The Chebyshev coefficients of values at the nodes. A constant stays as it is."""
        if not np.ndim(values):
            return values
        found = self.basis.series @ self.basis.coordinates(values - values[0])
        found[0] += values[0]
        return found

    def linearised(self, node: Node, vector: Array) -> Affine:
        with np.errstate(all="ignore"):
            value, slopes = linearised(node, lambda leaf: self._leaf(leaf, vector))
        return Affine(value, {k: c for k, c in slopes.items() if np.ndim(c) or c})

    def rest(self, affine: Affine, vector: Array) -> Any:
        if not vector.any():
            return affine.value
        return affine.value - sum(
            c * self.jet(orders, vector) for orders, c in affine.slopes.items()
        )

    def fluxes(self, equation: Equation, vector: Array) -> list[Affine]:
        """For each axis, its part of what stays continuous: the slopes and the rest, as series."""
        if not equation.fluxes:
            return [Affine(0.0, {(1, 0): 1.0}), Affine(0.0, {(0, 1): 1.0})]

        def leaf(node: Node) -> Affine:
            return Affine(self.linearised(node, vector).value, {node: 1.0} if node in terms else {})

        terms = equation.fluxes
        factors = linearised(equation.node, leaf).slopes
        rests: list[Any] = [0.0, 0.0]
        slopes: list[Terms] = [{}, {}]
        for term in terms:
            inner = self.linearised(term.of, vector)
            factor = factors[term] / factors[terms[0]]
            rests[term.axis] = rests[term.axis] + factor * self.rest(inner, vector)
            for orders, c in inner.slopes.items():
                slopes[term.axis][orders] = slopes[term.axis].get(orders, 0) + factor * c
        return [
            Affine(self.series(_lean(rest)), {k: self.series(_lean(c)) for k, c in own.items()})
            for rest, own in zip(rests, slopes, strict=True)
        ]

    def reduced(self, terms: Terms, strength: float) -> Reduced:
        """For the equation with these terms, which are divided by `strength`."""
        if self.cell.is_plain and not any(map(np.ndim, terms.values())):
            scaled = ((k, c * (self._scales**k).prod() / strength) for k, c in terms.items())
            key = tuple((k, type(c)(f"{c:.{_DIGITS}e}")) for k, c in scaled)
            return _reduced_once(self.basis, key)
        return _reduced(self.basis, self.matrix(terms) / strength)

    def _leaf(self, node: Node, vector: Array) -> Affine:
        match node:
            case Unknown():
                return Affine(self.jet((0, 0), vector), {(0, 0): 1.0})
            case Known(function, what):
                if id(function) not in self.cell.notes:
                    self.cell.notes[id(function)] = _lean(
                        finite_values(function, self.cell.nodes, what)
                    )
                return Affine(self.cell.notes[id(function)], {})
            case Derivative(of, axis):
                return self._product_rule(self.linearised(of, vector), axis, vector)
        return Affine(np.asarray(node)[()], {})

    def _product_rule(self, affine: Affine, axis: int, vector: Array) -> Affine:
        """The unknown is differentiated as a series, and its coefficients as their fits."""
        slopes: Terms = {}
        for (i, j), c in affine.slopes.items():
            higher = _raised((i, j), axis)
            slopes[higher] = slopes.get(higher, 0) + c
            slopes[i, j] = slopes.get((i, j), 0) + self._slope(c, axis)
        # Only the highest derivatives need the rule for the value. Others would add aliasing.
        value, rest = 0.0, affine.value
        top = max(map(sum, affine.slopes), default=0)
        if vector.any():
            for (i, j), c in affine.slopes.items():
                if i + j == top:
                    own, raised = (self.jet(k, vector) for k in ((i, j), _raised((i, j), axis)))
                    value = value + self._slope(c, axis) * own + c * raised
                    rest = rest - c * own
        return Affine(value + self._slope(rest, axis), slopes)

    def _slope(self, values: Any, axis: int) -> Any:
        if not np.ndim(values := _lean(values)):
            return np.float64(0)
        return self.jet(_raised((0, 0), axis), self.basis.coordinates(values - values[0]))


def check_elliptic(terms: Terms, cell: Cell) -> None:
    xx, xy, yy = (np.asarray(terms.get(k, 0.0)) for k in ((2, 0), (1, 1), (0, 2)))
    is_elliptic = (4 * xx * yy.conj()).real > abs(xy) ** 2
    if not np.any(is_elliptic):
        raise InputError(
            f"the equation is not elliptic near {describe_point(cell.nodes[0])}, as a wave or a "
            "heat equation is not; it needs second derivatives of one sign in x and in y"
        )


def _raised(orders: Orders, axis: int) -> Orders:
    return (orders[0], orders[1] + 1) if axis else (orders[0] + 1, orders[1])


def _lean(values: Any) -> Any:
    """One number, if all are the same."""
    return values.flat[0] if np.ndim(values) and (values == values.flat[0]).all() else values


@lru_cache(maxsize=64)
def _reduced_once(basis: Basis, terms: tuple[tuple[Orders, complex], ...]) -> Reduced:
    return _reduced(basis, np.sum([c * basis.at_nodes(k, True) for k, c in terms], axis=0))


def _reduced(basis: Basis, matrix: Array) -> Reduced:
    """Pivoting finds the functions that the equation decides best."""
    count, size = matrix.shape
    rank = size - (2 * basis.degree + 1)
    matrix = basis.roots[:, None] * matrix
    if abs(basis.series).max() * _DAMPING > EPS**0.5:
        matrix = np.vstack([matrix, _DAMPING * basis.series])
    q, r, order = scipy.linalg.qr(matrix, mode="economic", pivoting=True, check_finite=False)
    fixed, free = np.zeros((size, rank), r.dtype), np.zeros((size, size - rank), r.dtype)
    fixed[order[:rank]] = scipy.linalg.get_lapack_funcs("trtri", (r,))(r[:rank, :rank])[0]
    free[order[rank:]] = np.eye(size - rank)
    images = q[:count].conj() * basis.roots[:, None]
    return Reduced(images, fixed, free - fixed @ r[:rank, rank:], r[rank:, rank:].copy())
