import attrs
import numpy as np
import pytest
import scipy.special
from numpy import cos, exp, pi, sin, sqrt

import framekit as fk
from framekit.plugin import IntervalDictionary
from framekit_tensor import Tensor
from framekit_weighted import Weighted
from support.tools import CONE_FRAME, SQRT_FRAME, max_error


@attrs.frozen
class Monomials(IntervalDictionary):
    """Has none of the optional protocols."""

    name = "monomials"

    def matrix(self, points, size):
        return np.vander(self.reference(points), size, increasing=True)


SMOOTH = [
    "chebyshev",
    "chebyshev(box=(-1, 4))",
    "fourier",
    "augmented(fourier, ['x^2'])",
    Monomials(),
]


@pytest.mark.parametrize("dictionary", SMOOTH, ids=str)
def test_calculus_on_an_interval(dictionary):
    found = fk.fit("exp(x)", (0, 3), 1e-12, dictionary=dictionary)
    assert max_error(found.derivative(), exp) < 1e-7
    assert max_error(found.derivative(2), exp) < 1e-4
    assert max_error(found.antiderivative(), np.expm1) < 1e-9
    assert found.integral() == pytest.approx(exp(3) - 1, 1e-11)
    assert found.norm() == pytest.approx(sqrt((exp(6) - 1) / 2), 1e-11)


def test_calculus_in_a_weighted_frame():
    found = fk.fit("exp(x) + sqrt(1 - x)", (-1, 1), 1e-12, dictionary=SQRT_FRAME)
    x = np.linspace(-1, 0.99, 99)
    np.testing.assert_allclose(found.derivative()(x), exp(x) - 0.5 / sqrt(1 - x), rtol=0, atol=1e-8)
    np.testing.assert_allclose(
        found.derivative(2)(x), exp(x) - 0.25 / (1 - x) ** 1.5, rtol=0, atol=1e-5
    )
    assert (
        max_error(
            found.antiderivative(), lambda x: exp(x) - exp(-1) + (2**1.5 - (1 - x) ** 1.5) / 1.5
        )
        < 1e-10
    )
    assert found.integral() == pytest.approx(2 * np.sinh(1) + 2**1.5 / 1.5, 1e-11)
    with pytest.raises(fk.InputError, match="expression"):
        fk.fit("sqrt(x)", (0, 1), dictionary=Weighted("chebyshev", [1, sqrt])).derivative()


def test_gaps_in_the_domain_add_nothing():
    found = fk.fit("2*x", "[0, 1] | [2, 3]")
    assert found.integral() == pytest.approx(6)
    assert found.antiderivative()([1, 2, 3]) == pytest.approx([1, 1, 6])


@pytest.mark.parametrize(
    "dictionary",
    ["auto", "tensor(fourier, chebyshev)", CONE_FRAME, Tensor(Monomials(), "chebyshev")],
    ids=str,
)
def test_partial_derivatives(dictionary):
    found = fk.fit("exp(x)*sin(2*y)", "disk", dictionary=dictionary)
    assert max_error(found.derivative(axis=1), lambda x, y: 2 * exp(x) * cos(2 * y)) < 1e-6
    assert (
        max_error(found.derivative(axis=1).derivative(), lambda x, y: 2 * exp(x) * cos(2 * y))
        < 1e-4
    )


def test_the_derivative_of_a_cone():
    found = fk.fit("hypot(x, y)", "disk", dictionary=CONE_FRAME)
    assert max_error(found.derivative(axis=1), lambda x, y: y / np.hypot(x, y)) < 1e-9


@pytest.mark.parametrize(
    ("f", "domain", "dictionary", "expected"),
    [
        ("exp(-x^2 - y^2)", "disk", "auto", pi * (1 - 1 / np.e)),
        ("exp(-x^2 - y^2)", "disk - disk(radius=0.5)", "fourier", pi * (exp(-0.25) - exp(-1))),
        ("exp(x) + hypot(x, y)", "disk", CONE_FRAME, 2 * pi * (scipy.special.i1(1) + 1 / 3)),
        (
            "sqrt(1 - x^2 - y^2)",
            "disk",
            "weighted(chebyshev, [1, 'sqrt(1 - x^2 - y^2)'])",
            2 * pi / 3,
        ),
        ("exp(x + y)", "polygon([(0, 0), (1, 0), (0, 1)])", "auto", 1),
        ("z^2", "ball - ball(radius=0.5)", "auto", 4 * pi / 15 * (1 - 1 / 32)),
        ("(1 - x^2)^-0.5", "[-1, 1]", "weighted(chebyshev, ['(1 - x^2)^-0.5'])", pi),
        ("x^-0.9", "[0, 1]", "weighted(chebyshev, ['x^-0.9'])", 10),
        ("sqrt(1 - x^2 - y^2)", "disk", "weighted(chebyshev, ['sqrt(1 - x^2 - y^2)'])", 2 * pi / 3),
        ("log(x)", "[0, 1]", "augmented(chebyshev, ['log(x)'])", -1),
        ("exp(300j*x)", "[0, 1]", "weighted(chebyshev, ['exp(300j*x)'])", (exp(300j) - 1) / 300j),
    ],
)
def test_integrals(f, domain, dictionary, expected):
    assert fk.fit(f, domain, dictionary=dictionary).integral() == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("dictionary", ["auto", "fourier"])
