import pickle

import numpy as np
import pytest

import framekit as fk
from framekit.plugin import axes_of, mesh
from framekit.testing import check_dictionary
from framekit_tensor import Tensor
from support.tools import max_error


def test_the_axes_grow_in_turn_or_in_proportion():
    assert Tensor("fourier", "chebyshev").sizes(20) == [1, 2, 4, 6, 9, 12, 16, 20]
    assert Tensor(*["chebyshev"] * 3).sizes(27) == [1, 2, 4, 8, 12, 18, 27]
    assert Tensor("fourier", "chebyshev", proportion=(3, 1)).resolution(300) == (30, 10)


def test_the_nested_order():
    f = "1 + 2*x + 3*y + 4*x*y + 5*(2*x^2 - 1)"
    found = fk.fit(f, ((-1, 1), (-1, 1)), dictionary="chebyshev")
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


TOTAL = "tensor(chebyshev, chebyshev, total_degree=True)"


def test_the_order_by_total_degree():
    found = fk.fit(
        "1 + 2*y + 3*x + 4*(2*y^2 - 1) + 5*x*y + 6*(2*x^2 - 1)", "disk", dictionary=TOTAL
    )
    np.testing.assert_allclose(found.coefficients, [1, 2, 3, 4, 5, 6], rtol=0, atol=1e-10)
    assert found.dictionary.sizes(30) == [1, 3, 6, 10, 15, 21, 28]
    assert found.derivative(axis=0).size == 3


@pytest.mark.parametrize("dictionary", [TOTAL, "tensor(fourier, chebyshev, total_degree=True)"])
def test_total_degree_conforms_and_is_kept(dictionary, tmp_path):
    check_dictionary(dictionary, domain="disk")
    found = fk.fit("exp(x*y)", "disk", 1e-6, dictionary=dictionary)
    found.save(tmp_path / "fit.json")
    for other in (fk.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(found))):
        assert other.dictionary == found.dictionary
    assert found.derivative(axis=0)(0.5, 0.4) == pytest.approx(0.4 * np.exp(0.2), rel=1e-3)


def test_the_default_leaves_out_the_corner_on_other_shapes():
    assert fk.fit("(x + y + z)^4", "ball").size == 35


def test_an_order_is_one_or_the_other():
    with pytest.raises(fk.InputError, match="not both"):
        fk.create("dictionary", "tensor(fourier, fourier, proportion=(1, 2), total_degree=True)")


@pytest.mark.parametrize("shape", [(9, 8, 7), (1, 70, 2), (64, 1, 1), (2, 3, 200)])
@pytest.mark.parametrize("proportion", [(1, 1, 1), (200, 1, 1)])
def test_a_grid_is_summed_to_the_same_values(shape, proportion):
    rng, box = np.random.default_rng(0), fk.Box((0, 1), (0, 1), (0, 1))
    spec = f"tensor(chebyshev, fourier, chebyshev, proportion={proportion})"
    tensor, coefficients = fk.create("dictionary", spec).on(box), rng.normal(size=150) + 1j
    points = mesh([np.sort(rng.random(count)) for count in shape])
    assert [len(each) for each in axes_of(points)] == list(shape)
    for own in (points, np.vstack([points[:5], points[4:5] / 2, points[6:]])):
        expected = tensor.matrix(own, 150) @ coefficients
        np.testing.assert_allclose(tensor.evaluate(coefficients, own), expected, atol=1e-11)
