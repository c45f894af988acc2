"""How a fit's error, of which the report gives one figure, may be spread over its domain."""

import math

import numpy as np

from framekit import Approximation
from framekit.plugin import EPS, FEW_AXES, Array, Piecewise, mesh, norm, supports
from framekit_calculus._accuracy import error_of, is_of_data

_PROBES = 4096  # on all the pieces together, unless that leaves fewer than 3 along an axis
_MOST_TICKS = 32, 16, 8  # along an axis of one piece
_MOST_ON_ONE = 2**14, 256, 40  # if it is the only one
_RANDOM = 1024  # points, with more axes than a grid can have
_BESIDE = 1e-6  # of a piece: values this far from a pole, and twice as far, show its power
_DOUBLES = 16  # between those points and the pole, at the least


class Spread:
    """Chebyshev `points` on every piece, with their `owners`, `volumes` and the fit's `sizes`.

    `magnitude` is the fit's size in its norm, over its growth at any poles.
    """

    def __init__(self, fit: Approximation) -> None:
        self._fit, dictionary, dimension = fit, fit.dictionary, fit.domain.dimension
        self.boxes, self.degrees = _pieces(fit)
        if dimension > FEW_AXES:
            self.points = fit.domain.random_points(_RANDOM, np.random.default_rng(0))
            self.owners: Array = np.zeros(_RANDOM, int)
            self.volumes: Array = np.ones(_RANDOM)
        else:
            self._lay_grids()
        self.sizes = abs(dictionary.evaluate(fit.coefficients, self.points))
        self._poles = self._find_poles() if dimension == 1 else []

        levels, total = self.sizes / self.growth(self.points), self.volumes.sum()
        self._crowding = np.ones(len(self.boxes))
        if fit.report.norm != "l2" or math.isnan(fit.report.error):
            self.magnitude = float(levels.max())
            return
        self.magnitude = norm(np.sqrt(self.volumes / total) * levels)
        # An error in the mean allows a larger one on a small piece. Half is shared out by head.
        own = np.bincount(self.owners, self.volumes, len(self.boxes))
        own = np.where(own > 0, own, np.ptp(self.boxes, axis=2).prod(axis=1))
        self._crowding = np.sqrt((1 + total / own / len(own)) / 2)

    def _lay_grids(self) -> None:
        fit, dictionary, dimension = self._fit, self._fit.dictionary, self._fit.domain.dimension
        count = int((_PROBES / len(self.boxes)) ** (1 / dimension))
        count = min(max(count, 3), _MOST_TICKS[dimension - 1])
        if len(self.boxes) == 1:  # one long series may hold a peak as narrow as its waves
            count = max(count, min(int(self.degrees.max()), _MOST_ON_ONE[dimension - 1]))
        angles = np.pi * (np.arange(count) + 0.5) / count
        unit = mesh([np.sin(angles / 2) ** 2] * dimension)
        shares = mesh([np.sin(angles) / np.sin(angles).sum()] * dimension).prod(axis=1)
        widths = np.ptp(self.boxes, axis=2)
        points = (self.boxes[:, None, :, 0] + widths[:, None] * unit).reshape(-1, dimension)
        owners = np.arange(len(self.boxes)).repeat(len(unit))
        volumes = np.outer(widths.prod(axis=1), shares).ravel()
        kept = fit.domain.contains(points)
        if supports(dictionary, Piecewise):  # boxes overlap at a curved break
            kept[kept] = dictionary.owners(points[kept]) == owners[kept]
        self.points, self.owners, self.volumes = points[kept], owners[kept], volumes[kept]
        if not kept.any():  # the domain is too thin for a grid
            self.points = fit.domain.random_points(len(unit), np.random.default_rng(0))
            self.owners, self.volumes = self.owners_of(self.points), shares * fit.domain.measure

    def errors(self, points: Array, sizes: Array) -> Array:
        """The error to expect around some points, at which the fit has these sizes."""
        fit, rounding = self._fit, EPS * sizes
        if fit.band:
            return np.asarray(fit.std(*points.T) + rounding)
        if fit.report.norm == "relative":
            return error_of(fit) * sizes + rounding
        level = error_of(fit) * self.magnitude * self._crowding[self.owners_of(points)]
        return np.asarray(level * self.growth(points) + rounding)

    def scatter(self, points: Array) -> Array:
        """How far the curve of data may be from the truth. Without a band, the report must do."""
        fit = self._fit
        if fit.band:
            return np.asarray(np.nan_to_num(fit.std(*points.T, outside="nan")))
        error = np.nan_to_num(fit.report.error) if is_of_data(fit) else 0.0
        return np.full(len(points), error * self.magnitude)

    def owners_of(self, points: Array) -> Array:
        if supports(self._fit.dictionary, Piecewise):
            return self._fit.dictionary.owners(points)
        return np.zeros(len(points), int)

    def _find_poles(self) -> list[tuple[float, float]]:
        """The place and the power of each. A logarithm has a small power."""
        fit, edges = self._fit, self.boxes[:, 0]
        if not supports(fit.dictionary, Piecewise):
            return []
        poles = []
        for piece, side in np.argwhere(np.isinf(fit(edges, outside="extend"))):
            pole, other = edges[piece, side], edges[piece, 1 - side]
            distance = max(_BESIDE * abs(other - pole), _DOUBLES * math.ulp(pole))
            step = math.copysign(distance, other - pole)
            near, far = abs(fit([pole + step, pole + 2 * step], outside="extend"))
            if math.inf > near > far > 0:
                poles.append((pole, math.log2(far / near)))
        return poles

    def growth(self, points: Array) -> Array:
        """The weight of the poles, over which the tolerance holds."""
        growth, measure = np.ones(len(points)), self._fit.domain.measure
        for pole, power in self._poles:
            reach = measure if math.isfinite(measure) else max(abs(pole), 1)
            with np.errstate(divide="ignore", over="ignore"):
                growth = np.maximum(growth, (abs(points[:, 0] - pole) / reach) ** power)
        return growth


def _pieces(fit: Approximation) -> tuple[Array, Array]:
    """The boxes, and the degree along each axis of the first function that each has left out."""
    dictionary, dimension = fit.dictionary, fit.domain.dimension
    if not supports(dictionary, Piecewise):
        return np.array([fit.domain.bounds]), np.array([dictionary.resolution(fit.size)])
    boxes = dictionary.boxes()
    # The first octave of an endless piece stands for all of it.
    boxes = np.where(np.isinf(boxes), 2 * boxes[..., ::-1], boxes)
    degrees = (math.factorial(dimension) * dictionary.counts(fit.size)) ** (1 / dimension)
    return boxes, np.floor(degrees)[:, None].repeat(dimension, axis=1)
