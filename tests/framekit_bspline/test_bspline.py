"""The dictionary itself, against SciPy and the mathematics of B-splines."""

import pickle

import numpy as np
import pytest
import scipy.interpolate

import framekit as fk
from framekit.plugin import reported
from framekit.testing import check_dictionary
from framekit_bspline import BSpline
from framekit_tensor import Tensor

JUMP_AND_KINK = BSpline(2, (0, 1), knots=(1e-6, 0.3, 0.3, 0.3, 0.5, 0.7, 0.7))


@pytest.mark.parametrize("domain", [(-0.5, 1.5), "disk", "ball"])
@pytest.mark.parametrize("degree", [0, 1, 3, 6])
def test_conforms(degree, domain):
    check_dictionary(BSpline(degree), domain)


def test_given_knots_conform():
    check_dictionary(JUMP_AND_KINK, (0, 1))
    check_dictionary(Tensor(JUMP_AND_KINK, "chebyshev"), ((0, 1), (0, 1)))
    check_dictionary("sum(bspline(knots=[0]), chebyshev)")


def test_frames_of_splines_conform():
    check_dictionary("weighted(bspline, [1, 'x'])", "disk")
    check_dictionary("tensor(bspline, tensor(bspline, bspline(1)))", "ball")


def test_the_functions_are_scipys():
    knots = BSpline(box=(0, 4)).knot_vector(7)
    assert knots.tolist() == [0, 0, 0, 0, 1, 2, 3, 4, 4, 4, 4]
    x = np.random.default_rng(0).uniform(0, 4, 50)
    expected = scipy.interpolate.BSpline(knots, np.eye(7), 3)(x)
    np.testing.assert_allclose(BSpline(box=(0, 4)).matrix(x[:, None], 7), expected, atol=1e-15)


def test_an_array_of_any_shape_is_a_tensor_with_its_derivatives():
    rng = np.random.default_rng(0)
    factors, array = [BSpline(3, (0, 1)), BSpline(2, (0, 1))], rng.random((70, 5))
    F = reported(*Tensor.of_array(factors, array), fk.Box((0, 1), (0, 1)), converged=True)
    knots = factors[0].knot_vector(70), factors[1].knot_vector(5)
    peer, points = scipy.interpolate.NdBSpline(knots, array, (3, 2)), rng.random((40, 2))
    np.testing.assert_allclose(F(*points.T), peer(points))
    np.testing.assert_allclose(
        F.derivative().derivative(axis=1)(*points.T), peer(points, nu=(1, 1))
    )


def test_repeated_knots_are_breaks_and_survive_a_file(tmp_path):
    F = reported(JUMP_AND_KINK, np.arange(10.0) ** 2, fk.Box((0, 1)), converged=True)
    assert F.breaks.tolist() == [0.3, 0.7]
    F.save(tmp_path / "fit.json")
    x = np.linspace(0, 1, 11)
    for copy in fk.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(F)):
        assert copy.dictionary == F.dictionary
        assert (copy(x) == F(x)).all()


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("bspline(degree=-1)", "degree must be"),
        ("bspline(degree=26)", "limited to 25"),
        ("bspline(knots=5)", "list of finite numbers"),
        ("bspline(knots=['a'])", "list of finite numbers"),
        ("bspline(knots=[0.5, 0.2])", "ascending"),
        ("bspline(1, knots=[0.5, 0.5, 0.5])", "at most degree"),
        ("bspline(knots=[0, 0.5])", "inside the box"),
        ("tensor(bspline, total_degree=True)", "total_degree needs"),
    ],
)
def test_bad_options_are_named(spec, cause):
    with pytest.raises(fk.InputError, match=cause):
        fk.fit("x", (0, 1), dictionary=spec)
