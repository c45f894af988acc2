"""Steps from the boundary into the domain."""

import numpy as np

from framekit.plugin import Array, Domain


def inward_steps(normals: Array, step: Array) -> Array:
    """Vectors of one step that point away from the boundary, at right angles in units of steps."""
    inward = -normals * step
    return np.asarray(step * inward / np.linalg.norm(inward, axis=1, keepdims=True))


def room(domain: Domain, points: Array, reaches: Array) -> Array:
    """The share of each reach from a boundary point that stays inside: below 1 where thin."""
    shares, open_ = np.ones(len(points)), np.arange(len(points))
    for _ in range(30):
        open_ = open_[~domain.contains(points[open_] + shares[open_, None] * reaches[open_])]
        if not len(open_):
            break
        shares[open_] /= 2
    return shares
