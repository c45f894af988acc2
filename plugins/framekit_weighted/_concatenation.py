"""The mathematics that `weighted`, `sum` and `augmented` share: blocks side by side."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from framekit import InputError
from framekit.plugin import (
    Array,
    Axis,
    Dictionary,
    Domain,
    FastTransform,
    Grid,
    LinearMap,
    Transform,
    call,
    complete_size,
    joints_of,
    singular_points,
    supports,
    transform_of,
)
from framekit_weighted._singularities import singularities

Weight = float | Callable[..., Any]

_VANISHING = 3e-3  # of the typical energy: a dual would magnify by over twenty


class Block(NamedTuple):
    """`weight` times the functions of `base`, or the weight alone. `size` fixes their number."""

    base: Dictionary | None
    weight: Weight = 1.0
    size: int | None = None

    def weight_at(self, points: Array) -> Array:
        if callable(self.weight):
            return call(self.weight, points)
        return np.full(len(points), self.weight)


class Concatenation(Dictionary):
    """Fixed blocks and the first functions of the others come first; the others then take turns."""

    @property
    @abstractmethod
    def blocks(self) -> list[Block]: ...

    @property
    def dimension(self) -> int:
        return max(block.base.dimension for block in self.blocks if block.base)

    @property
    def extent(self) -> tuple[tuple[float, float] | None, ...]:
        return next(block.base.extent for block in self.blocks if block.base)

    def sizes(self, limit: int) -> Sequence[int]:
        growing = [
            block.base.sizes(limit) for block in self.blocks if block.base and not block.size
        ]
        if growing and all(each == range(1, limit + 1) for each in growing):  # no need to list them
            return range(sum(block.size or 1 for block in self.blocks), limit + 1)
        first, steps, increments = 0, [np.empty(0, int)], [np.empty(0, int)]
        for block in self.blocks:
            ladder = [block.size] if block.size else self._ladder(block, limit)
            first += ladder[0] if len(ladder) else limit + 1
            increments.append(np.diff(ladder).astype(int))
            steps.append(np.arange(len(increments[-1])))
        in_turn = np.concatenate(increments)[np.concatenate(steps).argsort(kind="stable")]
        sizes = np.cumsum(np.concatenate([[first], in_turn]))
        result: list[int] = sizes[sizes <= limit].tolist()
        return result

    def resolution(self, size: int) -> tuple[int, ...]:
        each = [b.base.resolution(len(columns)) for b, columns in self._in_use(size) if b.base]
        return tuple(np.max(each, axis=0).tolist())

    def matrix(self, points: Array, size: int) -> Array:
        parts = [
            (columns, block.weight_at(points) * _functions(block, points, len(columns)))
            for block, columns in self._in_use(size)
        ]
        functions = np.empty((size, len(points)), np.result_type(*(part for _, part in parts)))
        for columns, part in parts:
            functions[columns] = part
        return functions.T

    def evaluate(self, coefficients: Array, points: Array) -> Array:
        total: Any = 0
        for block, columns in self._in_use(len(coefficients)):
            own = coefficients[columns]
            values = block.base.evaluate(own, points) if block.base else own[0]
            with np.errstate(invalid="ignore"):  # a weight may be infinite at its singular point
                total = total + block.weight_at(points) * values
        return np.asarray(total)

    def singular_points(self, domain: Domain) -> Array:
        found = [singular_points(block.base, domain) for block in self.blocks if block.base]
        found += [singularities(b.weight_at, domain) for b in self.blocks if callable(b.weight)]
        return np.unique(np.concatenate(found), axis=0)

    def joints(self, size: int, axis: int, order: float) -> Array:
        each = [joints_of(b.base, len(own), axis, order) for b, own in self._in_use(size) if b.base]
        return np.sort(np.concatenate([np.empty(0), *each]))

    def axis(self, index: int, count: int) -> Axis | None:
        # A block that grows gains more from a fast transform than a fixed one.
        for block in sorted(self.blocks, key=lambda block: block.size is not None):
            if supports(block.base, FastTransform) and (axis := block.base.axis(index, count)):
                return axis
        return None

    def transform(self, size: int, grid: Grid) -> Transform:
        used = list(self._in_use(size))
        weights = [block.weight_at(grid.points) for block, _ in used]
        parts = [_transform(block, len(columns), grid) for block, columns in used]
        order = np.concatenate([columns for _, columns in used]).argsort()

        def apply(coefficients: Array) -> Array:
            terms = zip(weights, parts, used, strict=True)
            total: Any = sum(w * part.apply(coefficients[..., own]) for w, part, (_, own) in terms)
            return np.asarray(total)

        def analysis(maps: Sequence[LinearMap], factors: Sequence[Array]) -> LinearMap:
            pairs = list(zip(maps, factors, strict=True))
            return lambda y: np.concatenate([each(f * y) for each, f in pairs], axis=-1)[..., order]

        conjugates = [weight.conj() for weight in weights]
        adjoint = analysis([part.adjoint for part in parts], conjugates)
        # The dual shares a function among the growing blocks in proportion to |w|²; the other
        # blocks get zero columns.
        grows = [block.size is None for block, _ in used]
        sharing = [
            part.dual is not None and (growing or not any(grows))
            for part, growing in zip(parts, grows, strict=True)
        ]
        if not any(sharing):
            return Transform(apply, adjoint)
        energy = sum(abs(w) ** 2 for w, shares in zip(weights, sharing, strict=True) if shares)
        duals = [
            part.dual if part.dual and shares else _zero_map(len(columns))
            for part, shares, (_, columns) in zip(parts, sharing, used, strict=True)
        ]
        # Where all weights nearly vanish, a dual would magnify what cannot be fitted. Those rows
        # get none, and each adds one to the rank.
        usable = energy > _VANISHING * np.median(energy)
        shares_of_one = [usable * w / np.where(usable, energy, 1) for w in conjugates]
        return Transform(apply, adjoint, analysis(duals, shares_of_one))

    def columns(self, size: int) -> list[Array]:
        """For each block, the positions of its functions among the first `size`."""
        steps = [self._steps(block, size) for block in self.blocks]
        owners = np.repeat(np.arange(len(steps)), [len(each) for each in steps])
        if len(owners) < size:
            raise InputError(f"this {self.name} has only {len(owners)} functions, not {size}")
        owners = owners[np.concatenate(steps).argsort(kind="stable")[:size]]
        return [np.flatnonzero(owners == index) for index in range(len(steps))]

    def _steps(self, block: Block, size: int) -> Array:
        """The step at which each of a block's functions enters, for up to `size` of them."""
        if block.size:
            return np.zeros(min(block.size, size), int)
        assert block.base is not None
        count = complete_size(block.base, size)
        return np.searchsorted(self._ladder(block, size), np.arange(count), "right")

    def _in_use(self, size: int) -> Iterator[tuple[Block, Array]]:
        pairs = zip(self.blocks, self.columns(size), strict=True)
        return ((block, columns) for block, columns in pairs if len(columns))

    @staticmethod
    def _ladder(block: Block, limit: int) -> Array:
        assert block.base is not None
        sizes = block.base.sizes(limit)
        if isinstance(sizes, range):
            return np.arange(sizes.start, sizes.stop, sizes.step)
        return np.asarray(sizes, dtype=int)


def _functions(block: Block, points: Array, count: int) -> Array:
    return block.base.matrix(points, count).T if block.base else np.ones((1, len(points)))


def _transform(block: Block, count: int, grid: Grid) -> Transform:
    if block.base:
        return transform_of(block.base, count, grid)
    return Transform(lambda coefficient: coefficient, lambda y: y.sum(axis=-1, keepdims=True))


def _zero_map(count: int) -> LinearMap:
    return lambda values: np.zeros((*values.shape[:-1], count))
