"""Systems that are applied by fast transforms."""

from functools import cached_property, reduce

import numpy as np

from framekit.plugin import (
    Array,
    Dictionary,
    Dual,
    System,
    Transform,
    along_axes,
    blocks,
    mesh,
    reserve,
    supports,
)


def grid_system(
    dictionary: Dictionary,
    size: int,
    points: Array,
    weights: Array,
    transform: Transform,
    nodes: int,
    *,
    is_basis: bool = False,
) -> System:
    """The system whose first `nodes` points are a grid with a transform, and with its dual if any.

    With `is_basis` the dual is the whole solve, and the system is `Orthogonal`.
    """
    kind = BasisSystem if is_basis else DualSystem if transform.dual else GridSystem
    return kind(dictionary, size, points, weights, transform, nodes)


def product_system(dictionary: Dictionary, lines: list[System], order: Array) -> System:
    """The Kronecker product of a system for each axis, with its columns in the given order."""
    has_dual = all(supports(line, Dual) for line in lines)
    return (DualProductSystem if has_dual else ProductSystem)(dictionary, lines, order)


class GridSystem(System):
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
                self.rows(slice(self.nodes + b.start, self.nodes + b.stop))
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


class ProductSystem(System):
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
