import pickle

import numpy as np
import pytest
from scipy import special

import framekit as fk
from framekit_equations import D, Dirichlet, solve

UNIT, LINE = (-1, 1), (-np.inf, np.inf)
SQUARE = [UNIT, UNIT]


def assert_honest(result, exact, at_most=1e-9):
    points = result.domain.random_points(2000, np.random.default_rng(5)).T
    values = exact(*points)
    error = np.linalg.norm(result(*points) - values) / np.linalg.norm(values)
    assert error <= 3 * result.report.error + 1e-15
    assert result.report.error <= at_most


@pytest.fixture(scope="module")
def wave():
    return fk.fit("sin(5*x)", (0, 1))


def test_the_breaks_are_the_inner_fits_and_the_preimages_of_the_outer_fits():
    result = fk.fit("abs(x - 0.25)", UNIT)(fk.fit("abs(x)", UNIT))
    assert result.breaks == pytest.approx([-0.25, 0, 0.25], abs=1e-12)
    assert_honest(result, lambda x: abs(abs(x) - 0.25))


@pytest.mark.parametrize(
    ("outer", "exact"),
    [
        ("exp(1j*x)", lambda y: np.exp(1j * y)),
        ("sign(x)", np.sign),
        ("sqrt(abs(x))", lambda y: np.sqrt(abs(y))),
    ],
)
def test_outer_fits_of_each_kind(wave, outer, exact):
    assert_honest(fk.fit(outer, UNIT)(wave), lambda x: exact(np.sin(5 * x)))


def test_a_root_of_a_fit_that_misses_zero_by_its_error():
    arch = fk.fit("sin(x)", (0, np.pi))
    for result in (fk.fit("sqrt(x)", (0, 1))(arch), np.sqrt(arch)):
        assert_honest(result, lambda x: np.sqrt(np.sin(x)))


def test_the_error_counts_the_outer_slope():
    result = fk.fit("sin(200*x)", UNIT)(fk.fit("0.9*sin(5*x)", (0, 3), tol=1e-7))
    assert_honest(result, lambda x: np.sin(180 * np.sin(5 * x)), at_most=1e-4)


def test_a_narrow_feature_is_kept():
    result = fk.fit("1 + exp(-((x - 0.343)/1e-5)^2)", UNIT)(fk.fit("x^3", UNIT))
    assert result(0.7) == pytest.approx(2, abs=1e-7)


def test_infinite_intervals():
    assert_honest(
        fk.fit("exp(x)", UNIT)(fk.fit("tanh(x)", LINE)), lambda x: np.exp(np.tanh(x)), 1e-9
    )
    bell = fk.fit("exp(-x^2)", LINE)
    assert_honest(bell(fk.fit("1/x", (0, 1))), lambda x: np.exp(-1 / x**2))


def test_numbers_and_several_values_among_the_arguments(wave):
    surface = fk.fit("x*y + x", "disk")
    circle = fk.fit(lambda t: np.stack([np.cos(t), np.sin(t)], axis=-1), (0, 7))
    assert_honest(surface(circle), lambda t: np.cos(t) * (1 + np.sin(t)))
    assert_honest(surface(wave / 2, 0.5), lambda x: 0.75 * np.sin(5 * x))
    assert circle(wave + 2)(0.0) == pytest.approx([np.cos(2), np.sin(2)])


def test_a_curved_break_is_saved(tmp_path):
    result = fk.fit("abs(x - 0.3)", UNIT)(fk.fit("sin(x + y^2)", [(0, 2), UNIT]))
    result.save(tmp_path / "fit.json")
    for each in (fk.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(result))):
        assert_honest(each, lambda x, y: abs(np.sin(x + y**2) - 0.3))


def test_a_break_that_no_polynomial_follows_is_refused_on_saving(tmp_path):
    result = fk.fit("abs(x - 0.3)", UNIT)(fk.fit("abs(x - y)/2", SQUARE))
    assert_honest(pickle.loads(pickle.dumps(result)), lambda x, y: abs(abs(x - y) / 2 - 0.3))
    with pytest.raises(fk.InputError, match="curved break of a composition cannot be saved"):
        result.save(tmp_path / "fit.json")


