"""Integrals over the domain or a part, mostly by its own quadrature."""

import itertools
import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import scipy

from framekit import Approximation, Box, ConvergenceError, FramekitWarning, InputError, fit
from framekit.plugin import (
    EPS,
    FEW_AXES,
    Array,
    Domain,
    Integrable,
    check_enabled,
    edges_of,
    singular_points,
    supports,
)
from framekit_calculus import _products
from framekit_calculus._accuracy import is_of_data, tolerance_of
from framekit_calculus._composite import Resolved
from framekit_calculus._products import products_of
from framekit_calculus._protocols import Celled, Local
from framekit_calculus._sections.iterated import by_lines, needs_lines
from framekit_calculus._splines import degree_of, is_jointed, is_plain_spline, rule_between
from framekit_pieces import Pieces

_MOST_POINTS = 3_000_000  # of a rule; a finer one takes too long
_GROWTHS = (1.7, 9), (1.5, 4), (1.2, 2), (1.0, 8)  # of the degree, and how often, from 1-D up
_FIRST_OF_MANY = 4  # the first degree
_MOST_WORK = 3e7  # points × functions: about a second
_FINEST = 1e-12  # a tolerance that rounding still allows
_WARNED = 1000  # targets, or ten tolerances: a rougher integral comes with a warning
_OVER_JOINTS = 4, 1  # times the degree, in 2-D and 3-D
_BLIND = 1e-6  # a tolerance that such a rule meets, and that data seldom do
_WEIGHTLESS = 1e-13  # of all the weights


def integral(approximation: Approximation, part: Domain | None = None) -> Any:
    dictionary, domain = approximation.dictionary, part or approximation.domain
    if (products := products_of(approximation)) and isinstance(domain, Box):
        return _products.integral(products, approximation.coefficients, domain.bounds)
    if supports(dictionary, Integrable):
        ends = np.reshape(domain.intervals, (-1, 1))
        values = approximation.dictionary.evaluate(
            dictionary.antiderivative(approximation.coefficients), ends
        )
        return (values[1::2] - values[::2]).sum().item()
    if domain.dimension == 1 and domain != approximation.domain and supports(dictionary, Celled):
        ends = np.union1d(dictionary.cells(), domain.intervals)
        is_inside = np.ravel(domain.intervals).searchsorted(ends[:-1], "right") % 2 == 1
        stretches = ends[:-1][is_inside, None], ends[1:][is_inside, None]
        terms = dictionary.integrals_along(approximation.coefficients, 0, *stretches)
        if terms is not None:
            return _warned_if_infinite(sum(terms.tolist()))
    if domain.dimension == 2 and needs_lines(approximation, domain):
        return by_lines(approximation, domain)
    return _integral(approximation, lambda values: values, 1, domain)


def _warned_if_infinite(total: Any) -> Any:
    if not np.isfinite(total):
        warnings.warn("the integral diverges", FramekitWarning, stacklevel=6)
    return total


def l2_norm(approximation: Approximation) -> float:
    if (products := products_of(approximation)) and isinstance(approximation.domain, Box):
        return _products.l2_norm(products, approximation.coefficients, approximation.domain.bounds)
    scale = float(abs(approximation.coefficients).max()) or 1.0  # squares could overflow
    return scale * math.sqrt(
        _integral(approximation, lambda values: abs(values / scale) ** 2, 2, approximation.domain)
    )


