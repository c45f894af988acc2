"""`max_evaluations`."""

import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import framekit as fk
from framekit.plugin import Expression
from support.tools import framekit


class Counted:
    def __init__(self, text):
        self.exact, self.count = Expression(text), 0

    def __call__(self, *x):
        self.count += np.size(x[0])
        return self.exact(*x)


def true_error(found, f, norm):
    points = found.domain.random_points(20_000, np.random.default_rng(1)).T
    errors, sizes = abs(found(*points) - f(*points)), abs(f(*points))
    if norm == "l2":
        return np.linalg.norm(errors) / np.linalg.norm(sizes)
    return (errors / (sizes if norm == "relative" else sizes.max())).max()


@pytest.mark.parametrize("norm", ["l2", "max", "relative"])
@pytest.mark.parametrize(
    ("text", "domain", "tol", "budget"),
    [
        ("exp(x)", (-1, 1), 1e-10, 50),
        ("1/(1 + 25*x^2)", (-1, 1), 1e-8, 300),
        ("2 + cos(100*x) + 1j*x", (-1, 1), 1e-10, 400),
        ("exp(x + y)", "disk", 1e-8, 400),
        ("2 + cos(3*x*y)", ((0, 1), (0, 1)), 1e-8, 500),
        ("exp(x*y*z)", ((0, 1),) * 3, 1e-4, 600),
        ("1 + abs(x - 0.3)", (-1, 1), 1e-10, 9000),
    ],
)
def test_the_tolerance_is_met_within_the_budget(text, domain, tol, budget, norm):
    f = Counted(text)
    found = fk.fit(f, domain, tol, norm=norm, max_evaluations=budget)
    assert f.count == found.report.evaluations <= budget
    assert true_error(found, f.exact, norm) <= tol


@pytest.mark.parametrize(
    ("text", "budget"), [("exp(x)", 4), ("exp(x)", 15), ("abs(x)", 200), ("floor(99*x)", 3000)]
)
def test_a_failure_says_how_far_it_got(text, budget):
    f = Counted(text)
    with pytest.raises(fk.ConvergenceError, match="raise max_evaluations") as caught:
        fk.fit(f, (-1, 1), max_evaluations=budget)
    best = caught.value.best
    assert f.count <= budget
    assert 0.1 < best.report.error / true_error(best, f.exact, "l2") < 10


@pytest.mark.parametrize("options", [{"size": 12}, {"dictionary": "fourier"}])
def test_with_other_options(options):
    f = Counted("exp(x)")
    assert fk.fit(f, (-1, 1), 1e-8, max_evaluations=100, **options)(0.5) == pytest.approx(np.e**0.5)
    assert f.count <= 100


def test_several_values_share_the_budget():
    f = Counted("exp(x)")
    found = fk.fit(lambda x: (f(x), np.sin(x), x), (-1, 1), max_evaluations=60)
    assert found(0.5) == pytest.approx([np.e**0.5, np.sin(0.5), 0.5])
    assert f.count <= 60


@pytest.mark.parametrize(
    "options",
    [{"max_evaluations": bad} for bad in (0, 3, 2.5, "many")]
    + [{"max_evaluations": 20, "size": 40}, {"max_evaluations": 20, "strategy": "sweep"}],
)
def test_a_budget_that_allows_nothing(options):
    with pytest.raises(fk.InputError, match="max_evaluations"):
        fk.fit("exp(x)", (-1, 1), **options)


def test_the_flag():
    done = framekit("fit", "exp(x)", "--domain", "[-1, 1]", "--max-evaluations", 50)
    assert "frugal" in done.stdout


@pytest.mark.parametrize(
    ("slope", "start"),
    [(lambda u, p: -p * u, [1]), (lambda u, p: [u[1], p * (1 - u[0] ** 2) * u[1] - u[0]], [2, 0])],
)
def test_the_error_of_an_inner_solver_is_noise(slope, start):
    def end_value(p, rtol=1e-6):
        return solve_ivp(lambda t, u: slope(u, float(p)), (0, 4), start, rtol=rtol, atol=rtol).y[
            0, -1
        ]

    with pytest.raises(fk.ConvergenceError, match=r"noise of about .* ask for") as caught:
        fk.fit(end_value, (0.5, 3))
    assert caught.value.best.report.evaluations < 3000
    assert caught.value.best(1.7) == pytest.approx(end_value(1.7, 1e-12), abs=1e-5)
    tol = float(re.search(r"ask for ([-e\d]+)", str(caught.value))[1])
    assert fk.fit(end_value, (0.5, 3), tol).report.evaluations < 3000


@pytest.mark.parametrize(("steps", "height"), [(2, 1e-6), (5, 1e-3)])
def test_few_breaks_or_plain_ones_are_followed(steps, height):
    found = fk.fit(lambda x: np.exp(x) + height * np.floor(steps * x + 0.5), (0, 1))
    assert len(found.breaks) == steps


@pytest.mark.parametrize("norm", ["max", "relative"])
def test_one_faint_kink_is_followed_in_a_pointwise_norm(norm):
    found = fk.fit(lambda x: 2 + np.sin(x) + 1e-3 * abs(x - 0.3), (0, 1), norm=norm)
    assert found.breaks == pytest.approx([0.3])


@pytest.mark.parametrize("seed", range(4))
def test_the_edges_of_given_pieces_are_sampled(seed):
    options = {"max_evaluations": 600, "breaks": [0.3], "seed": seed}
    try:
        found = fk.fit("2 + sqrt(x)", (0, 1), 1e-6, **options)
    except fk.ConvergenceError as failure:
        found = failure.best
    x = 0.3 - np.geomspace(1e-9, 0.1, 99)
    assert found(x) == pytest.approx(2 + np.sqrt(x), abs=1e-4)


@pytest.mark.parametrize("f", ["sin(5*x)", "x*exp(x)"])
def test_a_budget_does_not_hide_a_zero_from_the_relative_norm(f):
    with pytest.raises(fk.ConvergenceError):
        fk.fit(f, (0, 1), norm="relative", max_evaluations=300)


def test_rounding_is_not_blamed_on_the_budget():
    with pytest.raises(fk.ConvergenceError, match="below rounding"):
        fk.fit(np.exp, (0, 1), 1e-18, max_evaluations=100)
