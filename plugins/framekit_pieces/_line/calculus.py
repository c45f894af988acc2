"""Calculus on one part, in its own coordinate s, which resolves the anchor better than x does."""

import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from framekit import InputError
from framekit.plugin import EPS, Array, Dictionary, Differentiable, gauss_rule, padded, supports
from framekit_chebyshev import chebyshev_coefficients
from framekit_pieces._line.part import Part, weight

Series = dict[tuple[float, int], Array]
"""The base's coefficients for each weight (power, logs)."""

_RATIO = 8.0  # of the panels toward the anchor; with this many nodes each is good to rounding
_NODES = 24  # in each panel
_PANELS = 48  # down to 1e-43; the rest is summed as a geometric series
_ALIKE = 16  # sizes form groups of this many, which share a rule
_POWER_DIGITS = 13  # sums of powers that agree this far are one power


def added(terms: Iterable[tuple[tuple[float, int], Array]]) -> Series:
    """The sum of some terms, the strongest at the anchor first."""
    total: Series = {}
    for (power, logs), own in terms:
        key = round(power, _POWER_DIGITS) + 0.0, logs
        size = max(own.shape[-1], total.get(key, own).shape[-1])
        total[key] = padded(own, size) + (padded(total[key], size) if key in total else 0)
    return dict(sorted(total.items(), key=lambda item: (item[0][0], -item[0][1])))


def derivative(base: Dictionary, part: Part, series: Series) -> Series | None:
    factor, shift = part.slope
    terms = []
    for (power, logs), own in series.items():
        found = base.derivative(own, 0) if supports(base, Differentiable) else None
        if not found or found[0] != base:
            return None
        terms.append(((power + shift, logs), 2 * factor * found[1]))
        if power:
            terms.append(((power + shift - 1, logs), factor * power * own))
        if logs:
            terms.append(((power + shift - 1, logs - 1), factor * logs * own))
    return added(terms)


def integral(
    base: Dictionary, part: Part, series: Series, of: Callable[[Array], Array], degree: int
) -> Any:
    """The integral of `of(F)`, which is F to the power `degree`; infinite if it diverges."""
    factor, shift = part.slope
    size = degree * max((len(own) for own in series.values()), default=0)
    is_smooth = not shift and set(series) == {(0, 0)}
    if degree == 1 and not is_smooth and all(power - shift > -1 for power, _ in series):
        return across(part, antiderivative(base, part, series))  # exact, however slow the decay
    s, ds = _smooth_rule(size // _ALIKE) if is_smooth else _graded_rule(size // _ALIKE)
    values: Any = np.zeros(len(s))
    with np.errstate(over="ignore", invalid="ignore"):
        for key, own in series.items():
            values = values + weight(s, *key) * base.evaluate(own, 2 * s[:, None] - 1)
        terms = of(values) * (ds / s**shift) / abs(factor)
        return terms.sum() if is_smooth else _summed(terms)


def antiderivative(base: Dictionary, part: Part, series: Series) -> Series:
    """The integral from the anchor, in Chebyshev polynomials.

    With σ = su, ∫₀ˢ σ^p log σ·B(σ) dσ = s^(p+1)·∫₀¹ u^p (log s + log u)·B(su) du, and the
    integrals over u are smooth in s.
    """
    factor, shift = part.slope
    terms = []
    for (power, logs), own in series.items():
        power -= shift
        if power <= -1:
            raise InputError(
                f"the integral diverges at x = {part.anchor:.10g}; fit f on a domain short of it"
            )
        polynomial = _in_chebyshev(base, own)
        if not (power or logs):
            terms += [((0.0, 0), chebyshev.chebint(polynomial, lbnd=-1, scl=0.5 / factor))]
            continue
        u, du = _graded_rule(len(polynomial) // _ALIKE)
        t = chebyshev.chebpts1(len(polynomial))
        values = chebyshev.chebval(np.outer(t + 1, u) - 1, polynomial)
        for k in range(logs + 1):
            # The value at 0 is integrated exactly, since it may hold mass below any rule.
            moment = (-1) ** k * math.factorial(k) / (power + 1) ** (k + 1)
            start = chebyshev.chebval(-1, polynomial)
            means = start * moment + (values - start) @ (weight(u, power, k) * du)
            found = math.comb(logs, k) / factor * chebyshev_coefficients(means)
            terms += [((power + 1, logs - k), found)]
    return added(terms)


def across(part: Part, primitive: Series) -> Any:
    """The integral over a part, from the `antiderivative`."""
    at_far_end = sum(own.sum() for (_, logs), own in primitive.items() if not logs)
    return at_far_end if part.anchor == part.left else -at_far_end


def _in_chebyshev(base: Dictionary, own: Array) -> Array:
    """The same function to rounding. Waves need more polynomials than their own number."""
    values = base.evaluate(own, chebyshev.chebpts1(2 * len(own) + 32)[:, None])
    found = chebyshev_coefficients(values)
    return np.asarray(chebyshev.chebtrim(found, 2 * EPS * abs(values).max()))


def _summed(terms: Array) -> Any:
    """The sum of a graded rule, with the geometric series that its two innermost panels begin."""
    inner, outer = terms[:_NODES].sum(), terms[_NODES : 2 * _NODES].sum()
    if abs(inner) <= EPS**2 * abs(terms).sum() < math.inf:
        return terms.sum()
    if not abs(inner) < (1 - math.sqrt(EPS)) * abs(outer):
        return np.sign(terms[np.isfinite(terms)][:1].sum()) * math.inf
    return terms.sum() + inner * inner / (outer - inner)


@cache
def _smooth_rule(group: int) -> tuple[Array, Array]:
    return gauss_rule(0, 1, 2 * _ALIKE * (group + 2))  # twice the size suits waves too


@cache
def _graded_rule(group: int) -> tuple[Array, Array]:
    """Ascending nodes, on panels that follow both the anchor and the base's oscillations."""
    even = np.sin(np.linspace(0, np.pi / 2, 4 * group + 5)[1:]) ** 2
    edges = np.union1d(_RATIO ** -np.arange(_PANELS + 1.0), even)
    nodes, weights = gauss_rule(0, 1, 2 * _NODES - 1)
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()
