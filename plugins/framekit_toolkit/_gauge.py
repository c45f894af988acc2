"""What the tolerance means in each norm, and how pieces share it.

Each piece must keep within its share in the norm asked for, and also in the mean, so that
integrals hold where f is narrow, tall or far-flung. An excess of 1 is a share used up.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from framekit.plugin import Array, Problem, cached_property, norm

_TINY = float(np.finfo(float).smallest_subnormal)
_LISTED = 4  # poles in a note


class Nodes(NamedTuple):
    """Samples by their first coordinate, the volume around each, and |f| at each and at its least.

    An error below `slack` is f's own, and is not counted. One below `floor` cannot be mended.
    """

    x: Array
    volumes: Array
    sizes: Array
    least: Array
    slack: Array
    floor: Array

    @classmethod
    def of(cls, points: Array, volumes: Array, values: Array) -> "Nodes":
        sizes, nothing = abs(values), np.zeros(len(values))
        return cls(points[:, 0], volumes, sizes, sizes, nothing, nothing)


class End(Protocol):
    """A point on a line, toward which f goes like some (power, number of logarithms)."""

    @property
    def point(self) -> float: ...

    @property
    def weights(self) -> tuple[tuple[float, int], ...]: ...


class Leeway(NamedTuple):
    """What a search has learnt of f, and leaves in `problem.notes[Leeway]` for the check.

    `at` gives the `slack` and the `floor` at some points. Where f is of no use, the slack is inf.
    """

    at: Callable[[Array], tuple[Array, Array]]
    ends: Sequence[End] = ()
    note: str = ""


class Gauge:
    """Sizes f up from its nodes. `extents` are the volumes of the pieces, if there are any."""

    def __init__(
        self, problem: Problem, nodes: Nodes, extents: Array | None = None, ends: Sequence[End] = ()
    ) -> None:
        self._problem, self._nodes, self._extents = problem, nodes, extents
        leading = [(end.point, end.weights[0][0], end.weights) for end in ends if end.weights]
        # What does not decay fast enough has no L² norm.
        is_endless = any(math.isinf(point) and power <= 0.5 for point, power, _ in leading)
        self.norm = "max" if is_endless and problem.norm == "l2" else problem.norm
        self._poles = [
            (point, power)
            for point, power, weights in leading
            if math.isfinite(point) and self._has_no_norm(power, (0, 1) in weights)
        ]
        self._volume = problem.domain.measure if math.isfinite(problem.domain.measure) else 1.0
        self.magnitude = self._size(nodes, np.maximum(nodes.sizes - nodes.slack, 0))
        """The root mean square of f, or its maximum, over its growth at any poles."""

    @property
    def allowed(self) -> float:
        """The absolute error that the whole fit may have."""
        spread = math.sqrt(self._volume) if self.norm == "l2" else 1.0
        return max(self._problem.tol * self.magnitude, self._problem.atol / spread, _TINY)

    @property
    def tolerance(self) -> float:
        """The relative error that it may have."""
        if self.norm == "relative" and self._problem.tol:
            return self._problem.tol
        return max(self._problem.tol, self.allowed / (self.magnitude or 1.0))

    @property
    def note(self) -> str:
        """Where the norm is not the one asked for."""
        notes, places = [], list(dict.fromkeys(f"{point:.10g}" for point, _ in self._poles))
        if self.norm != self._problem.norm:
            fault = "not square-integrable toward infinity"
            notes.append(f"f is {fault}, so the tolerance holds in the max norm")
        if places:
            fault = "not square-integrable" if self.norm == "l2" else "unbounded"
            listed = ", ".join(places if len(places) <= _LISTED else [*places[:_LISTED], "..."])
            notes.append(
                f"f is {fault} at x = {listed}, so the tolerance holds for f over its weight"
            )
        return "; ".join(notes)

    def terms(self, nodes: Nodes, errors: Array) -> Array:
        """What each error adds to the norm, in units of all that is allowed."""
        with np.errstate(over="ignore"):
            errors = np.maximum(errors - nodes.slack, 0)
            if self.norm != "relative":
                return np.asarray(self._weighted(nodes, errors) / self.allowed)
            allowed = np.maximum(self._problem.tol * nodes.least, self._problem.atol)
            return np.asarray(errors / np.maximum(allowed, _TINY))

    def error(self, nodes: Nodes, errors: Array) -> float:
        """The relative error of the whole fit."""
        if self.norm == "relative":
            return float(self.terms(nodes, errors).max()) * self.tolerance
        return self._size(nodes, np.maximum(errors - nodes.slack, 0)) / (self.magnitude or 1.0)

    def excess(self, nodes: Nodes, errors: Array, owners: Array, extents: Array) -> Array:
        """For each piece, its error over its share. Only what could be mended is counted."""
        assert self._extents is not None
        # Half goes by volume and half by head, so that neither large nor small pieces starve.
        shares = (
            _finite(extents) / (_finite(self._extents).sum() or 1) + 1 / len(self._extents)
        ) / 2
        errors = np.maximum(errors - nodes.floor, 0)
        terms, excess = self.terms(nodes, errors), np.zeros(len(extents))
        with np.errstate(over="ignore"):
            if self.norm == "l2":
                excess = np.sqrt(np.bincount(owners, terms**2, len(extents)) / shares)
            else:
                np.maximum.at(excess, owners, terms)
            if self.norm == "relative":
                return excess
            masses = np.maximum(errors - nodes.slack, 0) * (nodes.volumes / self._volume)
            in_mean = np.bincount(owners, masses, len(extents)) / self._allowed_mass / shares
        return np.asarray(np.maximum(excess, in_mean))

    @cached_property
    def _allowed_mass(self) -> float:
        _, volumes, sizes, _, slack, _ = self._nodes
        mass = float(np.sum(volumes / self._volume * np.maximum(sizes - slack, 0)))
        return self.tolerance * mass or math.inf

    def _size(self, nodes: Nodes, sizes: Array) -> float:
        weighted = self._weighted(nodes, sizes)
        return norm(weighted) if self.norm == "l2" else float(weighted.max())

    def _weighted(self, nodes: Nodes, sizes: Array) -> Array:
        if self._poles:
            sizes = sizes / self._growth(nodes.x)
        return sizes * np.sqrt(nodes.volumes / self._volume) if self.norm == "l2" else sizes

    def _has_no_norm(self, power: float, has_logarithm: bool) -> bool:
        if self.norm == "l2":
            return power <= -0.5
        return self.norm == "max" and (power < 0 or has_logarithm)

    def _growth(self, x: Array) -> Array:
        """The larger growth of the poles on either side, which is 1 a domain's length away."""
        places, powers = np.transpose(self._poles)
        beside = places.searchsorted(x) - np.array([[0], [1]])
        places, powers = places.take(beside, mode="clip"), powers.take(beside, mode="clip")
        is_bounded = math.isfinite(self._problem.domain.measure)
        distances = abs(x - places) / (self._volume if is_bounded else np.maximum(abs(places), 1))
        with np.errstate(divide="ignore", over="ignore"):
            growth = np.where(powers < 0, distances**powers, -np.log(distances))
        return np.asarray(np.maximum(growth.max(axis=0), 1))


def _finite(extents: Array) -> Array:
    return np.where(np.isfinite(extents), extents, 0)
