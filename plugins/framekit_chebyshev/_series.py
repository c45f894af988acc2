"""Chebyshev series from values, on one interval or on each of many."""

import math
from collections.abc import Callable
from typing import Self

import numpy as np
import scipy
from attrs import astuple, frozen
from numpy.polynomial import chebyshev

from framekit.plugin import Array


def chebyshev_coefficients(values: Array) -> Array:
    """The series through values at NumPy's `chebpts1`, which ascend, along the last axis."""
    coefficients: Array = scipy.fft.dct(values[..., ::-1]) / values.shape[-1]
    coefficients[..., 0] /= 2
    return coefficients


@frozen(eq=False)
class PiecewiseSeries:
    """Ascending intervals, which may leave gaps, with a row of Chebyshev coefficients for each."""

    lefts: Array
    rights: Array
    coefficients: Array

    @classmethod
    def through(cls, f: Callable[[Array], Array], lefts: Array, rights: Array, count: int) -> Self:
        """Interpolates f at `count` nodes in each interval. It gets them all in one flat array."""
        x = _mapped(chebyshev.chebpts1(count), lefts, rights)
        # In a narrow piece a node may round to the right end, which is the next piece's.
        x = np.minimum(x, np.nextafter(rights, lefts)[:, None])
        return cls(lefts, rights, chebyshev_coefficients(f(x.ravel()).reshape(x.shape)))

    def refined(
        self, f: Callable[[Array], Array], cuts: Callable[[Self], Array], limit: float = math.inf
    ) -> Self:
        """Splits pieces and interpolates f on the parts, until `cuts` asks for no more.

        `cuts` gets the newest pieces, and gives an ascending point inside each that is too rough.
        Splitting also ends once `limit` pieces have been tried.
        """
        newest, tried, done = self, len(self), []
        while tried < limit and len(points := cuts(newest)):
            is_cut = np.isin(np.arange(len(newest)), newest.owners(points))
            done.append(newest[~is_cut])
            lefts = np.column_stack([newest.lefts[is_cut], points]).ravel()
            rights = np.column_stack([points, newest.rights[is_cut]]).ravel()
            newest = self.through(f, lefts, rights, self.coefficients.shape[1])
            tried += len(newest)
        fields = zip(*map(astuple, [*done, newest]), strict=True)
        joined = type(self)(*map(np.concatenate, fields))
        return joined[joined.lefts.argsort()]

    def __len__(self) -> int:
        return len(self.lefts)

    def __getitem__(self, chosen: Array) -> Self:
        """The pieces that a mask or some indices choose."""
        return type(self)(self.lefts[chosen], self.rights[chosen], self.coefficients[chosen])

    def __call__(self, x: Array) -> Array:
        own = self[self.owners(x)]
        t = 2 * (x - own.lefts) / own.widths - 1
        return np.asarray(chebyshev.chebval(t, own.coefficients.T, tensor=False))

    @property
    def widths(self) -> Array:
        return np.asarray(self.rights - self.lefts)

    @property
    def middles(self) -> Array:
        return np.asarray(self.lefts + self.widths / 2)

    def owners(self, x: Array) -> Array:
        """The piece that holds each x. A break belongs to the piece on its right."""
        return np.asarray(np.maximum(self.lefts.searchsorted(x, "right") - 1, 0))

    def points(self, t: Array) -> Array:
        """Points of [-1, 1] mapped to each piece, a row for each."""
        return _mapped(t, self.lefts, self.rights)

    def values(self, t: Array) -> Array:
        """The values at `points(t)`."""
        degree = self.coefficients.shape[1] - 1
        return np.asarray(self.coefficients @ chebyshev.chebvander(t, degree).T)


def _mapped(t: Array, lefts: Array, rights: Array) -> Array:
    return np.asarray(lefts[:, None] + np.outer(rights - lefts, (1 + t) / 2))
