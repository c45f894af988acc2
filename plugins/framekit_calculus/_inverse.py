"""The inverse of a monotone fit."""

import math
from functools import partial
from typing import Any

import numpy as np
import scipy
from attrs import evolve

from framekit import Approximation, InputError, Report, create, fit
from framekit.plugin import EPS, Array, Dictionary, check_enabled, supports
from framekit_calculus._accuracy import error_of, is_of_data, tolerance_of
from framekit_calculus._derived import in_strictest_norm, require_one_dimension
from framekit_calculus._protocols import Polynomial
from framekit_calculus._segments import smooth_spans
from framekit_calculus._splines import edges, is_jointed
from framekit_calculus._spread import Spread
from framekit_pieces import Pieces

_NEAR = np.exp2(-np.arange(1, 200) / 2)  # toward each end of a piece, as deep as a fit looks
_NEAR_A_POLE = np.append(_NEAR, np.exp2(-np.arange(100.0, 900, 4)))  # and the inverse's fit
_WIGGLE = 20  # a fit errs at a point by up to this many times its error in the mean
_AT_AN_END = 4  # and at an end usually by less than this
_AT_A_ROUGH_END = 8  # or by this for each term, if the terms fall slowly
_LAST_TERMS = 2  # an even one and an odd one
_BY_CHANCE = 4  # standard errors by which smoothed data may turn back
_ROUND_NUMBER = 1e4  # a number this many errors from its neighbours is no accident
_FINE = 1e-8  # of the values: with a larger error, a true end may lie beside a round one
_STEADY = 16 * EPS  # and so it may if the rounding of x moves it by more than this
_SMALL_STEP = 0.01  # of the domain: the fifth power of a longer one shows in a fit
_COARSE = 256  # points of the table on any piece
_PER_TERM = 8  # and more for each term, so that no turn falls between two
_SECANT_STEPS = 12  # from a bracket of the table, enough for any smooth stretch
_HALVINGS = 64  # after those, enough to close any bracket to rounding
_BLUR = 1 / 4  # of a fit's error, each way, which its inverse need not follow
_FEW_ULPS = 4 * EPS  # the rounding of one value or point
_ROUNDING = 64 * EPS  # of the values, which a flat stretch wiggles by
_ROOM = 1024 * EPS  # of y: a narrower piece has too few doubles for its samples
_HUGE = 1e300  # stands for an infinite end, where a difference must not overflow
_GRADING = 4.0  # of pieces toward an end, so that none of them looks singular
_BETWEEN = 1.25  # times its overshoot on the table, a fit may overshoot between the points


def inverse(approximation: Approximation) -> Approximation:
    require_one_dimension(approximation, "inverse")
    check_enabled(Pieces)
    function, (bounds,) = _Inverse(approximation), approximation.domain.bounds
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
    pieces, y = found.dictionary, np.append(table_of(found, _NEAR), found.domain.bounds)
    assert isinstance(pieces, Pieces)
    x, owners, count = found(y), pieces.owners(y[:, None]), len(pieces.boxes())
    factors, shifts = np.ones(count), np.zeros(count)
    x, owners = x[np.isfinite(x)], owners[np.isfinite(x)]
    for k in np.unique(owners):
        own = x[owners == k]
        ends = np.array([own.min(), own.max()])
        overshoots = (bounds - ends) * (1, -1)
        margins = _BETWEEN * overshoots + _ROUNDING * np.median(abs(own))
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
        scale, allowed = np.maximum(abs(y), floor), _WIGGLE * error
        if norm == "l2":  # an error in the mean allows a larger one on a short stretch
            length = domain.measure if math.isfinite(domain.measure) else 1
            steps = np.clip(abs(np.gradient(x)) * _COARSE / length, EPS**2, 1)
            allowed /= np.sqrt(steps)
        chance = _BY_CHANCE * approximation.std(x) if approximation.band else np.zeros(len(x))
        wiggles = _wiggles(x, y, chance, np.minimum(allowed, 1) + _ROUNDING, scale, typical)

        self._x, self._y = x, np.maximum.accumulate(y)
        self.blur = scipy.ndimage.maximum_filter1d(wiggles, _COARSE) + _BLUR * error * floor
        if norm == "relative":
            self.blur = wiggles + _BLUR * error * scale
        self._stretched, self.range = _range(approximation, spread, x, self._y, typical)
        if approximation.band:  # it may turn back at an end
            turns = _BETWEEN * (np.array([y.min(), y.max()]) - y[[0, -1]])
            self.range = self.range[0] + turns[0], self.range[1] + turns[1]

    def __call__(self, y: Array) -> Array:
        y = self._unstretched(y)
        upper = np.clip(self._y.searchsorted(y), 1, len(self._y) - 1)
        a, b = self._x[upper - 1], self._x[upper]
        below, above = self._y[upper - 1] - y, self._y[upper] - y
        x, open_ = np.where(below >= 0, a, b), np.flatnonzero((below < 0) & (above > 0))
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
        blur = np.interp(y, self._y, self.blur) + _FEW_ULPS * abs(y)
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