def _integral(
    approximation: Approximation, of: Callable[[Array], Array], power: int, domain: Domain
) -> Any:
    """Raise the degree until two rules agree, since a weight may need more than its base."""
    dictionary, tol = approximation.dictionary, tolerance_of(approximation)
    if supports(own := dictionary, Local):
        exact = own.integral(approximation.coefficients, domain, of, power, tol)
        if exact is not None:
            return _warned_if_infinite(exact)

    def integrand(points: Array) -> Array:
        return of(dictionary.evaluate(approximation.coefficients, points))

    focus = singular_points(dictionary, approximation.domain)
    if is_plain_spline(approximation) and (
        own_rule := _rule_on_spans(approximation, power, domain)
    ):
        return (own_rule[1] @ integrand(own_rule[0])).item()
    degree = power * max(dictionary.resolution(approximation.size)) + 8
    if is_jointed(approximation) and domain.dimension > 1:  # the rule is blind to the joints
        degree *= _OVER_JOINTS[domain.dimension - 2]
        tol = max(tol, _BLIND) if is_of_data(approximation) else tol
    result, doubt, pieces = 0.0, 0.0, [domain]
    if domain.dimension == 1 and len(focus):
        result, doubt, pieces = _beside_singularities(integrand, domain, focus[:, 0], degree)

    target = max(tol / 100, 16 * EPS * (math.sqrt(degree) + 16))
    growth, attempts = _GROWTHS[min(domain.dimension, len(_GROWTHS)) - 1]
    most = _MOST_POINTS
    if domain.dimension > FEW_AXES:  # an exact rule would be far too large
        degree, most = _FIRST_OF_MANY, _MOST_POINTS // (2 * domain.dimension)
    previous = math.inf
    for attempt in range(attempts):
        rules = [piece.quadrature(degree, focus) for piece in pieces]
        points, weights = map(np.concatenate, zip(*rules, strict=True))
        is_costly = len(points) * approximation.size > _MOST_WORK
        if not attempt and is_costly and len(focus) and domain.dimension == 2:
            with suppress(ConvergenceError, InputError):  # cells grade only where it is needed
                check_enabled(Pieces)
                function = Resolved(approximation, [approximation])
                cells = fit(function, domain, max(tol / 10, _FINEST), dictionary=Pieces())
                return _integral(cells, of, power, domain)
        terms = weights * integrand(points)
        # A point that rounds onto a singularity stands for nothing.
        terms[~np.isfinite(terms) & (weights < _WEIGHTLESS * weights.sum())] = 0
        total, size = terms.sum().item(), abs(terms).sum() + abs(result) or 1.0
        change = abs(total - previous)
        if change <= target * size or (attempt and len(points) > most):
            break
        previous, degree = total, int(growth * (degree + 4))
    if not change + doubt <= _WARNED * target * size < math.inf:
        accuracy = f"is good to only about {(change + doubt) / size:.0e}, relative"
        message = f"the integral {accuracy if math.isfinite(doubt) else 'seems to diverge'}"
        warnings.warn(message, FramekitWarning, stacklevel=4)
    return result + total


def _rule_on_spans(fit: Approximation, power: int, domain: Domain) -> tuple[Array, Array] | None:
    """The exact rule for a power of a plain spline, on intervals or on a box."""
    axes = range(domain.dimension)
    cuts = [edges_of(fit.dictionary, fit.size, axis, domain.bounds[axis]) for axis in axes]
    if domain.dimension == 1:
        cuts = [np.union1d(cuts[0], domain.intervals)]
    elif domain != Box(*domain.bounds):
        return None
    counts = [power * (degree_of(fit, axis) or 0) // 2 + 1 for axis in axes]
    points, weights = rule_between(cuts, counts)
    return points, weights * domain.contains(points)


def _beside_singularities(
    integrand: Callable[[Array], Array], domain: Domain, singular: Array, degree: int
) -> tuple[Any, float, list[Domain]]:
    """The integral over short stretches beside the singular points, its error, and what is left.

    No rule can come closer to a point than rounding, so QUADPACK extrapolates the last of the way.
    """
    total: Any = 0.0
    doubt, rest = 0.0, list[Domain]()
    for low, high in domain.intervals:
        cuts = np.unique([low, *singular[(low < singular) & (singular < high)], high])
        for left, right in itertools.pairwise(cuts):
            reach = (right - left) / (degree + 8)
            start = left + reach if left in singular else left
            stop = right - reach if right in singular else right
            rest.append(Box((start, stop)))
            for stretch in ((left, start), (stop, right)):
                value, error = _quadpack(integrand, *stretch)
                total, doubt = total + value, doubt + error
    return total, doubt, rest


def _quadpack(integrand: Callable[[Array], Array], low: float, high: float) -> tuple[Any, float]:
    """The integral and its error, which is infinite if it seems to diverge."""

    def part(x: float, take: Callable[[Any], Any]) -> float:
        return float(take(integrand(np.array([[x]]))[0]))

    options = {"epsabs": 0, "epsrel": _FINEST, "limit": 200, "full_output": True}
    real, imag = (
        scipy.integrate.quad(part, low, high, (take,), **options) for take in (np.real, np.imag)
    )
    value = complex(real[0], imag[0]) if imag[0] else real[0]
    diverges = not np.isfinite(value) or "divergent" in "".join(real[3:] + imag[3:])
    return value, math.inf if diverges else real[1] + imag[1]
