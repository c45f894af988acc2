"""Multipoles in the plane.

S_n(r)·exp(inθ) solves Δu + q·u = 0. S_n is the Bessel function Y_n, K_n or H_n, scaled to behave as
r^−n near 0, and as −log r for n = 0. For q = 0 it is just that.
"""

import cmath
import itertools
from collections.abc import Iterator, Sequence
from numbers import Complex
from typing import Any

import numpy as np
import scipy
from attrs import evolve, field, frozen

from framekit import InputError
from framekit.plugin import (
    Array,
    Dictionary,
    Domain,
    blocks,
    cached_property,
    check_count,
    check_number,
    padded,
)

Pole = tuple[float, float, float, int, int]

_HIGHEST_ORDER = 500  # bounds the work that a spec or a saved file can ask for
_BLOCK = 16  # times fewer entries than usual, so that the tables stay in the cache
_DEGREE = 24  # of polynomials that are about as wavy as a pole at the domain's own distance


def _poles(given: Any) -> tuple[Pole, ...]:
    found = []
    for x, y, radius, low, high in given:
        place = check_number("x", x), check_number("y", y), check_number("radius", radius, above=0)
        orders = check_count("an order", low, least=0), check_count("an order", high, least=low)
        if high > _HIGHEST_ORDER:
            raise InputError(f"a pole's order is limited to {_HIGHEST_ORDER}")
        found.append((*place, *orders))
    if not found:
        raise InputError("multipoles needs poles, each (x, y, radius, lowest order, highest order)")
    return tuple(found)


def _shift(q: Any) -> float | complex:
    if not (isinstance(q, Complex) and cmath.isfinite(q)):
        raise InputError("q must be a finite number")
    return complex(q) if q.imag else float(q.real)


def _pairs(given: Any) -> tuple[tuple[float, float], ...]:
    return tuple((check_number("x", x), check_number("y", y)) for x, y in given)


def _skew(given: Any) -> tuple[float, float]:
    (pair,) = _pairs([given])
    if not abs(complex(*pair)) < 1:
        raise InputError("skew must lie within the unit circle")
    return pair


