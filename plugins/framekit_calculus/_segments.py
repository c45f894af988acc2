"""A 1-D approximation as many short polynomials, whatever its dictionary."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from framekit import Approximation
from framekit.plugin import EPS, Array, Piecewise, norm, supports
from framekit_calculus._protocols import Local

_TERMS = 32  # on each segment, few enough that its roots are cheap
_OUTWARD = 0.5 ** np.arange(100)  # toward infinity, as far as a fit looks
_SCAN = np.linspace(-1, 1, 129)
_UNRESOLVABLE = 1e-3  # of a segment: once rounding moves a point by this, halving gains nothing


class Segments(NamedTuple):
    """Ascending intervals, each with a column of Chebyshev coefficients and its rounding `noise`.

    The fit is smooth on each of the `spans`, which the segments fill but for any infinite end.
    """

    lefts: Array
    rights: Array
    series: Array
    noise: Array
    spans: Array

    @classmethod
    def of(cls, approximation: Approximation) -> Segments:
        spans, resolutions = _smooth_spans(approximation)
        edges = [
            _edges(a, b, count) for (a, b), count in zip(spans.tolist(), resolutions, strict=True)
        ]
        left, right = np.concatenate([[each[:-1], each[1:]] for each in edges], axis=1)
        owner = np.repeat(np.arange(len(spans)), [len(each) - 1 for each in edges])
        smallest = 1e-15 * np.array(
            [
                np.ptp(each[:2] if math.isinf(b - a) else each)
                for each, (a, b) in zip(edges, spans, strict=True)
            ]
        )
        nodes, to_series = _interpolation()
        budget, noise, done = 4 * len(left) + 4096 + 128 * len(spans), None, []
        while len(left):
            points = left + (right - left) * (1 + nodes[:, None]) / 2
            points = np.minimum(points, np.nextafter(right, left))  # a break is the next piece's
            values = approximation.dictionary.evaluate(
                approximation.coefficients, points.reshape(-1, 1)
            )
            values = np.nan_to_num(values.reshape(points.shape), posinf=0, neginf=0)
            series = to_series @ values
            if noise is None:
                noise = _rounding(approximation, values, owner, spans, resolutions)
            # Rounding a point moves its value, which is all there is to see beside a singularity.
            shift = 8 * EPS * np.maximum(abs(left), abs(right)) / (right - left)
            floor = noise + shift * abs(series[1:]).sum(axis=0) + 64 * EPS * abs(series[0])
            budget -= len(left)
            rough = (abs(series[-3:]).max(axis=0) > floor) & (budget > 0)
            rough &= (right - left > smallest[owner]) & (shift < _UNRESOLVABLE)
            done.append((left[~rough], right[~rough], series[:, ~rough], noise[~rough]))
            middle = (left[rough] + right[rough]) / 2
            left, right = np.append(left[rough], middle), np.append(middle, right[rough])
            owner, noise = np.tile(owner[rough], 2), np.tile(noise[rough], 2)
        lefts, rights, series, noise = (
            np.concatenate(each, axis=-1) for each in zip(*done, strict=True)
        )
        order = lefts.argsort()
        return cls(lefts[order], rights[order], series[:, order], noise[order], spans)

    def holding(self, x: Array) -> Array:
        return np.asarray(np.maximum(self.lefts.searchsorted(x, "right") - 1, 0))

    def at(self, x: Array) -> Array:
        segment = self.holding(x)
        t = 2 * (x - self.lefts[segment]) / (self.rights - self.lefts)[segment] - 1
        return np.asarray(chebyshev.chebval(t, self.series[:, segment], tensor=False))

    def integrated(self) -> Segments:
        series = chebyshev.chebint(self.series, lbnd=-1) * (self.rights - self.lefts) / 2
        series[0, 1:] += series.sum(axis=0).cumsum()[:-1]
        return self._replace(series=series)

    def differentiated(self) -> Segments:
        """The derivative, up to a positive factor on each segment."""
        return self._replace(series=chebyshev.chebder(self.series))

    def sign_changes(self, also_between: Array | None = None) -> Array:
        """Where the function changes sign, as seen on a fine grid and at any further points."""
        grid = self.lefts + (self.rights - self.lefts) * (1 + _SCAN[:, None]) / 2
        x = grid.T.ravel()
        values = (self.series.T @ chebyshev.chebvander(_SCAN, len(self.series) - 1).T).ravel()
        if also_between is not None:
            places = x.searchsorted(also_between)
            x, values = (
                np.insert(x, places, also_between),
                np.insert(values, places, self.at(also_between)),
            )
        (steps,) = np.nonzero(np.diff(values > 0))
        low, high, rising = x[steps], x[steps + 1], values[steps + 1] > 0
        segment = self.holding((low + high) / 2)
        connected = low < self.rights[segment]  # not across a gap in the domain
        connected |= (low == high) & ~np.isin(low, self.spans)  # nor across a break
        low, high, rising, segment = (each[connected] for each in (low, high, rising, segment))
        series, left, width = (
            self.series[:, segment],
            self.lefts[segment],
            (self.rights - self.lefts)[segment],
        )
        for _ in range(46):
            middle = (low + high) / 2
            positive = chebyshev.chebval(2 * (middle - left) / width - 1, series, tensor=False) > 0
            low, high = np.where(positive == rising, [low, middle], [middle, high])
        return np.asarray((low + high) / 2)


def _smooth_spans(approximation: Approximation) -> tuple[Array, Array]:
    """The intervals on which the fit is one expansion, and its resolution on each."""
    dictionary, intervals = approximation.dictionary, np.array(approximation.domain.intervals)
    if supports(dictionary, Local) and supports(pieces := approximation.dictionary, Piecewise):
        spans = pieces.boxes()[:, 0]
        if np.isin(intervals, spans).all():  # and so no piece spans a gap
            return spans, dictionary.counts(approximation.size)
    (resolution,) = approximation.dictionary.resolution(approximation.size)
    return intervals, np.full(len(intervals), resolution)


def _edges(left: float, right: float, resolution: int) -> Array:
    shares = np.sin(np.linspace(0, np.pi / 2, resolution // 6 + 3)) ** 2
    if math.isfinite(right - left):
        return np.append(left + (right - left) * shares[:-1], right)
    return np.sort(min(left, right, key=abs) / np.union1d(shares[1:], _OUTWARD))


def _rounding(
    approximation: Approximation, values: Array, owner: Array, spans: Array, resolutions: Array
) -> Array:
    """For each segment. One expansion rounds alike all over, and a piece with its own values."""
    if supports(approximation.dictionary, Local):
        sizes, largest = np.median(abs(values), axis=0), np.zeros(len(resolutions))
        np.maximum.at(largest, owner, sizes)
        # Toward infinity, a weight takes the rounding errors down with it.
        is_far = np.isinf(spans[:, 1] - spans[:, 0])
        return np.asarray(
            8 * EPS * (resolutions[owner] + 16) * np.where(is_far[owner], sizes, largest[owner])
        )
    size = norm(values) / np.sqrt(len(values))
    level = 8 * EPS * ((resolutions[0] + 8) * size + norm(approximation.coefficients))
    return np.full(len(owner), level)


@cache
def _interpolation() -> tuple[Array, Array]:
    nodes = chebyshev.chebpts1(_TERMS)
    return nodes, np.linalg.inv(chebyshev.chebvander(nodes, _TERMS - 1))
