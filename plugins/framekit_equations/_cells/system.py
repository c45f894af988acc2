"""The equation on all cells: least squares for the jumps between them, and for the boundary.

Every row is scaled to the units of u, and weighted as in L² along the faces.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from framekit.plugin import Array, LinearMap, by_parts, norm, reserve
from framekit_equations._cells.borders import borders_of
from framekit_equations._cells.equation import Equation
from framekit_equations._cells.forest import Forest
from framekit_equations._cells.least_squares import least_squares
from framekit_equations._cells.local import RATE, Local, exponents, table
from framekit_equations._cells.own import Own
from framekit_equations._newton import Functions, Spring
from framekit_pieces import Pieces

_ENTRIES = 16  # of the cells' matrices and the factors, for each square of a cell's size
_ROUGHEST = 0.03  # of the solution: however coarse the cells, a longer step has not settled
_WORK = 6e-5  # about the seconds of a step of Newton's method, for each function


class Space:
    """Polynomials of one degree on the present cells."""

    def __init__(self, equation: Equation, forest: Forest, degree: int) -> None:
        self.equation, self.cells, self.degree = equation, forest.cells, degree
        self.count = len(exponents(degree))
        self.size = self.count * len(self.cells)
        self.work = _WORK * self.size
        reserve(_ENTRIES * self.count * self.size, "the cells of the solution")
        for cell in self.cells:
            if degree not in cell.notes:
                cell.notes[degree] = Local(cell, degree)
        self.locals: list[Local] = [cell.notes[degree] for cell in self.cells]
        self.dictionary: Pieces = forest.dictionary([self.count] * len(self.cells))
        self.nodes = np.concatenate([cell.nodes for cell in self.cells])
        self.areas = np.concatenate([cell.areas for cell in self.cells])
        self._cuts = np.cumsum([len(cell.nodes) for cell in self.cells])[:-1]
        self.borders = borders_of(equation, forest, self.dictionary)

    def parts(self, vector: Array) -> Array:
        return vector.reshape(len(self.cells), self.count)

    def by_cell(self, values: Array) -> list[Array]:
        """From values at all nodes."""
        return np.split(values, self._cuts)

    def values(self, vector: Array) -> Array:
        pairs = zip(self.locals, self.parts(vector), strict=True)
        return np.concatenate(
            [local.basis.chebyshev @ (local.basis.series @ own) for local, own in pairs]
        )

    def coefficients(self, vector: Array) -> Array:
        pairs = zip(self.locals, self.parts(vector), strict=True)
        return np.concatenate([local.basis.series @ own for local, own in pairs])

    def rms(self, values: Array) -> float:
        return norm(values * np.sqrt(self.areas / self.areas.sum()))

    def vector(self, functions: Functions) -> Array:
        pairs = zip(self.locals, self.by_cell(functions[0](self.nodes)), strict=True)
        return np.concatenate([local.basis.coordinates(own) for local, own in pairs])

    def taken_from(self, coarser: "Space", vectors: Array) -> Array:
        """Columns of an earlier space, as those of this one."""
        numbers = {cell: k for k, cell in enumerate(coarser.cells)}
        parts, found = vectors.reshape(len(numbers), coarser.count, -1), []
        for local in self.locals:
            cell: Any = local.cell
            while cell not in numbers:
                cell = cell.parent
            old, own = coarser.locals[numbers[cell]], parts[numbers[cell]]
            if old is not local:
                values = (
                    old.basis.chebyshev
                    if cell is local.cell
                    else table(old.reference(local.cell.nodes), old.degree)
                )
                own = local.basis.coordinates((values @ (old.basis.series @ own)).T).T
            found.append(own)
        return np.concatenate(found)

    def solution(self, vector: Array) -> Functions:
        dictionary, coefficients = self.dictionary, self.coefficients(vector)
        return [lambda points: dictionary.evaluate(coefficients, points)]

    def heights(self, vector: Array) -> Array:
        return np.full(self.size, np.linalg.norm(self.parts(vector), axis=1).max())

    def finer(self, step: Array) -> None:
        """Cells are split only between solves."""

    def system(self, vector: Array, spring: Spring | None = None) -> "System":
        """The whole problem, linearised about a vector."""
        anchors = self.parts(self.vector(spring.anchor) if spring else vector)
        found = []
        for local, own, anchor in zip(self.locals, self.parts(vector), anchors, strict=True):
            key = self.degree, id(self.equation)
            if not (self.equation.is_linear and key in local.cell.notes):
                local.cell.notes[key] = Own(local, self.equation, own, spring, anchor)
            found.append(local.cell.notes[key])
        return System(self, found)


class System:
    """Its values are the equation's at all nodes, and then those of the rows on the borders."""

    def __init__(self, space: Space, owns: Sequence[Own]) -> None:
        self.space, self.owns = space, owns
        rim, neighbours, a, b, g = space.borders
        count, is_joint = len(a), neighbours != rim.boxes
        joints = np.flatnonzero(is_joint)
        self.places = np.concatenate([np.arange(count), joints])  # of each row, on the rim
        flux_rows = count + is_joint.cumsum() - 1
        # Each point is seen from its own cell, and each joint from its neighbour too.
        seen, cells = self.places, np.concatenate([rim.boxes, neighbours[joints]])
        signs = np.where(np.arange(len(seen)) < count, 1.0, -1.0)
        order = cells.argsort(kind="stable")
        groups = np.split(order, np.bincount(cells, minlength=len(owns)).cumsum()[:-1])
        self._blocks: list[tuple[Array, Array]] = []
        rests, stiffness = [], np.ones((2, count))
        for own, group in zip(owns, groups, strict=True):
            at, sign = seen[group], signs[group, None]
            value, slope, flux, rest, factor = own.traces(rim.points[at], rim.normals[at])
            joins = is_joint[at]
            first = np.where(
                joins[:, None], sign * value, a[at, None] * value + b[at, None] * slope
            )
            rows = np.concatenate([at, flux_rows[at[joins]]])
            self._blocks.append((rows, np.vstack([first, (sign * flux)[joins]])))
            rests.append((flux_rows[at[joins]], (sign[:, 0] * rest)[joins]))
            stiffness[(group >= count).astype(int), at] = factor
        self._rest = self._summed([(np.arange(count), -g), *rests])

        widths = np.array([own.local.cell.widths for own in owns])
        rates = np.array([own.rate for own in owns])
        along = (widths[rim.boxes] * abs(rim.normals[:, ::-1])).sum(axis=1)
        rate = RATE / along + np.maximum(rates[rim.boxes], rates[neighbours])
        scales = np.where(is_joint, 1, abs(a) + abs(b) * rate)
        usual = stiffness.mean(axis=0) + np.finfo(float).tiny ** 0.25
        self.weights = np.sqrt(rim.lengths[self.places]) / np.append(scales, (rate * usual)[joints])
        self.is_floating = not (a.any() or any(own.has_value for own in owns))

    def values(self, vector: Array) -> Array:
        rests = np.concatenate([*(own.rest for own in self.owns), self._rest])
        return rests + self.apply(vector) if vector.any() else rests

    def apply(self, vector: Array) -> Array:
        pairs = list(zip(self.owns, self.space.parts(vector), strict=True))
        inside = [own.apply(part) + np.zeros(len(own.rest)) for own, part in pairs]
        parts = zip(self._blocks, self.space.parts(vector), strict=True)
        return np.concatenate([*inside, self._summed([(r, b @ own) for (r, b), own in parts])])

    def weighted(self, values: Array) -> Array:
        """As the least squares see them."""
        inside = [own.weight / own.strength * own.local.basis.roots for own in self.owns]
        return np.asarray(values * np.concatenate([*inside, self.weights]))

    def misfit(self, vector: Array) -> float:
        unit = self.space.areas.sum() ** 0.25 * (self.space.heights(vector)[0] or 1.0)
        return min(norm(self.weighted(self.values(vector))) / unit, _ROUGHEST)

    def solver(self) -> LinearMap:
        """The normal equations of the free functions are factorised, and their solution refined."""
        reduced, space = [own.reduced for own in self.owns], self.space
        width, total = reduced[0].free.shape[1], len(self.weights)
        blocks = [
            (
                np.append(rows, total + k * width + np.arange(width)),
                np.vstack([self.weights[rows, None] * (block @ own.free), mine.weight * own.rows]),
            )
            for k, ((rows, block), own, mine) in enumerate(
                zip(self._blocks, reduced, self.owns, strict=True)
            )
        ]
        count = total + width * len(blocks)
        if self.is_floating:  # one more row holds the mean of the largest cell
            k = int(np.argmax([own.weight for own in self.owns]))
            mean = self.owns[k].local.basis.coordinates(np.ones(len(self.owns[k].rest)))
            rows, block = blocks[k]
            blocks[k] = (
                np.append(rows, count),
                np.vstack([block, self.owns[k].weight * mean @ reduced[k].free]),
            )
        best = least_squares(blocks, count + 1)

        def solve(values: Array) -> Array:
            sources = space.by_cell(values[: len(space.nodes)])
            sources = [
                each @ own.reduced.images / own.strength
                for each, own in zip(sources, self.owns, strict=True)
            ]
            fixed = [own.fixed @ each[:-width] for own, each in zip(reduced, sources, strict=True)]
            jumps = self._summed(
                [(r, b @ own) for (r, b), own in zip(self._blocks, fixed, strict=True)]
            )
            left = [
                own.weight * each[-width:] for own, each in zip(self.owns, sources, strict=True)
            ]
            free = best(
                np.concatenate([self.weights * (values[len(space.nodes) :] - jumps), *left, [0]])
            )
            parts = zip(fixed, reduced, free, strict=True)
            return np.concatenate([known + own.free @ z for known, own, z in parts])

        return solve

    def _summed(self, parts: Sequence[tuple[Array, Array]]) -> Array:
        rows, values = map(np.concatenate, zip(*parts, strict=True))
        return by_parts(lambda own: np.bincount(rows, own, len(self.places)))(values)
