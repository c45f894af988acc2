"""Products of functions, one from each factor."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
from attrs import frozen

from framekit import Box, InputError, create
from framekit.plugin import (
    Array,
    Axis,
    Dictionary,
    Differentiable,
    Domain,
    FastTransform,
    Grid,
    Transform,
    along_axes,
    blocks,
    check_number,
    singular_points,
    supports,
    transform_of,
)
from framekit_toolkit import Trigonometric, nufft, nufft_is_faster

Shape = tuple[int, ...]


@frozen(init=False)
class Tensor(Dictionary):
    """The tensor product of dictionaries; the axes grow in turn, or in a given proportion."""

    name = "tensor"
    factors: tuple[Dictionary, ...]
    proportion: tuple[float, ...] | None

    def __init__(self, *factors: Any, proportion: Sequence[float] | None = None) -> None:
        if not factors:
            raise InputError(
                "tensor needs a factor for each axis, as in tensor(fourier, chebyshev)"
            )
        if proportion is not None:
            if np.shape(proportion) != (len(factors),):
                raise InputError(f"proportion needs {len(factors)} numbers, one for each factor")
            proportion = tuple(check_number("proportion", each, above=0) for each in proportion)
        object.__setattr__(self, "factors", tuple(create("dictionary", each) for each in factors))
        object.__setattr__(self, "proportion", proportion)

    @property
    def dimension(self) -> int:
        return sum(factor.dimension for factor in self.factors)

    @property
    def extent(self) -> tuple[tuple[float, float] | None, ...]:
        return tuple(side for factor in self.factors for side in factor.extent)

    def on(self, domain: Domain) -> Dictionary:
        super().on(domain)
        settled = [factor.on(Box(*domain.bounds[axes])) for factor, axes in self._parts()]
        return Tensor(*settled, proportion=self.proportion)

    def sizes(self, limit: int) -> Sequence[int]:
        sizes = map(math.prod, self._shapes(limit))
        return list(itertools.takewhile(lambda size: size <= limit, sizes))

    def layout(self, size: int) -> tuple[Shape, Array]:
        shapes = self._shapes_to(size)
        # A product enters at the first step that holds all of its factors.
        steps = [np.searchsorted(row, np.arange(row[-1]), "right") for row in np.transpose(shapes)]
        return shapes[-1], reduce(np.maximum.outer, steps).ravel().argsort(kind="stable")[:size]

    def resolution(self, size: int) -> Shape:
        counts = zip(self.factors, self._shapes_to(size)[-1], strict=True)
        return tuple(each for factor, count in counts for each in factor.resolution(count))

    def matrix(self, points: Array, size: int) -> Array:
        shape, order = self.layout(size)
        indices = np.unravel_index(order, shape)
        tables = zip(self._tables(points, shape), indices, strict=True)
        return reduce(np.multiply, (table[index] for table, index in tables)).T

    def evaluate(self, coefficients: Array, points: Array) -> Array:
        array = self._unflatten(coefficients)
        if nufft_is_faster(array.shape, len(points)):
            values = self._by_nufft(array, points)
            if values is not None:
                return values
        parts = []
        for block in blocks(len(points), 4 * max(array.size // array.shape[-1], *array.shape)):
            *tables, last = self._tables(points[block], array.shape)
            partial = (array.reshape(-1, len(last)) @ last).reshape(
                *array.shape[:-1], last.shape[1]
            )
            for table in reversed(tables):
                partial = np.einsum("...km,km->...m", partial, table)
            parts.append(partial)
        return np.concatenate(parts)

    def derivative(self, coefficients: Array, axis: int) -> tuple[Dictionary, Array] | None:
        index, own_axis = self._locate(axis)
        factor, position = self.factors[index], index - len(self.factors)
        array = np.moveaxis(self._unflatten(coefficients), position, -1)
        if not (supports(factor, Differentiable) and (found := factor.derivative(array, own_axis))):
            return None
        factors = [*self.factors[:index], found[0], *self.factors[index + 1 :]]
        result = Tensor(*factors, proportion=self.proportion)
        return result, result._flatten(np.moveaxis(found[1], -1, position))

    def singular_points(self, domain: Domain) -> Array:
        """A factor is singular along whole lines, each of which stands here as its middle."""
        found = []
        for factor, axes in self._parts():
            own = singular_points(factor, Box(*domain.bounds[axes]))
            found.append(np.tile(np.mean(domain.bounds, axis=1), (len(own), 1)))
            found[-1][:, axes] = own
        return np.concatenate(found)

    def axis(self, index: int, count: int) -> Axis | None:
        which, own_axis = self._locate(index)
        factor = self.factors[which]
        return factor.axis(own_axis, count) if supports(factor, FastTransform) else None

    def transform(self, size: int, grid: Grid) -> Transform:
        shape, order = self.layout(size)
        # Each factor works on the domain's shadow on its axes, and no further.
        inside = grid.inside.reshape([math.prod(grid.shape[axes]) for _, axes in self._parts()])
        every = set(range(inside.ndim))
        shadows = [np.asarray(inside.any(axis=tuple(every - {k}))) for k in range(inside.ndim)]
        block = Grid((), inside[np.ix_(*shadows)].ravel())
        extents = [int(shadow.sum()) for shadow in shadows]
        parts = [
            transform_of(factor, count, Grid(grid.axes[axes], shadow))
            for (factor, axes), count, shadow in zip(self._parts(), shape, shadows, strict=True)
        ]
        applies, adjoints, duals, orthogonal, _ = zip(*parts, strict=True)

        def apply(coefficients: Array) -> Array:
            return block.restrict(along_axes(applies, _scatter(coefficients, shape, order), shape))

        def analysis(maps: Sequence[Any]) -> Any:
            return lambda values: along_axes(maps, block.extend(values), extents).take(order, -1)

        dual = analysis(duals) if all(duals) else None
        return Transform(apply, analysis(adjoints), dual, all(orthogonal))

    def _shapes(self, limit: int) -> Iterator[Shape]:
        """The growth of the factors' sizes, one factor a step, none beyond `limit`."""
        ladders = [_ladder(factor, limit) for factor in self.factors]
        rates = self.proportion or (1.0,) * len(ladders)
        rungs = [0] * len(ladders)
        while True:
            yield tuple([int(ladder[rung]) for ladder, rung in zip(ladders, rungs, strict=True)])
            due = [
                ((rung + 2) / rates[k], k)
                for k, rung in enumerate(rungs)
                if rung + 1 < len(ladders[k])
            ]
            if not due:
                return
            rungs[min(due)[1]] += 1

    def _shapes_to(self, size: int) -> list[Shape]:
        shapes = []
        for shape in self._shapes(size):
            shapes.append(shape)
            if math.prod(shape) >= size:
                return shapes
        raise InputError(f"this tensor has only {math.prod(shapes[-1])} functions, not {size}")

    def _parts(self) -> Iterator[tuple[Dictionary, slice]]:
        start = 0
        for factor in self.factors:
            yield factor, slice(start, start + factor.dimension)
            start += factor.dimension

    def _locate(self, axis: int) -> tuple[int, int]:
        return [(k, a) for k, each in enumerate(self.factors) for a in range(each.dimension)][axis]

    def _tables(self, points: Array, shape: Shape) -> list[Array]:
        parts = zip(self._parts(), shape, strict=True)
        return [factor.matrix(points[:, axes], count).T for (factor, axes), count in parts]

    def _unflatten(self, coefficients: Array) -> Array:
        shape, order = self.layout(coefficients.shape[-1])
        return _scatter(coefficients, shape, order).reshape(*coefficients.shape[:-1], *shape)

    def _flatten(self, array: Array) -> Array:
        """The coefficients, in nested order, of the first size that holds the whole array."""
        batch, needed = array.shape[: -len(self.factors)], array.shape[-len(self.factors) :]
        limit = math.prod(needed)
        shapes = (each for each in self._shapes(limit) if min(np.subtract(each, needed)) >= 0)
        shape, order = self.layout(math.prod(next(shapes)))
        whole = np.pad(array, [(0, 0)] * len(batch) + [(0, n) for n in np.subtract(shape, needed)])
        return whole.reshape(*batch, -1)[..., order]

    def _by_nufft(self, array: Array, points: Array) -> Array | None:
        modes, turns = array, []
        for axis, factor in enumerate(self.factors):
            column = points[:, axis : axis + 1]
            if not (supports(factor, Trigonometric) and factor.in_box(column)):
                return None
            modes = np.moveaxis(factor.modes(np.moveaxis(modes, axis, -1)), -1, axis)
            turns.append(factor.turns(column))
        values = nufft(modes, turns)
        return values if np.iscomplexobj(array) else values.real


def _ladder(factor: Dictionary, limit: int) -> Sequence[int]:
    """The factor's sizes, up to the first that reaches `limit` if it has one."""
    sizes = factor.sizes(limit)
    if len(sizes) and sizes[-1] == limit:
        return sizes
    further = factor.sizes(2 * limit + 16)
    return further if len(further) else _ladder(factor, 2 * limit + 16)


def _scatter(coefficients: Array, shape: Shape, order: Array) -> Array:
    whole = np.zeros((*coefficients.shape[:-1], math.prod(shape)), coefficients.dtype)
    whole[..., order] = coefficients
    return whole
