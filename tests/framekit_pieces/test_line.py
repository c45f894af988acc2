"""Functions of one variable, with no hints."""

import math
import pickle
import re

import attrs
import mpmath
import numpy as np
import pytest
from numpy import cos, exp, inf, log, pi, sin, sqrt
from scipy import special

import framekit as fk
from framekit.plugin import IntervalDictionary
from framekit_pieces import Pieces
from support import rough_battery
from support.tools import framekit


def true_error(found, f, *edges, over=lambda x: 1):
    x, weights = rough_battery.rule(np.array(edges, float))
    return sqrt(
        weights @ abs((found(x) - f(x)) / over(x)) ** 2 / (weights @ abs(f(x) / over(x)) ** 2)
    )


@pytest.mark.parametrize("number", range(0, 990, 10))
def test_a_slice_of_the_battery(number):
    case = rough_battery.problem(number)
    reported, true = rough_battery.errors(case)
    assert true <= case.options["tol"]
    assert true < case.options["tol"] / 10 or 1 / 3 < reported / true < 3


@pytest.mark.parametrize(
    ("f", "high", "found_there"),
    [
        (sqrt, 1, "power 0.5 at x = 0"),
        (np.arccos, 1, "power 0.5 at x = 1"),
        (lambda x: x * log(x), 1, "logarithm at x = 0"),
        (lambda x: exp(x) + x**0.3 * cos(x), 1, "power 0.3 at x = 0"),
        (lambda x: sqrt(x) * exp(-x), 50, "power 0.5 at x = 0"),
        (special.ellipk, 1, "logarithm at x = 1"),
        (lambda x: 1 + (2 - x) ** -(1 / pi), 2, "power -0.31831 at x = 2"),
    ],
)
def test_a_singular_end_gets_its_weight(f, high, found_there):
    found = fk.fit(f, (0, high))
    assert found.size <= 100
    assert found.report.evaluations <= 10_000
    assert found_there in repr(found)
    assert true_error(found, f, 0, high) <= 1e-10


@pytest.mark.parametrize(
    ("f", "domain", "breaks"),
    [
        (lambda x: abs(x - 0.3), (-1, 1), [0.3]),
        (lambda x: exp(x) + abs(x - 1 / pi), (-1, 1), [1 / pi]),
        (lambda x: abs(sin(x)), (0, 30), pi * np.arange(1, 10)),
        (lambda x: np.floor(200 * x), (0, 1), np.arange(1, 200) / 200),
        (lambda x: 1 / (1 + 25 * x**2) + abs(x - 0.7), (-1, 1), [0.7]),
        (lambda x: cos(3000 * x) + abs(x), (-1, 1), [0]),
        (lambda x: 1.0 * (x > 0.3) + (x > 0.3 + 1e-9), (0, 1), [0.3, 0.3 + 1e-9]),
        (lambda x: x + (x > 0.5 + 1e-7), (0, 1), [0.5 + 1e-7]),
        (lambda x: math.log(abs(x - 0.3)), (0, 1), [0.3]),
        (lambda x: abs(x - 0.5) + sqrt(abs(x - 2)), "[0, 1] | [2, 3]", [0.5]),
        (lambda x: sqrt(x + 0j) * exp(1j * x), (-1, 1), [0]),
    ],
)
def test_breaks_are_found_to_rounding_and_no_others(f, domain, breaks):
    assert fk.fit(f, domain).breaks == pytest.approx(np.array(breaks), abs=1e-12, rel=0)


@pytest.mark.parametrize("step", [np.greater, np.greater_equal])
@pytest.mark.parametrize("place", [0.3, 0.5, 0])
def test_a_jump_keeps_the_value_at_its_own_point(step, place):
    x = np.array([place - 1e-16, place, place + 2e-16])
    assert fk.fit(lambda x: 1.0 * step(x, place), (-1, 1))(x) == pytest.approx(1.0 * step(x, place))


@pytest.mark.parametrize(
    "f",
    ["exp(x)", "1/(1 + 2500*x^2)", "cos(5000*x) + x", "tanh(300*x)", "cos(1000*x)*exp(-30*x^2)"],
)
def test_a_smooth_function_keeps_one_expansion(f):
    found = fk.fit(f, (-1, 1))
    assert (found.dictionary.name, len(found.breaks)) == ("chebyshev", 0)
    assert found.size == fk.fit(f, (-1, 1), dictionary="chebyshev").size


