import math
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from multiprocessing import get_context

import mpmath
import numpy as np
import pytest

import framekit as fk
from support.tools import FOURIER, l2_error, max_error


def doubling_in_place(x):
    x *= 2
    return x


@pytest.mark.parametrize(
    ("f", "exact"),
    [
        (math.sin, np.sin),
        (lambda x: x**2 if x > -5 else 0, np.square),
        (lambda x: 3, lambda x: 3 + 0 * x),
        (lambda x: [t**2 for t in x], np.square),
        (lambda x: np.full(len(x), 2), lambda x: 2 + 0 * x),
        (lambda x: np.exp(1j * x), lambda x: np.exp(1j * x)),
        (lambda x: np.linalg.norm([x, 2 + 0 * x]), lambda x: np.hypot(x, 2)),
        (lambda x: np.sin(x)[:, None], np.sin),
        (lambda x: Fraction(1, 4), lambda x: 0.25 + 0 * x),
        (mpmath.cos, np.cos),
        (doubling_in_place, lambda x: 2 * x),
    ],
)
def test_ordinary_callables(f, exact):
    found = fk.fit(f, (-1, 1))
    assert l2_error(found, exact) < 1e-10
    assert np.iscomplexobj(found(0.5)) == np.iscomplexobj(exact(0.5))


def test_single_precision_is_fitted_as_far_as_it_goes():
    def f(x):
        return np.exp(x).astype(np.float32)

    assert l2_error(fk.fit(f, (-1, 1), tol=1e-6), np.exp) < 1e-6
    with pytest.raises(fk.ConvergenceError, match="noise"):
        fk.fit(f, (-1, 1))


@pytest.mark.parametrize("kind", [KeyError, ValueError, TypeError, KeyboardInterrupt])
@pytest.mark.parametrize("healthy_calls", [0, 1])
def test_an_exception_in_f_arrives_as_itself(kind, healthy_calls):
    calls, error = [], kind("mine")

    def f(x):
        calls.append(x)
        if len(calls) > healthy_calls:
            raise error
        return np.cos(99 * x)

    with pytest.raises(kind) as caught:
        fk.fit(f, (-1, 1))
    assert caught.value is error


@pytest.mark.parametrize("dictionary", ["chebyshev", "fourier"])
@pytest.mark.parametrize("strategy", ["sweep", "bisection"])
@pytest.mark.parametrize("spec", ["[0, 1] | [2, 3]", "disk - disk((0.2, 0.5), 0.3)"])
def test_f_is_called_inside_only_and_once_at_each_point(spec, strategy, dictionary):
    domain, seen = fk.create("domain", spec), []

    def f(*coordinates):
        seen.append(np.column_stack(coordinates))
        return np.cos(7 * sum(coordinates))

    found = fk.fit(f, domain, 1e-6, dictionary=dictionary, strategy=strategy)
    points = np.concatenate(seen)
    assert domain.contains(points).all()
    assert found.report.evaluations == len(points) == len(np.unique(points, axis=0))


def test_a_finer_grid_reuses_the_samples():
    report = fk.fit("cos(500*x)", (-1, 1)).report
    assert report.evaluations < report.samples + 1200  # the rest verify the fit


