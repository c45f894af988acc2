"""The inverse of a monotone fit."""

import math
from functools import partial
from typing import Any

import numpy as np
import scipy
from attrs import evolve

from framekit import Approximation, InputError, Report, fit
from framekit.plugin import EPS, Array, Dictionary, check_enabled
from framekit_calculus._accuracy import error_of, tolerance_of
from framekit_calculus._derived import in_strictest_norm, require_one_dimension
from framekit_calculus._range import FEW_ULPS, ROUNDING, WIGGLE, range_of
from framekit_calculus._segments import smooth_spans
from framekit_calculus._splines import edges, is_jointed
from framekit_calculus._spread import Spread
from framekit_pieces import Pieces

_NEAR = np.exp2(-np.arange(1, 200) / 2)  # toward each end of a piece, as deep as a fit looks
_NEAR_A_POLE = np.append(_NEAR, np.exp2(-np.arange(100.0, 900, 4)))  # and the inverse's fit
_BY_CHANCE = 4  # standard errors by which smoothed data may turn back
_COARSE = 256  # points of the table on any piece
_PER_TERM = 8  # and more for each term, so that no turn falls between two
_SECANT_STEPS = 12  # from a bracket of the table, enough for any smooth stretch
_HALVINGS = 64  # after those, enough to close any bracket to rounding
_BLUR = 1 / 4  # of a fit's error, each way, which its inverse need not follow
_ROOM = 1024 * EPS  # of y: a narrower piece has too few doubles for its samples
_HUGE = 1e300  # stands for an infinite end, where a difference must not overflow
_GRADING = 4.0  # of pieces toward an end, so that none of them looks singular
_BETWEEN = 1.25  # times its overshoot on the table, a fit may overshoot between the points


def inverse(approximation: Approximation) -> Approximation:
    require_one_dimension(approximation, "inverse")
    check_enabled(Pieces)
    function = _Inverse(approximation)
    (bounds,) = approximation.domain.bounds
    order = 1 if error_of(approximation) else math.inf  # smoother joints are within the error
    images = approximation(edges(approximation, order=order)[1:-1], outside="extend")
    joints = images[(function.range[0] < images) & (images < function.range[1])].tolist()
    found = _fitted(function, approximation, joints)
    # A piece with a singular end may be far out there, and be right everywhere else.
    if breaks := _toward_exits(found, function, bounds):
        found = _fitted(function, approximation, joints + breaks)
    dictionary, coefficients = _confined(found, bounds)
    converged = approximation.report.converged
    report = evolve(found.report, dictionary=str(dictionary), converged=converged)
    found = evolve(found, dictionary=dictionary, coefficients=coefficients, report=report)
    return evolve(found, report=_whole_report(found, function))


def _fitted(function: "_Inverse", original: Approximation, breaks: list[float]) -> Approximation:
    """In the original's norm, or else in the strictest that can be met."""
    ((low, high),) = original.domain.bounds
    norm = original.report.norm
    if low < 0 < high and norm == "relative":  # x has no relative error where it changes sign
        norm = "max"
    pieces = Pieces(breaks=breaks)
    fitted = partial(fit, function, function.range, tolerance_of(original), dictionary=pieces)
    return in_strictest_norm([fitted], norm)


def _whole_report(found: Approximation, function: "_Inverse") -> Report:
    """Its fit left out the original's error, which is magnified where the original is flat.

    That stays out of `error`, which arithmetic and roots take to be spread over the whole domain.
    """
    report, spread, y = found.report, Spread(found), table_of(found, _NEAR)
    y = y[np.isfinite(found(y))]
    x = found(y)
    sizes, errors = abs(x), abs(x - function(y)) + function.doubt(y)
    errors = np.minimum(errors, np.maximum(sizes, spread.magnitude))  # no digit is left to lose
    if report.norm == "relative" and (errors > sizes).any():  # x sinks into its own error
        report = evolve(report, norm="max")
    weights = 1 / spread.growth(y[:, None])
    if report.norm == "relative":
        error = (errors / np.where(sizes, sizes, 1)).max()
    elif report.norm == "max":
        error = (weights * errors).max() / (weights * sizes).max()
    else:
        is_near = (spread.boxes.min() <= y) & (y <= spread.boxes.max())
        shares = weights * np.sqrt(np.gradient(y)) * is_near
        error = np.hypot.reduce(shares * errors) / np.hypot.reduce(shares * sizes)
    if error <= report.tol:
        return report
    note = f"with the error of the fit that was inverted, the error may be about {error:.0e}"
    return evolve(report, message="; ".join(filter(None, [report.message, note])))


