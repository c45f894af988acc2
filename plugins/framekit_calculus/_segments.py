"""A 1-D approximation as many short polynomials, whatever its dictionary."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy
from attrs import evolve
from numpy.polynomial import chebyshev

from framekit import Approximation
from framekit.plugin import EPS, Array, Piecewise, norm, supports
from framekit_calculus._splines import edges, is_jointed
from framekit_chebyshev import PiecewiseSeries

_TERMS = 32  # on each segment, few enough that its roots are cheap
_SURELY_HELD = 24  # of a fit's functions, by one segment
_OUTWARD = 0.5 ** np.arange(100)  # toward infinity, as far as a fit looks
_SCAN = np.linspace(-1, 1, 129)
_DEEPEST = 1e-14  # of a first segment: how closely halving follows a singular point at 0
_UNRESOLVABLE = 1e-3  # of a segment: once rounding moves a point by this, halving gains nothing
_NEIGHBOURS = 5  # segments of a spline that share most of their coefficients
_ROUNDING = 8 * EPS  # of one value, or of one point


class Segments(NamedTuple):
    """A series, and the rounding `noise` on each of its pieces.

    The fit is smooth on each of the `spans`, which the series fills but for any infinite end.
    """

    series: PiecewiseSeries
    noise: Array
    spans: Array

    @classmethod
    def of(cls, fit: Approximation, *, are_few: bool = False) -> Segments:
        """If they `are_few`, each is as long as its terms allow."""

        def values(x: Array) -> Array:
            found = fit.dictionary.evaluate(fit.coefficients, x[:, None])
            return np.nan_to_num(found, posinf=0, neginf=0)

        spans, resolutions = smooth_spans(fit)
        counts = resolutions // _SURELY_HELD + 1 if are_few else resolutions // 6 + 2
        cuts = list(map(first_edges, spans.tolist(), counts))
        if is_jointed(fit):
            joints = edges(fit)
            between = zip(
                joints.searchsorted(spans[:, 0]), joints.searchsorted(spans[:, 1]), strict=True
            )
            cuts = [np.union1d(own, joints[a:b]) for own, (a, b) in zip(cuts, between, strict=True)]
        lefts, rights = np.concatenate([[each[:-1], each[1:]] for each in cuts], axis=1)
        first = PiecewiseSeries.through(values, lefts, rights, _TERMS)
        noise = _rounding(fit, first, spans, resolutions, are_few)

        def middles_of_rough(series: PiecewiseSeries) -> Array:
            origins, sizes = first.owners(series.lefts), abs(series.coefficients)
            # Rounding a point moves its value, which is all there is to see beside a singularity.
            shift = _ROUNDING * np.maximum(abs(series.lefts), abs(series.rights)) / series.widths
            floor = noise[origins] + shift * sizes[:, 1:].sum(axis=1) + 64 * EPS * sizes[:, 0]
            is_rough = sizes[:, -3:].max(axis=1) > floor
            is_wide = (series.widths > _DEEPEST * first.widths[origins]) & (shift < _UNRESOLVABLE)
            return series[is_rough & is_wide].middles

        limit = 4 * len(first) + 4096 + 128 * len(spans)
        series = first.refined(values, middles_of_rough, limit)
        return cls(series, noise[first.owners(series.lefts)], spans)

    def holding(self, coefficients: Array) -> Segments:
        return self._replace(series=evolve(self.series, coefficients=coefficients))

    def antiderivative(self) -> PiecewiseSeries:
        coefficients = chebyshev.chebint(self.series.coefficients, lbnd=-1, axis=1)
        coefficients *= self.series.widths[:, None] / 2
        coefficients[1:, 0] += coefficients.sum(axis=1).cumsum()[:-1]
        return evolve(self.series, coefficients=coefficients)

    def turning_points(self) -> Array:
        return self.holding(chebyshev.chebder(self.series.coefficients, axis=1)).sign_changes()

    def sign_changes(self, also_between: Array | None = None) -> Array:
        """Where the function changes sign, as seen on a fine grid and at any further points."""
        series = self.series
        x, values = series.points(_SCAN).ravel(), series.values(_SCAN).ravel()
        if also_between is not None:
            places = x.searchsorted(also_between)
            x = np.insert(x, places, also_between)
            values = np.insert(values, places, series(also_between))
        steps = np.flatnonzero(np.diff(values > 0))
        low, high = x[steps], x[steps + 1]
        own = series[series.owners((low + high) / 2)]
        connected = low < own.rights  # not across a gap in the domain
        connected |= (low == high) & ~np.isin(low, self.spans)  # nor across a break
        rising, columns = values[steps + 1] > 0, own.coefficients.T.copy()
        for _ in range(46):
            middle = (low + high) / 2
            t = 2 * (middle - own.lefts) / own.widths - 1
            positive = chebyshev.chebval(t, columns, tensor=False) > 0
            low, high = np.where(positive == rising, [low, middle], [middle, high])
        return np.asarray((low + high) / 2)[connected]


def smooth_spans(fit: Approximation) -> tuple[Array, Array]:
    """The intervals on which the fit is one expansion, and its resolution on each."""
    dictionary, intervals = fit.dictionary, np.array(fit.domain.intervals)
    if supports(dictionary, Piecewise):
        spans = dictionary.boxes()[:, 0]
        if np.isin(intervals, spans).all():  # and so no piece spans a gap
            return spans, dictionary.counts(fit.size)
    if is_jointed(fit):  # whose own knots show where its detail is
        ends = np.union1d(intervals, edges(fit, order=0))
        spans = np.column_stack([ends[:-1], ends[1:]])
        spans = spans[fit.domain.contains(spans.mean(axis=1, keepdims=True))]
        return spans, np.zeros(len(spans), int)
    return intervals, np.full(len(intervals), fit.dictionary.resolution(fit.size))


def first_edges(span: list[float], count: int) -> Array:
    left, right = span
    shares = np.sin(np.linspace(0, np.pi / 2, count + 1)) ** 2
    if math.isfinite(right - left):
        return np.append(left + (right - left) * shares[:-1], right)
    return np.sort(min(span, key=abs) / np.union1d(shares[1:], _OUTWARD))


def _rounding(
    fit: Approximation, series: PiecewiseSeries, spans: Array, resolutions: Array, are_few: bool
) -> Array:
    """For each segment. One expansion rounds alike all over, and a piece with its own values."""
    values = series.values(chebyshev.chebpts1(_TERMS))
    if is_jointed(fit):  # a value rounds with the few coefficients around it
        nearby = scipy.ndimage.maximum_filter1d(abs(values).max(axis=1), _NEIGHBOURS)
        return np.asarray(16 * _ROUNDING * nearby)
    if not supports(fit.dictionary, Piecewise):
        size = norm(values) / math.sqrt(_TERMS)
        level = _ROUNDING * ((resolutions[0] + 8) * size + norm(fit.coefficients))
        return np.full(len(series), level)
    owners = spans[:, 0].searchsorted(series.lefts, "right") - 1
    # The median keeps a pole from setting the scale, but is too low on a long segment.
    sizes = abs(values).max(axis=1) if are_few else np.median(abs(values), axis=1)
    largest = np.zeros(len(spans))
    np.maximum.at(largest, owners, sizes)
    # Toward infinity, a weight takes the rounding errors down with it.
    heights = np.where(np.isinf(spans[owners]).any(axis=1), sizes, largest[owners])
    return np.asarray(_ROUNDING * (resolutions[owners] + 16) * heights)
