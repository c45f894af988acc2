"""Chebyshev polynomials on an interval. A series in them is a cosine series in arccos x."""

import math
from typing import Any

import numpy as np
import scipy
from attrs import frozen

from framekit.plugin import (
    EPS,
    Array,
    Axis,
    Dictionary,
    Domain,
    Grid,
    IntervalDictionary,
    Transform,
    blocks,
    by_parts,
    norm,
    padded,
)
from framekit_toolkit import nufft, nufft_is_faster, one_sided_sum, waves

_SHORT = 50  # terms, up to which a loop in Python beats NumPy at one point
_ORDERS = np.arange(2048.0)  # beyond these, cosines cost more than the general way
_RECURRENCE_LIMIT = 48  # beyond this, a loop over the degree is slower and less accurate
_LONG = 30_000  # terms, beyond which rounding x costs a direct sum as much as it does finufft
_ANY_LENGTH = 32  # a shorter transform is quick at any length


@frozen
class Chebyshev(IntervalDictionary):
    """Chebyshev polynomials T₀, T₁, ... on a box, by default the domain's bounding box."""

    name = "chebyshev"

    @classmethod
    def suits(cls, subject: Domain) -> float:
        return 1.0

    def matrix(self, points: Array, size: int) -> Array:
        if size <= _RECURRENCE_LIMIT or not self.in_box(points):
            return np.polynomial.chebyshev.chebvander(self.reference(points), size - 1)
        return (_quarter_turns(size)[:, None] * waves(self.turns(points), size)).real.T

    def evaluate(self, coefficients: Array, points: Array) -> Array:
        size, count = len(coefficients), len(points)
        if (size <= _RECURRENCE_LIMIT and count > size) or not self.in_box(points):
            x = self.reference(points)
            return np.concatenate([_clenshaw(coefficients, x[b]) for b in blocks(count, 128)])
        turns = self.turns(points)
        if nufft_is_faster((2 * size,), count) and _bears_rounded_angles(coefficients):
            values = nufft(self.modes(coefficients), [turns])
            return values if np.iscomplexobj(coefficients) else values.real
        return by_parts(lambda part: one_sided_sum(part * _quarter_turns(size), turns))(
            coefficients
        )

    def at(self, coefficients: Array, x: float) -> Any:
        low, high = self.box
        half = (high - low) / 2
        t = (x - (low + half)) / half
        if len(coefficients) <= _SHORT:
            return coefficients.dtype.type(_clenshaw(coefficients, t))
        if len(coefficients) > len(_ORDERS) or abs(t) > 1:
            return None
        return np.cos(_ORDERS[: len(coefficients)] * math.acos(t)).dot(coefficients)

    def turns(self, points: Array) -> Array:
        # The angle counts from the middle, where it then rounds no worse than x does.
        x = self.reference(points)
        return np.arcsin(np.minimum(np.maximum(x, -1.0), 1.0)) / (2 * np.pi)

    def modes(self, coefficients: Array) -> Array:
        halves, phases = coefficients[..., 1:] / 2, _quarter_turns(coefficients.shape[-1])[1:]
        negative, positive = (halves * phases.conj())[..., ::-1], halves * phases
        return np.concatenate([negative, coefficients[..., :1], positive], axis=-1)

    def derivative(self, coefficients: Array, axis: int) -> tuple[Dictionary, Array]:
        size = coefficients.shape[-1]
        terms = coefficients * (4 / (self.box[1] - self.box[0]) * np.arange(size))
        # Coefficient k is the sum of terms k + 1, k + 3, ...
        for parity in (0, 1):
            descending = terms[..., parity::2][..., ::-1]
            descending[...] = descending.cumsum(axis=-1)
        derivative = padded(terms[..., 1:], max(size - 1, 1))
        derivative[..., 0] /= 2
        return self, derivative

    def antiderivative(self, coefficients: Array) -> Array:
        size = len(coefficients)
        terms = padded(coefficients, size + 2)
        terms[0] *= 2
        rest = (
            (terms[:size] - terms[2:]) * ((self.box[1] - self.box[0]) / 4) / np.arange(1, size + 1)
        )
        return np.concatenate([[0], rest])

    def as_polynomial(self, coefficients: Array) -> np.polynomial.Chebyshev:
        return np.polynomial.Chebyshev(coefficients, domain=self.box)

    def axis(self, index: int, count: int) -> Axis:
        # An even number of first-kind nodes avoids the centre; tripling it keeps the old ones.
        pairs = -(-count // 2)
        count = 2 * (pairs if pairs < _ANY_LENGTH else scipy.fft.next_fast_len(pairs, real=True))
        low, high = self.box
        half = (high - low) / 2
        angles = np.arange(1 - count, count, 2) / count * (np.pi / 2)
        widths = 2 * half * np.sin(np.pi / (2 * count)) * np.cos(angles)
        return Axis(low + half + half * np.sin(angles), widths, self)

    def transform(self, size: int, grid: Grid) -> Transform | None:
        (length,) = grid.shape
        if grid.axes[0].owner != self or length < size:
            return None
        # The DCT's nodes descend and the grid's ascend, which flips the odd polynomials.
        half_signs = np.full(size, 0.5)
        half_signs[1::2] = -0.5
        to_cosines = half_signs.copy()
        to_cosines[0] = 1
        inverse = half_signs * (2 / length)
        inverse[0] /= 2

        def apply(coefficients: Array) -> Array:
            cosines = padded(coefficients * to_cosines, length)
            return grid.restrict(scipy.fft.dct(cosines, 3, overwrite_x=True))

        def cosine_sums(values: Array) -> Array:
            sums: Array = scipy.fft.dct(grid.extend(values), 2)
            return sums[..., :size]

        return Transform(
            apply,
            lambda values: cosine_sums(values) * half_signs,
            lambda values: cosine_sums(values) * inverse,
            orthogonal=True,
        )


def _quarter_turns(size: int) -> Array:
    """T_k(sin φ) is the real part of (−i)^k·exp(ikφ)."""
    return np.tile(np.array([1, -1j, -1, 1j]), size // 4 + 1)[:size]


def _bears_rounded_angles(coefficients: Array) -> bool:
    """finufft rounds every angle by about eps, which must not spoil a more accurate expansion."""
    damage = EPS * norm(np.arange(len(coefficients)) * coefficients)
    allowed = max(2 * norm(coefficients[-4:]), 2e-14 * norm(coefficients))
    return damage <= allowed or len(coefficients) > _LONG


def _clenshaw(coefficients: Array, x: Any) -> Any:
    """At an array, or at a float, for which it stays in Python's own quicker numbers."""
    first, *rest = coefficients.tolist()
    current, later, twice = 0.0, 0.0, 2 * x
    for coefficient in reversed(rest):
        current, later = twice * current - later + coefficient, current
    return x * current - later + first
