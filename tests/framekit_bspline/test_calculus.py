"""What can be done with a fit in B-splines, against SciPy's own splines."""

import numpy as np
import pytest
import scipy.interpolate

import framekit as fk
from framekit.plugin import reported
from framekit_bspline import BSpline
from framekit_tensor import Tensor

KNOTS = 1e-9, 1e-6, 1e-3, 0.3, 0.3, 0.3, 0.3, 0.5, 0.7, 0.7, 0.7
X = np.append(np.geomspace(1e-10, 0.99, 200), [0.3, 0.7])


def spline(coefficients, knots=KNOTS):
    dictionary = BSpline(3, (0, 1), knots=knots)
    F = reported(dictionary, coefficients, fk.Box((0, 1)), converged=True, noise=0.0)
    return F, scipy.interpolate.BSpline(dictionary.knot_vector(F.size), coefficients, 3)


@pytest.fixture
def pair():
    return spline(np.random.default_rng(0).standard_normal(15))


@pytest.mark.parametrize("order", [1, 2, 3, 4, 6])
def test_derivatives_of_any_order(pair, order):
    F, peer = pair
    expected = peer(X, order) if order <= 3 else 0
    np.testing.assert_allclose(F.derivative(order)(X), expected, rtol=1e-9)


def test_integrals(pair):
    F, peer = pair
    assert F.integral() == pytest.approx(peer.integrate(0, 1), abs=1e-15)
    np.testing.assert_allclose(F.antiderivative()(X), peer.antiderivative()(X), atol=1e-15)


def test_roots_and_extrema_in_the_narrowest_spans():
    F, peer = spline(np.array([1, -9, 2, 3, 2, 1, 1, -1, -2, -1, 1, 4, 1, 1, 1.0]))
    expected = scipy.interpolate.PPoly.from_spline(peer).roots(False, False)
    np.testing.assert_allclose(F.roots(), expected[abs(expected - 0.3) > 1e-9], rtol=1e-9)
    assert F.maximum() == pytest.approx((0.7, 4))
    assert F.minimum()[1] == pytest.approx(peer(np.linspace(0, 1e-9, 10**5)).min())


def test_arithmetic(pair):
    F, peer = pair
    G = fk.fit("exp(x)", (0, 1), dictionary="bspline", size=9)
    H = fk.fit("x^2", (0, 1), dictionary="bspline", size=6)
    np.testing.assert_allclose((2 * F + 1).coefficients, 2 * F.coefficients + 1)
    np.testing.assert_allclose((G + H)(X), G(X) + X**2, atol=1e-12)
    np.testing.assert_allclose((F * G)(X), peer(X) * G(X), atol=1e-9)


def test_the_inverse():
    F, peer = spline(np.arange(8.0) ** 1.5, (0.01, 0.4, 0.4, 0.9))
    np.testing.assert_allclose(F.inverse()(peer(X)), X, atol=1e-8)


def test_other_forms(pair):
    F, peer = pair
    np.testing.assert_allclose(F.to_ppoly()(X), peer(X), atol=1e-13)
    np.testing.assert_allclose(F.compile()(X), peer(X), atol=1e-11)
    G = fk.fit("exp(x)", (0, 1), dictionary="bspline")
    np.testing.assert_allclose(G.to_chebyshev()(X), np.exp(X), atol=1e-8)


def test_a_rough_surface():
    rng, factors = np.random.default_rng(0), [BSpline(3, (0, 1)), BSpline(1, (0, 1))]
    array, points = rng.random((7, 5)), rng.random((2, 100))
    F = reported(
        *Tensor.of_array(factors, array), fk.Box((0, 1), (0, 1)), converged=True, noise=0.0
    )
    # A B-spline's integral is the length of its support over degree + 1.
    masses = np.array([1, 2, 3, 4, 3, 2, 1]) / 16, np.array([1, 2, 2, 2, 1]) / 8
    assert F.integral() == pytest.approx(masses[0] @ array @ masses[1], abs=1e-15)
    np.testing.assert_allclose((F * F)(*points), F(*points) ** 2, atol=1e-12)
    np.testing.assert_allclose(F.compile()(*points), F(*points), atol=1e-12)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_derivatives_error_is_estimated(order):
    slope = fk.fit("exp(x)", (0, 1), dictionary="bspline").derivative(order)
    x = np.random.default_rng(0).random(5000)
    error = np.linalg.norm(slope(x) - np.exp(x)) / np.linalg.norm(np.exp(x))
    assert error / 2 < slope.report.error < 4 * error
