"""The dictionary `lowrank`."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, Self

import numpy as np
from attrs import field, frozen

from framekit import Box, InputError
from framekit.plugin import EPS, FEW_AXES, Array, Dictionary, Domain, Search, blocks, check_count
from framekit_lowrank._cores import along, length, prepended, rounded, summed
from framekit_lowrank._cross import Cross
from framekit_toolkit import Growth, Link, Products

_ROUNDING = 8 * EPS  # of the terms of a sum: ranks that hold less are rounding errors


def _bases(given: Any) -> tuple[Dictionary, ...]:
    return Products.bases(given)


def _counts(given: Any) -> tuple[int, ...]:
    return tuple(check_count("a rank or a count", each) for each in given)


@frozen
class LowRank(Products):
    """A tensor train of the base, with ranks and degrees that the fit finds.

    The coefficients are the cores, one after another. Core k has the shape
    (`ranks[k - 1]`, `counts[k]`, `ranks[k]`), with a rank of 1 at either end.
    """

    name = "lowrank"
    base: tuple[Dictionary, ...] = field(default=(), converter=_bases)
    ranks: tuple[int, ...] = field(default=(), converter=_counts)
    counts: tuple[int, ...] = field(default=(), converter=_counts)

    def __attrs_post_init__(self) -> None:
        if self.ranks + self.counts and not len(self.ranks) + 1 == len(self.counts) == len(
            self.base
        ):
            raise InputError("lowrank needs a base and a count for each axis, and one rank fewer")

    @classmethod
    def suits(cls, subject: Domain) -> float:
        return 2.0 if subject.dimension > FEW_AXES and isinstance(subject, Box) else 0.0

    @classmethod
    def of_cores(cls, base: Sequence[Dictionary], cores: Sequence[Array]) -> tuple[Self, Array]:
        """The dictionary and the coefficients of a train."""
        ranks, counts = [len(each) for each in cores[1:]], [each.shape[1] for each in cores]
        return cls(base, ranks, counts), np.concatenate([each.ravel() for each in cores])

    def cores(self, coefficients: Array) -> list[Array]:
        shapes = list(zip((1, *self.ranks), self.counts, (*self.ranks, 1), strict=False))
        sizes = list(map(math.prod, shapes))
        if sum(sizes) != len(coefficients):
            raise InputError(f"this train has {sum(sizes)} coefficients, not {len(coefficients)}")
        parts = np.split(coefficients, np.cumsum(sizes)[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]

    def on(self, domain: Domain) -> Dictionary:
        factors = self.factors_on(domain)
        if len(factors) == 1 and not self.counts:
            return factors[0]
        return LowRank(factors, self.ranks, self.counts)

    def growth(self, search: Search) -> Growth:
        if not isinstance(search.problem.domain, Box):
            raise InputError("lowrank samples f all over a box; on another domain, use sparse")
        return Cross(self.base, search.problem, partial(LowRank.of_cores, self.base))

    def shape(self, size: int) -> tuple[int, ...]:
        return self.counts or (1,) * self.dimension

    def matrix(self, points: Array, size: int) -> Array:
        raise InputError(
            "a train is not linear in its coefficients, so lowrank has no matrix for least "
            "squares; leave the strategy to auto, or use sparse"
        )

    def evaluate(self, coefficients: Array, points: Array) -> Array:
        cores, parts = self.cores(coefficients), []
        for block in blocks(len(points), 4 * max(len(each) * each.shape[1] for each in cores)):
            right = np.ones((len(points[block]), 1))
            for axis in reversed(range(len(cores))):
                functions = self.base[axis].matrix(points[block, [axis]], self.counts[axis])
                right = prepended(cores[axis], functions, right)
            parts.append(right[:, 0])
        return np.concatenate(parts)

    def mapped(
        self, coefficients: Array, axis: int, factor: Dictionary, matrix: Array
    ) -> tuple[Self, Array]:
        base, cores = list(self.base), self.cores(coefficients)
        base[axis], cores[axis] = factor, along(matrix.T, cores[axis])
        return self.of_cores(base, cores)

    def contracted(self, coefficients: Array, axis: int, numbers: Array) -> tuple[Self, Array]:
        cores = self.cores(coefficients)
        bridge = numbers @ cores.pop(axis)
        if axis:
            cores[axis - 1] = cores[axis - 1] @ bridge
        else:
            cores[0] = np.tensordot(bridge, cores[0], 1)
        return self.of_cores([*self.base[:axis], *self.base[axis + 1 :]], cores)

    def combined(
        self, terms: Sequence[tuple[complex, Products, Array]], constant: complex
    ) -> tuple[Self, Array]:
        trains = [(factor, list(map(Link.core, own.chain(each)))) for factor, own, each in terms]
        if constant:
            trains.append((constant, [np.ones((1, 1, 1))] * self.dimension))
        scaled = [[factor * first, *rest] for factor, (first, *rest) in trains]
        if len(scaled) == 1:
            return self.of_cores(self.base, scaled[0])
        return self.of_cores(
            self.base, rounded(summed(scaled), _ROUNDING * max(map(length, scaled)))
        )

    def length(self, coefficients: Array) -> float:
        return length(self.cores(coefficients))

    def chain(self, coefficients: Array) -> list[Link]:
        links = []
        for core in self.cores(coefficients):
            rows, columns = np.indices(core.shape[::2]).reshape(2, -1)
            links.append(Link(rows, columns, core[rows, :, columns]))
        return links