@pytest.mark.parametrize(
    "options", [{"size": 999}, {"dictionary": "chebyshev"}, {"strategy": "sweep"}]
)
def test_what_is_named_stays_global(options):
    assert fk.fit("abs(x)", (-1, 1), 1e-5, **options).dictionary.name == "chebyshev"


@pytest.mark.parametrize(
    ("f", "domain", "expected"),
    [
        ("1/sqrt(1 - x^2)", (-1, 1), pi),
        ("x^-0.9", (0, 1), 10),
        ("(1 - x)^-0.99", (0, 1), 100),
        ("x^-0.9 + x^-0.8 + x^-0.7", (0, 1), 15 + 10 / 3),
        ("log(x)/sqrt(x)", (0, 1), -4),
        ("1/pi/(1 + x^2)", "[-inf, inf]", 1),
        ("x*exp(-(x - 800)^2/2)/sqrt(2*pi)", (-inf, inf), 800),
        ("exp(-(x - 33333)^2/2)/sqrt(2*pi)", (-inf, inf), 1),
        ("x^5*exp(-x)", (0, inf), 120),
        ("(1 - x)^-1.1", (-inf, 0), 10),
        ("exp(-x/1e9)", (0, inf), 1e9),
        ("exp(-1e9*x)", (0, inf), 1e-9),
        ("exp(1e6 - x)", (1e6, inf), 1),
        ("sin(x)*exp(-x/10)", (0, inf), 100 / 101),
        ("x^3/(exp(x) - 1)", (0, inf), pi**4 / 15),
        ("sqrt(x)/(exp(x) - 1)", (0, inf), special.gamma(1.5) * special.zeta(1.5)),
        ("exp(x)/(1 + exp(x))^2", (-inf, inf), 1),
        (lambda x: 1 / math.cosh(x), (-inf, inf), pi),
        ("exp(-x^2/2)/sqrt(2*pi)", (-1e5, 1e5), 1),
        ("exp(-(x - 31415)^2/2)/sqrt(2*pi)", (-1e5, 1e5), 1),
        ("1e-5 + exp(-x^2/2)/sqrt(2*pi)", (-1e5, 1e5), 3),
    ],
)
def test_integrals(f, domain, expected):
    assert fk.fit(f, domain).integral() == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("dictionary", ["auto", "weighted(chebyshev, ['(1 - x^2)^-0.5'])"])
def test_an_antiderivative_holds_right_up_to_a_pole(dictionary):
    near = 10.0 ** -np.arange(1, 17)
    x = np.concatenate([np.linspace(-1, 1, 101), 1 - near, near - 1])
    found = fk.fit("1/sqrt(1 - x^2)", (-1, 1), dictionary=dictionary).antiderivative()
    assert abs(found(x) - np.arcsin(x) - pi / 2).max() < 1e-10


@pytest.mark.parametrize(
    ("f", "exact", "x"),
    [
        (lambda x: x**-3.0, lambda x: x**-3, np.geomspace(1, 1e6, 999)),
        (lambda x: special.ndtr(-x), lambda x: mpmath.ncdf(-x), np.linspace(0, 30, 999)),
    ],
)
def test_nine_digits_everywhere(f, exact, x):
    found = fk.fit(f, (x[0], x[-1]), norm="relative")
    assert abs(found(x) / [float(exact(each)) for each in x] - 1).max() < 1e-10


def test_the_normal_quantile():
    assert true_error(fk.fit(special.ndtri, (0, 1)), special.ndtri, 0, 1) <= 1e-10


def test_poles_are_measured_over_their_weight_and_the_report_says_so():
    found = fk.fit(np.tan, (0, 5))
    assert "not square-integrable at x = 1.570796327, 4.71238898" in found.report.message
    x = np.linspace(0, 5, 99_999)
    assert np.linalg.norm((found(x) - np.tan(x)) * cos(x)) <= 1e-10 * np.linalg.norm(sin(x))
    assert fk.fit("x^-0.49", (0, 1)).report.message == ""
    assert "over its weight" in fk.fit("log(x)", (0, 1), norm="max").report.message


