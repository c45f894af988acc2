"""Chebyshev series from values, on one interval or on each of many."""

from collections.abc import Callable
from typing import Self

import numpy as np
import scipy
from attrs import frozen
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
