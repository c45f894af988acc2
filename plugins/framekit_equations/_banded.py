"""Equations on pieces of an interval, as a square and nearly banded matrix.

They are collocated at as many nodes as leave room for the conditions and for continuity.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from framekit.plugin import Array, reserve
from framekit_equations._equations import Equations
from framekit_equations._form import Derivative, Node, Reading, Roughness, Unknown, applied, walk
from framekit_equations._grid import Grid
from framekit_equations._mesh import halved
from framekit_equations._newton import Spring
from framekit_equations._rows import Rows
from framekit_equations._slopes import Affine, linearised

_COPIES = 12  # of the matrix, that assembly and factorisation hold at once
_RESOLVED = 1e-4  # of the solution: the tail that a step of Newton's method may have
_ROW, _OVERHEAD = 2.5e-6, 1e-3  # about the seconds of such a step


class Assembly(Grid):
    """The rows are the equations at the nodes, then the joints, and last the conditions.

    For Newton's method it may be refined up to `most` pieces.
    """

    def __init__(self, problem: Equations, edges: Array, count: int, most: int = 0) -> None:
        width = count + max(problem.orders)
        reserve(_COPIES * len(edges) * len(problem.orders) * width**2, "the pieces of the solution")
        super().__init__(edges, count, problem.orders)
        self.problem, self._all, self._most = problem, np.arange(self.pieces), most
        self.work = _ROW * self.size + _OVERHEAD
        self._joints: Rows | None = None
        self._held: Rows | None = None

    def system(self, vector: Array, spring: Spring | None = None) -> Rows:
        """The whole problem, linearised about a vector."""
        if self._joints is None or self.problem.with_flux:
            self._joints = self._joined(vector)
        if self._held is None or not self.problem.has_linear_conditions:
            self._held = self.conditions(vector, self.size - len(self.problem.conditions))
        rows = self.collocated(self.problem.equations, vector) + self._joints + self._held
        return rows + self._stiffening(spring) if spring else rows

    def heights(self, vector: Array) -> Array:
        heights = np.empty(self.size)
        for number in range(len(self.sizes)):
            self.part(heights, number)[:] = abs(self.part(vector, number)).sum(axis=1).max()
        return heights

    def finer(self, step: Array) -> "Assembly | None":
        parts = (self.part(abs(step), number) for number in range(len(self.sizes)))
        worst = np.max([each[:, self.count - 2 :].sum(axis=1) for each in parts], axis=0)
        edges = halved(self.edges, np.where(worst > _RESOLVED, worst, 0))
        if self.pieces < len(edges) - 1 <= self._most:
            return Assembly(self.problem, edges, self.count, self._most)
        return None

    def _stiffening(self, spring: Spring) -> Rows:
        anchor, terms = self.vector(spring.anchor), []
        for number, equation in enumerate(self.problem.equations):
            top = Unknown(number, self.problem.orders[number])
            slopes = np.nan_to_num(
                self.linearised(equation, anchor).slopes[top], posinf=0, neginf=0
            )
            terms.append(applied("a * b", (spring.stiffness - 1) * (slopes.mean() or 1.0), top))
        rows = self.collocated(terms, np.zeros(self.size))
        rows.add_rest(np.arange(self.size), -rows.apply(anchor))
        return rows

    def collocated(self, nodes: Sequence[Node], vector: Array) -> Rows:
        """These in place of the equations, with zero rows for the joints and the conditions."""
        rows = Rows(self, self.size)
        for k, node in enumerate(nodes):
            own = k * self.x.size + np.arange(self.x.size).reshape(self.x.shape)
            with np.errstate(all="ignore"):
                affine = self.linearised(node, vector)
                for number, blocks in self._blocks(affine.slopes, self._all).items():
                    rows.add(own, number, self._all, blocks)
                rows.add_rest(own, self.rest(affine, vector))
        return rows

    def conditions(self, vector: Array, first: int = 0) -> Rows:
        rows = Rows(self, first + len(self.problem.conditions))
        with np.errstate(all="ignore"):
            for row, condition in enumerate(self.problem.conditions, first):
                self._impose(rows, row, condition, vector)
        return rows

    def _joined(self, vector: Array) -> Rows:
        rows, first = Rows(self, self.size), len(self.sizes) * self.x.size
        for number, order in enumerate(self.problem.orders if self.pieces > 1 else ()):
            own = first + np.arange((self.pieces - 1) * order).reshape(-1, order)
            first += own.size
            if number in self.problem.with_flux:
                with np.errstate(all="ignore"):
                    for column, flux in zip(own.T, self._fluxes(number, vector), strict=True):
                        self._join(rows, column[:, None], flux, vector)
                continue
            for pieces, t in (self._all[:-1], 1), (self._all[1:], -1):
                traces = np.vstack([self.basis(Unknown(number, k), t) for k in range(order)])
                scales = t / self.halves[pieces] ** np.arange(order)
                rows.add(own, number, pieces, scales[..., None] * traces)
        return rows

    def _blocks(
        self, slopes: dict[Unknown, Any], pieces: Array, t: float | None = None
    ) -> dict[int, Array]:
        """For each unknown, its part of Σ slope·derivative: at the nodes, or at t."""
        found: dict[int, Array] = {}
        for unknown, slope in slopes.items():
            scaled = slope / self.halves[pieces] ** unknown.order
            blocks = scaled[..., None] * self.basis(unknown, t)
            found[unknown.number] = (
                blocks + found[unknown.number] if unknown.number in found else blocks
            )
        return found

    def _fluxes(self, number: int, vector: Array) -> Iterator[dict[Node, Any]]:
        """What is continuous, as a weight for each node.

        That is the unknown and its lower derivatives, unless the equation differentiates more than
        an unknown. Then it is integrated across the joint: (k·u″)″ joins (k·u″)′ and k·u″.
        """
        flux: dict[Node, Any] = {self.problem.equations[number]: 1.0}
        for order in reversed(range(self.problem.orders[number])):
            has_flux = any(isinstance(n, Derivative) for n in walk(*flux))
            flux = self._integrated(flux, vector) if has_flux else {Unknown(number, order): 1.0}
            yield flux

    def _integrated(self, flux: dict[Node, Any], vector: Array) -> dict[Node, Any]:
        def leaf(node: Node) -> Affine:
            value = self.linearised(node, vector).value
            if isinstance(node, Unknown) and node.order:
                return Affine(value, {Unknown(node.number, node.order - 1): 1.0})
            return Affine(value, {node.of: 1.0} if isinstance(node, Derivative) else {})

        found: dict[Node, Any] = {}
        for node, weight in flux.items():
            for inner, c in linearised(node, leaf).slopes.items():
                mean = (self.between(c, 1)[:-1] + self.between(c, -1)[1:]) / 2 if np.ndim(c) else c
                found[inner] = found.get(inner, 0) + weight * mean
        return found

    def _join(self, rows: Rows, own: Array, flux: dict[Node, Any], vector: Array) -> None:
        for node, weight in flux.items():
            affine = self.linearised(node, vector)
            for pieces, t in (self._all[:-1], 1), (self._all[1:], -1):
                blocks, rest = self._at(affine, vector, pieces, t, t * weight)
                for number, each in blocks.items():
                    rows.add(own, number, pieces, each)
                rows.add_rest(own, rest)

    def _at(
        self, affine: Affine, vector: Array, pieces: Array, t: float, weight: Any = 1.0
    ) -> tuple[dict[int, Array], Any]:
        def own(values: Any) -> Any:
            return weight * (self.between(values[pieces], t) if np.ndim(values) else values)

        slopes = {unknown: own(c) for unknown, c in affine.slopes.items()}
        return self._blocks(slopes, pieces, t), own(self.rest(affine, vector))

    def _impose(self, rows: Rows, row: int, condition: Node, vector: Array) -> None:
        readings = {}

        def leaf(node: Node) -> Affine:
            if not isinstance(node, Reading | Roughness):
                return Affine(np.asarray(node)[()], {})
            pieces, blocks, rest = self._read(node, vector)
            linear = sum(
                (each[:, 0] * self.part(vector, k)[pieces]).sum() for k, each in blocks.items()
            )
            readings[node] = pieces, blocks, linear
            return Affine(linear + np.asarray(rest).sum(), {node: 1.0})

        rest, slopes = linearised(condition, leaf)
        for node, slope in slopes.items():
            pieces, blocks, linear = readings[node]
            for number, each in blocks.items():
                rows.add(np.full((len(pieces), 1), row), number, pieces, slope * each)
            rest = rest - slope * linear
        rows.add_rest(np.array(row), rest)

    def _read(
        self, node: Reading | Roughness, vector: Array
    ) -> tuple[Array, dict[int, Array], Any]:
        """The pieces that a reading depends on, its row in each for each unknown, and the rest."""
        if node.place is None:
            affine = self.linearised(node.of, vector)
            blocks = self._blocks(affine.slopes, self._all)
            summed = {k: self.weights[:, None] @ each for k, each in blocks.items()}
            return self._all, summed, self.weights * self.rest(affine, vector)
        place = min(max(node.place, self.edges[0]), self.edges[-1])  # infinity is the last edge
        piece = self.edges[1:-1].searchsorted([place], "right")
        if isinstance(node, Roughness):
            return piece, {0: np.eye(self.sizes[0])[None, None, -1 - node.rank]}, 0.0
        t = (place - self.edges[piece[0]]) / self.halves[piece[0], 0] - 1
        if isinstance(node.of, Unknown):
            return piece, self._blocks({node.of: 1.0}, piece, t), 0.0
        return piece, *self._at(self.linearised(node.of, vector), vector, piece, t)