def test_a_pole_just_beyond_the_end_is_not_taken_for_one_at_it():
    assert fk.fit("1/x", (1e-20, 1)).integral() == pytest.approx(20 * log(10), rel=1e-9)
    assert "logarithm" not in repr(fk.fit(log, (1e-6, 1e6)))


def test_a_function_that_tends_to_a_constant_is_measured_in_the_max_norm():
    found, x = fk.fit(np.arctan, (-inf, inf)), np.append(np.sinh(np.linspace(-60, 60, 999)), inf)
    assert abs(found(x) - np.arctan(x)).max() <= 1e-10 * pi / 2
    assert "max norm" in found.report.message


@pytest.mark.parametrize("domain", [(0, 1), (0, inf), "disk"])
def test_a_zero_is_not_confident(domain):
    with pytest.warns(fk.FramekitWarning, match="zero at all .* give a domain close around it"):
        assert not fk.fit(lambda *x: 0 * x[0], domain).coefficients.any()


def test_a_peak_too_narrow_to_find_is_found_as_the_warning_says():
    def f(x):
        return exp(-(((x - 0.4321) / 1e-9) ** 2))

    with pytest.warns(fk.FramekitWarning, match="narrow peak"):
        fk.fit(f, (0, 1))
    assert fk.fit(f, (0.43209, 0.43211), 1e-6).integral() == pytest.approx(
        1e-9 * sqrt(pi), rel=1e-6
    )


def refusal(f, domain, **options):
    with pytest.raises(fk.ConvergenceError) as caught:
        fk.fit(f, domain, **options)
    return str(caught.value), caught.value.best


@pytest.mark.parametrize(
    ("f", "domain", "options", "cause", "shorter"),
    [
        ("sin(1/x)", (0, 1), {}, "ever faster near x = 0; .* stops short", (1e-3, 1)),
        ("sin(x)", (0, inf), {}, "keeps oscillating toward x = inf; .* bounded", (0, 99)),
        (
            "sin(x)/x",
            (-inf, -1),
            {},
            "toward x = -inf, and decays too slowly; .* bounded",
            (-99, -1),
        ),
        ("log(x)", (1, inf), {}, "grows without bound toward x = inf; .* bounded", (1, 1e9)),
        ("ndtri(x)", (0, 0.5), {"norm": "max"}, "singular at x = 0 .* stops short", (1e-99, 0.5)),
    ],
)
def test_what_is_out_of_reach_is_refused_with_a_remedy(f, domain, options, cause, shorter):
    assert re.search(cause, refusal(f, domain, **options)[0])
    assert fk.fit(f, shorter, **options).report.converged


@pytest.mark.parametrize("dictionary", ["auto", "pieces"])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda y: y + 1e-6 * np.random.default_rng(y.size).standard_normal(y.shape),
        lambda y: y.round(6),
        lambda y: y.round(3),
        lambda y: y.astype(np.float32),
    ],
)
def test_noise_is_named_and_never_turns_into_pieces(spoil, dictionary):
    def f(x):
        return spoil(exp(x) + abs(x - 0.3))

    message, best = refusal(f, (0, 1), dictionary=dictionary)
    assert len(best.breaks) < 20
    tol = float(re.search(r"noise of about .*; ask for (\S+),", message)[1])
    assert true_error(fk.fit(f, (0, 1), tol), lambda x: exp(x) + abs(x - 0.3), 0, 0.3, 1) < tol


def test_a_thousand_steps_are_a_staircase_still():
    assert len(fk.fit("floor(x)", (0, 1000)).breaks) == 999


def test_max_size_holds_for_pieces():
    message, best = refusal("abs(sin(x))", (0, 30), max_size=60)
    assert "max_size=60" in message
    assert best.size <= 60
    assert fk.fit("abs(sin(x))", (0, 30), max_size=200).size <= 200


