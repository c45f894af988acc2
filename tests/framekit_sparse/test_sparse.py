import math

import numpy as np
import pytest
from scipy.stats import dirichlet

import framekit as fk
from support.many_problems import MODELS, simplex_points, sobol_points, true_error

CUBE = [(-1, 1)] * 4


def simplex(dimension):
    total = " + ".join(f"x{k + 1}" for k in range(dimension))
    return f"implicit('{total} <= 1', box=[(0, 1)] * {dimension})"


def mixture(a, b, c, d, e):
    assert (np.min([a, b, c, d, e], axis=0) >= 0).all()
    assert (a + b + c + d + e <= 1).all()
    return np.exp(a * b - c + d * e)


def test_the_products_are_those_of_the_indices():
    dictionary = fk.create("dictionary", "sparse(chebyshev, '0,0,0,0 2,0,0,1')").on(fk.Box(*CUBE))
    point = np.array([[0.3, 0.1, 0.2, 0.5]])
    assert dictionary.matrix(point, 2)[0] == pytest.approx([1, (2 * 0.3**2 - 1) * 0.5])
    assert fk.create("dictionary", str(dictionary)) == dictionary
    fit = fk.fit("3 + (2*x1^2 - 1)*x4", CUBE, dictionary=dictionary)
    assert fit.coefficients == pytest.approx([3, 1])


@pytest.mark.parametrize("indices", ["'0,0 1'", "'0,-1,0,0'", "'a'", "''", "'0,0'", "[[0.5]]"])
def test_bad_indices_are_refused(indices):
    with pytest.raises(fk.InputError, match="indices"):
        fk.fit("1", CUBE, dictionary=f"sparse(chebyshev, {indices})")


@pytest.mark.parametrize(("name", "calls"), [("circuit", 562), ("wing", 2800), ("borehole", 8600)])
def test_it_keeps_up_with_a_sparse_grid(name, calls):
    """The calls are Tasmanian's."""
    f, sides = MODELS[name]
    fit = fk.fit(f, sides, tol=1e-5, dictionary="sparse")
    assert true_error(fit, f, sobol_points(sides)) <= 1e-5
    assert fit.report.evaluations <= 2 * calls + 1000


@pytest.mark.parametrize("text", ["x1*x2*x3*x4", "cos(x1*x2*x3*x4)", "1 + (x1 - x2)*x3^2*x4^2"])
def test_terms_whose_lower_neighbours_vanish_are_found(text):
    fit = fk.fit(text, CUBE, tol=1e-8, dictionary="sparse")
    assert true_error(fit, fk.plugin.as_function(text), sobol_points(CUBE)) <= 1e-8


def test_a_monomial_keeps_one_term():
    assert fk.fit("x1*x2*x3*x4*x5", [(-1, 1)] * 5, dictionary="sparse").size == 1


def test_a_fixed_size_is_met():
    fit = fk.fit("exp(x1 + x2/9 + x3*x4/9)", CUBE, size=300, tol=1e-6)
    assert (fit.size, fit.report.converged) == (300, True)


def test_a_simplex_is_sampled_only_inside():
    fit = fk.fit(mixture, simplex(5), tol=1e-8)
    assert (fit.report.sampler, fit.report.solver) == ("scattered", "qr")
    assert true_error(fit, mixture, simplex_points(5, 2**16)) <= 1e-8
    # The mean of x3 over the simplex is 1/6, and its volume 1/5!.
    plane = fk.fit("x3", simplex(5))
    assert plane.integral() == pytest.approx(1 / 720, rel=1e-10)
    assert fit.minimum()[1] == pytest.approx(math.exp(-1), rel=1e-5)
    assert fit.maximum()[1] == pytest.approx(math.exp(0.25), rel=1e-5)


def test_an_error_on_an_edge_of_a_simplex_is_seen():
    def f(a, b, c, d, e):
        return 1 / (1.2 - a - b) + c * d

    fit, rng = fk.fit(f, simplex(5), tol=1e-3), np.random.default_rng(0)
    shares = np.vstack([rng.dirichlet([power] * 6, 2**14) for power in (1, 0.4)]).T
    weights = 1 / sum(dirichlet.pdf(shares, [power] * 6) for power in (1, 0.4))
    points = shares[:5] * (1 - 1e-14)
    assert weights @ (fit(*points) - f(*points)) ** 2 <= 1e-6 * weights @ f(*points) ** 2


def test_calculus_on_a_simplex(tmp_path):
    fit = fk.fit("x1*x2 + x4^2", simplex(4))
    assert fit.integral(axis=3)(0.1, 0.2, 0.3) == pytest.approx(0.02 * 0.4 + 0.4**3 / 3)
    fit.slice("x1", 0.25).save(tmp_path / "fit.json")
    section = fk.load(tmp_path / "fit.json")
    assert section(0.2, 0.1, 0.3) == pytest.approx(0.14)
    assert np.isnan(section(0.3, 0.3, 0.3, outside="nan"))
    assert fit.derivative(axis=3)(0.1, 0.1, 0.1, 0.3) == pytest.approx(0.6)


def test_a_thin_simplex_and_a_ball_have_their_volumes():
    assert fk.create("domain", simplex(12)).measure == pytest.approx(
        1 / math.factorial(12), rel=0.1
    )
    ball = fk.create("domain", "implicit('x1^2 + x2^2 + x3^2 + x4^2 < 1', [(-1, 1)] * 4)")
    assert ball.measure == pytest.approx(math.pi**2 / 2, rel=1e-6)
    with pytest.raises(fk.DomainError, match="empty"):
        fk.create("domain", "implicit('x1 + x5 > 3', [(0, 1)] * 5)")


@pytest.mark.parametrize(
    ("condition", "volume"),
    [
        ("abs(x1) + abs(x2) + abs(x3) + abs(x4) <= 1", 2 / 3),
        ("x1^2 + x2^2 <= 1", 4 * math.pi),
        ("x1 + x2 + x3 + x4 <= 0", 8),
        ("x1 > x2*x3*x4", 8),
    ],
)
def test_an_integral_that_no_rule_takes_exactly_says_how_rough_it_is(condition, volume):
    fit = fk.fit("1", f"implicit('{condition}', [(-1, 1)] * 4)")
    with pytest.warns(fk.FramekitWarning, match="good to only about"):
        assert fit.integral() == pytest.approx(volume, rel=1e-2)


@pytest.mark.parametrize(
    "named", [{"solver": "svd"}, {"sampler": "scattered(oversampling=4.0)"}, {"strategy": "sweep"}]
)
def test_named_components_are_used(named):
    fit = fk.fit("exp((x1 + x2*x3 - x4)/4)", CUBE, tol=1e-5, **named)
    ((kind, spec),) = named.items()
    assert getattr(fit.report, kind) == spec
    assert fit(1, 1, 1, -1) == pytest.approx(math.exp(0.75), rel=1e-3)
