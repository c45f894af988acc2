"""The integral along one axis of a domain in many dimensions, where each line has one chord."""

from collections.abc import Callable

import numpy as np

from framekit import Approximation, DomainError
from framekit.plugin import Array, Domain, axis_names, gauss_rule
from framekit_domains import section_of
from framekit_toolkit import chords

_PROBES = 2048  # random points, all of which must lie on the chords
_INWARD = 1e-13  # of a side: the test of a domain may leave out its boundary


def through(fit: Approximation, part: Domain, axis: int) -> tuple[Domain, Callable[..., Array]]:
    """The shadow of the part, and the integrals as a function on that."""
    low, high = part.bounds[axis]
    points = part.random_points(_PROBES, np.random.default_rng(0))
    for share in (0, 0.5, 1):
        level = low + (high - low) * np.clip(share, _INWARD, 1 - _INWARD)
        if _is_met_at(part, points, axis, level):
            shadow = section_of(part, axis, low + (high - low) * share)
            break
    else:
        shadow = None
    if shadow is None:
        raise DomainError(
            f"the shadow of this domain along {axis_names(fit)[axis]} is not its section at either "
            "end or in the middle; integrate slices, or over a box within it"
        )
    nodes, weights = gauss_rule(0, 1, 2 * fit.dictionary.resolution(fit.size)[axis] + 8)

    def integrals(*coordinates: Array) -> Array:
        feet = np.insert(np.column_stack(coordinates), axis, level, axis=1)
        starts, ends = chords(part, feet, axis).T
        lines = feet.repeat(len(nodes), axis=0)
        lines[:, axis] = (starts[:, None] + np.outer(ends - starts, nodes)).ravel()
        values = fit.dictionary.evaluate(fit.coefficients, lines).reshape(len(feet), -1)
        return np.asarray((ends - starts) * (values @ weights))

    return shadow, integrals


def _is_met_at(part: Domain, points: Array, axis: int, level: float) -> bool:
    """Whether all the way from each point to this level lies inside."""
    moved = points.copy()
    for share in np.linspace(0, 1, 17):
        moved[:, axis] = level + share * (points[:, axis] - level)
        if not part.contains(moved).all():
            return False
    return True
