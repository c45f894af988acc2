"""Shares the tolerance among the cells: in the norm asked for, and in the mean for integrals."""

import math
from typing import NamedTuple

import numpy as np

from framekit.plugin import EPS, Array, Problem, norm

_CREST = 4  # a cell's largest error over its mean
_ROUNDING = 32 * EPS  # of a fitted value, relative to the largest on its cell


class Sizes(NamedTuple):
    """For each cell: the volume that f fills, that of its span, and measures of |f| on it."""

    volumes: Array
    spans: Array
    rms: Array
    means: Array
    largest: Array
    least: Array
    floors: Array  # the error that rounding leaves, of the values and of the nodes


class Budget:
    def __init__(self, problem: Problem, sizes: Sizes) -> None:
        self._problem, self._count, self._volume = problem, len(sizes.volumes), sizes.volumes.sum()
        self._rms = norm(np.sqrt(sizes.volumes / self._volume) * sizes.rms)
        self._mean = float(sizes.volumes / self._volume @ sizes.means)
        self.magnitude = self._rms if problem.norm == "l2" else float(sizes.largest.max())
        self.tolerance = problem.tolerance(self.magnitude)
        if problem.norm == "relative":
            self.tolerance = problem.tol or self.tolerance

    def even(self, sizes: Sizes) -> Array:
        """The error that would use up the tolerance if every cell had it."""
        problem = self._problem
        if problem.norm == "relative":
            return np.maximum(problem.tol * sizes.least, problem.atol)
        return np.full(len(sizes.volumes), self.tolerance * self.magnitude)

    def allowed(self, sizes: Sizes) -> Array:
        """Half goes by volume and half by head, so that a small cell may err more than a large."""
        if self._problem.norm == "relative":
            is_level = 2 * sizes.least > sizes.largest  # elsewhere a split mends the rounding
            return np.asarray(np.maximum(self.even(sizes), sizes.floors * is_level))
        # A thin part counts as a quarter of its span, so that it is not given up for its thinness.
        heads = np.maximum(
            1, self._volume / self._count / np.maximum(sizes.volumes, sizes.spans / 4)
        )
        even = self.even(sizes)
        if self._problem.norm == "l2":
            allowed = np.minimum(even * np.sqrt(heads / 2), self.tolerance * self._mean * heads)
        else:
            allowed = np.minimum(even, _CREST * self.tolerance * self._mean * heads)
        return np.asarray(np.maximum(allowed, sizes.floors))

    def error(self, sizes: Sizes, errors: Array) -> float:
        """The relative error of the whole, from each cell's in the norm."""
        if self._problem.norm == "l2":
            return norm(np.sqrt(sizes.volumes / self._volume) * errors) / (self.magnitude or 1.0)
        allowed = self.even(sizes)
        if not allowed[errors > 0].all():
            return math.inf
        with np.errstate(over="ignore"):
            return float((errors / np.where(allowed, allowed, 1)).max() * self.tolerance)


def floor_of(values: Array, box: Array) -> float:
    shift = (abs(box).max(axis=1) / (box[:, 1] - box[:, 0])).max()
    return float(_ROUNDING * (abs(values).max() + shift * abs(values - values[0]).max() / 4))


def least_of(values: Array, lines: int) -> Array:
    """A lower bound on |f| between samples that lie on so many lines: zero if it may vanish."""
    sizes = np.sort(abs(values), axis=-1)
    next_lines = sizes[..., min(5 * sizes.shape[-1] // (2 * lines), sizes.shape[-1] - 1)]
    keeps_sign = np.iscomplexobj(values) | (values > 0).all(axis=-1) | (values < 0).all(axis=-1)
    return np.asarray(np.maximum(2 * sizes[..., 0] - next_lines, 0) * keeps_sign)
