"""The lowest places of a fit in many dimensions, where no grid can be searched."""

from collections.abc import Callable

import numpy as np
import scipy

from framekit import Box
from framekit.plugin import Array, Domain
from framekit_toolkit import Scatter, ascend

Heights = Callable[[Array], Array]

_POINTS = 8192
_STARTS, _FINALISTS = 64, 4
_SWEEPS = 3
_MOST_TICKS = 65  # along a line, or two for each degree
_PER_AXIS = 16  # members of a population
_GENERATIONS = 1500
_STEP = 1e-6  # of a side, for slopes


def lowest_places(domain: Domain, heights: Heights, degree: int) -> Array:
    """Random starts descend along whole lines, so they can leave the valleys that they start in."""
    rng = np.random.default_rng(0)
    scatter = Scatter(domain, rng)
    scatter.follow(domain.random_points(_POINTS, rng), np.ones(_POINTS))
    scatter.draw_all_over(_POINTS)
    points = scatter.points[heights(scatter.points).argsort()]
    ticks = np.sin(np.linspace(0, np.pi / 2, min(2 * degree + 1, _MOST_TICKS))) ** 2

    def depths(at: Array) -> Array:
        return -heights(at)

    found = ascend(domain, depths, points[:_STARTS], _SWEEPS, lambda own: ticks + 0 * own)
    found = ascend(domain, depths, found[heights(found).argsort()[:_FINALISTS]], _SWEEPS)
    if isinstance(domain, Box):
        return np.vstack([found, *(_polished(domain, heights, each) for each in found)])
    population = np.vstack([found, points[: _PER_AXIS * domain.dimension]])
    return np.vstack([found, _evolved(domain, heights, population)])


def _polished(domain: Domain, heights: Heights, start: Array) -> Array:
    """Steps along the axes are slow in a slanting valley."""
    low, high = np.transpose(domain.bounds)
    steps, scale = _STEP * np.eye(len(start)), abs(heights(start[None])[0]) or 1.0

    def value_and_slope(unit: Array) -> tuple[float, Array]:
        ahead, behind = np.minimum(unit + steps, 1), np.maximum(unit - steps, 0)
        values = heights(low + (high - low) * np.vstack([unit, ahead, behind])) / scale
        rises = np.subtract(*np.split(values[1:], 2))
        return values[0], rises / (ahead - behind).diagonal()

    found = scipy.optimize.minimize(
        value_and_slope,
        (start - low) / (high - low),
        jac=True,
        bounds=[(0, 1)] * len(start),
        options={"ftol": 1e-15, "gtol": 1e-10},
    )
    return np.asarray(np.clip(low + (high - low) * found.x, low, high))


def _evolved(domain: Domain, heights: Heights, population: Array) -> Array:
    """Steps along the axes stall on a slanting face. A population takes on its shape."""
    low, high = np.transpose(domain.bounds)
    found = scipy.optimize.differential_evolution(
        lambda columns: heights(np.clip(np.atleast_2d(columns.T), low, high)),
        np.column_stack([2 * low - high, 2 * high - low]),  # so that it can land on the box
        init=population,
        maxiter=_GENERATIONS,
        tol=1e-13,
        recombination=0.95,
        seed=0,
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    return np.asarray(np.clip(found.x, low, high))
