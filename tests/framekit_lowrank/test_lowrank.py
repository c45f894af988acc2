import numpy as np
import pytest

import framekit as fk
from support.many_problems import MODELS, sobol_points, true_error


@pytest.mark.parametrize(("name", "rank"), [("Gaussian", 1), ("ridge", 2), ("wing", 2)])
def test_the_ranks_are_those_of_the_function(name, rank):
    """A product has rank 1. A cosine of a sum has 2, and so has the sum of two products."""
    f, sides = MODELS[name]
    fit = fk.fit(f, sides, dictionary="lowrank")
    assert set(fit.dictionary.ranks) == {rank}
    assert true_error(fit, f, sobol_points(sides)) <= 1e-10


def test_each_axis_gets_its_own_degree():
    fit = fk.fit("cos(40*x1)*x2^2 + x4", [(-1, 1)] * 4, dictionary="lowrank")
    waves, square, unused, line = fit.dictionary.counts
    assert waves > 40
    assert max(square, unused, line) <= 5


def test_one_axis_has_at_most_400_functions():
    assert fk.fit("cos(330*x1) + x4", [(-1, 1)] * 4, tol=1e-6).report.converged
    with pytest.raises(fk.ConvergenceError, match="too high a degree"):
        fk.fit("cos(420*x1) + x4", [(-1, 1)] * 4, tol=1e-6, dictionary="lowrank")


def test_the_first_axis_may_meet_only_the_last():
    sides = [(-1, 1)] * 32
    fit = fk.fit("sin(x1*x32) + x7", sides, tol=1e-8, dictionary="lowrank")
    assert true_error(fit, lambda *x: np.sin(x[0] * x[31]) + x[6], sobol_points(sides)) <= 1e-8


def test_the_cores_are_the_coefficients():
    fit = fk.fit("x1*x2 + x3*x4", [(-1, 1)] * 4, dictionary="lowrank(chebyshev)")
    point, product = np.array([0.3, -0.2, 0.5, 0.7]), np.ones((1, 1))
    for x, core in zip(point, fit.dictionary.cores(fit.coefficients), strict=True):
        product = product @ np.polynomial.chebyshev.chebval(x, np.swapaxes(core, 0, 1))
    assert product.item() == pytest.approx(0.29)


def test_max_size_bounds_the_coefficients():
    f, sides = MODELS["Black–Scholes"]
    with pytest.raises(fk.ConvergenceError, match="max_size=500") as failure:
        fk.fit(f, sides, dictionary="lowrank", max_size=500)
    assert failure.value.best.size <= 500


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"domain": "disk"}, "use sparse"),
        ({"strategy": "bisection"}, "no matrix"),
        ({"dictionary": "lowrank(bspline)"}, "stay as the size grows"),
        ({"dictionary": "lowrank(chebyshev, ranks=[2])"}, "one rank fewer"),
    ],
)
def test_what_a_train_cannot_do_is_refused(options, message):
    with pytest.raises(fk.InputError, match=message):
        fk.fit("x", **{"domain": [(0, 1)] * 4, "dictionary": "lowrank", **options})