def test_given_breaks_stay_and_others_are_still_found():
    assert list(fk.fit("abs(x - 0.3)", (0, 2), breaks=[1, "pi/2", 2]).breaks) == [0.3, 1, pi / 2]
    assert fk.fit("abs(x)", (-1, 1), breaks=[0], size=4).integral() == pytest.approx(1, 1e-13)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"breaks": [2]}, "outside"),
        ({"breaks": [np.nan]}, "finite"),
        ({"breaks": ["x - 1"]}, "a number"),
        ({"breaks": object()}, "a list"),
        ({"norm": "l1"}, "'max' or 'relative'"),
        ({"norm": "max", "criterion": "residual"}, "use verified"),
        ({"domain": (inf, 0)}, "reversed"),
        ({"domain": (0, inf), "dictionary": "fourier"}, r"pieces\(fourier\)"),
        ({"domain": (0, inf), "size": 9}, "no size"),
        ({"domain": "[0, inf] | [-2, -1]"}, "bounded"),
        ({"f": "sqrt(x)", "domain": (-1, 1), "dictionary": "pieces"}, "nan at and around"),
        (
            {"dictionary": "pieces(chebyshev, box=(0, 1), parts=[(0, 0.6, 2), (0.5, 1, 2)])"},
            "overlap",
        ),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(fk.InputError, match=cause):
        fk.fit(**{"f": "exp(-x)", "domain": (0, 1)} | options)


@attrs.frozen
class Legendre(IntervalDictionary):
    """A stranger's, with nothing but a matrix."""

    name = "legendre"

    def matrix(self, points, size):
        return np.polynomial.legendre.legvander(self.reference(points), size - 1)


@pytest.mark.parametrize("base", ["fourier", Legendre()], ids=str)
def test_any_base_dictionary(base):
    def f(x):
        return sqrt(x) + abs(x - 0.3) * cos(x)

    found = fk.fit(f, (0, 1), dictionary=Pieces(base))
    assert true_error(found, f, 0, 0.3, 1) <= 1e-10
    assert list(found.breaks) == [0.3]
    assert found.derivative()(0.25) == pytest.approx(1 - cos(0.25) - 0.05 * sin(0.25), abs=1e-6)
    area = float(mpmath.quad(lambda x: mpmath.sqrt(x) + abs(x - 0.3) * mpmath.cos(x), [0, 0.3, 1]))
    assert [found.integral(), found.antiderivative()(1)] == pytest.approx([area] * 2, abs=1e-10)


def test_f_is_called_inside_only_and_once_at_each_point():
    seen = []
    found = fk.fit(lambda x: (seen.append(x), sqrt(x) + np.floor(5 * x))[1], (0, 1))
    points = np.concatenate(seen)
    assert 0 <= points.min() < points.max() <= 1
    assert found.report.evaluations == len(points) == len(np.unique(points))


def test_saving_and_pickling(tmp_path):
    found = fk.fit("sqrt(x)/(1 + x^2) + (x < 2)", (0, inf), norm="max")
    found.save(tmp_path / "fit.json")
    x = np.geomspace(1e-9, 1e9, 99)
    assert b"._" not in pickle.dumps(found.dictionary)
    for again in (fk.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(found))):
        assert np.array_equal(again(x), found(x))
        assert (again.report.norm, repr(again)) == ("max", repr(found))
        assert again.integral() == pytest.approx(2 + pi / sqrt(2), 1e-9)


def test_the_command_line():
    arguments = "fit", "sqrt(x) + abs(x - 1)", "--domain", "[0, 2]", "--norm", "max"
    done = framekit(*arguments, "--breaks", "1, pi/2")
    assert "found       3 pieces; power 0.5 at x = 0\n" in done.stdout
    assert framekit("fit", "exp(-x^2)", "--domain", "[-inf, inf]").returncode == 0
    without = {"FRAMEKIT_DISABLE_PLUGINS": "pieces"}
    assert framekit("fit", "exp(x)", "--domain", "[0, 1]", **without).returncode == 0
    assert framekit("fit", "sign(x)", "--domain", "[-1, 1]", **without).returncode == 1


def test_a_kink_on_a_domain_with_a_gap():
    found = fk.fit("abs(x - 0.7)", "[-2, -1] | [0.5, 1]")
    assert found([-1.5, 0.6, 0.7, 1]) == pytest.approx([2.2, 0.1, 0, 0.3], abs=1e-9)
    assert max(attempt.size for attempt in found.report.history) < 3000
