"""The values of a fit at the values of others, and their errors."""

import itertools
import math

import numpy as np

from framekit import Approximation, DomainError
from framekit.plugin import (
    EPS,
    Array,
    Domain,
    Piecewise,
    describe_point,
    norm,
    singular_points,
    supports,
)
from framekit_calculus._accuracy import error_of, is_of_data, tolerance_of
from framekit_calculus._composing.preimages import Arguments
from framekit_calculus._spread import Spread

_CREST = 20  # a fit errs at a point by up to this many times its error in the mean
_USUALLY = 4  # and nearly everywhere by less than this
_BY_CHANCE = 3  # standard errors by which a fit to data may be off
_SURE = 1e-2  # a value with a smaller relative error can be told from others
_BLURRED = 1000  # errors of a fit: this near to its limit, its inverse is smoothed over
_FIRST_OCTAVE = 10  # of the distance to a break, below those that a `Spread` has points in
_PROBES = 255  # random points, for a median


class Composition:
    def __init__(
        self, outer: Approximation, arguments: Arguments, domain: Domain, may_leave: bool
    ) -> None:
        self._outer, self._arguments, self._may_leave = outer, arguments, may_leave
        self._domain, self._spread = domain, Spread(outer)
        self._inner = [
            (axis, item, Spread(item))
            for axis, item in enumerate(arguments.items)
            if isinstance(item, Approximation)
        ]

    def __call__(self, *coordinates: Array) -> Array:
        points = np.column_stack([np.ravel(each) for each in coordinates])
        return self._values(self.images(points)).reshape(np.shape(coordinates[0]))

    def images(self, points: Array) -> Array:
        """The arguments' values, if none is further from the outer domain than its error."""
        images, domain = self._arguments(points), self._outer.domain
        out = np.flatnonzero(~domain.contains(images) & ~np.isnan(images).any(axis=1))
        if self._may_leave or not len(out):
            return images
        slack = _CREST * self._errors(points[out], images[out])
        for axis, item, _ in self._inner:
            if item.band:
                slack[:, axis] = _BY_CHANCE * item.std(*points[out].T)
            slack[:, axis] *= _crowding(item, points[out])
        is_near = (abs(self._nearest(images[out]) - images[out]) <= slack).all(axis=1)
        is_near &= domain.covers(self._nearest(images[out]))
        for nudge in itertools.product((-1, 0, 1), repeat=domain.dimension):
            is_near[~is_near] = domain.covers((images[out] + slack * nudge)[~is_near])
        if not is_near.all():
            out = out[~is_near]
            worst = out[abs(self._nearest(images[out]) - images[out]).max(axis=1).argmax()]
            reached = ", ".join(f"{each:.12g}" for each in images[worst])
            raise DomainError(
                f"at {describe_point(points[worst])} the inner fit reaches ({reached}), outside "
                "the outer fit's domain; fit that on a wider one, or set outside to 'extend'"
            )
        return images

    def doubt(self, x: Array) -> Array:
        """The arguments' errors, where the outer slope takes them beyond the tolerance."""
        own, magnified = self._both_errors(np.reshape(x, (-1, 1)))
        sizes = np.nan_to_num(abs(self(np.ravel(x))), posinf=0)
        magnified = np.where(np.isinf(magnified), sizes, magnified)
        allowed = own + tolerance_of(self._outer) * sizes
        return np.where(magnified > allowed, _USUALLY * magnified, 0).reshape(np.shape(x))

    def usual_error(self) -> float:
        """The median, which the search need not follow anywhere."""
        if not math.isfinite(self._domain.measure):
            return 0.0
        points = self._domain.random_points(_PROBES, np.random.default_rng(0))
        return float(np.median(np.hypot(*self._both_errors(points))))

    def is_identity(self, points: Array) -> bool:
        """Whether it is x to within its errors, as with a fit and its inverse."""
        x, errors = points[:, 0], _CREST * np.hypot(*self._both_errors(points))
        with np.errstate(all="ignore"):
            is_off = abs(self(x) - x) > errors + tolerance_of(self._outer) * abs(x)
            if not math.isfinite(self._domain.measure):
                is_off &= ~self._has_levelled_off(points)
        return not is_off.any() and bool((errors < _SURE * abs(x)).any())

    def _has_levelled_off(self, points: Array) -> Array:
        """Where the argument is lost in an end of the outer fit that is steeper than a root."""
        images, ((_, _, spread),) = self._arguments(points), self._inner
        reach, is_lost = _BLURRED * self._errors(points, images), np.zeros(len(points), bool)
        for end, inward in zip(self._outer.domain.bounds[0], (1, -1), strict=True):
            change = abs(self._values(end + inward * reach) / self._values(end + 0 * reach) - 1)
            is_steep = ~(change**2 <= _CREST * reach[:, 0] / spread.magnitude)
            is_lost |= is_steep & (abs(images - end) <= reach)[:, 0]
        return is_lost

    def error_in(self, result: Approximation, with_scatter: bool = False) -> float:
        """Its misfit and all that the fits' errors add to it, relatively and in its norm."""
        spread = Spread(result)
        errors = np.hypot(*self._both_errors(spread.points, with_scatter))
        misfits = abs(result(*spread.points.T) - self(*spread.points.T))
        errors = np.hypot(errors, misfits)
        errors = np.where(np.isfinite(errors), errors, spread.sizes)  # no digit is left
        if result.report.norm == "relative":
            return float((errors / np.where(spread.sizes, spread.sizes, np.inf)).max())
        errors /= spread.growth(spread.points)
        shares = np.sqrt(spread.volumes / spread.volumes.sum())
        size = errors.max() if result.report.norm == "max" else norm(shares * errors)
        if result.report.norm == "l2" and self._domain.dimension == 1:
            size = math.hypot(size, self._beside_breaks(result, spread, with_scatter))
        return float(size / spread.magnitude) if spread.magnitude else 0.0

    def _beside_breaks(self, result: Approximation, spread: Spread, with_scatter: bool) -> float:
        """The root mean square error from jumps that are displaced by more than the tolerance."""
        length = spread.volumes.sum()
        depths = np.arange(_FIRST_OCTAVE, -math.log2(_CREST * result.report.tol))
        steps = length * np.outer([-1, 1], 2**-depths).ravel()
        points = np.add.outer(result.breaks, steps).reshape(-1, 1)
        shares = np.tile(math.log(2) * abs(steps) / length, len(result.breaks))
        is_inside = self._domain.contains(points)
        points, shares = points[is_inside], shares[is_inside]
        if not len(points):
            return 0.0
        moves = self._both_errors(points, with_scatter)[1] / spread.growth(points)
        return norm(np.sqrt(shares) * np.nan_to_num(moves, posinf=0))

    def _both_errors(self, points: Array, with_scatter: bool = False) -> tuple[Array, Array]:
        """The outer fit's own, and how far the arguments' errors move it."""
        images = self._arguments(points)
        values, steps = self._values(images), self._errors(points, images)
        magnified, is_lost = np.zeros(len(points)), ~np.isfinite(values)
        with np.errstate(invalid="ignore", over="ignore"):
            for axis, _, spread in self._inner:
                if with_scatter:
                    steps[:, axis] += spread.scatter(points)
                step = steps * np.eye(images.shape[1])[axis]
                moves = [abs(self._values(images + sign * step) - values) for sign in (-1, 1)]
                magnified += np.fmax(*np.nan_to_num(moves, posinf=np.inf))
            own = _errors(self._outer, self._spread, self._nearest(images), abs(values))
        if with_scatter:
            own += self._spread.scatter(self._nearest(images))
        return np.nan_to_num(own, posinf=0), np.where(is_lost, np.inf, magnified)

    def _errors(self, points: Array, images: Array) -> Array:
        errors = np.zeros(images.shape)
        for axis, item, spread in self._inner:
            errors[:, axis] = _errors(item, spread, points, abs(images[:, axis]))
        return np.nan_to_num(errors, posinf=0)

    def _values(self, images: Array) -> Array:
        outer, points = self._outer, images if self._may_leave else self._nearest(images)
        return outer.dictionary.evaluate(outer.coefficients, points)

    def _nearest(self, images: Array) -> Array:
        """The nearest points of a line's intervals, or else of the bounding box."""
        domain = self._outer.domain
        if domain.dimension > 1:
            return np.asarray(np.clip(images, *np.transpose(domain.bounds)))
        lows, highs = np.transpose(domain.intervals)
        own = ((highs[:-1] + lows[1:]) / 2).searchsorted(images)
        return np.asarray(np.clip(images, lows[own], highs[own]))


def _errors(fit: Approximation, spread: Spread, points: Array, sizes: Array) -> Array:
    """The scatter of data is no error of the curve."""
    overall = 0.0 if fit.report.norm == "relative" else spread.magnitude
    rounding = EPS * (sizes + overall)
    with np.errstate(invalid="ignore"):  # at a pole
        return rounding if is_of_data(fit) else rounding + spread.errors(points, sizes)


def _crowding(fit: Approximation, points: Array) -> Array | float:
    """One expansion errs most near its singular points, by up to half of its digits.

    An error in the mean allows that on so small a part.
    """
    singular, error = singular_points(fit.dictionary, fit.domain), error_of(fit)
    if (
        supports(fit.dictionary, Piecewise)
        or fit.report.norm != "l2"
        or not (len(singular) and error)
    ):
        return 1.0
    distances = np.linalg.norm(points[:, None] - singular, axis=2).min(axis=1)
    shares = distances**fit.domain.dimension / fit.domain.measure
    return np.asarray(np.clip(shares, min(error, 1), 1) ** -0.5)
