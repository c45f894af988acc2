"""The inverse keeps the norm, stays in the fit's domain, and takes the whole true range."""

import numpy as np
import pytest
from numpy import exp, inf, log, sqrt
from scipy import special

import framekit as fk
from framekit.plugin import Expression


@pytest.mark.parametrize(
    ("f", "domain", "y", "inverse"),
    [
        ("x^2", (1e-4, 1e4), np.logspace(-8, 8, 33), sqrt),
        ("exp(-x)", (1, 200), exp(-np.linspace(1, 200, 33)), lambda y: -log(y)),
        ("1/sqrt(x)", (0, 4), np.logspace(0, 12, 33), lambda y: y**-2),
    ],
)
def test_the_relative_norm_is_kept(f, domain, y, inverse):
    found = fk.fit(f, domain, norm="relative").inverse()
    assert found.report.norm == "relative"
    assert found(y) == pytest.approx(inverse(y), rel=1e-9, abs=0)


def test_where_x_changes_sign_the_max_norm_stands_in():
    found, x = fk.fit("exp(x)", (-20, 20), norm="relative").inverse(), np.linspace(-20, 20, 99)
    assert found.report.norm == "max"
    assert found(exp(x)) == pytest.approx(x, abs=1e-8)


@pytest.mark.parametrize(
    ("f", "domain", "tol"),
    [
        ("log(x)", (1, 100), 1e-10),
        ("x^2", (1e-4, 1e4), 1e-10),
        ("exp(-x)", (0, 60), 1e-10),
        ("tan(x)", (-1.5, 1.5), 1e-4),
        ("sqrt(x) + 0.1234", (0, 2), 1e-4),
        ("x^0.1 + x", (0, 3), 1e-4),
        ("x^0.9 + log(x + 0.0008)", (0, 1), 1e-6),
        ("exp(x)", (-1, 0), 1e-10),
        ("log(x + 0.0005)", (0, 1), 1e-10),
        ("log(x + 3e-6)", (0, 1), 1e-6),
        ("((x - 100)/0.01)^0.5", (100, 100.01), 1e-10),
    ],
)
def test_the_true_range_is_taken_into_the_domain(f, domain, tol):
    found, f = fk.fit(f, domain, tol).inverse(), Expression(f)
    ends = f(np.array(domain, float))
    x = found(np.concatenate([ends, np.linspace(*found.domain.bounds[0], 10_001)]))
    assert domain[0] <= x.min() <= x.max() <= domain[1]
    y = np.linspace(*ends, 12)[4:-1]
    assert f(found(y)) == pytest.approx(y, abs=20 * tol * abs(ends).max())


def test_no_quantile_is_negative():
    density = fk.fit(lambda x: x**-0.95 * exp(-x) / special.gamma(0.05), (0, inf))
    p = np.linspace(0, 0.999, 10_001)
    found = density.antiderivative().inverse()(p)
    assert found.min() >= 0
    assert found == pytest.approx(special.gammaincinv(0.05, p), abs=1e-7)


@pytest.mark.parametrize(
    ("f", "domain"),
    [(Expression("1/x - x"), (0, 1)), (special.k0, (0, 50)), (Expression("1/x"), (0, inf))],
)
def test_poles_and_flat_tails(f, domain):
    x = np.array([1e-3, 0.1, 0.5, 1])
    assert fk.fit(f, domain).inverse()(f(x)) == pytest.approx(x, abs=1e-7)


def test_a_pole_far_from_the_origin():
    f, x = Expression("1/(x - 100)^1.056 - 100*log(x - 100)"), np.linspace(100.001, 100.01, 9)
    assert fk.fit(f, (100, 100.01), norm="max").inverse()(f(x)) == pytest.approx(x, abs=1e-7)


def test_smoothed_data_may_turn_back_by_chance_only():
    x = np.linspace(-4, 4, 400)
    noise = 0.02 * np.random.default_rng(0).normal(size=len(x))
    smooth = fk.fit_data(x, np.tanh(2 * x) + noise)
    assert (np.diff(smooth(x)) < 0).any()
    found = smooth.inverse()
    assert found([-0.5, 0, 0.5]) == pytest.approx(np.arctanh([-0.5, 0, 0.5]) / 2, abs=0.02)
    assert smooth(found(smooth(x))) == pytest.approx(smooth(x), abs=0.04)
    with pytest.raises(fk.InputError, match="not monotone"):
        fk.fit_data(x, np.tanh(2 * x) - 0.05 * x + noise).inverse()


@pytest.mark.parametrize("f", ["1/x + x", "1/x^2 + exp(-((x - 0.8)/0.05)^2)"])
def test_a_pole_hides_no_turn(f):
    with pytest.raises(fk.InputError, match="not monotone"):
        fk.fit(f, (0, 1.1)).inverse()


def test_the_derivative_of_an_inverse_holds_to_the_ends():
    y = np.linspace(0, log(100), 9)
    assert fk.fit("log(x)", (1, 100)).inverse().derivative()(y) == pytest.approx(exp(y), rel=1e-5)


