"""The checks for a dictionary."""

from typing import Any

import numpy as np

from framekit import create
from framekit._base.arrays import Array, mesh, norm
from framekit._interfaces.dictionary import (
    Dictionary,
    Differentiable,
    Integrable,
    Piecewise,
    Scalar,
    Separable,
    Singular,
)
from framekit._interfaces.grid import FastTransform, Grid
from framekit._interfaces.splines import band_of, is_nested, joints_of
from framekit._registry.component import supports
from framekit.testing._common import checked_component, require, require_close


def check_dictionary(dictionary: Any, domain: Any = (-0.5, 1.5)) -> None:
    """The functions must be nested or say that they are not, and the rest agree with `matrix`."""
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
        if is_nested(dictionary):
            breach = "a size must be the start of a larger one, unless it changes_with_size"
            require_close(matrix, largest[:, :size], 1e-12, breach)
        require(len(dictionary.resolution(size)) == domain.dimension, "resolution needs each axis")
        for coefficients in (rng.standard_normal(size), rng.standard_normal(size) * (1 + 2j)):
            values = dictionary.evaluate(coefficients, points)
            require_close(values, matrix @ coefficients, 1e-11, "evaluate must agree with matrix")
        _check_calculus(dictionary, rng.standard_normal(size), points)
        _check_transform(dictionary, domain, size, rng)
        _check_shortcuts(dictionary, rng.standard_normal(size), points)
        _check_pieces(dictionary, size, points)
    if supports(singular := dictionary, Singular):
        shape = np.shape(singular.singular_points(domain))
        require(shape[1:] == (domain.dimension,), "singular_points must have shape (K, d)")


def _check_shortcuts(dictionary: Dictionary, coefficients: Array, points: Array) -> None:
    size, expected = len(coefficients), dictionary.evaluate(coefficients, points)
    if supports(scalar := dictionary, Scalar) and points.shape[1] == 1:
        found = [scalar.at(coefficients, x) for x in points[:, 0].tolist()]
        values = [b if a is None else a for a, b in zip(found, expected, strict=True)]
        require_close(np.array(values), expected, 1e-11, "at must agree with evaluate")
    if band := band_of(dictionary, points, size):
        sums = (band.values * coefficients[band.columns]).sum(axis=1)
        require_close(sums, expected, 1e-11, "band must agree with matrix")
    for axis in range(points.shape[1]):
        require((np.diff(joints_of(dictionary, size, axis)) >= 0).all(), "joints must ascend")
    if supports(product := dictionary, Separable):
        shape, order = product.layout(size)
        ends = np.cumsum([each.dimension for each in product.factors])[:-1]
        parts = zip(
            product.factors,
            np.split(points, ends, axis=1),
            shape,
            np.unravel_index(order, shape),
            strict=True,
        )
        table = np.prod([factor.matrix(own, n)[:, k] for factor, own, n, k in parts], axis=0)
        require_close(table @ coefficients, expected, 1e-11, "layout must agree with matrix")


def _check_pieces(dictionary: Any, size: int, points: Array) -> None:
    if not supports(dictionary, Piecewise):
        return
    boxes, counts = dictionary.boxes(), dictionary.counts(size)
    require(boxes.shape == (len(counts), points.shape[1], 2), "boxes must have shape (P, d, 2)")
    require(counts.sum() >= size, "counts must account for every function")
    low, high = np.moveaxis(boxes[dictionary.owners(points)], -1, 0)
    require(((low <= points) & (points <= high)).all(), "a point must lie in its owner's box")
    require(dictionary.summary().isprintable(), "summary must be one line")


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
