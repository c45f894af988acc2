"""Predicts the size that a 1-D fit needs from the spectrum of its samples, without a solve."""

import math
from typing import NamedTuple

import numpy as np

from framekit.plugin import Array, Domain, Dual, IntervalDictionary, Sampled, norm, supports
from framekit_toolkit import tail_norms


class Spectrum(NamedTuple):
    """The share of the function beyond the sampled size, and a size if that share is small."""

    unresolved: float
    size: int | None


def spectrum(sampled: Sampled, domain: Domain) -> Spectrum | None:
    """A window makes f vanish at the domain's ends, after which the dual alone expands it."""
    system, tolerance = sampled.system, min(max(sampled.tolerance, 1e-13), 1e-2)
    # The dual of a composed frame does not find the short expansions that a solve does.
    is_plain = isinstance(system.dictionary, IntervalDictionary)
    if not (is_plain and supports(system, Dual) and sampled.magnitude):
        return None
    window = np.zeros(len(sampled.values))
    x = sampled.system.points[:, 0]
    for low, high in domain.intervals:
        bump = 4 * ((x - low) / (high - low)) * ((high - x) / (high - low))
        window[bump > 0] = np.exp((5 - math.log(tolerance)) * (np.sqrt(bump[bump > 0]) - 1))

    own = system.dual(window * sampled.system.weights)
    if len(domain.intervals) > 1 and norm(own[-len(own) // 4 :]) > tolerance * norm(own):
        return None  # the intervals are too short for a window at this size
    windowed = window * sampled.rhs
    coefficients = system.dual(windowed)
    unresolved = norm(sampled.system.apply(coefficients) - windowed) / (norm(windowed) or 1.0)
    if unresolved > tolerance:
        return Spectrum(unresolved, None)
    # The window widens the spectrum by its own width.
    own_width = _width(own, tolerance)
    return Spectrum(unresolved, max(1, _width(coefficients, tolerance) - own_width))


def _width(coefficients: Array, tolerance: float) -> int:
    return int(np.count_nonzero(tail_norms(coefficients) > tolerance * norm(coefficients))) + 1
