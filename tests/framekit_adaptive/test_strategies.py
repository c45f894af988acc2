import numpy as np
import pytest

import framekit as fk
from support.tools import CONE_FRAME, FOURIER


@pytest.mark.parametrize(
    ("f", "dictionary"),
    [
        ("exp(x)", "chebyshev"),
        ("1/(1 + 400*x^2)", "chebyshev"),
        ("(1 - x)^1.5", "chebyshev"),
        ("1/(x - 1.1)", FOURIER),
        ("cos(300*x) + sign(x)", "augmented(chebyshev, ['sign(x)'])"),
        ("cos(500*x)", FOURIER),
        ("cos(5000*x)", FOURIER),
        ("sin(300*x^2)", FOURIER),
    ],
)
def test_the_sweep_is_within_two_percent_of_bisection(f, dictionary):
    sweep, bisection = (
        fk.fit(f, (-1, 1), dictionary=dictionary, strategy=s) for s in ("sweep", "bisection")
    )
    assert sweep.size <= bisection.size + max(4, 0.02 * bisection.size)


@pytest.mark.parametrize("p", [500, 777, 5000])
def test_a_predicted_size_needs_few_solves(p):
    history = fk.fit(f"cos({p}*x)", (-1, 1), dictionary=FOURIER).report.history
    assert sum(attempt.size > p / 2 and not np.isnan(attempt.error) for attempt in history) <= 3


@pytest.mark.parametrize("strategy", ["bisection", "sweep", "weighted(growth=1.5)"])
def test_only_valid_sizes_are_tried(strategy):
    found = fk.fit("exp(x) + hypot(x, y)*y", "disk", 1e-6, dictionary=CONE_FRAME, strategy=strategy)
    assert {attempt.size for attempt in found.report.history} <= set(found.dictionary.sizes(9999))


def test_the_coefficient_criterion_waits_for_small_coefficients():
    options = {"dictionary": FOURIER, "solver": "svd(1e-13)", "strategy": "bisection", "tol": 1e-4}
    plain, bounded = (
        fk.fit("1/(x - 1.2)", (-1, 1), criterion=c, **options)
        for c in ("residual", "coefficient(mu=5)")
    )
    norm = np.sqrt((1 / 0.2 - 1 / 2.2) / 2)
    assert bounded.report.coefficient_norm <= 5.5 * norm < plain.report.coefficient_norm


def test_the_random_points_catch_what_the_grid_aliases():
    options = {"dictionary": "chebyshev", "sampler": "grid", "strategy": "incremental"}
    blind, seeing = (
        fk.fit("cos(32*arccos(x))", (-1, 1), criterion=f"residual(points={q})", **options)
        for q in (0, 3)
    )
    assert (blind.size, seeing.size) == (1, 33)


def test_a_threshold_above_the_tolerance_is_named():
    with pytest.raises(fk.ConvergenceError, match="threshold"):
        fk.fit("exp(x)", (-1, 1), dictionary=FOURIER, solver="svd(1e-4)")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dictionary": "fourier(box=(-1, 1))"}, "cannot follow"),
        ({"dictionary": "weighted(chebyshev, ['sqrt(1 - x)'])"}, "cannot follow"),
        ({"dictionary": FOURIER, "criterion": "coefficient(mu=0.1)"}, "coefficients' norm"),
    ],
)
def test_a_fault_that_is_not_the_functions_is_named_early(options, cause):
    with pytest.raises(fk.ConvergenceError, match=cause) as caught:
        fk.fit("exp(x)", (-1, 1), **options)
    assert max(attempt.size for attempt in caught.value.best.report.history) < 10_000
