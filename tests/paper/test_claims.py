"""Quick versions of the paper's claims. Published figures are from its text and its plots' data."""

import numpy as np
import pytest
import scipy.special

import framekit as fk
from support.tools import CONE_FRAME, FOURIER, l2_error, max_error

WIDE = "chebyshev(box=(-2, 2))"
RULE = {"criterion": "residual", "strategy": "bisection"}
X = np.linspace(-1, 1, 2001)


def exp_cos(x):
    return np.exp(np.cos(8 * np.pi * x))


def test_an_extension_has_no_gibbs_phenomenon():
    series, extension = (
        fk.fit("x", (-1, 1), size=201, dictionary=f"fourier(box=(-{b}, {b}))", sampler="grid(20)")
        for b in (1, 2)
    )
    overshoot = 2 / np.pi * scipy.special.sici(np.pi)[0]
    assert series.maximum()[1] == pytest.approx(overshoot, abs=0.015)
    assert abs(extension(X) - X).max() < 1e-10


def test_the_coefficients_of_exp_in_the_basis():
    published = [1.2660658777520084, 1.1303182079849698, 0.2714953395340765, 0.04433684984866382]
    coefficients = fk.fit(np.exp, (-1, 1), size=20, dictionary="chebyshev").coefficients
    assert coefficients[:4] == pytest.approx(published, abs=1e-14, rel=0)
    assert coefficients[[9, 13]] == pytest.approx(
        [1.1036771749985444e-8, 3.99195569e-14], abs=1e-14, rel=0
    )


@pytest.mark.parametrize("sampler", ["grid", "auto"])
def test_a_frame_converges_without_coefficient_decay(sampler):
    small, large = (
        fk.fit(np.exp, (-1, 1), size=n, dictionary=WIDE, solver="svd(1e-14)", sampler=sampler)
        for n in (20, 40)
    )
    assert abs(small(X) - np.exp(X)).max() < 1e-12
    assert abs(large(X) - np.exp(X)).max() < 1e-10
    assert abs(large.coefficients[20:]).max() > 0.01


@pytest.mark.parametrize("solver", ["svd", "qr", "az"])
@pytest.mark.parametrize(("strategy", "solves"), [("weighted", 61), ("weighted(growth=1.5)", 12)])
def test_incremental_weights_restore_the_decay(strategy, solves, solver):
    plain, weighted = (
        fk.fit(np.exp, (-1, 1), size=61, dictionary=WIDE, solver=f"{solver}(1e-14)", strategy=s)
        for s in ("auto", strategy)
    )
    assert abs(weighted.coefficients[25:]).max() < 1e-8 < 0.05 < abs(plain.coefficients[25:]).max()
    assert l2_error(weighted, np.exp) < 1e-10
    assert len(weighted.report.history) <= solves


@pytest.mark.parametrize("epsilon", [1e-12, 1e-9, 1e-6, 1e-3])
def test_the_coefficient_norm_peaks_and_settles_as_the_residual_reaches_epsilon(epsilon):
    early, late = (
        fk.fit(
            exp_cos, (-1, 1), size=n, dictionary=FOURIER, solver=f"svd({epsilon})", sampler="grid"
        ).report
        for n in (60, 450)
    )
    assert 1e-4 < early.coefficient_norm * epsilon < 1
    assert late.residual < epsilon
    assert late.coefficient_norm < 3


def test_delta_epsilon_and_scale():
    def fit(scale, delta, epsilon):
        options = {
            "dictionary": "fourier(box=(0, 1))",
            "solver": f"svd({epsilon})",
            "max_size": 256,
        }
        return fk.fit(lambda x: scale * exp_cos(x), (0, 0.5), delta, **options, **RULE)

    plain, scaled = fit(1, 1e-6, 1e-8), fit(1e6, 1e-6, 1e-8)
    assert plain.size == scaled.size
    assert scaled.report.coefficient_norm == pytest.approx(1e6 * plain.report.coefficient_norm)
    assert (
        fit(1, 1e-3, 1e-10).report.coefficient_norm
        > 1e3 * fit(1, 1e-3, 1e-4).report.coefficient_norm
    )
    with pytest.raises(fk.ConvergenceError):
        fit(1, 1e-10, 1e-3)


def test_a_tolerance_below_the_noise_resolves_the_noise():
    above, below = (
        fk.fit(
            "exp(x) + 1e-6*cos(2000*pi*x)",
            (0, 0.5),
            delta,
            dictionary="fourier(box=(0, 1))",
            **RULE,
        ).size
        for delta in (1e-5, 1e-7)
    )
    assert above < 20
    assert below == pytest.approx(2000, rel=0.02)  # a cosine and a sine for each of 1000 periods


@pytest.mark.parametrize("f", [np.ones_like, lambda x: np.exp(np.cos(5 * x))])
@pytest.mark.parametrize(
    ("sampler", "jump", "factor"), [("gram", 1e-5**0.5, 1), ("refined", 1e-5, 1.5)]
)
def test_convergence_is_monotone_up_to_the_theorems_jumps(f, sampler, jump, factor):
    x, weights = np.polynomial.legendre.leggauss(200)
    fits = [
        fk.fit(f, (-1, 1), size=n, dictionary=FOURIER, solver="svd(1e-5)", sampler=sampler)
        for n in range(1, 60)
    ]
    errors = np.array([np.sqrt(weights @ (fit(x) - f(x)) ** 2 / 2) for fit in fits])
    norms = np.array([fit.report.coefficient_norm for fit in fits])
    assert (errors[1:] <= factor * (errors + jump * norms)[:-1]).all()


@pytest.mark.parametrize("sampler", ["grid", "auto"])
@pytest.mark.parametrize("solver", ["svd", "az"])
def test_cos_500x_needs_642_functions(solver, sampler):
    found = fk.fit(
        "cos(500*x)", (-1, 1), dictionary=FOURIER, solver=solver, sampler=sampler, **RULE
    )
    assert abs(found.size - 642) <= 6


@pytest.mark.parametrize("p", [10, 36, 87, 150])
def test_bisection_is_nearly_optimal(p):
    bisection, incremental = (
        fk.fit(f"cos({p}*x)", (-1, 1), dictionary=FOURIER, criterion="residual", strategy=s).size
        for s in ("bisection", "incremental")
    )
    assert 0 <= bisection - incremental <= 4


def cone(p):
    return lambda x, y: (
        np.cos(p * np.pi * (x + y)) + np.hypot(x, y) * np.sin(1 + p * np.pi * (x + y))
    )


@pytest.mark.parametrize("options", [{"criterion": "residual"}, {"sampler": "grid", **RULE}])
@pytest.mark.parametrize(
    ("thirds", "published"), list(enumerate([2, 91, 128, 171, 231, 288, 325, 392, 450, 528]))
)
def test_the_singular_function_on_a_disk(thirds, published, options):
    assert (
        fk.fit(cone(thirds / 3), "disk(radius=0.9)", 1e-6, dictionary=CONE_FRAME, **options).size
        <= published
    )


def test_the_fourier_frame_of_the_text_works_too():
    frame = CONE_FRAME.replace("chebyshev", "fourier")
    exact, inexact = (
        fk.fit(cone(p), "disk(radius=0.9)", 1e-4, dictionary=frame) for p in (1, 1 / 3)
    )
    assert exact.size <= 18
    assert max_error(inexact, cone(1 / 3)) < 3e-3
