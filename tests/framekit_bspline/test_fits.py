"""Fits of functions in B-splines, with every component that can take them."""

import numpy as np
import pytest

import framekit as fk
from framekit.plugin import Expression
from framekit.testing import check_sampler, check_solver
from framekit_bspline import BSpline

LINE, SQUARE = (-1, 1), ((-1, 1), (-1, 1))


def true_error(F, f, norm="l2"):
    points = F.domain.random_points(20_000, np.random.default_rng(1))
    if norm != "l2":
        rim = F.domain.boundary(np.ptp(F.domain.bounds, axis=1) / 2000).points
        points = np.vstack([points, rim])
    values = Expression(f)(*points.T)
    errors = abs(F(*points.T, outside="extend") - values)
    if norm == "relative":
        return (errors / abs(values)).max()
    order = 2 if norm == "l2" else np.inf
    return np.linalg.norm(errors, order) / np.linalg.norm(values, order)


@pytest.mark.parametrize("norm", ["l2", "max", "relative"])
@pytest.mark.parametrize(
    ("f", "domain", "tol"),
    [
        ("exp(sin(5*x))", LINE, 1e-10),
        ("exp(3j*x)", "box((0, 1)) | box((2, 2.5))", 1e-8),
        ("exp(x - y)", SQUARE, 1e-6),
        ("exp(x - y)*(2 + sin(x*y))", "disk", 1e-7),
    ],
)
def test_the_error_is_met_and_reported(f, domain, tol, norm):
    F = fk.fit(f, domain, tol, dictionary="bspline", norm=norm)
    assert F.report.error / 2 < true_error(F, f, norm) < min(tol, 1.3 * F.report.error)


@pytest.mark.parametrize(
    "options",
    [{"solver": name} for name in ("svd", "qr", "az", "banded")]
    + [{"sampler": name} for name in ("grid", "gram")]
    + [{"strategy": name} for name in ("bisection", "incremental", "weighted", "frugal")],
    ids=str,
)
def test_other_components_take_it(options):
    F = fk.fit("exp(x)", LINE, 1e-7, dictionary="bspline", **options)
    assert true_error(F, "exp(x)") < 1e-7
    assert F.size < 40


@pytest.mark.parametrize(
    ("f", "domain", "dictionary"),
    [
        ("exp(x) + sqrt(x)*cos(x)", (0, 1), "weighted(bspline, [1, 'sqrt(x)'])"),
        ("exp(x) + sqrt(x)", (0, 1), "augmented(bspline, ['sqrt(x)'])"),
        ("exp(x) + sin(20*x)", LINE, "sum(bspline, fourier)"),
        ("log(x)^5", (1e-3, 1), "logarithmic(bspline)"),
        ("exp(x + y)", SQUARE, "tensor(chebyshev, bspline)"),
        ("exp(x + y + z)", ((0, 0.2),) * 3, "bspline"),
    ],
)
def test_it_nests(f, domain, dictionary):
    assert true_error(fk.fit(f, domain, 1e-7, dictionary=dictionary), f) < 1e-7


def test_large_sizes_are_solved_as_bands():
    F = fk.fit("sin(5*x*y)", "disk", size=10_000, dictionary="bspline")
    assert (F.size, F.report.solver) == (10_000, "banded")
    assert true_error(F, "sin(5*x*y)") < 1e-7


def test_knots_over_many_decades_follow_a_root():
    graded = BSpline(knots=np.geomspace(1e-14, 0.999, 5000))
    F, x = fk.fit("sqrt(x)", (0, 1), dictionary=graded), np.geomspace(1e-12, 1, 999)
    np.testing.assert_allclose(F(x), np.sqrt(x), rtol=1e-7)


def test_a_size_within_a_step_is_rounded_down():
    assert fk.fit("x*y", "disk", size=50, dictionary="bspline").size == 49
    assert fk.prepare("disk", 50, dictionary="bspline")("x*y").size == 49
    with pytest.raises(fk.InputError, match="below the dictionary's smallest"):
        fk.fit("x", LINE, size=4, dictionary="bspline(knots=[0])")


def test_several_values():
    F = fk.fit(lambda x: [np.sin(x), np.exp(x)], LINE, 1e-8, dictionary="bspline")
    np.testing.assert_allclose(F(0.3), [np.sin(0.3), np.exp(0.3)], rtol=1e-7)


@pytest.mark.parametrize(
    ("f", "dictionary", "cause"),
    [
        ("exp(x)", "bspline(0)", "raise the degree"),
        ("abs(x - 0.3)", "bspline", "kink, jump or singularity near x = 0.3"),
        ("exp(x)", "bspline(knots=[0.3])", "no more functions"),
    ],
)
def test_a_tolerance_out_of_reach_has_a_cause(f, dictionary, cause):
    with pytest.raises(fk.ConvergenceError, match=cause):
        fk.fit(f, LINE, dictionary=dictionary)


@pytest.mark.parametrize("domain", [LINE, "disk"])
def test_the_sampler_and_the_solver_conform(domain):
    check_sampler("refined", domain, "bspline")
    check_solver("banded", domain, "bspline")
    check_solver("banded", domain)


def test_it_is_a_base_of_pieces_only_on_a_line():
    F = fk.fit("abs(x - 0.3) + exp(x)", LINE, dictionary="bspline", breaks=[0.3])
    assert true_error(F + 1, "abs(x - 0.3) + exp(x) + 1") < 1e-9
    with pytest.raises(fk.InputError, match="repeated knots"):
        fk.fit("abs(x) + y", SQUARE, dictionary="pieces(bspline)")


def test_a_slow_start_is_not_taken_for_the_rate():
    f = "1/(1 + 1e6*x^2)"
    assert true_error(fk.fit(f, LINE, 1e-8, dictionary="bspline"), f) < 1e-7
