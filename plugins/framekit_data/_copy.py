"""A curve in logarithms or across jumps, copied into pieces, which have all of calculus."""

from collections.abc import Callable, Iterable

import numpy as np
from attrs import evolve

from framekit import Approximation, ConvergenceError, InputError, fit
from framekit.plugin import EPS, Array, Dictionary, Domain, check_enabled, is_enabled
from framekit_chebyshev import Chebyshev, PiecewiseSeries
from framekit_pieces import Pieces

Curve = Callable[[Array], Array]

_NODES = 128  # on each piece, so that a smooth curve needs few pieces
_SPREAD = 10**1.5  # of x or of the values on one piece, so that the small end keeps its digits
_NOISE = 1e-8  # a flat tail of coefficients below this is the curve's own rounding
_FLAT = 4  # a tail that falls by less than this over a quarter of the series has levelled off
_NARROWEST = 1e3  # doubles in a piece
_LANDMARKS = 2000  # rows that a copy is shown, since each costs it an evaluation
_UNDERFLOW = 1e-290  # values this small have no digits to keep
_USELESS = 0.01  # a relative error of the copy


def can_copy() -> bool:
    return is_enabled(Pieces, Chebyshev)


def on_line(
    curve: Curve, domain: Domain, breaks: Iterable[float], log_x: bool, log_y: bool
) -> tuple[Dictionary, Array]:
    """The curve is analytic between the breaks, so halving is enough.

    It is copied to rounding, since any more error would show in the derivatives at each edge.
    """
    check_enabled(Pieces, Chebyshev)

    def values(x: Array) -> Array:
        return curve(x[:, None])

    def middles_of_rough(series: PiecewiseSeries) -> Array:
        heights = _heights(series)
        least, most = heights.min(axis=1), heights.max(axis=1)
        is_rough = _needed(series)[:, -_NODES // 4]
        if log_x:
            is_rough |= series.rights / _SPREAD > series.lefts
        if log_y:
            is_rough |= most / _SPREAD > least
        is_wide = series.widths >= _NARROWEST * np.spacing(abs(series.rights))
        rough = series[is_rough & is_wide & (most >= _UNDERFLOW)]
        return np.sqrt(rough.lefts) * np.sqrt(rough.rights) if log_x else rough.middles

    edges = np.union1d(domain.intervals, list(breaks))
    inside = domain.contains((edges[:-1, None] + edges[1:, None]) / 2)
    series = PiecewiseSeries.through(values, edges[:-1][inside], edges[1:][inside], _NODES)
    series = series.refined(values, middles_of_rough)
    needed = _needed(series)
    needed[:, 0] = True
    return Pieces.of_series(evolve(series, coefficients=np.where(needed, series.coefficients, 0)))


def _heights(series: PiecewiseSeries) -> Array:
    return abs(series.values(np.polynomial.chebyshev.chebpts1(_NODES)))


def _needed(series: PiecewiseSeries) -> Array:
    """Which coefficients come before a tail that is rounding."""
    most = _heights(series).max(axis=1)
    tails = np.maximum.accumulate(abs(series.coefficients[:, ::-1]), axis=1)[:, ::-1]
    half, quarter = tails[:, _NODES // 2], tails[:, -_NODES // 4]
    is_level = half < np.minimum(_FLAT * quarter, _NOISE * most)
    rounding = np.maximum(2 * EPS * most, np.where(is_level, half, 0))
    return np.asarray(tails > rounding[:, None])


class _Surface:
    """A curve as a function to fit. Its rows show every feature that it has."""

    def __init__(self, curve: Curve, points: Array) -> None:
        self._curve, self._points = curve, points

    def __call__(self, *coordinates: Array) -> Array:
        points = np.stack(np.broadcast_arrays(*coordinates), axis=-1)
        return self._curve(points.reshape(-1, len(coordinates))).reshape(points.shape[:-1])

    def landmarks(self) -> Array:
        return self._points[:: 1 + len(self._points) // _LANDMARKS]


def in_cells(curve: Curve, domain: Domain, points: Array, tol: float) -> Approximation:
    """A positive curve, to a relative error. One that misses the tolerance says by how much."""
    try:
        return fit(_Surface(curve, points), domain, tol, norm="relative")
    except ConvergenceError as failure:
        if not failure.best.report.error < _USELESS:
            raise InputError(
                f"log='y' has no copy in pieces here; use log='x'. {failure}"
            ) from None
        return failure.best
