import numpy as np
import pytest

import framekit as fk
from framekit_tensor import Tensor
from support.tools import max_error


def test_the_axes_grow_in_turn_or_in_proportion():
    assert Tensor("fourier", "chebyshev").sizes(20) == [1, 2, 4, 6, 9, 12, 16, 20]
    assert Tensor(*["chebyshev"] * 3).sizes(27) == [1, 2, 4, 8, 12, 18, 27]
    assert Tensor("fourier", "chebyshev", proportion=(3, 1)).resolution(300) == (30, 10)


def test_the_nested_order():
    found = fk.fit("1 + 2*x + 3*y + 4*x*y + 5*(2*x^2 - 1)", ((-1, 1), (-1, 1)))
    np.testing.assert_allclose(found.coefficients, [1, 2, 3, 4, 5, 0], rtol=0, atol=1e-14)


def test_a_box_for_each_axis_and_any_fixed_size():
    found = fk.fit("x*y", "disk", size=7, dictionary="chebyshev(box=((-1, 1), (-2, 3)))")
    assert found.size == 7
    assert [factor.box for factor in found.dictionary.factors] == [(-1, 1), (-2, 3)]


@pytest.mark.parametrize(
    "dictionary",
    ["tensor(fourier, chebyshev)", "tensor(weighted(chebyshev, [1, 'sqrt(1 - x)']), chebyshev)"],
)
def test_mixed_factors(dictionary):
    found = fk.fit("exp(x)*cos(y)", "disk", tol=1e-8, dictionary=dictionary, solver="az")
    assert max_error(found, lambda x, y: np.exp(x) * np.cos(y)) < 1e-6


@pytest.mark.parametrize(("dimension", "side"), [(2, 120), (3, 12)])
def test_the_nufft_agrees_with_the_matrix(dimension, side, monkeypatch):
    monkeypatch.setattr("framekit_tensor._tensor.nufft_is_faster", lambda shape, points: True)
    domain, rng = fk.Box(*[(0, 1)] * dimension), np.random.default_rng(0)
    tensor = Tensor(*["fourier", "chebyshev", "chebyshev"][:dimension]).on(domain)
    coefficients, points = rng.standard_normal(side**dimension - 3), domain.random_points(99, rng)
    expected = tensor.matrix(points, len(coefficients)) @ coefficients
    np.testing.assert_allclose(tensor.evaluate(coefficients, points), expected, rtol=0, atol=1e-10)