def _range(
    approximation: Approximation, spread: Spread, x: Array, y: Array, typical: float
) -> tuple[tuple[float, float], tuple[float, float]]:
    """What the table's ascending y are stretched to, and bounds that hold the true range."""
    outermost = [0, -1] if x[0] < x[-1] else [-1, 0]
    x, values, bounds = x[outermost], y[outermost], np.array(approximation.domain.bounds[0])
    ends, sizes = approximation(bounds), np.maximum(abs(values), typical)
    is_relative = approximation.report.norm == "relative"
    scale = abs(values) if is_relative else sizes
    # To round x moves an end too. At a cusp it moves far, but there the fit knows the place.
    moved = abs(approximation(x * (1 - _FEW_ULPS), outside="extend") - values)
    moved = np.fmin(moved, np.maximum(tolerance_of(approximation) * scale, _ROUNDING * typical))
    doubts = (error_of(approximation) + _FEW_ULPS) * scale + moved
    if is_relative:  # no table reaches a zero at infinity
        values, doubts = np.where(ends == 0, 0, [values, doubts])
    worst = _at_the_ends(approximation, x[:, None], spread.errors(x[:, None], abs(values)))
    may_round = np.isinf(bounds) | ((doubts < _FINE * sizes) & (moved <= _STEADY * sizes))
    # A small step in x takes f by a round step from a round number, but for terms too small to see.
    may_round &= ~_is_beside_round(bounds) | (error_of(approximation) < _ROUNDING)
    low, high = (
        (ends[k], ends[k])
        if math.isinf(ends[k])
        else _end(values[k], doubts[k], worst[k], outward, may_round[k])
        for k, outward in zip(outermost, (-1, 1), strict=True)
    )
    bottom, top = low[1], high[1]
    # The fit's own ends may lie beyond a round number. Where x is infinite, that number is a pole.
    is_finite = np.isfinite(ends) & np.isfinite(bounds)
    missed = ends[~create("domain", (bottom, top)).contains(ends[:, None]) & is_finite]
    return (low[0], high[0]), (float(missed.min(initial=bottom)), float(missed.max(initial=top)))


def _is_beside_round(bounds: Array) -> Array:
    """Which ends of a domain are a small step from a round number, as in (1e-6, 1 - 1e-6)."""
    width = bounds[1] - bounds[0]
    unit = 10.0 ** math.floor(math.log10(width)) if math.isfinite(width) else 1.0
    places = np.where(np.isinf(bounds), 0, bounds) / unit
    steps = abs(places - places.round())
    return np.asarray((_FEW_ULPS * abs(places) < steps) & (steps <= _SMALL_STEP))


def _at_the_ends(approximation: Approximation, points: Array, errors: Array) -> Array:
    """How far off each end may be, which a bound on the mean error does not say."""
    worst = np.zeros(2)
    if approximation.report.norm != "l2" or is_of_data(approximation):
        return worst
    if is_jointed(approximation):  # its coefficients are values, and show no rate
        return _AT_A_ROUGH_END * errors
    coefficients, (_, counts) = approximation.coefficients, smooth_spans(approximation)
    is_one_series = bool(supports(approximation.dictionary, Polynomial))
    for side, own in enumerate((coefficients[: counts[0]], coefficients[-counts[-1] :])):
        bound = _AT_A_ROUGH_END * len(own) * float(errors[side])
        if abs(own[(len(own) + 1) // 2 :]).sum() < _AT_AN_END * bound:  # its terms fall slowly
            worst[side] = bound
            continue
        # The terms left out go on as the last ones do, and add up as a geometric series.
        # A long series that slowly changes sign shows that only in its very last terms.
        quarter = len(own) // 4
        for count in filter(None, (quarter, _LAST_TERMS if quarter > 4 * _LAST_TERMS else 0)):
            before, last = abs(own[-2 * count :]).reshape(2, -1).sum(axis=1)
            total = last
            if is_one_series:  # its terms may cancel at this end
                tail = np.where(np.arange(len(own)) < len(own) - count, 0, own)
                total = abs(approximation.dictionary.evaluate(tail, points)[side])
            if last < before:
                worst[side] = max(worst[side], min(2 * total * last / (before - last), bound))
    return worst


def _wiggles(
    x: Array, y: Array, chance: Array, allowed: Any, scale: Array, typical: float
) -> Array:
    """How far y lies below its earlier values, if its errors can account for that."""
    turned = np.maximum.accumulate(y - chance) - (y + chance) > allowed * scale
    wiggles = np.maximum.accumulate(y) - y
    if turned.any() or (y - chance).max() - (y + chance).min() <= _ROUNDING * typical:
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


def _end(
    value: float, doubt: float, worst: float, outward: int, may_round: bool
) -> tuple[float, float]:
    """Where an end of the fit's range is stretched to, and a bound that holds the true end.

    A round number such as 1 is both, if one is near. Between the two, the inverse is constant.
    """
    if not doubt:
        return value, value
    simple = round(float(value), -math.ceil(math.log10(_ROUND_NUMBER * doubt))) + 0.0
    if may_round and abs(simple - value) <= _WIGGLE * doubt:
        return simple, simple
    stretched = value + outward * _AT_AN_END * doubt
    return stretched, value + outward * worst if worst > _AT_AN_END * doubt else stretched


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
