"""Global minima."""

from typing import Any

import numpy as np
import scipy

from framekit import Approximation, InputError
from framekit.plugin import Array, Domain, mesh, reserve, singular_points
from framekit_calculus._segments import Segments

_STARTS = 256


def minimum(approximation: Approximation) -> tuple[Any, float]:
    if np.iscomplexobj(
        approximation(*approximation.domain.random_points(1, np.random.default_rng(0)).T)
    ):
        raise InputError("a complex function has no minimum or maximum; take abs(F) or F.real")
    domain = approximation.domain
    special = singular_points(approximation.dictionary, domain)
    if domain.dimension == 1:
        turning = Segments.of(approximation).differentiated().sign_changes()
        lefts = np.nextafter(approximation.breaks, -np.inf)  # the other side of a jump
        points = np.concatenate([turning, np.ravel(domain.intervals), special[:, 0], lefts])[
            :, None
        ]
    else:
        points = np.concatenate(
            [_descend(approximation, *_starts(approximation)), domain.corners, special]
        )
    values = _heights(approximation, points)
    point = points[values.argmin()].tolist()
    return point[0] if domain.dimension == 1 else tuple(point), float(values.min())


def _heights(approximation: Approximation, points: Array) -> Array:
    values = approximation(*np.moveaxis(points, -1, 0), outside="nan")
    return np.where(np.isnan(values), np.inf, values)


def _starts(approximation: Approximation) -> tuple[Array, Array]:
    """The lowest local minima of a grid, the lowest boundary points, and the grid's step."""
    domain = approximation.domain
    resolution = np.array(approximation.dictionary.resolution(approximation.size))
    counts = (6 * resolution + 32) if domain.dimension == 2 else (3 * resolution + 8)
    reserve(16 * counts.prod(), "the search for an extremum")
    step = np.ptp(domain.bounds, axis=1) / (counts - 1)
    grid = mesh([np.linspace(*side, n) for side, n in zip(domain.bounds, counts, strict=True)])
    values = _heights(approximation, grid)
    lowest_around = scipy.ndimage.minimum_filter(values.reshape(counts), 3).ravel()
    groups = grid[(values == lowest_around) & np.isfinite(values)], domain.boundary(step).points
    lowest = [each[_heights(approximation, each).argsort()[:_STARTS]] for each in groups]
    return np.concatenate(lowest), step


def _descend(approximation: Approximation, points: Array, step: Array) -> Array:
    """A pattern search from all starts at once, which slides along the boundary where it must."""
    pattern = mesh([np.linspace(-1, 1, 5)] * len(step)) * step
    for level in range(44):
        trials = _pulled_inside(approximation.domain, points[:, None] + 0.65**level * pattern)
        trials = np.concatenate([points[:, None], trials], axis=1)
        values = _heights(approximation, trials)
        points = trials[np.arange(len(points)), values.argmin(axis=1)]
        if level > 3:
            points = points[values.min(axis=1).argsort()[: max(4, 2 * len(points) // 3)]]
    # A shrinking pattern can stall in a long, narrow valley.
    nearby = abs(_heights(approximation, points[0] + pattern))
    scale = nearby[np.isfinite(nearby)].max(initial=1e-300)
    polished = scipy.optimize.minimize(
        lambda shift: min(_heights(approximation, points[0] + step * shift) / scale, 1e300),
        np.zeros(len(step)),
        method="Nelder-Mead",
        options={"initial_simplex": np.eye(len(step) + 1, len(step), -1), "xatol": 1e-8},
    )
    return np.vstack([points, points[0] + step * polished.x])


def _pulled_inside(domain: Domain, clouds: Array) -> Array:
    """Moves each cloud's outside points to the boundary, toward the mean of its inside ones."""
    dimension = clouds.shape[-1]
    inside = domain.contains(clouds.reshape(-1, dimension)).reshape(clouds.shape[:2])
    counts = inside.sum(axis=1, keepdims=True)
    means = (clouds * inside[..., None]).sum(axis=1) / np.maximum(counts, 1)
    movable = ~inside & (counts > 0)
    near, far = np.broadcast_to(means[:, None], clouds.shape)[movable], clouds[movable]
    for _ in range(30 if len(far) else 0):
        middle = (near + far) / 2
        near, far = np.where(domain.contains(middle)[:, None], [middle, far], [near, middle])
    clouds[movable] = near
    return clouds
