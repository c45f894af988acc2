"""Where the columns come from: points in the later axes, which the last train helps to choose."""

from collections.abc import Sequence

import numpy as np

from framekit.plugin import Array, Dictionary, Problem
from framekit_lowrank._cores import prepended
from framekit_lowrank._pivots import most_telling

_CANDIDATES = 256
_LEADERS = 32  # of them are passed on, so that the candidates close in on the corners
_FIRST = 2  # columns, since one alone cannot show that a rank of 1 is enough
_RANDOM = 3  # one column in so many is taken blindly, for what the last train has missed


class Pool:
    """For each axis, candidates in the later axes."""

    def __init__(self, factors: Sequence[Dictionary], problem: Problem) -> None:
        self._factors, (self._low, self._high) = factors, np.transpose(problem.domain.bounds)
        self._is_mean = problem.norm == "l2"
        self._cores: list[Array] = []
        self._required = np.empty((0, len(factors)))

    def follow(self, cores: list[Array]) -> None:
        """All but the first core are orthonormal."""
        self._cores = cores

    def insist_on(self, points: Array) -> None:
        self._required = points

    def renew(self, rng: np.random.Generator) -> None:
        """From right to left, half of the candidates go on from the most extreme."""
        self._rng, dimension = rng, len(self._factors)
        points = self._random(_CANDIDATES)
        self._candidates: dict[int, tuple[Array, Array]] = {}
        right = np.ones((_CANDIDATES, 1))
        for axis in range(dimension - 1, 0, -1) if self._cores else ():
            right = self._step(axis, points[:, axis], right)
            self._candidates[axis - 1] = points[:, axis:].copy(), right.copy()
            leaders = (-np.linalg.norm(right, axis=1)).argsort()[:_LEADERS]
            parents = np.resize(leaders, _CANDIDATES // 2)
            points[::2, axis:], right[::2] = points[parents, axis:], right[parents]

    def required(self, axis: int, held: Array) -> Array:
        """The first columns, and those of the points at which the last train was at fault."""
        if not len(held):
            return self._random(_FIRST)[:, axis + 1 :]
        columns = np.unique(self._required[:, axis + 1 :], axis=0)
        return np.asarray(columns[~(columns[:, None] == held).all(axis=2).any(axis=1)])

    def more(self, axis: int, held: Array, count: int) -> Array:
        columns = self._random(count)[:, axis + 1 :]
        (guided,) = np.nonzero((len(held) + np.arange(1, count + 1)) % _RANDOM)
        if axis in self._candidates:
            candidates, values = self._candidates[axis]
            is_new = ~np.isin(candidates[:, 0], held[:, 0])
            both = np.vstack([self._values(axis, held), values[is_new]])
            chosen = most_telling(both, np.arange(len(held)), len(guided)) - len(held)
            columns[guided[: len(chosen)]] = candidates[is_new][chosen]
        return columns

    def weights(self, axis: int, columns: Array) -> Array:
        """The telling columns lie where f is unusual, and so stand for little of the domain."""
        if axis not in self._candidates or not self._is_mean:
            return np.ones(len(columns))
        return np.asarray(1 / np.sqrt(1 + np.mean(abs(self._values(axis, columns)) ** 2, axis=1)))

    def _values(self, axis: int, columns: Array) -> Array:
        """Those of the last train's functions of the later axes."""
        right = np.ones((len(columns), 1))
        for later in range(len(self._factors) - 1, axis, -1):
            right = self._step(later, columns[:, later - axis - 1], right)
        return right

    def _step(self, axis: int, x: Array, right: Array) -> Array:
        core = self._cores[axis]
        return prepended(core, self._factors[axis].matrix(x[:, None], core.shape[1]), right)

    def _random(self, count: int) -> Array:
        unit = np.sin(np.pi / 2 * self._rng.random((count, len(self._low)))) ** 2
        return np.asarray(np.minimum(self._low + (self._high - self._low) * unit, self._high))
