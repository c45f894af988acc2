"""Integrals over the domain itself, by its own quadrature."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from framekit import Approximation, FramekitWarning
from framekit.plugin import EPS, Array, Integrable, norm, singular_points, supports
from framekit_calculus._derived import tolerance_of

_MOST_POINTS = 3_000_000


def integral(approximation: Approximation) -> Any:
    dictionary = approximation.dictionary
    if supports(dictionary, Integrable):
        ends = np.reshape(approximation.domain.intervals, (-1, 1))
        values = approximation.dictionary.evaluate(
            dictionary.antiderivative(approximation.coefficients), ends
        )
        return (values[1::2] - values[::2]).sum().item()
    return _refined(approximation, 1, lambda values, weights: (weights * values).sum().item())


def l2_norm(approximation: Approximation) -> float:
    return float(
        _refined(approximation, 2, lambda values, weights: norm(np.sqrt(weights) * values))
    )


def _refined(approximation: Approximation, power: int, rule: Callable[[Array, Array], Any]) -> Any:
    """Raise the degree until two rules agree, since a weight may need more than its base."""
    dictionary, domain = approximation.dictionary, approximation.domain
    focus = singular_points(dictionary, domain)
    degree = power * max(dictionary.resolution(approximation.size)) + 8
    tolerance = tolerance_of(approximation)
    rounding = 16 * EPS * (math.sqrt(degree) + 16)
    previous = math.inf
    growth, rules = ((1.7, 9), (1.5, 4), (1.2, 2))[domain.dimension - 1]
    for attempt in range(rules):
        points, weights = domain.quadrature(degree, focus)
        values = dictionary.evaluate(approximation.coefficients, points)
        # A point that rounds onto a singularity stands for nothing.
        values[~np.isfinite(values) & (weights < 1e-13 * weights.sum())] = 0
        result = rule(values, weights)
        change = abs(result - previous) / (rule(abs(values), weights) or 1.0)
        if change <= max(tolerance / 100, rounding) or (attempt and len(points) > _MOST_POINTS):
            break
        previous, degree = result, int(growth * (degree + 4))
    if not change <= max(10 * tolerance, rounding):
        warnings.warn(
            f"the quadrature on this domain is good to only about {change:.0e}, relative",
            FramekitWarning,
            stacklevel=4,
        )
    return result
