"""Densities on a box that are products over the axes, each of them constant on some bins."""

import numpy as np

from framekit.plugin import Array, Bounds

_BINS = 24  # along an axis. They crowd toward its ends, as the zeros of polynomials do.
_EDGES = np.sin(np.linspace(0, np.pi / 2, _BINS + 1)) ** 2
_WIDTHS = np.diff(_EDGES)
_FLOOR = 0.05  # of a density is spread over the whole side, so that no part is left out
_LEAST_BLUR, _MOST_BLUR = 0.5, 3.0  # bins, over which one point is spread
_DOUBT = 0.2  # of a density that is fitted to a few points stays as it was, at the least
_CHANCE = 2  # times the difference that chance gives on average: a smaller one is ignored
_FLATTER = 0.7  # a power that evens weights out by small steps, until enough points count
_WITNESSES = 16  # points that must have a say in such a density


class Density:
    """`odds` has a row for each axis. It counts its draws, and those that fell in the domain."""

    def __init__(self, odds: Array, low: Array, high: Array) -> None:
        self.odds, self.low, self.high = _normalised(odds), low, high
        self.tried = self.inside = 0

    @classmethod
    def even(cls, bounds: Bounds) -> "Density":
        low, high = np.transpose(bounds)
        return cls(np.tile(_WIDTHS, (len(bounds), 1)), low, high)

    @property
    def spreads(self) -> Array:
        """Along each axis, the distance between the quartiles."""
        ranges = [np.interp([0.25, 0.75], levels, _EDGES) for levels in self._levels]
        return np.asarray(np.ptp(ranges, axis=1) * (self.high - self.low))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        unit = np.transpose([np.interp(rng.random(count), own, _EDGES) for own in self._levels])
        return np.asarray(np.minimum(self.low + (self.high - self.low) * unit, self.high))

    def at(self, points: Array, extent: Array) -> Array:
        """Relative to an even density on a box of this extent."""
        heights = np.zeros(len(points))
        (own,) = np.nonzero(((self.low <= points) & (points <= self.high)).all(axis=1))
        table = self.odds / _WIDTHS * (extent / (self.high - self.low))[:, None]
        heights[own] = table[np.arange(len(extent)), self._bins(points[own])].prod(axis=1)
        return heights

    def crowded(self) -> "Density":
        """A wider one that favours the faces. On a box it is Chebyshev's."""
        return Density(np.sqrt(self.odds / _WIDTHS), self.low, self.high)

    def shrunk(self, point: Array, factor: float) -> "Density":
        low, high = (point + factor * (end - point) for end in (self.low, self.high))
        return Density(self.odds, low, high)

    def like(self, points: Array, weights: Array) -> "Density":
        """That of many points."""
        odds = (1 - _FLOOR) * self._histograms(points, weights) + _FLOOR * _WIDTHS
        return Density(odds, self.low, self.high)

    def toward(self, points: Array, importance: Array) -> "Density":
        """One that is higher where a few of the points are important."""
        weights = importance / (importance.max() or 1) + np.finfo(float).tiny
        while (witnesses := _witnesses(weights)) < min(_WITNESSES, len(weights) / 2):
            weights = np.power(weights, _FLATTER)
        rows = zip(self._histograms(points, weights), self.odds, strict=True)
        return Density(np.array([_smoothed(*row, witnesses) for row in rows]), self.low, self.high)

    @property
    def _levels(self) -> Array:
        return np.insert(self.odds.cumsum(axis=1), 0, 0, axis=1)

    def _bins(self, points: Array) -> Array:
        return np.asarray(_EDGES[1:-1].searchsorted((points - self.low) / (self.high - self.low)))

    def _histograms(self, points: Array, weights: Array) -> Array:
        counts = [np.bincount(column, weights, _BINS) for column in self._bins(points).T]
        return _normalised(np.array(counts))


def _smoothed(histogram: Array, even: Array, witnesses: float) -> Array:
    """An axis counts only as far as its points differ from even ones by more than chance."""
    bins = np.arange(_BINS)
    deviation = np.sqrt(histogram @ (bins - histogram @ bins) ** 2)
    distances = np.subtract.outer(bins, bins) / np.clip(deviation, _LEAST_BLUR, _MOST_BLUR)
    blur = _normalised(np.exp(-(distances**2) / 2))
    fitted, expected = histogram @ blur, even @ blur
    chance = np.sum(even @ blur**2 / expected) - 1
    seen = np.sum((fitted - expected) ** 2 / expected)
    trust = np.clip(1 - _CHANCE * chance / witnesses / max(seen, 1e-300), 0, 1 - _DOUBT)
    return np.asarray(trust * fitted + (1 - trust) * even)


def _witnesses(weights: Array) -> float:
    """How many points of equal weight would say as much."""
    return float(weights.sum() ** 2 / (weights @ weights))


def _normalised(rows: Array) -> Array:
    return np.asarray(rows / rows.sum(axis=-1, keepdims=True))
