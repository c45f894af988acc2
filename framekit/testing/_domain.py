"""The checks for a domain."""

import math
from typing import Any

import numpy as np

from framekit import fit
from framekit.testing._common import checked_component, require


def check_domain(domain: Any) -> None:
    """Membership, bounds, measure, quadrature and boundary must describe the same region."""
    domain = checked_component("domain", domain)
    rng = np.random.default_rng(0)
    low, high = np.transpose(domain.bounds)
    extent = high - low
    if np.isinf(extent).any():
        _check_unbounded(domain)
        return
    require(1 <= len(low) <= 3 and (extent > 0).all(), "bounds must be (low, high) for each axis")

    around = rng.uniform(low - extent / 4, high + extent / 4, (200_000, len(low)))
    inside = domain.contains(around)
    require(inside.shape == (len(around),) and inside.dtype == bool, "contains must give a mask")
    require(inside.any(), "it contains no points")
    members = around[inside]
    require(((members >= low) & (members <= high)).all(), "it contains points beyond its bounds")
    chance = 5 / math.sqrt(len(members))
    share = domain.measure / (1.5 * extent).prod()
    require(math.isclose(share, inside.mean(), rel_tol=chance), "measure disagrees with contains")

    drawn = domain.random_points(100, rng)
    require(drawn.shape == (100, len(low)), "random_points must have shape (count, d)")
    require(domain.contains(drawn).all(), "random_points must lie inside")

    points, weights = domain.quadrature(4)
    require(domain.covers(points).all(), "quadrature points must lie inside")
    require((weights > 0).all(), "quadrature weights must be positive")
    require(
        math.isclose(weights.sum(), domain.measure, rel_tol=1e-3), "weights must sum to measure"
    )
    centroid = weights @ points / weights.sum()
    require((abs(centroid - members.mean(axis=0)) < chance * extent).all(), "quadrature is off")

    points, normals, spacings = domain.boundary(extent / 40)
    require(len(points) == len(normals) == len(spacings) > 0, "boundary must give three columns")
    require(np.allclose(np.linalg.norm(normals, axis=1), 1), "normals must have unit length")
    nudge = 1e-6 * extent.min() * normals
    crossing = domain.contains(points - nudge) & ~domain.contains(points + nudge)
    require(
        crossing.mean() > 0.98, "boundary points must lie on the boundary, normals pointing out"
    )

    if hasattr(outline := getattr(domain, "outline", None), "radii"):
        _check_outline(domain, outline)

    def smooth(*coordinates: Any) -> Any:
        return np.exp(((np.column_stack(coordinates) - low) / extent).mean(axis=1))

    error = fit(smooth, domain, tol=1e-5)(*drawn.T) - smooth(*drawn.T)
    require(abs(error).max() < 1e-3, "a smooth function must be fitted on it")


def _check_outline(domain: Any, outline: Any) -> None:
    """By Green's theorem, which also shows the direction of each edge."""
    starts, ends, centres = (e @ [1, 1j] for e in (outline.starts, outline.ends, outline.centers))
    turns = np.angle((ends - centres) * (starts - centres).conj())
    twice = (starts.conj() * ends).imag + outline.radii**2 * (turns - np.sin(turns))
    breach = "the outline must enclose the measure, with the domain on its left"
    require(math.isclose(twice.sum() / 2, domain.measure, rel_tol=1e-6), breach)


def _check_unbounded(domain: Any) -> None:
    drawn = domain.random_points(100, np.random.default_rng(0))
    require(domain.contains(drawn).all(), "random_points must lie inside")
    points, weights = domain.quadrature(64)
    expected = np.diff(np.arctan(domain.intervals)).sum()
    found = weights @ (1 / (1 + points[:, 0] ** 2))
    require(math.isclose(found, expected, rel_tol=1e-3), "quadrature is off")
    require(math.isclose(fit("1/(1 + x^2)", domain).integral(), expected), "a fit must integrate")
