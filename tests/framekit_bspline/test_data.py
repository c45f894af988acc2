"""Fits of data in B-splines."""

import numpy as np
import pytest
import scipy.interpolate

import framekit as fk
from framekit_bspline import BSpline


def test_a_given_size_is_least_squares_with_its_standard_error():
    rng = np.random.default_rng(0)
    x = np.sort(rng.random(2000))
    y, weights = np.sin(9 * x) + 0.1 * rng.standard_normal(2000), rng.uniform(0.5, 2, 2000)
    F = fk.fit_data(x, y, dictionary="bspline", size=150, weights=weights)
    knots = F.dictionary.knot_vector(150)
    peer = scipy.interpolate.make_lsq_spline(x, y, knots, w=np.sqrt(weights))
    np.testing.assert_allclose(F.coefficients, peer.c, atol=1e-10)

    matrix = scipy.interpolate.BSpline.design_matrix(x, knots, 3).toarray()
    inverse = np.linalg.inv(matrix.T @ (weights[:, None] / weights.mean() * matrix))
    expected = F.report.noise * np.sqrt(((matrix @ inverse) * matrix).sum(axis=1))
    assert np.median(abs(F.std(x) / expected - 1)) < 0.01


@pytest.mark.parametrize(("dimension", "count"), [(1, 300), (2, 1500), (3, 1000)])
def test_noise_is_smoothed_and_measured(dimension, count):
    rng = np.random.default_rng(0)
    points = rng.random((count, dimension))
    truth = np.sin(3 * points.sum(axis=1) / dimension)
    F = fk.fit_data(points, truth + 0.05 * rng.standard_normal(count), dictionary="bspline")
    assert F.report.noise == pytest.approx(0.05, rel=0.12)
    assert np.std(F(*points.T) - truth) < 0.018


@pytest.mark.parametrize("size", [None, 80])
def test_a_gap_is_bridged_and_shows_in_the_standard_error(size):
    x = np.linspace(0, 1, 600)
    x = x[abs(x - 0.5) > 0.1]
    F = fk.fit_data(x, 5 + np.exp(2j * x), dictionary="bspline", size=size)
    gap = np.linspace(0.4, 0.6, 50)
    assert abs(F(x) - 5 - np.exp(2j * x)).max() < 1e-6
    assert abs(F(gap) - 5 - np.exp(2j * gap)).max() < 1e-3
    assert F.std(0.5) > 10 * F.std(0.2)


def test_a_hole_in_the_plane_is_bridged():
    points = np.random.default_rng(0).uniform(-1, 1, (3000, 2))
    points = points[np.hypot(*points.T) > 0.5]
    F = fk.fit_data(points, 5 + np.sin(points.sum(axis=1)), dictionary="bspline", size=400)
    assert F(0.1, 0.1) == pytest.approx(5 + np.sin(0.2), abs=0.01)


def test_four_corners_give_their_plane():
    F = fk.fit_data([[0, 0], [0, 1], [1, 0], [1, 1]], [0, 2, 1, 3], dictionary="bspline")
    assert F(0.2, 0.3) == pytest.approx(0.8)


def test_a_frame_of_splines_takes_data():
    x = np.linspace(0, 1, 200)
    F = fk.fit_data(x, x + np.sqrt(x), dictionary="augmented(bspline, ['sqrt(x)'])")
    assert F.size == 3
    assert F(1e-4) == pytest.approx(0.0101)


def test_it_never_bids():
    assert BSpline.suits(fk.Box((0, 1))) == 0


def test_calculus_on_the_hull_of_scattered_data():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.dirichlet([1, 1, 1], 800)[:, :2], [[0, 0], [1, 0], [0, 1]]])
    F = fk.fit_data(points, np.exp(points[:, 0]), dictionary="bspline", size=64)
    assert F.integral() == pytest.approx(np.e - 2, rel=1e-5)
    square = F**2
    assert square.domain == F.domain
    np.testing.assert_allclose(square(*points.T), F(*points.T) ** 2, rtol=1e-11)
