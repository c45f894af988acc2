"""An expansion on the leaves of one binary tree for each side of the breaks."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from framekit import InputError
from framekit.plugin import (
    EPS,
    Array,
    Bounds,
    Dictionary,
    Domain,
    blocks,
    check_count,
    padded,
    reserve,
)
from framekit_pieces._cells import products
from framekit_pieces._cells.integrals import integrate
from framekit_pieces._cells.sides import Cut, codes_of

Node = tuple[Any, ...]
"""(axis, position) for a split, and (size, side, side, ...) for a leaf with its box."""

_LEAF = -1
_HIGHEST_DEGREE = 200  # far beyond any fit's, and its cube still fits in memory
_SHOWN = 200  # functions along an axis, beyond which no picture or search gains


class Tree:
    """Each side lists its nodes with a split before its lower half, and that before its upper."""

    def __init__(
        self,
        base: Dictionary,
        cuts: Sequence[Cut],
        bounds: Bounds,
        sides: Sequence[tuple[int, Sequence[Node]]],
    ) -> None:
        self.base, self.cuts, self.bounds, self.sides = base, cuts, bounds, sides
        self.codes = np.array([check_count("a side", code, least=0) for code, _ in sides])
        nodes = [node for _, own in sides for node in own]
        self._roots = np.cumsum([0, *(len(own) for _, own in sides[:-1])])
        self.axes = np.array([node[0] if len(node) == 2 else _LEAF for node in nodes], int)
        self._positions = np.array([node[1] if len(node) == 2 else 0 for node in nodes], float)
        leaves = [node for node in nodes if len(node) != 2]
        boxes, sizes = (
            np.array([leaf[1:] for leaf in leaves], float),
            np.array([leaf[0] for leaf in leaves], int),
        )
        is_valid = boxes.shape == (len(leaves), len(bounds), 2) and (np.diff(boxes) > 0).all()
        if not (
            is_valid and 0 < sizes.min() <= sizes.max() <= products.size_at(_HIGHEST_DEGREE, 2)
        ):
            raise InputError("a cell needs a size, and (low, high) for each axis")
        self.expansions = products.Expansions(base, boxes, sizes)
        self.size = int(sizes.sum())
        self._rounding = 32 * EPS * np.abs(bounds).max(axis=1)
        self._limits = np.array([boxes[..., 0] - self._rounding, boxes[..., 1] + self._rounding])
        self._leaves = np.cumsum(self.axes == _LEAF) - 1  # for each node, the last leaf so far
        self._uppers, self.cells = self._linked()

    def written(self) -> tuple[Any, ...]:
        return tuple((code, tuple(nodes)) for code, nodes in self.sides)

    def boxes(self) -> Array:
        return self.expansions.boxes

    def counts(self) -> Array:
        return self.expansions.sizes

    def summary(self) -> str:
        count, sides = len(self.counts()), len(self.codes)
        text = "1 piece" if count == 1 else f"{count:,} pieces"
        if sides > 1:
            text += f"; {sides} sides of {len(self.cuts)} break{'s' if len(self.cuts) > 1 else ''}"
        return text

    def resolution(self) -> tuple[int, ...]:
        dimension = len(self.bounds)
        return (min(round((dimension * self.size) ** (1 / dimension)), _SHOWN),) * dimension

    def singular_points(self) -> Array:
        return np.empty((0, len(self.bounds)))

    def owners(self, points: Array) -> Array:
        """The leaf that holds each point."""
        owners = self._descend(points)
        # On a split that runs along the boundary, a point may fall to the side that is outside.
        lost = np.flatnonzero(self._is_beyond(points, owners))
        if len(lost):
            for nudge in itertools.product((-1, 1), repeat=points.shape[1]):
                other = self._descend(points[lost] + self._rounding * nudge)
                is_found = ~self._is_beyond(points[lost], other)
                owners[lost[is_found]], lost = other[is_found], lost[~is_found]
        return owners

    def _is_beyond(self, points: Array, owners: Array) -> Array:
        low, high = self._limits[:, owners]
        return np.asarray(((points < low) | (points > high)).any(axis=1))

    def _descend(self, points: Array) -> Array:
        """All the points go down the tree at once."""
        nodes = np.zeros(len(points), int)
        if len(self.codes) > 1:
            # A side that no sample met borrows from the one that differs in the fewest breaks.
            codes, which = np.unique(codes_of(self.cuts, points), return_inverse=True)
            nodes = self._roots[np.bitwise_count(codes[:, None] ^ self.codes).argmin(axis=1)][which]
        flat = np.ravel(points)
        for block in blocks(len(points), 32):  # few enough to stay in the cache
            open_ = block.start + np.flatnonzero(self.axes[nodes[block]] != _LEAF)
            own, starts = nodes[open_], open_ * points.shape[1]
            while len(open_):
                is_upper = flat.take(starts + self.axes.take(own)) >= self._positions.take(own)
                own = np.where(is_upper, self._uppers.take(own), own + 1)
                if not (goes_on := self.axes.take(own) != _LEAF).all():
                    nodes[open_] = own
                    open_, own, starts = open_[goes_on], own[goes_on], starts[goes_on]
        return np.asarray(self._leaves[nodes])

    def evaluate(self, coefficients: Array, points: Array) -> Array:
        return self.expansions.evaluate(
            padded(coefficients, self.size), points, self.owners(points)
        )

    def matrix(self, points: Array, size: int) -> Array:
        own, owners = self.expansions, self.owners(points)
        reserve(len(points) * self.size, "the matrix of all the pieces")
        degree = int(own.degrees.max())
        local = products.matrix(self.base, products.to_reference(points, own.boxes[owners]), degree)
        rows, columns = np.nonzero(np.arange(local.shape[1]) < own.sizes[owners, None])
        matrix = np.zeros((len(points), self.size), local.dtype)
        matrix[rows, own.starts[owners[rows]] + columns] = local[rows, columns]
        return matrix[:, :size]

    def derivative(self, coefficients: Array, axis: int) -> tuple["Tree", Array] | None:
        found = self.expansions.derivative(padded(coefficients, self.size), axis)
        if found is None:
            return None
        sizes = iter(found[0].tolist())
        sides = [
            (code, [node if len(node) == 2 else (next(sizes), *node[1:]) for node in nodes])
            for code, nodes in self.sides
        ]
        return Tree(self.base, self.cuts, self.bounds, sides), found[1]

    def plus(self, coefficients: Array, constant: complex) -> tuple["Tree", Array]:
        constants = np.zeros(self.size, np.result_type(constant, float))
        constants[self.expansions.starts] = constant
        return self, padded(coefficients, self.size) + constants

    def integral(
        self,
        coefficients: Array,
        domain: Domain,
        of: Callable[[Array], Array],
        degree: int,
        tol: float,
    ) -> Any:
        coefficients = padded(coefficients, self.size)

        def integrand(points: Array, owners: Array) -> Array:
            return of(self.expansions.evaluate(coefficients, points, owners))

        return integrate(self, domain, integrand, degree, tol)

    def roots(self) -> list[tuple[int, int]]:
        """Each side's code and first node."""
        return list(zip(self.codes.tolist(), self._roots.tolist(), strict=True))

    def _linked(self) -> tuple[Array, Array]:
        """For each node, the index of its upper half, and the box that it answers for."""
        uppers, cells = (
            np.zeros(len(self.axes), int),
            np.empty((len(self.axes), len(self.bounds), 2)),
        )
        axes, positions = self.axes.tolist(), self._positions.tolist()
        for root, (_, nodes) in zip(self._roots.tolist(), self.sides, strict=True):
            waiting: list[tuple[int, Any]] = [(-1, list(self.bounds))]
            for node in range(root, root + len(nodes)):
                if not waiting or not _LEAF <= axes[node] < len(self.bounds):
                    raise InputError("the cells do not form a tree")
                parent, box = waiting.pop()
                cells[node] = box
                if parent >= 0:
                    uppers[parent] = node
                if (axis := axes[node]) != _LEAF:
                    lower, upper, (low, high) = box.copy(), box.copy(), box[axis]
                    lower[axis], upper[axis] = (low, positions[node]), (positions[node], high)
                    waiting += [(node, upper), (-1, lower)]
            if waiting:
                raise InputError("the cells do not form a tree")
        return uppers, cells
