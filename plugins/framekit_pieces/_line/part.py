"""One piece of an interval, and the functions that live on it."""

import math
from typing import Any, NamedTuple

import numpy as np

from framekit import InputError
from framekit.plugin import Array, check_count, check_number

_MOST_LOGS = 8  # each antiderivative of a pole adds one; no fit has more


class Term(NamedTuple):
    """s^power · (log s)^logs times the first `size` functions of the base, taken at 2s − 1."""

    power: float
    logs: int
    size: int

    def weight(self, s: Array) -> Array:
        return weight(s, self.power, self.logs)

    @property
    def is_smooth(self) -> bool:
        return not self.logs and self.power >= 0 and self.power == int(self.power)


def weight(s: Array, power: Any, logs: Any) -> Array:
    with np.errstate(all="ignore"):
        return np.where((s == 0) & (power > 0), 0.0, abs(s) ** power * np.log(abs(s)) ** logs)


class Part(NamedTuple):
    """The coordinate s runs from 0 at `anchor`, one of the two ends, to 1 at the other.

    Toward an infinite end it is the other end over x.
    """

    left: float
    right: float
    anchor: float
    terms: tuple[Term, ...]

    @classmethod
    def read(cls, given: Any) -> "Part":
        """From (left, right, size), or (left, right, anchor, [(power, logs, size), ...])."""
        left, right, *rest = given
        anchor, terms = (left, [(0, 0, *rest)]) if len(rest) == 1 else rest
        part = cls(float(left), float(right), float(anchor), tuple(map(_term, terms)))
        if not (left < right and anchor in (left, right) and math.isfinite(part.far)):
            raise InputError(f"the part from {left} to {right} is reversed, or anchored at no end")
        if math.isinf(anchor) and not part.far * anchor > 0:
            raise InputError("a part that reaches infinity must not reach 0")
        return part

    def written(self) -> tuple[Any, ...]:
        if self.anchor == self.left and [term[:2] for term in self.terms] == [(0, 0)]:
            return self.left, self.right, self.size
        return self.left, self.right, self.anchor, tuple(map(tuple, self.terms))

    @property
    def far(self) -> float:
        return self.right if self.anchor == self.left else self.left

    @property
    def size(self) -> int:
        return sum(term.size for term in self.terms)

    def local(self, x: Array) -> Array:
        return local(x, self.anchor, self.far)

    def place(self, s: Array) -> Array:
        """The x at a coordinate s."""
        if math.isinf(self.anchor):
            return self.far / s
        return self.anchor + s * (self.far - self.anchor)

    @property
    def slope(self) -> tuple[float, int]:
        """ds/dx, as a factor and a power of s."""
        return (-1 / self.far, 2) if math.isinf(self.anchor) else (1 / (self.far - self.anchor), 0)


def local(x: Array, anchor: Any, far: Any) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(np.where(np.isinf(anchor), far / x, (x - anchor) / (far - anchor)))


def _term(given: Any) -> Term:
    power, logs, size = given
    if check_count("logs", logs, least=0) > _MOST_LOGS:
        raise InputError(f"a term has at most {_MOST_LOGS} logarithms")
    return Term(check_number("power", power), int(logs), check_count("a term's size", size))
