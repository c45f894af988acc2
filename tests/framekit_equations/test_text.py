"""Equations on an interval as text: nonlinear, coupled, with any conditions, and unbounded."""

import pickle
from math import inf, pi

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_bvp
from scipy.special import j0

import framekit as fk
from benchmarks.line_problems import PROBLEMS
from framekit_equations import D, Dirichlet, Neumann, Robin, solve

ZERO = ["u(0) = 0", "u(1) = 0"]
X = np.linspace(0, 1, 41)


@pytest.mark.parametrize("name", PROBLEMS)
def test_standard_problems_match_their_true_solutions(name):
    text, domain, conditions, truth, given, guess = PROBLEMS[name]
    u = solve(text, 0, domain, conditions, given=given, guess=guess)
    if isinstance(truth, dict):
        found, true = [u.derivative(order)(x) for x, order in truth], list(truth.values())
    else:
        x = np.linspace(*np.clip(domain, -30, 30), 14)[1:-1]
        with mpmath.workdps(30):
            true = np.array([truth(mpmath.mpf(each)) for each in x], complex)
        found = u(x)
    assert abs(np.subtract(found, true)).max() < 1e-9 * max(abs(np.array(true)).max(), 1)


def test_a_sixth_order_system_agrees_with_solve_bvp():
    """The flow between two disks that turn in opposite senses."""
    equations = ["0.02*f'''' + f*f''' + g*g'", "0.02*g'' + f*g' - f'*g"]
    conditions = ["f(0) = f(1) = 0", "f'(0) = f'(1) = 0", "g(0) = -1", "g(1) = 1"]
    f, g = solve(equations, 0, (0, 1), conditions)

    def slopes(x, y):
        f, f1, f2, f3, g, g1 = y
        return f1, f2, f3, -50 * (f * f3 + g * g1), g1, 50 * (f1 * g - f * g1)

    def misses(a, b):
        return a[0], b[0], a[1], b[1], a[4] + 1, b[4] - 1

    peer = solve_bvp(slopes, misses, X, np.zeros((6, 41)), tol=1e-9, max_nodes=10**5).sol(X)
    assert [f(X), g(X)] == pytest.approx(peer[[0, 4]], abs=1e-9)


@pytest.mark.parametrize("length", [25, 40, 300])
def test_a_growing_solution_has_its_digits_where_it_is_small(length):
    for u in (
        solve("u' = u", 0, (0, length), "u(0) = 1"),
        solve(D(1) - 1, 0, (0, length), Dirichlet(1, where=0)),
    ):
        assert u(length * X) == pytest.approx(np.exp(length * X), rel=1e-10)


def test_an_earlier_solution_leads_along_the_upper_branch():
    u = solve("u'' + exp(u)", 0, (0, 1), ZERO, guess="16*x*(1 - x)")
    for load in 0.7, 0.5:
        u = solve("u'' + lambda*exp(u)", 0, (0, 1), ZERO, given={"lambda": load}, guess=u)
    root = mpmath.findroot(lambda t: t - mpmath.cosh(t / 4), 13)
    assert u(0.5) == pytest.approx(float(2 * mpmath.log(mpmath.cosh(root / 4))), abs=1e-9)


def test_an_earlier_solution_brings_its_pieces():
    problem = "1e-5*u'' + u*u'", 0, (0, 1), ["u(0) = 0", "u(1) = 1"]
    again = solve(*problem, guess=solve(*problem))
    assert len(again.report.history) == 1
    assert again(1e-5) == pytest.approx(np.tanh(0.5), abs=1e-9)


def test_a_system_comes_in_alphabetical_order_and_serves_as_a_guess():
    problem = ["z' = a", "a' = -z - z^3 + sin(x)^3"], 0, (0, 1), ["z(0) = 0", "a(0) = 1"]
    a, z = solve(*problem, guess=solve(*problem))
    assert [a(X), z(X)] == pytest.approx(np.array([np.cos(X), np.sin(X)]), abs=1e-10)


def test_an_unknown_that_is_zero_does_not_stop_the_others():
    equations = ["u'' + u", "v'' - v = u^2 + u'^2 - 1"]
    u, v = solve(equations, 0, (0, 1), ["u(0) = 0", "u'(0) = 1", "v(0) = v(1) = 0"])
    assert [u(X), v(X)] == pytest.approx(np.array([np.sin(X), 0 * X]), abs=1e-10)


