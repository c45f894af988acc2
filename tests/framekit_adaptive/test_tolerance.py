import numpy as np
import pytest

import framekit as fk
from framekit.plugin import Expression
from support import battery
from support.tools import l2_error

BOTH = pytest.mark.parametrize("dictionary", ["auto", "fourier"])


@pytest.mark.parametrize("number", range(0, 180, 7))
def test_a_slice_of_the_battery(number):
    case = battery.problem(number)
    reported, true = battery.errors(case)
    assert true <= case.tol
    assert true < 1e-14 or 1 / 3 < reported / true < 3


@BOTH
@pytest.mark.parametrize(
    ("f", "low", "high"),
    [
        ("cos(32*arccos(x))", -1, 1),
        ("exp(x) + cos(100*arccos(x))", -1, 1),
        ("cos(500*x)", -1, 1),
        ("exp(-12*(x + 4.9)^2)", -12, 12),
        ("1 + exp(-1e5*(x - 0.123)^2)", -1, 1),
        ("exp(x) + 1e-7*cos(3000*x)", -1, 1),
        ("(0.4 + 1j)*x", -1, 1),
        ("sin(500*x)/(500*x)", -1, 1),
        ("log((x + 3)/4)/(x - 1)", -1, 1),
        ("tanh(300*x)", -1, 1),
        ("sin(20*(x - 1e6))", 1e6, 1e6 + 1),
        ("sin(x)", 1e6, 1e6 + 1),
        ("exp(1e30*x)", 0, 1e-30),
        ("sin(x/1e50)", -1e50, 1e50),
        ("sin(x)", 283.72074879785936, 335.0101119042838),
    ],
)
def test_functions_that_fool_a_constructor(f, low, high, dictionary):
    found = fk.fit(f, (low, high), dictionary=dictionary)
    assert l2_error(found, Expression(f), low, high) <= 1e-10
    assert np.isfinite(found([low, high])).all()


@BOTH
@pytest.mark.parametrize("strategy", ["auto", "bisection", "incremental", "weighted"])
@pytest.mark.parametrize("domain", ["[-1, 1]", "disk"])
def test_zero_and_constants_have_size_one(domain, strategy, dictionary):
    for value in (0, -3.5):
        found = fk.fit(str(value), domain, dictionary=dictionary, strategy=strategy)
        assert found.coefficients == pytest.approx([value], rel=1e-13)


@BOTH
def test_scale_plays_no_part(dictionary):
    fits = [
        fk.fit(f"{scale}*sin(x)", (-1, 1), dictionary=dictionary) for scale in (1, 1e-200, 1e200)
    ]
    assert len({each.size for each in fits}) == 1
    assert l2_error(fits[1], lambda x: 1e-200 * np.sin(x)) < 1e-10


@BOTH
def test_rounding_noise_needs_atol(dictionary):
    def f(t):
        return np.sin(t - np.pi) + np.sin(-t - np.pi)

    assert fk.fit(f, (-1, 1), atol=1e-12, dictionary=dictionary).size == 1
    with pytest.raises(fk.ConvergenceError, match="atol"):
        fk.fit(f, (-1, 1), dictionary=dictionary)


@pytest.mark.parametrize(
    "f", ["log(x + 1 + 1e-7)", "1 + exp(-1e7*(1 + x))", "tanh(3000*(x - 0.2))"]
)
def test_what_is_nearly_singular_is_not_given_up(f):
    assert l2_error(fk.fit(f, (-1, 1)), Expression(f)) <= 1.1e-10


def test_atol_is_an_l2_norm_over_the_domain():
    found = fk.fit("sin(x/1e3)", (0, 1e4), tol=1e-15, atol=1e-4)
    x = np.linspace(0, 1e4, 9999)
    assert 1e-7 < np.sqrt(1e4 * np.mean((found(x) - np.sin(x / 1e3)) ** 2)) <= 1e-4


def test_a_spike_seen_by_any_earlier_sample_is_not_forgotten():
    spikes = []

    def f(x):
        spikes.append(x[0])
        return np.exp(x) + np.exp(-(((x - spikes[0]) / 1e-9) ** 2))

    with pytest.raises(fk.ConvergenceError):
        fk.fit(f, (-1, 1), strategy="bisection", max_size=64)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("f", ["sqrt(abs(x - 0.3))", "exp(x) + sign(x - 0.3)/100"])
def test_an_error_that_sits_at_one_point_is_measured(f, seed):
    found, (t, weights) = fk.fit(f, (-1, 1), 5e-4, seed=seed), battery.graded(1000, 20, 8)
    x, weights = np.append(-1 + 1.3 * t, 0.3 + 0.7 * t), np.append(1.3 * weights, 0.7 * weights)
    exact = Expression(f)(x)
    true = np.sqrt(weights @ (found(x) - exact) ** 2 / (weights @ exact**2))
    assert true <= 5e-4
    assert found.report.error == pytest.approx(true, rel=0.15)


def test_a_cusp_is_neither_missed_nor_extrapolated():
    found = fk.fit("cos(9*x + y)", "implicit('0 < y < x^4', box=((0, 1), (0, 1)))")
    t, weights = battery.graded(10, 3, 10)
    x, y = t[:, None], np.outer(t**4, t)
    squares = (found(x, y, outside="extend") - np.cos(9 * x + y)) ** 2
    assert np.sqrt((weights * t**4) @ squares @ weights / 0.1) < 1e-10


def test_a_rough_patch_is_not_excused_as_cancellation():
    with pytest.raises(fk.ConvergenceError):
        fk.fit("1 + (x < 1e-4)*sin(1e9*x)", (0, 1), 1e-6, max_size=999)


def test_a_small_island():
    found = fk.fit("cos(5*x + y)", "box((0, 1), (0, 1)) | disk((2, 0.5), 0.001)", max_size=400)
    assert found(2, 0.5) == pytest.approx(np.cos(10.5), abs=1e-6)


@pytest.mark.parametrize("strategy", ["sweep", "bisection"])
def test_a_singularity_that_has_its_weight_ends_no_search(strategy):
    f, frame = "cos(1000*x) + sign(x - 0.3)", "augmented(fourier, ['sign(x - 0.3)'])"
    found = fk.fit(f, (-1, 1), dictionary=frame, strategy=strategy)
    assert found.size == pytest.approx(4000 / np.pi, rel=0.03)


def test_evaluation_keeps_the_accuracy_of_a_tight_fit():
    f = "cos(1000*x)*exp(-30*x^2)"
    assert l2_error(fk.fit(f, (-1, 1), 3e-14), Expression(f)) < 3e-14


@pytest.mark.parametrize("p", [50_000, *np.geomspace(2e3, 1e5, 12)])
def test_a_long_plateau_is_not_given_up(p):
    assert fk.fit(lambda x: np.exp(x) + 1e-4 * np.cos(p * x), (-1, 1), 1e-9).size > p
    assert fk.fit(lambda x: np.cos(p * x), (-1, 1), 1e-9).size > p


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("low", "tol"), [(-1, 1e-10), (0, 1e-8)])
def test_cancellation_beside_a_zero_over_zero_is_no_error_of_the_fit(low, tol, seed):
    found = fk.fit("(1 - cos(x))/x^2", (low, 1), tol, seed=seed)
    assert l2_error(found, lambda x: np.sinc(x / (2 * np.pi)) ** 2 / 2, low, 1) <= tol
