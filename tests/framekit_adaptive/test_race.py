from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import framekit as fk
from support import many_battery
from support.many_problems import MODELS, fading, sobol_points, true_error
from support.tools import framekit

# The calls of the better of Tasmanian and teneva, as their users would run them.
PEERS = {"Black–Scholes": 8900, "circuit": 562, "borehole": 8600, "wing": 2800}
PEERS |= {"Gaussian": 3900, "ridge": 21_000}


def cube(dimension):
    return [(-1, 1)] * dimension


class Counted:
    def __init__(self, f):
        self.f, self.batches = f, []

    def __call__(self, *x):
        self.batches.append(np.column_stack(x))
        return self.f(*x)


@pytest.mark.parametrize("name", MODELS)
def test_the_models_need_no_more_calls_than_the_peers_allow(name):
    f, sides = MODELS[name]
    fit = fk.fit(counted := Counted(f), sides, tol=1e-5)
    points = np.vstack(counted.batches)
    assert true_error(fit, f, sobol_points(sides)) <= 1e-5
    assert fit.report.evaluations == len(np.unique(points, axis=0)) <= 2 * PEERS[name] + 1000
    assert len(points) > 8 * len(counted.batches)


@pytest.mark.parametrize("name", ["wing", "Gaussian", "ridge"])
def test_a_train_wins_at_many_digits(name):
    f, sides = MODELS[name]
    fit = fk.fit(f, sides)
    assert fit.dictionary.name == "lowrank"
    assert true_error(fit, f, sobol_points(sides)) <= 1e-10