@pytest.mark.parametrize(
    "a", ["exp(x)", np.exp, lambda x: mpmath.fp.exp(x), fk.fit("exp(x)", (0, 1), 1e-14), "b^2"]
)
def test_given_names_expressions_functions_and_fits(a):
    u = solve(
        "(a*u')' = c",
        0,
        (0, 1),
        ["u(0) = 1", "u'(0) = -1"],
        given={"a": a, "b": "exp(x/2)", "c": 0},
    )
    assert u(X) == pytest.approx(np.exp(-X), abs=1e-9)


@pytest.mark.parametrize("k", ["1 + x^2", lambda t: 1 + t**2])
def test_a_given_function_takes_the_unknown(k):
    u = solve("(k(u)*u')'", 0, (0, 1), ["u(0) = 0", "u(1) = 1"], given={"k": k})
    assert u(X) + u(X) ** 3 / 3 == pytest.approx(4 * X / 3, abs=1e-10)


@pytest.mark.parametrize("f", ["tanh", "arctan", "np.log1p", "sqrt", "erf", "j0", "abs", "gamma"])
def test_newton_knows_the_slope_of_any_function(f):
    u = solve(f"u'' - {f}(u) = 2 - {f}(1 + x^2)", 0, (0, 1), ["u(0) = 1", "u(1) = 2"])
    assert u(X) == pytest.approx(1 + X**2, abs=1e-10)


def test_a_comparison_is_no_equation():
    source = "(x > 0.25) == (x > 0.75)"
    problems = ("u'", source), (f"u' = where({source}, 1, 0)", 0), (D(1), source)
    for problem in problems:
        assert solve(*problem, (0, 1), "u(0) = 0")(1) == pytest.approx(0.5, abs=1e-10)


def test_operators_compose():
    operator = D(2) - "x" * D(0)
    source = "(1 + 2*x + x^2)*sin(x) - 2*cos(x)"
    ends = [Dirichlet("sin(x)"), Neumann(-1, where=0), Neumann("cos(x)", where=1)]
    for options in {}, {"dictionary": "chebyshev", "tol": 1e-8}:
        u = solve(operator @ operator, source, (0, 1), ends, **options)
        assert u(X) == pytest.approx(np.sin(X), abs=1e-8)


def test_operators_compose_in_the_plane():
    laplacian = pickle.loads(pickle.dumps((D(2, 0) + D(0, 2)) @ (D(2, 0) + D(0, 2))))
    u = solve(laplacian, 64, "disk", [Dirichlet(), Neumann()], tol=1e-8)
    assert u(0.3, 0.4) == pytest.approx(0.75**2, abs=1e-8)


def test_moment_and_shear_are_continuous_where_a_beam_changes():
    ends = ["u(0) = u'(0) = 0", "u''(2) = 0", "u'''(2) = -1"]
    beam = D(2) @ ("where(x < 1, 2, 1)" * D(2))
    assert solve(beam, 0, (0, 2), ends)(2) == pytest.approx(7 / 6 + 1 / 3, abs=1e-10)


def test_text_takes_the_conditions_of_the_plane_too():
    u = solve("u'' - u", 0, (0, 1), [Robin(1, 1, 0, where=0), "u(1) = e"])
    assert u(X) == pytest.approx(np.exp(X), abs=1e-10)


def test_a_conductivity_that_varies_much_with_the_unknown():
    u = solve("(u^3*u')'", 0, (0, 1), ["u(0) = 1000", "u(1) = 300"])
    assert u(X) == pytest.approx((1e12 * (1 - X) + 300**4 * X) ** 0.25, rel=1e-9)


def test_a_singular_integrand_is_resolved():
    u = solve("u''", 0, (0, 1), ["u(0) = 1", "integral(u/sqrt(x)) = 1"])
    assert u(X) == pytest.approx(1 - 1.5 * X, abs=1e-10)


def test_a_small_slope_at_infinity_stays():
    assert solve("u''", 0, (0, inf), ["u(0) = 300", "u'(inf) = 1e-8"])(1e12) == pytest.approx(10300)


def test_a_singular_end_needs_no_condition():
    assert solve("u'' + u'/x + u", 0, (0, 1), "u(1) = j0(1)")(X) == pytest.approx(j0(X), abs=1e-10)


