"""The error of a derivative: the fit's own, magnified as that of the first function left out."""

import math
import warnings
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from attrs import evolve

from framekit import Approximation, FramekitWarning
from framekit.plugin import EPS, Array, norm
from framekit_calculus._accuracy import error_of, is_of_data
from framekit_calculus._splines import degree_of, edges
from framekit_calculus._spread import Spread

_SPLINE_WAVE = 8  # radians on a span: 2π, and more for the overtones
_CLEAR = 3  # estimated errors: a smaller value may be nothing but error


class _Origin(NamedTuple):
    """A fit's `errors` at the points of its `spread`, and the `orders` taken along each axis."""

    fit: Approximation
    spread: Spread
    errors: Array
    orders: Array


# One figure cannot say where an error lies, so a derivative of a derivative looks back to the fit.
_origins: WeakKeyDictionary[Approximation, _Origin] = WeakKeyDictionary()


def with_error(result: Approximation, fit: Approximation, order: int, axis: int) -> Approximation:
    """`result`, which is a derivative of `fit`, with its error, and a warning if that swamps it."""
    origin = _origins.get(fit)
    if origin is None:
        if is_of_data(fit) and not fit.band:
            return result  # nothing tells the curve's error from the scatter of the data
        spread = Spread(fit)
        errors = spread.errors(spread.points, spread.sizes)
        origin = _Origin(fit, spread, errors, np.zeros(fit.domain.dimension, int))
    origin = origin._replace(orders=origin.orders.copy())
    origin.orders[axis] += order

    with np.errstate(all="ignore"):
        error, is_lost, errors = _judged(result, origin)
    report = evolve(result.report, error=max(error, error_of(origin.fit), EPS))
    if is_lost.any():
        remedy = "add data" if origin.fit.band else "lower tol, or fit the derivative itself"
        stretch = _stretch(origin.spread, is_lost, errors)
        message = f"the derivative may have no correct digit {stretch}; {remedy}"
        warnings.warn(message, FramekitWarning, stacklevel=4)
        report = evolve(report, converged=False, message=message)
    result = evolve(result, report=report)
    _origins[result] = origin
    return result


def _judged(result: Approximation, origin: _Origin) -> tuple[float, Array, Array]:
    """The relative error, which of the points have no correct digit, and the error at each."""
    spread = origin.spread
    shares = spread.volumes / spread.volumes.sum()
    sizes = abs(result.dictionary.evaluate(result.coefficients, spread.points))
    errors, mean_errors = _magnified(origin, spread.points, spread.owners)
    is_clear = sizes > _CLEAR * errors
    sizes = np.where(is_clear, sizes, 0)
    # A derivative may well be zero, and is then measured by the fit and the domain.
    extent = spread.boxes.max(axis=(0, 2)) - spread.boxes.min(axis=(0, 2))
    change = min(np.ptp(spread.sizes), spread.magnitude)
    natural = (change if is_clear.any() else spread.magnitude) / np.prod(extent**origin.orders)
    if not is_clear.any() and change > _CLEAR * origin.errors.max():
        # A short stretch of any curve looks like a polynomial. The curve's own length is that
        # over which it would change by its whole size.
        natural *= (change / spread.magnitude) ** origin.orders.sum()
    error = norm(np.sqrt(shares) * mean_errors) / (norm(np.sqrt(shares) * sizes) or natural or 1)

    # At a zero or in a flat tail it has no correct digit either, but the error is small.
    is_large = errors > max(shares @ sizes, natural)
    is_lost = is_large & ~is_clear
    # Where the error is large all over a piece, the rest of it stands clear only by chance.
    owners = spread.owners
    is_spoilt = (np.bincount(owners, is_lost) > 0) & (np.bincount(owners, ~is_large) == 0)
    return float(error), is_lost | is_spoilt[owners], errors


def slope_errors(fit: Approximation, points: Array) -> Array:
    """The error to expect of the first derivative at these points, a row for each axis."""
    spread = Spread(fit)
    errors = spread.errors(points, abs(fit.dictionary.evaluate(fit.coefficients, points)))
    origins = [
        _Origin(fit, spread, errors, orders) for orders in np.eye(points.shape[1], dtype=int)
    ]
    with np.errstate(all="ignore"):
        return np.array([_magnified(each, points, spread.owners_of(points))[0] for each in origins])


def _magnified(origin: _Origin, points: Array, owners: Array) -> tuple[Array, Array]:
    """The error at each point, and one whose mean square counts the ends of the pieces too."""
    fit, spread, errors, orders = origin
    boxes, degrees = spread.boxes[owners], spread.degrees[owners]
    if fit.band:  # it errs like one series, with a term for each degree of freedom
        variance, noise = np.median(errors**2), fit.report.noise
        freedom = min(fit.report.samples * variance / noise**2, fit.size) if noise else fit.size
        boxes = np.array([fit.domain.bounds])
        degrees = np.full((1, len(orders)), freedom ** (1 / len(orders)))
    mean_errors = errors
    for axis in np.flatnonzero(orders).tolist():
        order, (low, high) = orders[axis], boxes[:, axis].T
        if degree_of(fit, axis) is not None and not fit.band:
            # A spline's error is one wave on each span, and a steeper one beside the boundary.
            joints = edges(fit, axis)
            spans = np.diff(joints).take(joints.searchsorted(points[:, axis]) - 1, mode="clip")
            errors, mean_errors = (
                each * (_SPLINE_WAVE / spans) ** order for each in (errors, mean_errors)
            )
            continue
        degree = np.maximum(degrees[:, axis], order)
        # Bernstein's bound holds inside, and Markov's at the ends.
        x, halves = points[:, axis], (high - low) / 2
        # The band of data has the growth toward the ends in it already.
        room = halves if fit.band else np.sqrt(x - low) * np.sqrt(high - x)
        at_ends = math.prod((degree**2 - k**2) / (2 * k + 1) / halves for k in range(order))
        errors = errors * np.fmin((degree / room) ** order, at_ends)
        mean_errors = mean_errors * at_ends * order / degree
    return errors, mean_errors


def _stretch(spread: Spread, is_lost: Array, errors: Array) -> str:
    """The lost stretch with the largest error, or in 2-D and 3-D its worst point."""
    worst = int(np.where(is_lost, errors, 0).argmax())
    if spread.points.shape[1] > 1:
        return f"around ({', '.join(f'{each:.6g}' for each in spread.points[worst])})"
    runs = np.cumsum(~is_lost)
    first, last = np.flatnonzero(is_lost & (runs == runs[worst]))[[0, -1]]
    x = np.concatenate([[-np.inf], spread.points[:, 0], [np.inf]])
    low = max(x[first], spread.boxes[spread.owners[first], 0, 0])
    high = min(x[last + 2], spread.boxes[spread.owners[last], 0, 1])
    # Enough digits to tell the two ends apart.
    digits = 3 + math.ceil(math.log10(max(abs(low), abs(high)) / (high - low)))
    others = ", and elsewhere" if is_lost.sum() > last + 1 - first else ""
    return f"on [{low:.{digits}g}, {high:.{digits}g}]{others}"