@frozen(slots=False)
class Multipoles(Dictionary):
    """Solutions of Δu + q·u = 0 with poles outside a plane domain, for corners and holes.

    Each pole is (x, y, radius, lowest order, highest order), and its functions are about 1 at that
    radius. With z = x + iy, distances and angles are those of z + skew·conj(z), which makes an
    anisotropic operator isotropic. Quadratures are refined toward the `tips`.
    """

    name = "multipoles"
    poles: tuple[Pole, ...] = field(converter=_poles)
    q: float | complex = field(default=0.0, converter=_shift)
    skew: tuple[float, float] = field(default=(0.0, 0.0), converter=_skew)
    tips: tuple[tuple[float, float], ...] = field(default=(), converter=_pairs)

    @property
    def dimension(self) -> int:
        return 2

    def on(self, domain: Domain) -> Dictionary:
        super().on(domain)
        if (inside := domain.contains(np.array(self.poles)[:, :2])).any():
            x, y, *_ = self.poles[inside.argmax()]
            raise InputError(f"the pole at ({x:g}, {y:g}) lies in the domain; move it outside")
        return self

    def sizes(self, limit: int) -> Sequence[int]:
        return range(1, min(limit, self._size) + 1)

    def resolution(self, size: int) -> tuple[int, ...]:
        orders = min(size // 2, max(high for *_, high in self.poles))
        return (max(orders, min(size, _DEGREE)),) * 2

    def singular_points(self, domain: Domain) -> Array:
        return np.reshape(self.tips, (-1, 2))

    def matrix(self, points: Array, size: int) -> Array:
        functions = np.empty((self._held(size), len(points)), type(self.q))
        for block in blocks(len(points), _BLOCK * len(self.poles)):
            for columns, values in self._functions(points[block]):
                functions[columns, block] = values
        return functions[:size].T

    def evaluate(self, coefficients: Array, points: Array) -> Array:
        whole = padded(coefficients, self._held(len(coefficients)))
        total = np.zeros(len(points), np.result_type(whole, self.q))
        for block in blocks(len(points), _BLOCK * len(self.poles)):
            for columns, values in self._functions(points[block]):
                total[block] += np.einsum("p,pm->m", whole[columns], values)
        return total

    def derivative(self, coefficients: Array, axis: int) -> tuple[Dictionary, Array]:
        """∂x ± i·∂y raise and lower the order by one."""
        lowered = 1 if self.q else 0
        poles = [(x, y, r, max(low - lowered, 0), high + 1) for x, y, r, low, high in self.poles]
        result = evolve(self, poles=poles)
        skew = complex(*self.skew)
        direction = 1j * (1 - skew) if axis else 1 + skew  # of the axis, in z + skew·conj(z)
        entries = []
        for (*_, radius, low, high), old, new in zip(
            self.poles, self._starts, result._starts, strict=False
        ):
            q = self.q * radius**2
            for n in range(low, high + 1):
                up = -direction.conjugate() / radius * max(n, 1)
                down = direction / radius / (4 * (n - 1) if n > 1 else 2)
                steps: list[tuple[int, complex, complex]] = [(n + 1, up, 1)]
                if q and n:
                    steps.append((n - 1, down, q))
                for m, factor, weight in steps:
                    source, target = old + _column(low, n), new + _column(max(low - lowered, 0), m)
                    turn = [[factor.real, -factor.imag], [factor.imag, factor.real]]
                    for i, j in itertools.product(range(2 if n else 1), range(2 if m else 1)):
                        entries.append((weight * turn[i][j], source + i, target + j))
        values, *places = zip(*entries, strict=True)
        ladder = scipy.sparse.csr_array((values, tuple(places)), (self._size, result._size))
        whole = padded(coefficients, self._held(coefficients.shape[-1]))
        found = whole.reshape(-1, self._size) @ ladder
        return result, found.reshape(*coefficients.shape[:-1], -1)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.poles, self.q, self.skew, self.tips)

    @cached_property
    def _starts(self) -> Array:
        return np.cumsum([0, *(_column(low, high + 1) for *_, low, high in self.poles)])

    @property
    def _size(self) -> int:
        return int(self._starts[-1])

    def _held(self, size: int) -> int:
        if size > self._size:
            raise InputError(f"these multipoles have only {self._size} functions, not {size}")
        return self._size

    @cached_property
    def _groups(self) -> list[tuple[int, int, Array, Array]]:
        """The poles that have the same orders, and their first columns."""
        table, kinds = np.array(self.poles), {pole[3:] for pole in self.poles}
        picks = [(*kind, (table[:, 3:] == kind).all(axis=1)) for kind in sorted(kinds)]
        return [(low, high, table[own], self._starts[:-1][own]) for low, high, own in picks]

    def _functions(self, points: Array) -> Iterator[tuple[Array, Array]]:
        """Columns, and their values with a row for each. Cosines come before sines."""
        for low, high, poles, starts in self._groups:
            x, y = ((points[:, k] - poles[:, k, None]) / poles[:, 2:3] for k in (0, 1))
            if any(self.skew):
                a, b = self.skew
                x, y = (1 + a) * x + b * y, b * x + (1 - a) * y
            with np.errstate(all="ignore"):  # at a pole itself
                inverse = 1 / (x * x + y * y)
                radial = _radial(inverse, self.q * poles[:, 2:3] ** 2, low, high) if self.q else []
                if not low:
                    yield starts, radial[0] if radial else np.log(inverse) / 2
                cosine, sine = x, y = x * inverse, y * inverse  # those of Laplace's equation
                for n in range(1, high + 1):
                    if n >= low:
                        yield starts + _column(low, n), radial[n] * cosine if radial else cosine
                        yield starts + _column(low, n) + 1, radial[n] * sine if radial else sine
                    if n < high:
                        cosine, sine = cosine * x - sine * y, cosine * y + sine * x


def _column(low: int, order: int) -> int:
    """How many functions a pole has below this order. Order 0 has no sine."""
    count = 2 * (order - low)
    return count - 1 if low == 0 < order else count


def _radial(inverse: Array, q: Array, low: int, high: int) -> list[Any]:
    """r^n·S_n(r) for n up to `high`, from 1/r², by the recurrence that is stable upward."""
    squares, special = q / inverse, scipy.special
    if np.iscomplexobj(q):
        t = 1j * np.sqrt(-squares)
        factor, kinds = 0.5j * np.pi, [lambda t, n=n: special.hankel1(n, t) for n in (0, 1)]
    elif q.max() > 0:
        t = np.sqrt(squares)
        factor, kinds = -np.pi / 2, [special.y0, special.y1]
    else:
        t = np.sqrt(-squares)
        factor, kinds = 1, [special.k0, special.k1]
    found: list[Any] = [factor * kinds[0](t) if (low, high) != (1, 1) else None]
    if high:
        found.append(factor * t * kinds[1](t))
    for n in range(1, high):
        found.append(found[n] - squares / (4 * n * (n - 1) if n > 1 else 2) * found[n - 1])
    return found
