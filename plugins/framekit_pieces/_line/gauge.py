"""Shares the tolerance among the pieces.

Each piece must keep within its share in the norm asked for, and also in the mean, so that
integrals hold where f is narrow, tall or far-flung. An excess of 1 is a share used up.
"""

import math
from collections.abc import Sequence

import numpy as np

from framekit.plugin import EPS, Array, Problem, norm
from framekit_pieces._line.piece import Nodes, Piece, joined

_TINY = float(np.finfo(float).smallest_subnormal)
_SPARE = 2000  # rounding errors: a hundred for f's own, and a factor of 20 for `enough`


def widest_range(tol: float) -> float:
    """The ratio of |f| within one piece at which rounding still leaves a relative error of tol."""
    return min(max(tol / (_SPARE * EPS), 4.0), 1e4)


class Gauge:
    def __init__(self, problem: Problem, pieces: Sequence[Piece]) -> None:
        self._problem, self._count = problem, len(pieces)
        ends = [piece.end for piece in pieces if piece.end]
        # What does not decay fast enough has no L² norm.
        self.is_endless = problem.norm == "l2" and any(
            math.isinf(end.point) and end.power <= 0.5 for end in ends
        )
        self.norm = "max" if self.is_endless else problem.norm
        # A piece is left alone at this excess. Between the nodes, a cusp's tip can be far worse.
        self.enough = 0.25 if self.norm == "l2" else 0.05
        self.poles = [
            end for end in ends if math.isfinite(end.point) and self._needs_weight(end.weights)
        ]
        self._places = np.array([end.point for end in self.poles])
        self._powers = np.array([end.power for end in self.poles])
        self._length = (
            sum(p.right - p.left for p in pieces if math.isfinite(p.right - p.left)) or 1.0
        )
        self._reach = problem.domain.measure if math.isfinite(problem.domain.measure) else 0.0

        nodes, _, _ = joined(pieces)
        sure = np.maximum(nodes.sizes - nodes.slack, 0)
        self.magnitude = self.size_of(nodes, sure)
        self.allowed = max(problem.tol * self.magnitude, problem.atol, _TINY)
        self.tolerance = self.allowed / self.magnitude if self.magnitude else problem.tol
        if self.norm == "relative":
            self.tolerance = problem.tol or self.tolerance
        mass = float(nodes.volumes @ sure)
        self._allowed_mass = self.tolerance * mass or math.inf

    def size_of(self, nodes: Nodes, sizes: Array) -> float:
        """The L² norm or the maximum, over the weight."""
        sizes = sizes / self._weight(nodes.x)
        return norm(np.sqrt(nodes.volumes) * sizes) if self.norm == "l2" else float(sizes.max())

    def error(self, nodes: Nodes, errors: Array) -> float:
        """The relative error of the whole fit."""
        errors, sure = (np.maximum(each - nodes.slack, 0) for each in (errors, nodes.sizes))
        with np.errstate(over="ignore"):
            if self.norm == "relative":
                allowed = self._pointwise(nodes)
                ratios = np.where((allowed > _TINY) | (errors == 0), errors / allowed, np.inf)
                return float(ratios.max() * self.tolerance)
        return self.size_of(nodes, errors) / (self.size_of(nodes, sure) or 1.0)

    def excess(self, nodes: Nodes, errors: Array, starts: Array, widths: Array) -> Array:
        """For each piece, along the last axis: its errors begin at `starts`."""
        strong, weak = self.terms(nodes, errors)
        with np.errstate(over="ignore"):
            shares = self.shares(widths)
            in_mean = np.add.reduceat(weak, starts, axis=-1) / shares
            if self.norm == "l2":
                return np.maximum(
                    np.sqrt(np.add.reduceat(strong**2, starts, axis=-1) / shares), in_mean
                )
        return np.maximum(np.maximum.reduceat(strong, starts, axis=-1), in_mean)

    def terms(self, nodes: Nodes, errors: Array) -> tuple[Array, Array]:
        """What each node adds to the norm and to the mean, in units of all that is allowed."""
        with np.errstate(over="ignore"):
            errors = np.maximum(errors - (nodes.slack + nodes.floor), 0)
            if self.norm == "relative":
                return errors / self._pointwise(nodes), 0 * errors
            scale = (np.sqrt(nodes.volumes) if self.norm == "l2" else 1) / self._weight(nodes.x)
            return errors * scale / self.allowed, errors * nodes.volumes / self._allowed_mass

    def shares(self, widths: Array) -> Array:
        """Half goes by length and half by head, so that neither long nor short pieces starve."""
        return np.asarray(
            (np.where(np.isfinite(widths), widths, 0) / self._length + 1 / self._count) / 2
        )

    def _pointwise(self, nodes: Nodes) -> Array:
        return np.maximum(self._problem.tol * nodes.least, max(self._problem.atol, _TINY))

    def _needs_weight(self, weights: tuple[tuple[float, int], ...]) -> bool:
        if self.norm == "l2":
            return weights[0][0] <= -0.5
        return self.norm == "max" and (weights[0][0] < 0 or (0, 1) in weights)

    def _weight(self, x: Array) -> Array | float:
        """The larger weight of the poles on either side, which is 1 a domain's length away."""
        if not self.poles:
            return 1.0
        beside = self._places.searchsorted(x) - np.array([[0], [1]])
        places, powers = (each.take(beside, mode="clip") for each in (self._places, self._powers))
        distances = abs(x - places) / (self._reach or np.maximum(abs(places), 1))
        with np.errstate(divide="ignore", over="ignore"):
            weights = np.where(powers < 0, distances**powers, -np.log(distances))
        return np.asarray(np.maximum(weights.max(axis=0), 1))
