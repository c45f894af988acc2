"""The inverse of a monotone fit."""

import math

import numpy as np
import scipy
from attrs import evolve

from framekit import Approximation, InputError, fit
from framekit.plugin import EPS, Array, check_enabled
from framekit_calculus._accuracy import error_of, tolerance_of
from framekit_calculus._derived import require_one_dimension
from framekit_calculus._segments import smooth_spans
from framekit_pieces import Pieces

_OCTAVES = 100  # toward each end of a piece, as deep as a fit looks
_WIGGLE = 20  # a fit errs at a point by up to this many times its error in the mean
_AT_AN_END = 4  # and at an end usually by less than this
_ROUND_NUMBER = 1e4  # a number this many errors from its neighbours is no accident
_COARSE = 256  # points of the table on any piece
_SECANT_STEPS = 12  # from a bracket of the table, enough for any smooth stretch
_ROUNDING = 64 * EPS  # of the values, which a flat stretch wiggles by


def inverse(approximation: Approximation) -> Approximation:
    require_one_dimension(approximation, "inverse")
    check_enabled(Pieces)
    function = _Inverse(approximation)
    found = fit(function, function.range, tolerance_of(approximation), dictionary=Pieces())
    return evolve(found, report=evolve(found.report, converged=approximation.report.converged))


class _Inverse:
    """x as a function of y = F(x), by a table and then a bracketed secant method."""

    def __init__(self, approximation: Approximation) -> None:
        self._fit, domain = approximation, approximation.domain
        spans, _ = smooth_spans(approximation)
        x = _table(spans, approximation.size)
        x = x[domain.contains(x[:, None])]
        y = approximation(x)
        if np.iscomplexobj(y):
            raise InputError("a complex function has no inverse here; take F.real")
        x, y = x[np.isfinite(y)], y[np.isfinite(y)]
        ends = approximation(np.array(domain.bounds[0]))
        if y[-1] < y[0]:
            x, y, ends = x[::-1], y[::-1], ends[::-1]

        typical = abs(y).max()
        if np.isinf(ends).any():  # neither a pole nor an endless tail may set the scale
            middles = spans[np.isfinite(spans).all(axis=1)].mean(axis=1)
            typical = abs(approximation(middles, outside="extend")).max(initial=0)
        error, norm = error_of(approximation), approximation.report.norm
        floor = 0 if norm == "relative" else typical
        scale, allowed = np.maximum(abs(y), floor), _WIGGLE * error
        if norm == "l2":  # an error in the mean allows a larger one on a short stretch
            length = domain.measure if math.isfinite(domain.measure) else 1
            allowed *= np.sqrt(np.maximum(length / _COARSE / abs(np.gradient(x)), 1))
        highest = np.maximum.accumulate(y)
        wiggles = highest - y
        turned = wiggles > (allowed + _ROUNDING) * scale
        if turned.any() or y[-1] - y[0] <= _ROUNDING * typical:
            inner = [k for k in (y.argmax(), y.argmin()) if wiggles.any() and 0 < k < len(y) - 1]
            place = x[inner[0] if inner else y[: turned.argmax() + 1].argmax()]
            raise InputError(
                f"the fit is not monotone: it turns or is flat at x = {place:.6g}; "
                "fit it on one side of there"
            )

        self._x, self._y = x, highest
        self._blur = scipy.ndimage.maximum_filter1d(wiggles, _COARSE) + error * floor / 4
        doubts = ((error + 4 * EPS) * scale[[0, -1]]).tolist()
        low, high = map(_end, highest[[0, -1]].tolist(), doubts, (-1, 1))
        self.range = tuple(np.where(np.isinf(ends), ends, (low, high)).tolist())

    def __call__(self, y: Array) -> Array:
        y = self._unstretched(y)
        upper = np.clip(self._y.searchsorted(y), 1, len(self._y) - 1)
        a, b = self._x[upper - 1], self._x[upper]
        below, above = self._y[upper - 1] - y, self._y[upper] - y
        x, open_ = np.where(below >= 0, a, b), np.flatnonzero((below < 0) & (above > 0))
        a, b, below, above = a[open_], b[open_], below[open_], above[open_]
        for step in range(_SECANT_STEPS + 64):
            if not len(open_):
                break
            share = below / (below - above) if step < _SECANT_STEPS else 0.5
            x[open_] = guess = a + (b - a) * share
            miss = self._fit(guess, outside="extend") - y[open_]
            # Anderson and Björck's damping keeps the far end of the bracket from going stale.
            is_same = np.sign(miss) == np.sign(above)
            damping = 1 - miss / above
            below = np.where(is_same, below * np.where(damping > 0, damping, 0.5), above)
            a, b, above = np.where(is_same, a, b), guess, miss
            going = (abs(miss) > 2 * EPS * abs(y[open_])) & (abs(b - a) > 2 * EPS * abs(b))
            open_, a, b, below, above = (each[going] for each in (open_, a, b, below, above))
        return np.asarray(x)

    def doubt(self, y: Array) -> Array:
        """How far x moves when y moves by the fit's own error."""
        y = self._unstretched(y)
        blur = np.interp(y, self._y, self._blur) + 4 * EPS * abs(y)
        low, high = (np.interp(y + sign * blur, self._y, self._x) for sign in (-1, 1))
        return np.asarray(abs(high - low))

    def _unstretched(self, y: Array) -> Array:
        """The fit's own y. It differs from the given one by no more than the fit's error."""
        ends = self._y[[0, -1]]
        shifts = np.where(np.isinf(self.range), 0, ends - np.nan_to_num(self.range))
        shifted = y + np.interp(y, np.clip(self.range, -1e300, 1e300), shifts)
        return np.select([y == end for end in self.range], list(ends), shifted)


def _end(value: float, doubt: float, outward: int) -> float:
    """An end of the range that holds the true one: a round number such as 1, if one is near."""
    if not doubt:
        return value
    simple = round(value, -math.ceil(math.log10(_ROUND_NUMBER * doubt))) + 0.0
    return (
        simple if abs(simple - value) <= _WIGGLE * doubt else value + outward * _AT_AN_END * doubt
    )


def _table(spans: Array, size: int) -> Array:
    """Ascending points that resolve every piece, and close in on its ends."""
    count = 8 * size // len(spans) + _COARSE
    near = np.exp2(-np.arange(1, 2 * _OCTAVES) / 2)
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
    return np.unique(np.concatenate(groups))