def _toward_exits(
    found: Approximation, function: "_Inverse", bounds: tuple[float, float]
) -> list[float]:
    """Graded breaks for each end at which it leaves the bounds by too much to be shrunk."""
    y = table_of(found, _NEAR)
    x = found(y)
    with np.errstate(invalid="ignore"):  # an infinite bound may be met
        overshoots = np.nan_to_num(abs(x - np.clip(x, *bounds)))
    allowed = found.report.tol * abs(x[np.isfinite(x)]).max()
    spans, breaks = smooth_spans(found)[0], []
    length = np.ptp(spans[np.isfinite(spans)])
    for side, inward in ((0, 1), (-1, -1)):
        end = spans[side, side]
        if not np.isfinite(spans[side]).all():
            continue
        # To shrink the last piece is harmless if x is as doubtful all along it.
        is_out = overshoots > allowed + function.doubt(spans[side].mean(keepdims=True))
        if is_out[side]:
            nearest = min(abs(y[~is_out][side] - end), function.blur[side] or math.inf)
            nearest = max(nearest, _ROOM * abs(end))
            steps = np.arange(1, math.log(length / nearest, _GRADING) + 1)
            breaks += (end + inward * length / _GRADING**steps).tolist()
    return breaks


def _confined(found: Approximation, bounds: tuple[float, float]) -> tuple[Dictionary, Array]:
    """Each piece that leaves the bounds, which it does by its error alone, is shrunk to fit."""
    pieces = found.dictionary
    y = np.append(table_of(found, _NEAR), found.domain.bounds)
    assert isinstance(pieces, Pieces)
    x, owners, count = found(y), pieces.owners(y[:, None]), len(pieces.boxes())
    factors, shifts = np.ones(count), np.zeros(count)
    x, owners = x[np.isfinite(x)], owners[np.isfinite(x)]
    for k in np.unique(owners):
        own = x[owners == k]
        ends = np.array([own.min(), own.max()])
        overshoots = (bounds - ends) * (1, -1)
        margins = _BETWEEN * overshoots + ROUNDING * np.median(abs(own))
        moved = np.clip(ends + np.where(overshoots > 0, margins, 0) * (1, -1), *bounds)
        factors[k] = max(moved[1] - moved[0], 0) / (ends[1] - ends[0] or 1)
        smaller = abs(ends).argmin()  # the other may be as large as a pole
        shifts[k] = moved[smaller] - factors[k] * ends[smaller]
    return pieces.rescaled(found.coefficients, factors, shifts)