def test_a_solution_goes_on_to_infinity(tmp_path):
    u = solve("u''' + u*u''/2", 0, (0, inf), ["u(0) = 0", "u'(0) = 0", "u'(inf) = 1"])
    u.save(tmp_path / "u.npz")
    assert fk.load(tmp_path / "u.npz")(1e4) == pytest.approx(1e4 - 1.7207876575, abs=1e-6)
    assert solve("u' + u", 0, (0, inf), "u(0) = 1").integral() == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("width", [1, 1e-3])
def test_a_source_far_out_is_found(width):
    source = f"-exp(-((x - 300)/{width})^2)/{width}"
    u = solve("u''", source, (0, inf), ["u(0) = 0", "u'(inf) = 0"])
    assert u([1, 1e6]) == pytest.approx(pi**0.5 * np.array([1, 300]), rel=1e-8)


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (("u'' + 4*exp(u)", 0, (0, 1), ZERO), "no solution was found from this guess"),
        (("u'' + 2*u'/x", 0, (0, 1), ["u(0) = 0", "u(1) = 1"]), "x = 0 is met only by a jump"),
        (("u'' - u + 1", 0, (0, inf), ["u(0) = 0", "u(inf) = 0"]), "does not settle"),
        (("u'' + 2*u'/x - u", 0, (0, 1), ["u'(0) = 1", "u(1) = 1"]), "met only by a jump"),
        (("u'' - u", 0, (0, inf), ["u(0) = 1", "u(inf) = 1"]), "does not settle"),
        (
            ("((1 + 10*exp(-((u - 0.37)/1e-3)^2))*u')'", 0, (0, 1), ["u(0) = 0", "u(1) = 1"]),
            "no sol",
        ),
        (("u'' - sqrt(u)", 0, (0, 1), ["u(0) = -1", "u(1) = 1"]), "root of a negative number"),
        (("u'' - log(u)", 0, (0, 1), ["u(0) = -1", "u(1) = -1"]), "no solution was found"),
    ],
)
def test_failures_say_what_they_know(problem, cause):
    with pytest.raises(fk.ConvergenceError, match=cause) as failure:
        solve(*problem)
    assert not failure.value.best.report.converged


@pytest.mark.parametrize(
    ("operator", "conditions", "options", "cause"),
    [
        ("u'' + lamda*u", ZERO, {"given": {"lambda": 1}}, "unknown name 'lamda'"),
        ("u'' + sinn(u)", ZERO, {}, "unknown function 'sinn'"),
        ("u''", ["u(0) = 0", "v(1) = 0"], {}, "'v'"),
        ("u''", ZERO[:1], {}, "needs 2 conditions, and has 1"),
        ("u''", [*ZERO, "u'(0) = 1"], {}, "needs 2 conditions, and has 3"),
        ("u''", ["u(0) = 0", "u(2) = 0"], {}, "outside the domain"),
        ("u''", "u(0) = 0, u(1) = 0", {}, "as a list"),
        ("u''", ["u(0) = 0", "u = 0"], {}, "u needs a place"),
        ("u''", ["u(0) = 0", "u(1)"], {}, "needs an ="),
        ("u''", ["u(0) = 0", "1 = 1"], {}, "says nothing of u"),
        ("u'' + v'", ZERO, {}, r"unknowns is 2 \(u, v\)"),
        ("u'' + u(0)", ZERO, {}, "only a condition"),
        (["u' - v", "v' + u''"], ZERO, {}, "highest derivative"),
        ("u'' + a", ZERO, {"given": {"a": "a + 1"}}, "refer to themselves"),
        ("u'' + u^2", ZERO, {"guess": {"w": 1}}, "'w' is not among the unknowns"),
        ("u''", ["u'(0) = 0", "u'(1) = 0"], {}, "no unique solution"),
        ("u'' + pi^2*u", ZERO, {}, "no unique solution"),
        ("u'' + __import__(os).getcwd()", ZERO, {}, "unknown name|not a function"),
        ("u'' +", ZERO, {}, "invalid syntax"),
        ("u" + "'" * 9, ZERO, {}, "above 8"),
        ("u''" + " + u" * 3000, ZERO, {}, "limit"),
    ],
)
def test_bad_input_is_named(operator, conditions, options, cause):
    with pytest.raises(fk.InputError, match=cause):
        solve(operator, 0, (0, 1), conditions, **options)
