"""B-splines on an interval. SciPy computes them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy
from attrs import evolve, field, fields, frozen

from framekit import InputError
from framekit.plugin import (
    Array,
    Band,
    Dictionary,
    Domain,
    IntervalDictionary,
    by_parts,
    cached_property,
    check_count,
)

_HIGHEST_DEGREE = 25  # the basis loses a digit for every three degrees


def _degree(value: Any) -> int:
    degree = check_count("degree", value, least=0)
    if degree > _HIGHEST_DEGREE:
        raise InputError(f"degree is limited to {_HIGHEST_DEGREE}; beyond that, use chebyshev")
    return degree


def _box(value: Any) -> Any:
    inherited: Any = fields(IntervalDictionary).box.converter
    return inherited(value)


def _knots(value: Any) -> tuple[float, ...] | None:
    if value is None:
        return None
    is_list = isinstance(value, list | tuple | range) and all(map(np.isscalar, value))
    knots = np.asarray(value if is_list or hasattr(value, "__array__") else None)
    if knots.ndim != 1 or knots.dtype.kind not in "iuf" or not np.isfinite(knots).all():
        raise InputError("knots must be a list of finite numbers; size= sets how many even ones")
    if (knots[1:] < knots[:-1]).any():
        raise InputError("knots must be in ascending order")
    return tuple(knots.astype(float).tolist())


@frozen
class BSpline(IntervalDictionary):
    """B-splines with even knots on a box, by default the domain's bounding box.

    Function j is SciPy's B_j for `knot_vector(size)`, so all of them change with the size. A size
    up to `degree` has no inner knot and the degree size − 1.

    `knots` gives the inner knots instead, and so fixes the size. One that is repeated `degree`
    times allows a kink, and once more a jump.

    `framekit_tensor.Tensor.of_array(factors, array)` makes a dictionary and its coefficients from
    an array with any count along each axis.
    """

    name = "bspline"
    degree: int = field(default=3, converter=_degree)
    box: Any = field(default=None, converter=_box)
    knots: tuple[float, ...] | None = field(default=None, converter=_knots, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not self.knots:
            return
        if np.unique(self._given, return_counts=True)[1].max() > self.degree + 1:
            raise InputError(f"a knot may stand at most degree + 1 = {self.degree + 1} times")
        for side in self.extent:
            if side and not side[0] < self.knots[0] <= self.knots[-1] < side[1]:
                raise InputError(f"knots must lie inside the box {list(side)}, without its ends")

    def knot_vector(self, size: int) -> Array:
        """All the knots, with each end of the box repeated once more than the degree."""
        if self.box is None:
            raise InputError(f"{self.name} has no box yet; give one, or call .on(domain)")
        degree, (low, high) = self._degree_at(size), self.box
        inner = self._given
        if self.knots is None:
            edges = np.linspace(low, high, size - degree + 1)
            if not (edges[1:] > edges[:-1]).all():
                raise InputError(f"the box {[low, high]} has too few numbers for {size} B-splines")
            inner = edges[1:-1]
        elif size != self._only_size:
            raise InputError(f"these knots give {self._only_size} B-splines, not {size}")
        return np.concatenate([np.full(degree + 1, low), inner, np.full(degree + 1, high)])

    def sizes(self, limit: int) -> Sequence[int]:
        if self.knots is None:
            return range(1, limit + 1)
        return range(self._only_size, min(self._only_size, limit) + 1)

    def changes_with_size(self) -> bool:
        return True

    def joints(self, size: int, axis: int, order: float) -> Array:
        knots = self.knot_vector(size)
        earlier_copies = np.arange(len(knots)) - knots.searchsorted(knots)
        return np.asarray(knots[self._degree_at(size) - earlier_copies <= order])

    def band(self, points: Array, size: int) -> Band:
        knots, degree = self.knot_vector(size), self._degree_at(size)
        shape = len(points), degree + 1
        band = Band(np.empty(shape, int), np.empty(shape))
        if len(points):
            x, order = _ascending(points)
            rows = scipy.interpolate.BSpline.design_matrix(x, knots, degree, extrapolate=True)
            band.columns[order] = rows.indices.reshape(shape)
            band.values[order] = rows.data.reshape(shape)
        return band

    def matrix(self, points: Array, size: int) -> Array:
        columns, values = self.band(points, size)
        matrix = np.zeros((len(points), size))
        np.put_along_axis(matrix, columns, values, axis=1)
        return matrix

    def evaluate(self, coefficients: Array, points: Array) -> Array:
        x, order = _ascending(points)
        values = np.empty(len(x), np.result_type(coefficients, float))
        values[order] = by_parts(lambda part: self._spline(part)(x))(coefficients)
        return values

    def derivative(self, coefficients: Array, axis: int) -> tuple[Dictionary, Array]:
        # SciPy's own refuses a spline with a jump.
        size = coefficients.shape[-1]
        knots, degree = self.knot_vector(size), self._degree_at(size)
        if not degree:
            return self, np.zeros_like(coefficients)
        supports = knots[degree + 1 : -1] - knots[1:size]
        is_kept = supports > 0  # at a jump, one function of the lower degree has no room
        slopes = degree * np.diff(coefficients)[..., is_kept] / supports[is_kept]
        inner = None if self.knots is None else knots[1:size][is_kept][degree:]
        return evolve(self, degree=self.degree - 1, knots=inner), slopes

    def primitive(self, coefficients: Array, domain: Domain) -> tuple[Dictionary, Array] | None:
        size = len(coefficients)
        knots, degree = self.knot_vector(size), self._degree_at(size)
        if len(domain.intervals) > 1 or self.degree == _HIGHEST_DEGREE:
            return None
        masses = coefficients * (knots[degree + 1 :] - knots[:size]) / (degree + 1)
        result, sums = evolve(self, degree=self.degree + 1), np.append(0, masses.cumsum())
        return result, sums - result.evaluate(sums, np.array(domain.bounds)[:, :1])

    @cached_property
    def _given(self) -> Array:
        return np.array(self.knots or ())

    @property
    def _only_size(self) -> int:
        return len(self._given) + self.degree + 1

    def _degree_at(self, size: int) -> int:
        return min(self.degree, size - 1)

    def _spline(self, coefficients: Array) -> Any:
        size = len(coefficients)
        return scipy.interpolate.BSpline.construct_fast(
            self.knot_vector(size), np.array(coefficients, float), self._degree_at(size)
        )


def _ascending(points: Array) -> tuple[Array, Array]:
    """SciPy walks from knot to knot, which for points in no order costs points × knots."""
    order = points[:, 0].argsort()
    return points[order, 0].astype(float, copy=False), order