@pytest.mark.parametrize(
    ("shape", "limit"),
    [(lambda u: np.sin(500 * u) / u, 500), (lambda u: (1 - np.cos(u)) / u**2, 0.5)],
)
def test_zero_over_zero_at_a_sample_is_stepped_around(shape, limit):
    holes = []

    def f(x):
        holes.append(x[len(x) // 3])
        return shape(x - holes[0])

    found = fk.fit(f, (-1, 1), tol=1e-8)
    assert found(holes[0]) == pytest.approx(limit, rel=1e-7)


@pytest.mark.parametrize("f", ["sqrt(x)", "where(abs(x - 0.5) < 0.1, 1/(x - x), 1)"])
def test_a_region_of_nan_or_infinity_is_named(f):
    with pytest.raises(fk.InputError, match=r"(nan|inf) at and around x = (-0\.9|0\.[45])"):
        fk.fit(f, (-1, 1))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tol": 0}, "positive"),
        ({"tol": math.nan}, "finite"),
        ({"atol": -1}, "at least 0"),
        ({"size": 0}, "whole number"),
        ({"size": 2.5}, "whole number"),
        ({"size": 9, "max_size": 4}, "exceeds"),
        ({"size": 10**12}, "memory"),
        ({"size": 10**5, "solver": "svd"}, "FRAMEKIT_MEMORY_LIMIT"),
        ({"dictionary": "fourier(box=(0, 2))"}, "does not cover"),
        ({"dictionary": "tensor(fourier, fourier)"}, "2-D"),
        ({"on_failure": "ignore"}, "on_failure"),
        ({"seed": -1}, "seed"),
        ({"executor": 4}, "executor"),
        ({"f": lambda x, y: x}, r"f\(x\)"),
        ({"f": np.add}, r"f\(x\)"),
        ({"f": lambda x: None}, "must return numbers"),
        ({"f": lambda x: [x, x] if x > 0.5 else x}, "the function must give"),
        ({"f": lambda x: 10**400}, "fit a double"),
        ({"size": 10**400}, "memory"),
        ({"domain": "disk(radius=1e200)"}, "double precision"),
        ({"domain": "implicit('x == y', ((0, 1), (0, 1)))"}, "empty"),
        ({"f": [1, 2]}, "fit_data"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(fk.FramekitError, match=cause):
        fk.fit(**{"f": np.exp, "domain": (-1, 1)} | options)


def test_max_size_ends_with_the_best_so_far():
    with pytest.raises(fk.ConvergenceError, match="max_size=8") as caught:
        fk.fit(np.exp, (-1, 1), max_size=8)
    best = pickle.loads(pickle.dumps(caught.value)).best
    assert (best.size, best.report.converged) == (8, False)
    assert l2_error(best, np.exp) == pytest.approx(best.report.error, rel=0.2)
    with pytest.warns(fk.FramekitWarning, match="not met"):
        assert not fk.fit(np.exp, (-1, 1), max_size=8, on_failure="warn").report.converged


def test_the_memory_limit_ends_a_search_with_the_best_so_far(monkeypatch):
    monkeypatch.setenv("FRAMEKIT_MEMORY_LIMIT", "5MB")
    with pytest.raises(fk.ConvergenceError, match="memory") as caught:
        fk.fit("1/(1.01 - x*y - x/2)^2", "disk", tol=1e-13, dictionary="chebyshev")
    assert caught.value.best.size > 50


def test_a_fixed_size_solves_once_and_says_whether_it_is_enough():
    found = fk.fit(np.exp, (-1, 1), size=5)
    assert (found.size, found.report.converged, len(found.report.history)) == (5, False, 1)


def test_the_seed_alone_decides_the_result():
    first, again, other = (
        fk.fit("cos(300*x)", (-1, 1), dictionary=FOURIER, size=450, seed=seed).coefficients
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_progress_sees_the_history():
    seen = []
    assert fk.fit("cos(99*x)", (-1, 1), progress=seen.append).report.history == tuple(seen)


def test_executors_give_the_same_fit():
    expected = fk.fit(math.sin, (0, 9)).coefficients
    for pool in (ThreadPoolExecutor(2), ProcessPoolExecutor(2, get_context("spawn"))):
        with pool:
            assert np.array_equal(fk.fit(math.sin, (0, 9), executor=pool).coefficients, expected)
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        pytest.raises(fk.InputError, match="top level"),
    ):
        fk.fit(lambda x: x, (0, 1), executor=pool)


def test_a_prepared_frame_fits_many_functions_and_judges_each():
    fit = fk.prepare((-1, 1), 700, dictionary=FOURIER, solver="az")
    for p in (3, 200, 500):
        assert max_error(fit(f"sin({p}*x)"), lambda x, p=p: np.sin(p * x)) < 1e-9
    with pytest.raises(fk.ConvergenceError, match="larger size"):
        fit("sin(900*x)")
