"""Calls f where it may well be singular, or where the domain may have ended."""

import numpy as np

from framekit.plugin import Array, Batch, Problem


def look(problem: Problem, points: Array) -> Array:
    """The values at points of shape (..., d), with NaN outside the domain and where f raises."""
    flat = points.reshape(-1, points.shape[-1])
    inside = problem.domain.contains(flat)
    found = problem.samples.look(flat[inside])
    values = np.full(len(flat), np.nan, found.dtype)
    values[inside] = found
    return values.reshape(points.shape[:-1])


def witness(problem: Problem, points: Array, weights: Array | float = 0.0) -> Batch:
    """Make evidence of f at those of the points where it has a value."""
    inside = problem.domain.contains(points)
    points, weights = points[inside], np.broadcast_to(weights, len(points))[inside]
    values = problem.samples.look(points, fresh=True)
    kept = np.isfinite(values)
    batch = Batch(points[kept], weights[kept], values[kept])
    problem.samples.show(batch)
    return batch
