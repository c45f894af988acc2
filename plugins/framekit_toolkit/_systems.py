"""Systems that are applied by fast transforms."""

from functools import reduce
from typing import Any

import numpy as np

from framekit.plugin import (
    Array,
    Dictionary,
    Dual,
    LinearMap,
    Solver,
    System,
    Transform,
    along_axes,
    blocks,
    cached_property,
    choose,
    mesh,
    reserve,
    supports,
)

_CORRECTIONS = 2  # each gains as many digits as the nodes have


def grid_system(
    dictionary: Dictionary,
    size: int,
    points: Array,
    weights: Array,
    transform: Transform,
    nodes: int,
    *,
    is_basis: bool = False,
    drift: float = 0.0,
) -> System:
    """The system whose first `nodes` points are a grid with a transform, and with its dual if any.

    With `is_basis` the dual is the whole solve, and the system is `Orthogonal`. `drift` is the
    relative error that rounding the nodes gives the values, if that is to be corrected.
    """
    kind: type[GridSystem] = DualSystem if transform.dual else GridSystem
    if is_basis:
        kind = BasisSystem
    system = kind(dictionary, size, points, weights, transform, nodes)
    system.drift = drift
    return system


def product_system(dictionary: Dictionary, lines: list[System], order: Array) -> System:
    """The Kronecker product of a system for each axis, with its columns in the given order."""
    has_dual = all(supports(line, Dual) for line in lines)
    system = (DualProductSystem if has_dual else ProductSystem)(dictionary, lines, order)
    system.drift = max(getattr(line, "drift", 0.0) for line in lines)
    return system


class _OnExactNodes(System):
    """A transform takes the nodes for exact, but f is sampled where they round to.

    `drift` is about how far that moves the values, if it matters. A first fit then shows by how
    much, and the values are moved back onto the exact nodes.
    """

    drift = 0.0
    _moved: tuple[Array, Array] | None = None

    def rhs(self, values: Array) -> Array:
        if not self.drift or not np.isfinite(values).all():
            return super().rhs(values)
        if self._moved is None or self._moved[0] is not values:
            given = moved = super().rhs(values)
            for _ in range(_CORRECTIONS):
                found = self._solve(moved)
                sampled = self.weights * self.dictionary.evaluate(found, self.points)
                moved = given + (self.apply(found) - sampled)
            self._moved = values, moved
        return self._moved[1]

    def rows(self, block: slice) -> Array:
        return self._on_nodes[block] if self.drift else super().rows(block)

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        return np.result_type(super().rows(slice(0, 1)), float)

    @cached_property
    def _on_nodes(self) -> Array:
        reserve(2 * len(self.points) * self.size, "the dense matrix")
        units = (
            np.eye(b.stop - b.start, self.size, b.start)
            for b in blocks(self.size, len(self.points))
        )
        return np.concatenate([self.apply(each) for each in units]).T

    @cached_property
    def _solve(self) -> LinearMap:
        solver: Solver = choose("solver", self)
        # A frame's coefficients stay below one over this, so no correction can be large.
        return solver.factorize(self, min(100 * self.drift, 1e-3), np.random.default_rng(0))


class GridSystem(_OnExactNodes):
    """The first `nodes` rows belong to a grid with a transform; any others are dense."""

    def __init__(
        self,
        dictionary: Dictionary,
        size: int,
        points: Array,
        weights: Array,
        transform: Transform,
        nodes: int,
    ) -> None:
        super().__init__(dictionary, size, points, weights)
        self.transform = transform
        self.nodes = nodes

    def apply(self, coefficients: Array) -> Array:
        on_grid = self.transform.apply(coefficients)
        if self.nodes == len(self.points):
            return np.multiply(on_grid, self.weights)
        if self.points.shape[1] == 1:
            # So few rows gain nothing from BLAS, whose threads would fight those of the caller.
            off_grid = np.einsum("...n,mn->...m", coefficients, self._extras)
        else:
            off_grid = coefficients @ self._extras.T
        values = np.empty(
            (*on_grid.shape[:-1], len(self.points)), np.result_type(on_grid, off_grid)
        )
        np.multiply(on_grid, self.weights[: self.nodes], out=values[..., : self.nodes])
        values[..., self.nodes :] = off_grid
        return values

    def adjoint(self, values: Array) -> Array:
        on_grid = self.transform.adjoint(values[..., : self.nodes] * self.weights[: self.nodes])
        if self.nodes == len(self.points):
            return on_grid
        return np.asarray(np.add(on_grid, values[..., self.nodes :] @ self._extras.conj()))

    @cached_property
    def _extras(self) -> Array:
        count = len(self.points) - self.nodes
        reserve(2 * count * self.size, "the rows near the boundary")
        return np.concatenate(
            [
                System.rows(self, slice(self.nodes + b.start, self.nodes + b.stop))
                for b in blocks(count, self.size)
            ],
            out=np.empty((count, self.size), self.dtype),
        )


class DualSystem(GridSystem):
    def dual(self, values: Array) -> Array:
        # Z undoes the rows' weights, and is zero on the rows off the grid.
        assert self.transform.dual is not None
        return self.transform.dual(values[..., : self.nodes] / self.weights[: self.nodes])

    def round_trip(self, coefficients: Array) -> Array:
        apply, _, dual, _, shortcut = self.transform
        assert dual is not None
        return shortcut(coefficients) if shortcut else dual(apply(coefficients))


class BasisSystem(DualSystem):
    def project(self, values: Array) -> Array:
        return self.dual(values)


class ProductSystem(_OnExactNodes):
    """The Kronecker product of one system for each axis."""

    def __init__(self, dictionary: Dictionary, lines: list[System], order: Array) -> None:
        points = mesh([line.points[:, 0] for line in lines])
        weights = reduce(np.multiply.outer, [line.weights for line in lines]).ravel()
        super().__init__(dictionary, len(order), points, weights)
        self.lines = lines
        self.order = order

    def kronecker(self) -> tuple[list[Array], Array]:
        return [line.dense() for line in self.lines], self.order

    def apply(self, coefficients: Array) -> Array:
        applies, sizes = zip(*((line.apply, line.size) for line in self.lines), strict=True)
        return along_axes(applies, coefficients[..., self.order.argsort()], sizes)

    def adjoint(self, values: Array) -> Array:
        return self._analyse("adjoint", values)

    def _analyse(self, method: str, values: Array) -> Array:
        maps = [getattr(line, method) for line in self.lines]
        return along_axes(maps, values, [len(line.points) for line in self.lines])[..., self.order]


class DualProductSystem(ProductSystem):
    def dual(self, values: Array) -> Array:
        return self._analyse("dual", values)

    def round_trip(self, coefficients: Array) -> Array:
        return self.dual(self.apply(coefficients))