def test_a_jump_in_the_plane_under_a_change_of_variables():
    step = fk.fit("where(x < y^2, 1, 2)", SQUARE)
    result = step(fk.fit("(x + y)/2", SQUARE), fk.fit("(x - y)/2", SQUARE))
    assert_honest(result, lambda x, y: np.where(2 * (x + y) < (x - y) ** 2, 1.0, 2.0))


@pytest.mark.parametrize(
    ("f", "domain"),
    [
        ("exp(x)", UNIT),
        ("x^3", UNIT),
        ("log(x)", (0, 1)),
        ("exp(-x)", (0, np.inf)),
        ("arctan(x)", LINE),
        (special.ndtr, LINE),
    ],
)
def test_a_fit_and_its_inverse_give_the_identity(f, domain):
    forward = fk.fit(f, domain)
    backward = forward.inverse()
    assert_honest(forward(backward), lambda x: x, at_most=1e-8)
    assert_honest(backward(forward), lambda x: x, at_most=1e-8)


def test_increasing_data_and_their_inverse_give_the_identity():
    x = np.linspace(0, 10, 200)
    y = np.sqrt(x + 1) + np.random.default_rng(0).normal(0, 0.01, len(x))
    forward = fk.fit_data(x, y, constraint="increasing")
    assert_honest(forward.inverse()(forward), lambda x: x, at_most=1e-8)


def test_what_is_near_the_identity_is_not_taken_for_it():
    clipped = fk.fit("arcsin(x)", UNIT)(fk.fit("sin(clip(x, -pi/2, pi/2))", LINE))
    assert clipped(5.0) == pytest.approx(np.pi / 2, abs=1e-4)
    nudged = fk.fit("log(x)", (0.3, 3))(fk.fit("exp(x) + 1e-7", UNIT))
    assert nudged(0.0) == pytest.approx(1e-7, abs=1e-9)


def test_a_range_that_is_too_wide_is_refused_with_the_place():
    outer, inner = fk.fit("exp(x)", UNIT), fk.fit("1.000001 - (x - 0.375)^2", (0, 1))
    with pytest.raises(fk.DomainError, match=r"at x = 0\.37\d* the inner fit reaches \(1\.000001"):
        outer(inner)
    assert outer(inner, outside="extend")(0.375) == pytest.approx(np.exp(1.000001))
    with pytest.raises(fk.DomainError, match=r"\(x, y\) = \(0\.12"):
        outer(fk.fit("1.000001 - (x - 0.123)^2/3 - y^2/3", SQUARE))


def test_a_range_that_crosses_a_gap_is_refused(wave):
    with pytest.raises(fk.DomainError, match="outside the outer fit's domain"):
        fk.fit("x", "box((-1, 0.3)) | box((0.30001, 1))")(wave)


def test_bad_arguments_are_refused(wave):
    surface = fk.fit("x*y", SQUARE)
    with pytest.raises(fk.InputError, match="is 2-D"):
        surface(wave)
    with pytest.raises(fk.InputError, match="one finite real number"):
        surface(wave, [0.1, 0.2])
    with pytest.raises(fk.InputError, match="complex"):
        surface(1j * wave, 0)
    with pytest.raises(fk.DomainError, match="different domains"):
        surface(wave, fk.fit("x", UNIT))


def test_a_solution_may_leave_the_domain_by_its_larger_error_at_a_corner():
    shape = "box((-1, 1), (-1, 1)) - box((0, 1), (0, 1))"
    u = solve(D(2, 0) + D(0, 2), -1, shape, Dirichlet(0), tol=1e-5)
    double = fk.fit("2*x", (0, 1))
    assert double(u)(-0.4, -0.4) == pytest.approx(2 * u(-0.4, -0.4), rel=1e-4)
    with pytest.raises(fk.DomainError):
        double(u - 1e-3)


def test_too_many_curved_breaks_are_refused():
    with pytest.raises(fk.InputError, match="25 curved breaks, over the limit of 24"):
        fk.fit("floor(x)", (0, 40))(fk.fit("0.5 + 24*x + y", [(0, 1), (0, 1)]))


def test_a_ridge_that_is_too_narrow_is_refused(monkeypatch):
    monkeypatch.setattr("framekit_calculus._composing.compose._MOST_FUNCTIONS", 5000)
    with pytest.raises(fk.ConvergenceError, match="narrow ridge"):
        fk.fit("exp(-(x/1e-3)^2)", (-3, 3))(fk.fit("x^2 + y", SQUARE))
