"""The data once surveyed, and what can be said of any fit to them."""

import math
import operator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from framekit.plugin import Array, Dictionary, Domain, norm, reserve
from framekit_data._hull import hull_of
from framekit_data._rows import Chunk, Rows, joined
from framekit_data._survey import survey, without_repeats


class Fit(NamedTuple):
    """A candidate. Its errors are root mean squares, in units of the largest value.

    `freedom` is the effective number of parameters, and `doubt` the largest standard deviation
    that noise of unit size would give the fit anywhere in the domain.
    """

    dictionary: Dictionary
    coefficients: Array
    residual: float
    held_out: float
    freedom: float
    doubt: float
    solver: str

    @property
    def size(self) -> int:
        return len(self.coefficients)


class Data:
    def __init__(self, rows: Rows, domain: Domain | None) -> None:
        found = survey(rows, domain)
        self.domain = domain or hull_of(found.extremes)
        self.scale, self.spread = found.scale, found.spread / found.scale
        self.weight = found.weight
        self.magnitude = found.norm / self.scale / math.sqrt(found.weight)
        self.box = np.column_stack([found.extremes.min(axis=0), found.extremes.max(axis=0)])
        self.total = self.count = found.rows
        self.rows, self.sample, self.scatter = rows, found.sample, 0.0
        self.shown = found.sample
        if len(found.sample.points) == found.rows:
            merged, self.sample, deviations = without_repeats(found.sample)
            if merged.count < found.rows:
                self.rows, self.count = merged, merged.count
                self.scatter = norm(deviations / self.scale) / math.sqrt(found.weight)

    def everything(self) -> Chunk:
        """All the rows in memory."""
        reserve(16 * self.count, "holding the data")
        points, values, weights, _ = joined(self.rows.reduce(_listed, operator.add))
        return Chunk(points[weights > 0], values[weights > 0], weights[weights > 0])

    def noise(self, fit: Fit) -> float:
        """The standard deviation of a row of average weight."""
        spare = self.total - fit.freedom
        if spare < 0.5:
            return 0.0
        return math.hypot(fit.residual, self.scatter) * math.sqrt(self.total / spare)

    def leaves_structure(self, fit: Fit) -> bool:
        """Whether neighbouring residuals are alike, which those of noise are not."""
        points, values, weights, _ = self.sample
        errors = fit.dictionary.evaluate(fit.coefficients, points) - values / self.scale
        errors = errors * np.sqrt(weights)
        errors /= norm(errors) or 1.0
        here, there = self._neighbours
        likeness = np.real(errors[here] * errors[there].conj()).mean() * len(points)
        # Fitting noise leaves neighbours a little unlike, and a fast wave very much so.
        chance = 0.01 + 3 / math.sqrt(len(here))
        return not -0.3 - chance - 2 * fit.freedom / self.count < likeness < chance

    def swing(self, fit: Fit) -> Array | None:
        """A point between the data where the fit is far off their range, if there is one."""
        probes, _ = self.probes(fit.dictionary, fit.size)
        values = fit.dictionary.evaluate(fit.coefficients, probes)
        parts = np.column_stack([values.real, values.imag])
        beyond = np.maximum(self.spread[0] - parts, parts - self.spread[1]).max(axis=1)
        if beyond.max() <= 0.25 * self.range + 1e-9:
            return None
        point: Array = probes[beyond.argmax()]
        return point

    @property
    def range(self) -> float:
        return float(np.ptp(self.spread, axis=0).max())

    def probes(self, dictionary: Dictionary, size: int) -> tuple[Array, Array]:
        """Points that crowd toward the boundary, where fits swing first, and their shares."""
        if self.domain.dimension > 1:
            return self._scattered_probes
        ticks = np.sin(np.linspace(0, np.pi / 2, 6 * dictionary.resolution(size)[0] + 401)) ** 2
        grids = np.array([low + (high - low) * ticks for low, high in self.domain.intervals])
        return grids[:, 1::2].reshape(-1, 1), np.diff(grids[:, ::2]).ravel() / self.domain.measure

    @cached_property
    def _scattered_probes(self) -> tuple[Array, Array]:
        inside = self.domain.random_points(3000, np.random.default_rng(0))
        step = np.ptp(self.domain.bounds, axis=1) / (128, 12)[self.domain.dimension - 2]
        edge = self.domain.boundary(step).points
        shares = np.repeat([0.99 / len(inside), 0.01 / len(edge)], [len(inside), len(edge)])
        return np.concatenate([inside, edge]), shares

    @cached_property
    def _neighbours(self) -> tuple[Array, Array]:
        points = self.sample.points
        if points.shape[1] == 1:
            order = points[:, 0].argsort()
            return order[:-1], order[1:]
        scaled = points / np.ptp(self.domain.bounds, axis=1)
        here = np.arange(0, len(points), 1 + len(points) // 50_000)
        return here, scipy.spatial.KDTree(scaled).query(scaled[here], [2])[1][:, 0]


def _listed(chunk: Chunk) -> list[Chunk]:
    return [chunk]