@pytest.mark.parametrize(
    ("f", "domain", "expected", "accuracy"),
    [
        ("sin(x)*cos(x)*exp(x/100)", (0, 1000), np.arange(637) * pi / 2, 1e-5),
        ("1e18*(x - 15000)", (1e4, 2e4), [15000], 1e-5),
        ("(x^2 - 2)^2", (-2, 2), [-sqrt(2), sqrt(2)], 1e-7),
        ("sin(x)^2", (0, 2 * pi), [0, pi, 2 * pi], 1e-6),
        ("x^2 - 1e-8", (-1, 1), [-1e-4, 1e-4], 1e-6),
        ("x^2 + 1e-7", (-1, 1), [], 0),
        ("x^3", (-1, 1), [0], 1e-3),
        ("2", (0, 1), [], 0),
        ("(1 + 2j)*x", (-1, 1), [0], 1e-9),
        ("exp(1j*x) - 1", (0, 20), 2 * pi * np.arange(4), 1e-8),
        ("x + 1j", (-1, 1), [], 0),
        ("sin(x)", "[-1, 1] | [2, 3] | [3.5, 7]", [0, 2 * pi], 1e-8),
    ],
)
def test_roots(f, domain, expected, accuracy, dictionary):
    found = fk.fit(f, domain, dictionary=dictionary).roots()
    assert found == pytest.approx(np.array(expected), abs=accuracy)


def test_roots_below_the_fits_error_are_not_invented():
    with pytest.warns(fk.FramekitWarning, match="cannot be told from zero"):
        assert fk.fit("(x - 1)*exp(-x^2)", (-10, 10)).roots() == pytest.approx([1])


def test_roots_in_a_weighted_frame():
    assert fk.fit("sqrt(1 - x)*(x - 0.5)", (-1, 1), dictionary=SQRT_FRAME).roots() == pytest.approx(
        [0.5, 1]
    )


@pytest.mark.parametrize(
    ("f", "domain", "point", "value"),
    [
        ("x*exp(x)", (-3, 1), -1, -exp(-1)),
        ("x", "[1, 2] | [3, 4]", 1, 1),
        ("3*x + 4*y", "disk", (-0.6, -0.8), -5),
        ("(x - 0.1)^2 + y^2", "disk - disk(radius=0.5)", (0.5, 0), 0.16),
        ("(1 - x)^2 + 100*(y - x^2)^2", ((-2, 2), (-1, 3)), (1, 1), 0),
        ("y - x", "polygon([(0, 0), (3, 1), (3, 1.2)])", (3, 1), -2),
        ("(x - 0.7)^2/99 + y^2/99 - cos(20*(x - 0.7))*cos(20*y)", "disk", (0.7, 0), -1),
    ],
)
def test_extrema(f, domain, point, value):
    found = fk.fit(f, domain)
    for (where, height), sign in ((found.minimum(), 1), ((-found).maximum(), -1)):
        assert where == pytest.approx(point, abs=1e-5)
        assert height == pytest.approx(sign * value, abs=1e-8)


def test_arithmetic_and_ufuncs():
    f, g = fk.fit(sin, (-1, 1)), fk.fit(exp, (-1, 1), dictionary="fourier")
    result = np.exp(f) * g - 2 / g + f**2 + np.float64(3) * f - (1 - f / 4) + (f + g)
    result += 1j
    assert (
        max_error(
            result,
            lambda x: exp(sin(x) + x) - 2 * exp(-x) + sin(x) ** 2 + 4.25 * sin(x) - 1 + exp(x) + 1j,
        )
        < 1e-8
    )
    assert not (f - f).coefficients.any()
    root = fk.fit("1 + sqrt(1 - x)", (-1, 1), dictionary=SQRT_FRAME)
    assert (f * root).size < 40


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        (lambda f: f + fk.fit("x", (0, 1)), "different domains"),
        (lambda f: f + np.ones(3), "numbers only"),
        (lambda f: f / 0, "zero"),
        (lambda f: f < 0, "truth values"),
        (np.log, "nan"),
        (lambda f: f.derivative(axis=1), "axis"),
        (lambda f: f.derivative(-1), "order"),
        (lambda f: (1j * f).minimum(), "complex"),
        (lambda f: fk.fit("x", "disk").roots(), "1-D"),
        (lambda f: fk.fit("x", (0, 1), dictionary="fourier").to_chebyshev(), "not exactly"),
    ],
)
def test_refusals(use, cause):
    with pytest.raises(fk.FramekitError, match=cause):
        use(fk.fit("x", (-1, 1)))


def test_conversion_to_numpy():
    polynomial = fk.fit("x^3 - 2", (1, 4)).to_chebyshev().convert(kind=np.polynomial.Polynomial)
    assert polynomial.coef == pytest.approx([-2, 0, 0, 1], abs=1e-12)


def test_a_norm_that_diverges_is_not_silent():
    with pytest.warns(fk.FramekitWarning, match="integral"):
        fk.fit("x^-0.5", (0, 1), dictionary="weighted(chebyshev, ['x^-0.5'])").norm()


@pytest.mark.parametrize("dictionary", ["auto", "weighted(chebyshev, ['exp(1j*x)'])"])
def test_real_and_imaginary_parts(dictionary):
    found = fk.fit("exp(1j*x)", (0, 2), dictionary=dictionary)
    assert max_error(np.real(found), cos) < 1e-9
    assert max_error(np.imag(found), sin) < 1e-9


def test_the_scatter_of_data_does_not_blur_roots():
    x = np.linspace(-1, 1, 200)
    found = fk.fit_data(x, x**2 + 1e-3 * np.random.default_rng(0).standard_normal(200))
    lowest = found.minimum()[1]
    assert (found - lowest - 1e-4).roots() == pytest.approx([-0.01, 0.01], abs=1e-3)
    assert not len((found - lowest + 1e-4).roots())
