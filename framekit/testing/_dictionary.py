"""The checks for a dictionary."""

from typing import Any

import numpy as np

from framekit import create
from framekit._base.arrays import Array, mesh, norm
from framekit._interfaces.dictionary import Dictionary, Differentiable, Integrable
from framekit._interfaces.grid import FastTransform, Grid
from framekit._registry.component import supports
from framekit.testing._common import checked_component, require, require_close


def check_dictionary(dictionary: Any, domain: Any = (-0.5, 1.5)) -> None:
    """The functions must be nested, and all that is optional must agree with `matrix`."""
    domain = create("domain", domain)
    dictionary = checked_component(
        "dictionary", checked_component("dictionary", dictionary).on(domain)
    )
    require(dictionary.dimension == domain.dimension, "on(domain) must match its dimension")
    require(dictionary.on(domain) == dictionary, "on(domain) must change nothing a second time")

    sizes = list(dictionary.sizes(70))
    require(sizes and sizes[0] >= 1 and sizes[-1] <= 70, "sizes must lie between 1 and the limit")
    require((np.diff(sizes) > 0).all(), "sizes must grow strictly")
    require(
        list(dictionary.sizes(140))[: len(sizes)] == sizes, "sizes must not depend on the limit"
    )

    rng = np.random.default_rng(0)
    points = domain.random_points(200, rng)
    largest = dictionary.matrix(points, sizes[-1])
    require(np.shape(largest) == (200, sizes[-1]), "matrix must have shape (M, size)")
    require(np.isfinite(largest).all(), "matrix must be finite in the domain")
    for size in {*sizes[:3], sizes[len(sizes) // 2], sizes[-1]}:
        matrix = dictionary.matrix(points, size)
        require_close(matrix, largest[:, :size], 1e-12, "a size must be the start of a larger one")
        require(len(dictionary.resolution(size)) == domain.dimension, "resolution needs each axis")
        for coefficients in (rng.standard_normal(size), rng.standard_normal(size) * (1 + 2j)):
            values = dictionary.evaluate(coefficients, points)
            require_close(values, matrix @ coefficients, 1e-11, "evaluate must agree with matrix")
        _check_calculus(dictionary, rng.standard_normal(size), points)
        _check_transform(dictionary, domain, size, rng)


def _check_calculus(dictionary: Dictionary, coefficients: Array, points: Array) -> None:
    def require_slope(of: Array, axis: int, expected: Array, breach: str) -> None:
        step = np.zeros(dictionary.dimension)
        step[axis] = 1e-7 * np.ptp(points[:, axis])
        ahead, behind = (dictionary.evaluate(of, points + sign * step) for sign in (1, -1))
        errors = abs((ahead - behind) / (2 * step[axis]) - expected)
        scale = norm(expected) + norm(np.nan_to_num(ahead)) / np.ptp(points[:, axis])
        require(np.nanmedian(errors) <= 1e-6 * scale, breach)

    if supports(dictionary, Differentiable):
        for axis in range(points.shape[1]):
            if found := dictionary.derivative(coefficients, axis):
                values = found[0].evaluate(found[1], points)
                require_slope(coefficients, axis, values, "derivative must match a difference")
    values = dictionary.evaluate(coefficients, points)
    if supports(dictionary, Integrable):
        primitive = dictionary.antiderivative(coefficients)
        require_slope(primitive, 0, values, "antiderivative must differentiate back")


def _check_transform(dictionary: Any, domain: Any, size: int, rng: np.random.Generator) -> None:
    if not supports(dictionary, FastTransform):
        return
    settled: Any = dictionary
    axes = tuple(settled.axis(k, 4 * n + 8) for k, n in enumerate(settled.resolution(size)))
    if not all(axes):
        return
    grid = Grid(axes, domain.contains(mesh([axis.nodes for axis in axes])))
    if (transform := dictionary.transform(size, grid)) is None:
        return
    matrix = settled.matrix(grid.points, size)
    x, y = rng.standard_normal((2, size)), rng.standard_normal((2, len(matrix)))
    require_close(transform.apply(x), x @ matrix.T, 1e-11, "the transform must agree with matrix")
    require_close(transform.adjoint(y), y @ matrix.conj(), 1e-11, "its adjoint must agree too")
    if transform.dual:
        require(transform.dual(y).shape == x.shape, "its dual must map values to coefficients")
        if transform.orthogonal and grid.inside.all():
            require_close(transform.dual(transform.apply(x)), x, 1e-11, "its dual must invert it")