@pytest.mark.parametrize(
    ("f", "domain"), [("sqrt(x)", (0.01, 4)), ("arctan(x)", (1, 100)), ("x^0.3", (1e-6, 1))]
)
def test_the_true_ends_and_the_fitted_ends_are_both_taken(f, domain):
    fitted, ends = fk.fit(f, domain), np.array(domain, float)
    found = fitted.inverse()
    for y in (fitted(ends), Expression(f)(ends)):
        x = found(y)
        assert x == pytest.approx(ends, abs=1e-7 * domain[1])
        assert domain[0] <= x.min() <= x.max() <= domain[1]


@pytest.mark.parametrize(
    ("f", "place"),
    [
        ("x - 0.1*(x > 0.3)", 0.3),
        ("0.1*(x > 0.3) - x", 0.3),
        ("x + 0.1*exp(-((x - 0.3)/0.01)^2)", 0.3005),
        ("(x - 0.3)^2", 0.3),
        ("(x - 0.7)^2", 0.7),
        ("-(x - 0.3)^2", 0.3),
    ],
)
def test_the_place_of_a_turn_is_named(f, place):
    with pytest.raises(fk.InputError, match="not monotone") as caught:
        fk.fit(f, (0, 1)).inverse()
    named = str(caught.value).partition("x = ")[2].partition(";")[0]
    assert float(named) == pytest.approx(place, abs=0.004)


@pytest.mark.parametrize(
    ("f", "domain", "area"),
    [("log(x)", (0, 1), 1), ("-log(x)", (0, 0.5), 0.5), ("log(-x)", (-2, 0), -2)],
)
def test_the_tail_from_a_pole_has_a_finite_integral(f, domain, area):
    assert fk.fit(f, domain).inverse().integral() == pytest.approx(area, rel=1e-9)


def test_where_x_reaches_zero_the_max_norm_stands_in():
    found, x = fk.fit("exp(x)", (0, 30), norm="relative").inverse(), np.linspace(0, 30, 99)
    assert found.report.norm == "max"
    assert found(exp(x)) == pytest.approx(x, abs=30 * found.report.tol)


@pytest.mark.parametrize("norm", ["l2", "max"])
def test_the_report_gives_the_error_that_a_flat_stretch_magnifies(norm):
    found, x = fk.fit("exp(x)", (0, 30), norm=norm).inverse(), np.linspace(0, 30, 3001)
    errors, weights = abs(found(exp(x)) - x), exp(x)
    true = errors.max() / 30 if norm == "max" else sqrt(weights @ errors**2 / (weights @ x**2))
    assert found.report.norm == norm
    assert true < float(found.report.message.rpartition("about ")[2]) < 20 * true


@pytest.mark.parametrize(
    ("f", "domain"),
    [
        ("x/(1 + x)", (1e-6, 1)),
        ("x/(1 + x)", (-1e-12, 1)),
        ("sin(x)", (1e-4, 1)),
        ("log(x)", (1 + 1e-6, 3)),
        ("exp(x)", (-1, 1e-6)),
    ],
)
def test_a_true_end_beside_a_round_number_is_taken(f, domain):
    ends = np.array(domain, float)
    assert fk.fit(f, domain).inverse()(Expression(f)(ends)) == pytest.approx(ends, abs=1e-8)


@pytest.mark.parametrize(
    ("f", "domain", "ends"), [("x^2", (1e-3, 1), (1e-6, 1)), ("tanh(x)", (-inf, inf), (-1, 1))]
)
def test_a_round_end_is_kept(f, domain, ends):
    assert fk.fit(f, domain).inverse().domain.bounds[0] == pytest.approx(ends, rel=0, abs=1e-15)


@pytest.mark.parametrize(
    ("f", "domain", "tol", "norm"),
    [
        pytest.param("log(1 + x) - 1e-9", (0, 1), 1e-6, "l2", id="too coarse to round"),
        pytest.param("(x - 100)/0.01", (100, 100.01), 1e-10, "l2", id="moved by rounding x"),
        pytest.param("1/(0.1 + x) + 0.0123", (0, 1), 1e-6, "max", id="worst at an end"),
    ],
)
def test_a_doubtful_end_is_taken(f, domain, tol, norm):
    ends, found = np.array(domain, float), fk.fit(f, domain, tol, norm=norm).inverse()
    assert found(Expression(f)(ends)) == pytest.approx(ends, abs=100 * tol)


def test_an_inverse_combines_with_a_fit_on_the_true_range():
    total = fk.fit("sin(x)", (0, np.pi / 2)).inverse() + fk.fit("x", (0, 1))
    assert total(0.5) == pytest.approx(np.pi / 6 + 0.5, abs=1e-8)
    with pytest.raises(fk.DomainError, match="different domains"):
        fk.fit("x", (0, 1 + 1e-8)) + fk.fit("x", (0, 1))