class _Inverse:
    """x as a function of y = F(x), by a table and then a bracketed secant method."""

    def __init__(self, approximation: Approximation) -> None:
        self._fit, domain, spread = approximation, approximation.domain, Spread(approximation)
        bounds = np.array(domain.bounds[0])
        ends = approximation(bounds)
        if np.iscomplexobj(ends):
            raise InputError("a complex function has no inverse here; take F.real")
        has_pole = np.isinf(ends).any()
        x = table_of(approximation, _NEAR_A_POLE if has_pole else _NEAR)
        y = approximation(x)
        x, y = x[np.isfinite(y)], y[np.isfinite(y)]
        # Beyond the table, x has reached the pole: what is left of it would add up without end.
        x[[0, -1]] = np.where(np.isinf(ends) & np.isfinite(bounds), bounds, x[[0, -1]])
        if y[-1] < y[0]:
            x, y = x[::-1], y[::-1]

        typical = spread.magnitude if has_pole else abs(y).max()
        error, norm = error_of(approximation), approximation.report.norm
        floor = 0 if norm == "relative" else typical
        scale = np.maximum(abs(y), floor)
        allowed = WIGGLE * error
        if norm == "l2":  # an error in the mean allows a larger one on a short stretch
            length = domain.measure if math.isfinite(domain.measure) else 1
            steps = np.clip(abs(np.gradient(x)) * _COARSE / length, EPS**2, 1)
            allowed /= np.sqrt(steps)
        chance = _BY_CHANCE * approximation.std(x) if approximation.band else np.zeros(len(x))
        wiggles = _wiggles(x, y, chance, np.minimum(allowed, 1) + ROUNDING, scale, typical)

        self._x, self._y = x, np.maximum.accumulate(y)
        self.blur = scipy.ndimage.maximum_filter1d(wiggles, _COARSE) + _BLUR * error * floor
        if norm == "relative":
            self.blur = wiggles + _BLUR * error * scale
        self._stretched, self.range = range_of(approximation, spread, x, self._y, typical)
        if approximation.band:  # it may turn back at an end
            turns = _BETWEEN * (np.array([y.min(), y.max()]) - y[[0, -1]])
            self.range = self.range[0] + turns[0], self.range[1] + turns[1]

    def __call__(self, y: Array) -> Array:
        y = self._unstretched(y)
        upper = np.clip(self._y.searchsorted(y), 1, len(self._y) - 1)
        a, b = self._x[upper - 1], self._x[upper]
        below, above = self._y[upper - 1] - y, self._y[upper] - y
        x = np.where(below >= 0, a, b)
        open_ = np.flatnonzero((below < 0) & (above > 0))
        a, b, below, above = a[open_], b[open_], below[open_], above[open_]
        for step in range(_SECANT_STEPS + _HALVINGS):
            if not len(open_):
                break
            share = below / (below - above) if step < _SECANT_STEPS else 0.5
            x[open_] = guess = a + (b - a) * share
            miss = self._fit(guess, outside="extend") - y[open_]
            # Anderson and Björck's damping keeps the far end of the bracket from going stale.
            is_same = np.sign(miss) == np.sign(above)
            with np.errstate(over="ignore"):
                damping = 1 - miss / above
            below = np.where(is_same, below * np.where(damping > 0, damping, 0.5), above)
            a, b, above = np.where(is_same, a, b), guess, miss
            going = (abs(miss) > 2 * EPS * abs(y[open_])) & (abs(b - a) > 2 * EPS * abs(b))
            open_, a, b, below, above = (each[going] for each in (open_, a, b, below, above))
        return np.asarray(x)

    def doubt(self, y: Array) -> Array:
        """How far x moves when y moves by the fit's own error."""
        y = self._unstretched(y)
        blur = np.interp(y, self._y, self.blur) + FEW_ULPS * abs(y)
        low, high = (np.interp(y + sign * blur, self._y, self._x) for sign in (-1, 1))
        if self._fit.band:  # the jump across a turn excuses no error on its other side
            x = np.interp(y, self._y, self._x)
            return np.asarray(2 * np.minimum(abs(high - x), abs(x - low)))
        return np.asarray(abs(high - low))

    def _unstretched(self, y: Array) -> Array:
        """The fit's own y. It differs from the given one by no more than the fit's error."""
        ends, stretched = self._y[[0, -1]], self._stretched
        shifts = np.where(np.isinf(stretched), 0, ends - np.nan_to_num(stretched))
        shifted = y + np.interp(y, np.clip(stretched, -_HUGE, _HUGE), shifts)
        return np.select([y <= stretched[0], y >= stretched[1]], list(ends), shifted)


def _wiggles(
    x: Array, y: Array, chance: Array, allowed: Any, scale: Array, typical: float
) -> Array:
    """How far y lies below its earlier values, if its errors can account for that."""
    turned = np.maximum.accumulate(y - chance) - (y + chance) > allowed * scale
    wiggles = np.maximum.accumulate(y) - y
    if turned.any() or (y - chance).max() - (y + chance).min() <= ROUNDING * typical:
        place = _first_turn(x, y, chance, allowed * scale)
        raise InputError(
            f"the fit is not monotone: it turns or is flat at x = {place:.6g}; "
            "fit it on one side of there"
        )
    return np.asarray(wiggles)


def _first_turn(x: Array, y: Array, chance: Array, allowed: Array) -> float:
    """The leftmost peak or trough that errors cannot account for."""
    order = x.argsort()
    x, y, chance, allowed = x[order], y[order], chance[order], allowed[order]
    fallen = np.maximum.accumulate(y - chance) - (y + chance) > allowed
    risen = (y - chance) - np.minimum.accumulate(y + chance) > allowed
    fall, rise = (np.append(moved, True).argmax() for moved in (fallen, risen))
    return float(x[y[: fall + 1].argmax() if rise < fall else y[: rise + 1].argmin()])


def table_of(approximation: Approximation, near: Array) -> Array:
    """Ascending points that resolve every piece, and close in on its ends by the shares `near`."""
    spans, _ = smooth_spans(approximation)
    count = _PER_TERM * approximation.size // len(spans) + _COARSE
    ticks = np.sin(np.linspace(0, np.pi / 2, count)) ** 2
    groups = []
    for left, right in spans.tolist():
        if math.isinf(right - left):
            groups.append(min(left, right, key=abs) / np.append(ticks[1:], near))
        else:
            width = right - left
            inner = np.concatenate(
                [left + width * ticks, left + width * near, right - width * near]
            )
            groups.append(np.clip(np.append(inner, np.nextafter(right, left)), left, right))
    if is_jointed(approximation):
        joints = edges(approximation)
        groups.append(np.linspace(joints[:-1], joints[1:], _PER_TERM, endpoint=False).ravel())
    x = np.unique(np.concatenate(groups))
    return np.asarray(x[approximation.domain.contains(x[:, None])])
