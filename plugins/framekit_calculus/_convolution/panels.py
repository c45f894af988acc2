"""A 1-D fit as short series that follow it far into each singular point, and toward infinity."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from attrs import astuple, evolve, frozen

from framekit import Approximation, Box, InputError, fit
from framekit.plugin import EPS, Array, singular_points
from framekit_calculus._accuracy import is_of_data, tolerance_of
from framekit_calculus._segments import Segments, first_edges, smooth_spans
from framekit_chebyshev import PiecewiseSeries
from framekit_pieces import Pieces

GRADING = 3.0  # of neighbouring panels, on each of which a power needs 24 terms
GRADES = 88  # to 1e-42, twelve digits beyond where a fit looks
_TERMS = 32  # as in `Segments`
_PER_PANEL = 6  # of a singular piece's functions, which leaves terms for its power
_NEGLIGIBLE = 32 * EPS  # of a panel's values
_UNDER_NOISE = 16  # `Segments` states a bound, and coefficients round by this much less


@frozen(eq=False)
class Panels:
    """Ascending intervals, with a row of Chebyshev coefficients for each.

    An edge is a row of two doubles, to be added, since mass may lie within rounding of a pole.
    """

    lefts: Array
    rights: Array
    widths: Array
    coefficients: Array

    @classmethod
    def of(cls, original: Approximation) -> Panels:
        held = _with_explicit_powers(original)
        dictionary, (spans, resolutions) = held.dictionary, smooth_spans(held)
        groups, graded = [], []
        for span, resolution in zip(spans.tolist(), resolutions, strict=True):
            if math.isinf(span[1] - span[0]):
                cuts = np.sort(min(span, key=abs) / _shares(resolution))
                groups.append(_placed(_through(held, cuts)))
                graded.append(span)
        if isinstance(dictionary, Pieces):
            for point, far, own, coefficients in dictionary.singular_ends(held.coefficients):
                moved = Approximation(own, coefficients, Box(own.box), held.report)
                groups.append(_into_a_point(moved, point, far))
                graded.append(sorted([point, far]))
        series, noise, _ = Segments.of(held, are_few=True)
        is_plain = np.ones(len(series), bool)
        for left, right in graded:
            is_plain &= (series.rights <= left) | (right <= series.lefts)
        groups.append(_placed(_trimmed(series, noise / _UNDER_NOISE)[is_plain]))
        lefts, rights, widths, rows = map(np.concatenate, zip(*map(astuple, groups), strict=True))
        order = np.lexsort(lefts.T[::-1])
        order = order[rows[order].any(axis=1)]
        return cls(lefts[order], rights[order], widths[order], rows[order])

    @property
    def heights(self) -> Array:
        return np.asarray(abs(self.coefficients).sum(axis=1))

    @property
    def degrees(self) -> Array:
        orders = np.arange(self.coefficients.shape[1])
        return np.asarray(np.where(self.coefficients != 0, orders, 0).max(axis=1))

    def values(self, chosen: Array, distances: Array, degree: int) -> Array:
        """At distances from the left edges of the chosen panels, a column for each."""
        twice = np.clip(4 * distances / self.widths[chosen] - 2, -2, 2)
        columns = self.coefficients.take(chosen, axis=0).T[: degree + 1].copy()
        last, before, spare = np.zeros((3, *twice.shape), columns.dtype)
        for column in columns[:0:-1]:  # Clenshaw's recurrence in place, at thrice NumPy's speed
            np.multiply(twice, last, out=spare)
            spare -= before
            spare += column
            last, before, spare = spare, last, before
        return np.asarray(columns[0] + twice / 2 * last - before)


def exact_sum(a: Array | float, b: Array) -> tuple[Array, Array]:
    """The rounded sum, and what rounding took from it (Knuth)."""
    total = a + b
    share = total - a
    return total, (a - (total - share)) + (b - share)


def _with_explicit_powers(original: Approximation) -> Approximation:
    """A weight is any function, which cannot be followed to within rounding of its singularity."""
    points = singular_points(original.dictionary, original.domain)
    if isinstance(original.dictionary, Pieces) or is_of_data(original) or not len(points):
        return original
    pieces = Pieces(breaks=points[original.domain.contains(points), 0])
    return fit(original, original.domain, tolerance_of(original), dictionary=pieces)


def _shares(resolution: int) -> Array:
    even = first_edges([0, 1], resolution // _PER_PANEL + 2)[1:]
    return np.union1d(GRADING ** -np.arange(GRADES + 1.0), even)


def _through(function: Callable[[Array], Array], cuts: Array) -> PiecewiseSeries:
    series = PiecewiseSeries.through(function, cuts[:-1], cuts[1:], _TERMS)
    return _trimmed(series, _NEGLIGIBLE * abs(series.coefficients).sum(axis=1))


def _trimmed(series: PiecewiseSeries, floors: Array) -> PiecewiseSeries:
    """Less the terms that rounding explains, be it of the values or of their places."""
    rows, places = series.coefficients, np.maximum(abs(series.lefts), abs(series.rights))
    floors = floors + 2 * EPS * places / series.widths * abs(rows[:, 1:]).sum(axis=1)
    return evolve(series, coefficients=np.where(abs(rows) > floors[:, None], rows, 0))


def _placed(series: PiecewiseSeries, origin: float = 0.0) -> Panels:
    lefts, rights = (np.column_stack(exact_sum(origin, x)) for x in (series.lefts, series.rights))
    return Panels(lefts, rights, series.widths, series.coefficients)


def _into_a_point(moved: Approximation, point: float, far: float) -> Panels:
    """`moved` is a function of the distance. The innermost panel is level, with the true mass."""
    distances = abs(far - point) * _shares(moved.size)
    side = np.sign(far - point)
    try:
        mean = moved.antiderivative()(distances[0]) / distances[0]
    except InputError:
        raise InputError(
            f"the convolution diverges: a fit has no integral at x = {point:.10g}; "
            "fit it on a domain short of there"
        ) from None

    def values(offsets: Array) -> Array:
        return np.asarray(
            np.where(abs(offsets) < distances[0], mean, moved(abs(offsets), outside="extend"))
        )

    panels = _placed(_through(values, np.sort(side * np.append(0, distances))), point)
    (panels.rights[-1] if side > 0 else panels.lefts[0])[:] = far, 0  # as its neighbour has it
    return panels
