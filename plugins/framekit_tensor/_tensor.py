"""Products of functions, one from each factor."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
from attrs import asdict, frozen

from framekit import Box, InputError, create
from framekit.plugin import (
    Array,
    Axis,
    Band,
    Dictionary,
    Differentiable,
    Domain,
    FastTransform,
    Grid,
    Transform,
    along_axes,
    axes_of,
    band_of,
    blocks,
    check_number,
    is_nested,
    joints_of,
    require_few_axes,
    singular_points,
    supports,
    transform_of,
)
from framekit_tensor._orders import Order, by_total_degree, in_turn
from framekit_toolkit import Trigonometric, nufft, nufft_is_faster

Shape = tuple[int, ...]

_FEWEST_ON_A_GRID = 64  # points, below which their structure saves nothing
_TABLE_COST = 30  # functions in a table, which cost as much as summing one long series


@frozen(init=False)
class Tensor(Dictionary):
    """The tensor product of dictionaries; the axes grow in turn, or in a given proportion.

    With `total_degree`, the products come in the order of the sum of their factors' steps.
    """

    name = "tensor"
    factors: tuple[Dictionary, ...]
    proportion: tuple[float, ...] | None
    total_degree: bool

    def __init__(
        self, *factors: Any, proportion: Sequence[float] | None = None, total_degree: bool = False
    ) -> None:
        if not factors:
            raise InputError(
                "tensor needs a factor for each axis, as in tensor(fourier, chebyshev)"
            )
        if not isinstance(total_degree, bool | np.bool_):
            raise InputError("total_degree must be True or False")
        if proportion is not None:
            if total_degree:
                raise InputError("give tensor a proportion or total_degree, not both")
            if np.shape(proportion) != (len(factors),):
                raise InputError(f"proportion needs {len(factors)} numbers, one for each factor")
            proportion = tuple(check_number("proportion", each, above=0) for each in proportion)
        object.__setattr__(self, "factors", tuple(create("dictionary", each) for each in factors))
        object.__setattr__(self, "proportion", proportion)
        object.__setattr__(self, "total_degree", bool(total_degree))
        if total_degree and not is_nested(self):
            raise InputError("total_degree needs factors whose functions stay as the size grows")

    @classmethod
    def of_array(cls, factors: Sequence[Dictionary], array: Array) -> tuple["Tensor", Array]:
        """A tensor and its coefficients, from an array whose last axes are those of the factors."""
        shape = array.shape[-len(factors) :]
        steps = [
            len(factor.sizes(count)) or 1 for factor, count in zip(factors, shape, strict=True)
        ]
        tensor = cls(*factors, proportion=steps)
        found, order = tensor.layout(math.prod(shape))
        if found != shape:
            raise InputError(f"the factors cannot have the sizes {shape} together")
        return tensor, array.reshape(*array.shape[: -len(factors)], -1)[..., order]

    def __getstate__(self) -> dict[str, Any]:
        return asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in ({"total_degree": False} | state).items():  # older pickles lack it
            object.__setattr__(self, name, value)

    @property
    def dimension(self) -> int:
        return sum(factor.dimension for factor in self.factors)

    @property
    def extent(self) -> tuple[tuple[float, float] | None, ...]:
        return tuple(side for factor in self.factors for side in factor.extent)

    def on(self, domain: Domain) -> Dictionary:
        require_few_axes(domain.dimension, "the dictionary tensor", "use sparse or lowrank")
        super().on(domain)
        settled = [factor.on(Box(*domain.bounds[axes])) for factor, axes in self._parts()]
        return self._with(settled)

    def sizes(self, limit: int) -> Sequence[int]:
        sizes = self._order(limit).sizes
        return list(sizes[sizes <= limit].tolist())

    def layout(self, size: int) -> tuple[Shape, Array]:
        return self._order(size).layout(size)

    def resolution(self, size: int) -> Shape:
        counts = zip(self.factors, self._order(size).shape(size), strict=True)
        return tuple(each for factor, count in counts for each in factor.resolution(count))

    def matrix(self, points: Array, size: int) -> Array:
        shape, order = self.layout(size)
        indices = np.unravel_index(order, shape)
        tables = zip(self._tables(points, shape), indices, strict=True)
        return reduce(np.multiply, (table[index] for table, index in tables)).T

    def band(self, points: Array, size: int) -> Band | None:
        shape, order = self.layout(size)
        parts = zip(self._parts(), shape, strict=True)
        is_local = all(band_of(factor, points[:0, axes], n) for (factor, axes), n in parts)
        if not is_local or size < math.prod(shape) or not (band := self._band(points, shape)):
            return None
        return Band(order.argsort()[band.columns], band.values)

    def joints(self, size: int, axis: int, order: float) -> Array:
        index, own_axis = self._locate(axis)
        return joints_of(self.factors[index], self._order(size).shape(size)[index], own_axis, order)

    def evaluate(self, coefficients: Array, points: Array) -> Array:
        array = self._unflatten(coefficients)
        if (
            len(points) >= _FEWEST_ON_A_GRID
            and len(self.factors) == points.shape[1]
            and (axes := axes_of(points))
        ):
            return self._on_grid(array, axes)
        if nufft_is_faster(array.shape, len(points)):
            values = self._by_nufft(array, points)
            if values is not None:
                return values
        parts = []
        if empty := self._band(points[:0], array.shape):
            for block in blocks(len(points), 4 * empty.values.shape[1]):
                band = self._band(points[block], array.shape)
                assert band is not None
                parts.append(np.einsum("mk,mk->m", array.take(band.columns), band.values))
            return np.concatenate(parts)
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
        result, slopes = self._with(factors), np.moveaxis(found[1], -1, position)
        if not is_nested(result):
            return Tensor.of_array(factors, slopes)
        return result, result._flatten(slopes)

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

    def _with(self, factors: Sequence[Dictionary]) -> "Tensor":
        return Tensor(*factors, proportion=self.proportion, total_degree=self.total_degree)

    def _order(self, size: int) -> Order:
        """Its steps, at least up to this size. The last few are kept."""
        ladders = tuple(_ladder(factor, size) for factor in self.factors)
        if self.total_degree:
            return by_total_degree(ladders, size)
        return in_turn(ladders, self.proportion or (1.0,) * len(ladders), size)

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

    def _band(self, points: Array, shape: Shape) -> Band | None:
        """If a factor has a band, that of the products. Its columns are flat positions."""
        parts = list(zip(self._parts(), shape, strict=True))
        bands = [band_of(factor, points[:, axes], count) for (factor, axes), count in parts]
        if not any(bands):
            return None
        columns, values = np.zeros((len(points), 1), int), np.ones((len(points), 1))
        for band, ((factor, axes), count) in zip(bands, parts, strict=True):
            own = band or Band(np.arange(count)[None], factor.matrix(points[:, axes], count))
            flat = len(points), values.shape[1] * own.values.shape[1]
            columns = (count * columns[:, :, None] + own.columns[:, None]).reshape(flat)
            values = (values[:, :, None] * own.values[:, None]).reshape(flat)
        return Band(columns, values)

    def _unflatten(self, coefficients: Array) -> Array:
        shape, order = self.layout(coefficients.shape[-1])
        return _scatter(coefficients, shape, order).reshape(*coefficients.shape[:-1], *shape)

    def _flatten(self, array: Array) -> Array:
        """The coefficients, in nested order, of the first size that holds the whole array."""
        batch, needed = array.shape[: -len(self.factors)], array.shape[-len(self.factors) :]
        is_held: Any = np.ones(needed, bool)
        if self.total_degree:  # the corner is to stay out
            is_held = array.reshape(-1, *needed).any(axis=0)
        size = max(1, int(np.count_nonzero(is_held)))
        while not 0 < (enough := self._order(size).size_for(is_held)) <= size:
            size *= 2
        shape, order = self.layout(enough)
        corner: tuple[Any, ...] = (..., *map(slice, shape))
        shared = array[corner]
        spare = np.subtract(shape, shared.shape[len(batch) :])
        whole = np.pad(shared, [(0, 0)] * len(batch) + [(0, n) for n in spare])
        return whole.reshape(*batch, -1)[..., order]

    def _on_grid(self, array: Array, axes: list[Array]) -> Array:
        """One axis at a time, first those along which the array shrinks most."""
        for axis in np.argsort([len(t) / n for t, n in zip(axes, array.shape, strict=True)]):
            array = _summed_along(self.factors[axis], array, axis, axes[axis][:, None])
        return array.ravel()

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


def _summed_along(factor: Dictionary, array: Array, axis: int, ticks: Array) -> Array:
    """The array with a factor's series along one axis replaced by their values at the ticks."""
    size = array.shape[axis]
    if _TABLE_COST * array.size < size**2:
        return np.apply_along_axis(factor.evaluate, axis, array, ticks)
    stack, parts = array.reshape(math.prod(array.shape[:axis]), size, -1), []
    for block in blocks(len(ticks), size):
        table = factor.matrix(ticks[block], size).copy("K")  # BLAS takes no strided view
        parts.append(table @ stack if stack.shape[2] > 1 else stack[..., 0] @ table.T)
    values = np.concatenate(parts, axis=1) if len(parts) > 1 else parts[0]
    return np.asarray(values.reshape(*array.shape[:axis], -1, *array.shape[axis + 1 :]))


def _ladder(factor: Dictionary, limit: int) -> Sequence[int]:
    """The factor's sizes, up to the first that reaches `limit` if it has one."""
    sizes = factor.sizes(limit)
    if not (len(sizes) and sizes[-1] == limit):
        sizes = factor.sizes(2 * limit + 16)
    if not len(sizes):
        return _ladder(factor, 2 * limit + 16)
    return sizes if isinstance(sizes, range) else tuple(sizes)


def _scatter(coefficients: Array, shape: Shape, order: Array) -> Array:
    whole = np.zeros((*coefficients.shape[:-1], math.prod(shape)), coefficients.dtype)
    whole[..., order] = coefficients
    return whole
