"""A 1-D approximation as many short polynomials, whatever its dictionary."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from framekit import Approximation
from framekit.plugin import EPS, Array, norm

_TERMS = 32
_SCAN = np.linspace(-1, 1, 129)


class Pieces(NamedTuple):
    """Ascending intervals, each with a column of Chebyshev coefficients. `noise` is rounding."""

    lefts: Array
    rights: Array
    series: Array
    noise: float

    @classmethod
    def of(cls, approximation: Approximation) -> Pieces:
        (resolution,) = approximation.dictionary.resolution(approximation.size)
        shares = np.sin(np.linspace(0, np.pi / 2, resolution // 6 + 3)) ** 2
        edges = [np.append(a + (b - a) * shares[:-1], b) for a, b in approximation.domain.intervals]
        left, right = np.concatenate([[each[:-1], each[1:]] for each in edges], axis=1)
        smallest = 1e-15 * (right[-1] - left[0])
        nodes, to_series = _interpolation()
        budget, noise, done = 4 * len(left) + 4096, None, []
        while len(left):
            points = left + (right - left) * (1 + nodes[:, None]) / 2
            values = approximation.dictionary.evaluate(
                approximation.coefficients, points.reshape(-1, 1)
            )
            series = to_series @ values.reshape(points.shape)
            if noise is None:
                size = norm(values) / np.sqrt(len(values))
                noise = 8 * EPS * ((resolution + 8) * size + norm(approximation.coefficients))
            # Rounding a point moves its value, which is all there is to see beside a singularity.
            shift = 8 * EPS * np.maximum(abs(left), abs(right)) / (right - left)
            floor = noise + shift * abs(series[1:]).sum(axis=0)
            budget -= len(left)
            rough = (abs(series[-3:]).max(axis=0) > floor) & (budget > 0)
            rough &= (right - left > smallest) & (shift < 1e-3)
            done.append((left[~rough], right[~rough], series[:, ~rough]))
            middle = (left[rough] + right[rough]) / 2
            left, right = np.append(left[rough], middle), np.append(middle, right[rough])
        lefts, rights, series = (np.concatenate(each, axis=-1) for each in zip(*done, strict=True))
        order = lefts.argsort()
        return cls(lefts[order], rights[order], series[:, order], float(noise or 0))

    def at(self, x: Array) -> Array:
        piece = np.maximum(self.lefts.searchsorted(x, "right") - 1, 0)
        t = 2 * (x - self.lefts[piece]) / (self.rights - self.lefts)[piece] - 1
        return np.asarray(chebyshev.chebval(t, self.series[:, piece], tensor=False))

    def integrated(self) -> Pieces:
        series = chebyshev.chebint(self.series, lbnd=-1) * (self.rights - self.lefts) / 2
        series[0, 1:] += series.sum(axis=0).cumsum()[:-1]
        return self._replace(series=series)

    def differentiated(self) -> Pieces:
        """The derivative, up to a positive factor on each piece."""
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
        piece = np.maximum(self.lefts.searchsorted((low + high) / 2, "right") - 1, 0)
        connected = low < self.rights[piece]  # not across a gap in the domain
        connected |= low == high
        low, high, rising, piece = (each[connected] for each in (low, high, rising, piece))
        series, left, width = (
            self.series[:, piece],
            self.lefts[piece],
            (self.rights - self.lefts)[piece],
        )
        for _ in range(46):
            middle = (low + high) / 2
            positive = chebyshev.chebval(2 * (middle - left) / width - 1, series, tensor=False) > 0
            low, high = np.where(positive == rising, [low, middle], [middle, high])
        return np.asarray((low + high) / 2)


@cache
def _interpolation() -> tuple[Array, Array]:
    nodes = chebyshev.chebpts1(_TERMS)
    return nodes, np.linalg.inv(chebyshev.chebvander(nodes, _TERMS - 1))
