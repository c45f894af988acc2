"""Tensor grids, and the fast transforms that dictionaries have on them."""

from functools import reduce
from typing import NamedTuple, Protocol

import numpy as np
from attrs import frozen

from framekit._base.arrays import Array, LinearMap, mesh, reserve
from framekit._base.threads import cached_property
from framekit._interfaces.dictionary import Dictionary
from framekit._registry.component import supports


class Axis(NamedTuple):
    """Ascending nodes, the widths of their cells, and the dictionary whose own nodes they are."""

    nodes: Array
    widths: Array
    owner: Dictionary | None = None


@frozen(eq=False)
class Grid:
    """The nodes of a tensor grid that a flat mask, in C order, marks as `inside`."""

    axes: tuple[Axis, ...]
    inside: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.nodes) for axis in self.axes)

    @cached_property
    def points(self) -> Array:
        if len(self.axes) == 1:
            return self.restrict(self.axes[0].nodes)[:, None]
        if self.inside.all():
            return mesh([axis.nodes for axis in self.axes])
        indices = np.unravel_index(np.flatnonzero(self.inside), self.shape)
        return np.column_stack([axis.nodes[k] for axis, k in zip(self.axes, indices, strict=True)])

    @property
    def volumes(self) -> Array:
        """The cells' volumes, up to a common factor."""
        widths = [axis.widths / axis.widths[0] for axis in self.axes]
        return self.restrict(reduce(np.multiply.outer, widths).ravel())

    def restrict(self, values: Array) -> Array:
        """Values on the whole grid, cut down to the nodes inside."""
        return values[..., self._selection]

    def extend(self, values: Array) -> Array:
        """Values on the nodes inside, continued by zero."""
        if values.shape[-1] == len(self.inside):
            return values
        whole = np.zeros((*values.shape[:-1], len(self.inside)), values.dtype)
        whole[..., self._selection] = values
        return whole

    @cached_property
    def _selection(self) -> slice | Array:
        first, count = int(self.inside.argmax()), int(np.count_nonzero(self.inside))
        run = slice(first, first + count)  # a slice copies nothing
        return run if self.inside[run].all() else np.flatnonzero(self.inside)


class Transform(NamedTuple):
    """The maps between coefficients and values on a grid. Each acts along the last axis.

    `dual` is the Z* of the AZ algorithm: it would invert `apply` if every node were inside.
    `orthogonal` says that it is then a projection too. `round_trip` is a quicker `dual` of `apply`.
    """

    apply: LinearMap
    adjoint: LinearMap
    dual: LinearMap | None = None
    orthogonal: bool = False
    round_trip: LinearMap | None = None


class FastTransform(Protocol):
    """A dictionary with a grid of its own, on which it is fast."""

    def axis(self, index: int, count: int) -> Axis | None:
        """At least `count` nodes along one axis, if the dictionary has a preference."""

    def transform(self, size: int, grid: Grid) -> Transform | None:
        """The transform of the first `size` functions, if there is one on this grid."""


def transform_of(dictionary: Dictionary, size: int, grid: Grid) -> Transform:
    """The dictionary's fast transform on the grid, or else products with its matrix."""
    if supports(dictionary, FastTransform) and (fast := dictionary.transform(size, grid)):
        return fast
    reserve(2 * size * len(grid.points), f"the matrix of {dictionary.name}")
    matrix = dictionary.matrix(grid.points, size)
    return Transform(lambda rows: rows @ matrix.T, lambda rows: rows @ matrix.conj())
