"""An equation on pieces of an interval, as a square and banded matrix.

Each piece has a Chebyshev series. The equation is collocated at as many nodes as leave room for
the conditions and for continuity.
"""

from functools import cache
from typing import Any

import numpy as np
import scipy
from numpy.polynomial import chebyshev

from framekit import InputError
from framekit.plugin import Array, LinearMap, by_parts, reserve
from framekit_chebyshev import chebyshev_coefficients
from framekit_equations._conditions import claims
from framekit_equations._operator import Operator, product
from framekit_equations._task import Task
from framekit_equations._uniqueness import NOT_UNIQUE

Matrix = Any  # a sparse array of SciPy's

_COPIES = 12  # of the matrix, that assembly and factorisation hold at once
_DECAY = 4  # the power of the degree by which a typical solution's coefficients fall


class Assembly:
    """The matrices for pieces between `edges`, with `count` nodes and `size` functions in each."""

    def __init__(self, edges: Array, count: int, order: int) -> None:
        self.pieces, self.size = len(edges) - 1, count + order
        reserve(_COPIES * self.pieces * self.size**2, "the pieces of the solution")
        self._count, self._order, self._halves = count, order, np.diff(edges)[:, None] / 2
        nodes = chebyshev.chebpts1(count)
        self.points = (edges[:-1, None] + self._halves * (1 + nodes)).reshape(-1, 1)
        self._inside, self._ends = _derivatives(count, order)
        # For each order of derivative: piece, end, function.
        self._traces = [own / self._halves[..., None] ** k for k, own in enumerate(self._ends)]
        self.typical = np.tile((1.0 + np.arange(self.size)) ** -_DECAY, self.pieces)

    def equation(self, operator: Operator) -> tuple[Matrix, Matrix]:
        """The operator at the points, and the jumps of the flux and of all lower derivatives."""
        count, halves, inside = self._count, self._halves, self._inside
        to_series = chebyshev_coefficients(np.eye(count))
        slopes, limits = (to_series @ each[:, :count].T for each in (inside[1], self._ends[0]))
        rows: Any = 0.0
        flux = np.zeros_like(self._traces[0])
        for term in operator.terms:
            (k,), (top,) = term.orders, term.raised
            outer, inner = (
                product(f, self.points).reshape(-1, count) for f in (term.factors, term.inner)
            )
            rows = rows + (outer * inner / halves**top)[..., None] * inside[top]
            if term.inner:
                slope = (inner - inner[:, :1]) @ slopes / halves
                rows = rows + (outer * slope / halves**k)[..., None] * inside[k]
            if term.inner or top == self._order:
                beside = outer @ limits
                beside[:-1, 1] = beside[1:, 0] = (beside[:-1, 1] + beside[1:, 0]) / 2
                flux = flux + (beside * (inner @ limits))[..., None] * self._traces[top - 1]
        joined = np.stack([*self._traces[: self._order - 1], flux], axis=1)
        jumps = self._diagonal(joined[:-1, :, 1]) - self._diagonal(joined[1:, :, 0], shift=1)
        return self._diagonal(rows), jumps

    def conditions(self, task: Task) -> tuple[Matrix, Array]:
        """A row for each condition at each end where it holds, and their data."""
        ends, rows, data = np.transpose(task.domain.bounds), [], []
        for condition, own in claims(task.conditions, ends, self._order):
            for end in np.flatnonzero(own):
                (a,), (b,), (g,) = condition.at(ends[end, None])
                piece, normal = (self.pieces - 1, 1) if end else (0, -1)
                row = a * self._traces[0][piece, end] + b * normal * self._traces[1][piece, end]
                rows.append(np.pad(row, self.size * np.array([piece, self.pieces - 1 - piece])))
                data.append(g)
        return scipy.sparse.csr_array(np.array(rows)), np.array(data)

    def system(self, task: Task) -> tuple[Matrix, Array]:
        """The whole problem, and its right-hand side."""
        (rows, jumps), (conditions, data) = self.equation(task.operator), self.conditions(task)
        rhs = np.concatenate([task.source(self.points), np.zeros(jumps.shape[0]), data])
        return scipy.sparse.vstack([rows, jumps, conditions], "csr"), rhs

    def _diagonal(self, parts: Array, shift: int = 0) -> Matrix:
        layout = parts, np.arange(len(parts)) + shift, np.arange(len(parts) + 1)
        shape = len(parts) * parts.shape[1], self.pieces * self.size
        return scipy.sparse.bsr_array(layout, shape).tocsr()


def factorized(matrix: Matrix, typical: Array) -> LinearMap:
    """The inverse. Rows are scaled by what they make of a solution with typical coefficients."""
    scales = abs(matrix) @ typical
    if not scales.all():
        raise InputError("the operator or a condition is zero; give it a coefficient that is not")
    scaled = scipy.sparse.diags_array(1 / scales) @ matrix
    try:
        solve = by_parts(scipy.sparse.linalg.splu(scaled.tocsc()).solve)
    except RuntimeError:
        raise InputError(NOT_UNIQUE) from None

    def refined(rhs: Array) -> Array:
        found = solve(rhs / scales)
        return np.asarray(found + solve(rhs / scales - scaled @ found))

    return refined


@cache
def _derivatives(count: int, order: int) -> list[Array]:
    """Each derivative of each function: at the nodes, and at the two ends."""
    t = np.append(chebyshev.chebpts1(count), [-1, 1])
    series = (chebyshev.chebder(np.eye(count + order), k) for k in range(order + 1))
    return np.split(np.array([chebyshev.chebval(t, each).T for each in series]), [count], axis=1)