def test_a_sparse_set_wins_on_a_sum_of_few_terms():
    fit = fk.fit("x1*x9 + x2*x8 + x3*x7 + x4*x6 + x5", cube(9))
    assert (fit.dictionary.name, fit.size) == ("sparse", 5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tol", [1e-2, 1e-4])
def test_an_error_in_one_corner_of_twenty_dimensions_is_seen(tol, seed):
    fit = fk.fit(fading, cube(20), tol=tol, seed=seed)
    assert true_error(fit, fading, sobol_points(cube(20), 2**15)) <= tol


@pytest.mark.parametrize("seed", range(12, 24))
@pytest.mark.parametrize("norm", ["l2", "max"])
def test_random_problems_are_within_their_tolerance(norm, seed):
    _, f, sides, tol = many_battery.problem(seed)
    fit = fk.fit(f, sides, tol=max(tol, 1e-3), norm=norm)
    assert true_error(fit, f, sobol_points(sides, 2**12), norm) <= max(tol, 1e-3)


@pytest.mark.parametrize("seed", [333, 381])
def test_the_largest_error_is_found_where_f_is_extreme(seed):
    fit, excess = many_battery.outcome(seed, "max", 2**13)
    assert excess * fit.report.tol < 3 * fit.report.error


@pytest.mark.parametrize("text", ["x1*x2*x3*x4*x5", "cos(x1*x2*x3*x4)", "exp(1j*(x1 - x2*x5))"])
def test_products_are_no_constants(text):
    fit = fk.fit(text, cube(5))
    assert true_error(fit, fk.plugin.as_function(text), sobol_points(cube(5))) <= 1e-10


@pytest.mark.parametrize("seed", range(5))
def test_a_budget_is_kept(seed):
    f, sides = MODELS["borehole"]
    fit = fk.fit(counted := Counted(f), sides, tol=1e-3, max_evaluations=1000, seed=seed)
    assert sum(map(len, counted.batches)) <= 1000
    assert true_error(fit, f, sobol_points(sides)) <= 1e-3


@pytest.mark.parametrize("budget", [20, 150, 900])
@pytest.mark.parametrize("norm", ["l2", "max"])
def test_a_spent_budget_gives_the_best_fit(budget, norm):
    f, sides = MODELS["borehole"]
    with pytest.raises(fk.ConvergenceError, match="max_evaluations") as failure:
        fk.fit(counted := Counted(f), sides, max_evaluations=budget, norm=norm)
    assert sum(map(len, counted.batches)) <= budget
    assert true_error(failure.value.best, f, sobol_points(sides)) < 0.3


def test_several_values_share_their_calls():
    def f(*x):
        return [np.exp(sum(x) / k) for k in (3, 4, 5, 6)]

    fit, hardest = fk.fit(f, cube(6), tol=1e-8), fk.fit(lambda *x: f(*x)[0], cube(6), tol=1e-8)
    assert fit.report.evaluations < 1.5 * hardest.report.evaluations
    for k, each in enumerate(fit):
        assert true_error(each, lambda *x, k=k: f(*x)[k], sobol_points(cube(6))) <= 1e-8
    assert fk.fit(f, cube(6), tol=1e-3, max_evaluations=1500).report.converged


@pytest.mark.parametrize("budget", [60, 100, 200, 300])
def test_a_tight_budget_gives_a_fit_of_every_value(budget):
    def f(a, b, c, d, e):
        return np.exp(a * b + c), np.sin(d + e + a), 1 / (3 + a + b * e)

    with pytest.raises(fk.ConvergenceError, match="max_evaluations") as failure:
        fk.fit(f, [(0, 1)] * 5, tol=1e-6, max_evaluations=budget)
    assert failure.value.best(*[0.5] * 5) == pytest.approx(f(*[0.5] * 5), rel=0.1)


def test_a_sum_of_far_pairs_goes_to_a_sparse_set():
    """A train would carry all eight pairs across its middle."""
    fit = fk.fit(lambda *x: sum(np.sin(x[k] * x[k + 8]) for k in range(8)), cube(16), tol=1e-8)
    assert fit(*[0.5] * 16) == pytest.approx(8 * np.sin(0.25))
    assert fit.dictionary.name == "sparse"


def test_an_executor_and_progress_change_nothing():
    f, sides = MODELS["circuit"]
    attempts = []
    with ThreadPoolExecutor(2) as pool:
        fit = fk.fit(f, sides, tol=1e-6, executor=pool, progress=attempts.append)
    assert np.allclose(fit.coefficients, fk.fit(f, sides, tol=1e-6).coefficients)
    assert tuple(attempts) == fit.report.history


def test_a_relative_error_holds_where_f_is_small():
    fit = fk.fit("exp(3*(x1 + x2 + x3*x4))", cube(4), tol=1e-5, norm="relative")
    assert fit(-1, -1, 1, -1) == pytest.approx(np.exp(-9), rel=1e-5)


def noisy(*x):
    return np.exp(sum(x) / 3) + 1e-6 * np.sin(1e12 * sum(x))


@pytest.mark.parametrize(
    ("f", "options", "cause"),
    [
        ("abs(x2 - 0.3) + x1*x5", {}, r"kink.*\([-\d.]+, 0\.3, "),
        (lambda *x: abs(sum(x)), {}, "kink"),
        (noisy, {}, "noise of about"),
        ("exp(x1*x2 + x5)", {"tol": 1e-17}, "below rounding"),
        ("sin(x1 + x2*x5)", {"norm": "relative", "tol": 1e-4}, "give atol"),
        ("cos(30*(x1*x3 + x2*x4 + x3*x5))", {"max_size": 5000}, "max_size=5000"),
    ],
)
def test_a_failure_names_its_cause(f, options, cause):
    with pytest.raises(fk.ConvergenceError, match=cause) as failure:
        fk.fit(f, cube(5), **options)
    assert failure.value.best.report.evaluations < 30_000


def test_a_narrow_peak_in_a_formula_is_fitted_or_refused():
    peak = "1 + exp(-100*((x1 - 0.3)^2 + x2^2 + x3^2 + x4^2 + x5^2))"
    assert fk.fit(peak, cube(5), tol=1e-6)(0.3, 0, 0, 0, 0) == pytest.approx(2, abs=1e-2)
    strips = "1 + exp(-900*(x1 - 0.3)^2)*exp(-900*x2^2)*exp(-900*x3^2)*exp(-900*x4^2)"
    with pytest.warns(fk.FramekitWarning, match="tolerance"):
        fit = fk.fit(strips, cube(5), tol=1e-6, max_size=2000, on_failure="warn")
    assert not fit.report.converged


@pytest.mark.parametrize(
    "options",
    [
        {"dictionary": "chebyshev"},
        {"dictionary": "tensor(fourier, fourier, fourier, fourier)"},
        {"dictionary": "pieces"},
        {"dictionary": "weighted(sparse, weights=[1, 'sqrt(1 - x1)'])"},
        {"breaks": ["x1"]},
        {"sampler": "grid"},
        {"sampler": "gram"},
        {"strategy": "adaptive"},
        {"strategy": "frugal"},
    ],
)
def test_what_works_only_up_to_three_dimensions_says_so_before_any_call(options):
    with pytest.raises(fk.InputError, match="only up to 3-D"):
        fk.fit(counted := Counted(fading), cube(4), **options)
    assert not counted.batches


@pytest.mark.parametrize(("disabled", "other"), [("sparse", "lowrank"), ("lowrank", "sparse")])
def test_either_plugin_serves_alone(disabled, other, monkeypatch):
    monkeypatch.setenv("FRAMEKIT_DISABLE_PLUGINS", disabled)
    done = framekit("fit", "exp(x1*x4)", "--domain", "[(0, 1)] * 4")
    assert f"dictionary  {other}(" in done.stdout
