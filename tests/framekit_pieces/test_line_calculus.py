"""What can be done with a fit in pieces."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy import cos, exp, inf, log, pi, sin, sqrt
from scipy import special

import framekit as fk
from framekit import fit
from framekit.plugin import Expression
from support.tools import l2_error, max_error


@pytest.mark.parametrize(
    ("f", "domain", "options", "expected"),
    [
        ("abs(sin(5*x))^3", (-1, 1), {}, [-pi / 5, 0, pi / 5]),
        ("abs(sin(5*x))^3", (-1, 1), {"dictionary": "chebyshev"}, [-pi / 5, 0, pi / 5]),
        ("abs(sin(x))", (0, 30), {}, pi * np.arange(10)),
        ("tan(x)", (0, 5), {}, [0, pi]),
        ("1/x", (-1, 1), {}, []),
        ("sign(x - 0.3)", (-1, 1), {}, []),
        ("floor(x) - 2.5", (0, 5), {}, []),
        ("where(x < 0, x, 1)", (-1, 1), {}, []),
        ("sqrt(abs(x - 0.3)) - 0.1", (0, 1), {}, [0.29, 0.31]),
        ("x*log(x)", (0, 2), {}, [0, 1]),
        ("(x - 3)*exp(-x^2/9)", (-inf, inf), {}, [3]),
        ("(x - 300)/(1 + x^2)", (-inf, inf), {}, [300]),
        ("1/(1 + x^2)", (-inf, inf), {}, []),
        ("x^-3", (1, 1e6), {"norm": "relative"}, []),
    ],
)
def test_roots(f, domain, options, expected):
    assert fit(f, domain, **options).roots() == pytest.approx(np.array(expected), abs=1e-6)


def test_extrema():
    assert fit("x^5*exp(-x)", (0, inf)).maximum() == pytest.approx((5, 5**5 * exp(-5)))
    assert fit("x*log(x)", (0, 2)).minimum() == pytest.approx((exp(-1), -exp(-1)))
    assert fit("abs(x - 0.3)", (0, 1)).minimum() == pytest.approx((0.3, 0), abs=1e-12)
    assert fit("x*(x < 0.6)", (0, 1)).maximum() == pytest.approx((0.6, 0.6))
    assert fit("1/x", (0, 1)).maximum() == (0, inf)


def test_derivatives():
    assert fit(sqrt, (0, 1)).derivative()([1e-20, 0.25]) == pytest.approx([5e9, 1])
    assert fit("x*log(x)", (0, 1)).derivative(2)(0.25) == pytest.approx(4)
    assert fit(np.arccos, (0, 1)).derivative()(0.6) == pytest.approx(-1.25)
    slope = fit(np.arctan, (-inf, inf)).derivative()
    assert [slope(-3), slope(1e5), slope.integral()] == pytest.approx([0.1, 1e-10, pi])


def test_norms_and_integrals_that_diverge():
    assert fit(log, (0, 1)).norm() == pytest.approx(sqrt(2), 1e-12)
    assert fit("(1 + x)^-0.6", (0, inf)).norm() == pytest.approx(sqrt(5), 1e-9)
    for found in (fit("1/x", (0, 1)), fit("tanh(x)", (0, inf)), fit("1/x", (1, inf))):
        with pytest.warns(fk.FramekitWarning, match="diverges"):
            assert found.integral() == inf
        with pytest.raises(fk.InputError, match="diverges at"):
            found.antiderivative()


def test_functions_that_make_kinks_and_jumps():
    f, g = fit(sin, (0, 10)), fit(cos, (0, 10))
    assert max_error(abs(f), lambda x: abs(sin(x))) < 1e-9
    assert max_error(np.sign(f), lambda x: np.sign(sin(x))) < 1e-9
    assert np.maximum(f, g).breaks == pytest.approx(pi * np.array([0.25, 1.25, 2.25]))
    assert not np.maximum(f - 2, 0).coefficients.any()
    dip = abs(fit("x^2 - 1e-8", (-1, 1), 1e-13))
    assert dip(0) == pytest.approx(1e-8, rel=1e-4)
    assert np.sign(fit("x*exp(-x^2)", (-inf, inf)))([-1, 1]) == pytest.approx([-1, 1])


def test_arithmetic():
    root, kink = fit(sqrt, (0, 1)), fit("abs(x - 0.3)", (0, 1))
    mixed = root * kink + fit(sin, (0, 1)) - 2 * root + 1
    assert l2_error(mixed, lambda x: sqrt(x) * (abs(x - 0.3) - 2) + sin(x) + 1, 0, 1) < 1e-9
    product = fit("exp(-x^2)", (-inf, inf)) * fit("1/(1 + x^2)", (-inf, inf))
    assert product.integral() == pytest.approx(pi * np.e * special.erfc(1), 1e-9)
    narrow = fit("exp(-(x - 31415)^2)", (-1e5, 1e5))
    assert (narrow * (narrow + 1)).integral() == pytest.approx(sqrt(pi / 2) + sqrt(pi), 1e-8)
    small = fit("x^-3", (1, 1e6), norm="relative")
    assert sqrt(small)(1e6) == pytest.approx(1e-9, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("f", "domain", "y", "x"),
    [
        ("exp(x)", (0, 1), [1, 2, np.e], [0, log(2), 1]),
        ("x^2", (0, 2), [0, 1e-6, 4], [0, 1e-3, 2]),
        ("cos(x)", (0, pi), [-0.99, 0.3], np.arccos([-0.99, 0.3])),
        ("log(x)", (0, 2), [-30, -3], exp([-30, -3])),
        ("x + (x > 0.5)", (0, 1), [0.2, 1, 1.7], [0.2, 0.5, 0.7]),
    ],
)
def test_inverse(f, domain, y, x):
    assert fit(f, domain).inverse()(y) == pytest.approx(x, abs=1e-9)


@pytest.mark.parametrize(
    ("density", "quantile"),
    [
        ("exp(-x^2/2)/sqrt(2*pi)", special.ndtri),
        ("1/pi/(1 + x^2)", lambda p: np.tan(pi * (p - 0.5))),
    ],
)
def test_a_quantile_function_from_a_density(density, quantile):
    p = np.array([0.001, 0.3, 0.975])
    assert fit(density, (-inf, inf)).antiderivative().inverse()(p) == pytest.approx(
        quantile(p), 1e-8
    )


@pytest.mark.parametrize(
    ("f", "cause"), [("sin(x)", r"turns .* x = 1\.5[67]"), ("3", "flat"), ("1j*x", "complex")]
)
def test_what_has_no_inverse(f, cause):
    with pytest.raises(fk.InputError, match=cause):
        fit(f, (0, 5)).inverse()


def test_to_chebyshev_fits_again():
    found = fit("x*log(x)", (0, 1))
    assert found.dictionary.name == "pieces"
    assert l2_error(found.to_chebyshev(), lambda x: x * log(x), 0, 1) < 2e-10
    with pytest.warns(fk.FramekitWarning, match="only to"):
        fit("sign(x)", (-1, 1)).to_chebyshev()


def test_plots_mark_the_breaks_and_keep_poles_and_infinity_in_frame():
    ax = fit("tan(x)", (0, 3)).plot(ax=Figure().subplots())
    assert pi / 2 in [segment[0, 0] for segment in ax.collections[0].get_segments()]
    assert 5 < ax.get_ylim()[1] < 100
    low, high = fit("exp(-(x - 800)^2)", (-inf, inf)).plot(ax=Figure().subplots()).get_xlim()
    assert 790 < low < 798 < 802 < high < 810


@pytest.mark.parametrize(
    ("f", "domain", "expected"),
    [
        ("x^-0.95*log(x)", (0, 1), -400),
        ("log(1 - x^2)/sqrt(1 - x^2)", (-1, 1), -2 * pi * log(2)),
        ("log(x)/x^2", (1, inf), 1),
        ("log(1 - exp(-x))", (0, inf), -(pi**2) / 6),
        ("1/sqrt(exp(x) - 1)", (0, inf), pi),
        ("x^3/expm1(x/1.2e14)", (0, inf), pi**4 / 15 * 1.2e14**4),
        ("x^2*exp(-2*x/5.3e-11)", (0, inf), 5.3e-11**3 / 4),
    ],
)
def test_integrals_with_logarithms_cancellation_and_far_scales(f, domain, expected):
    assert fit(f, domain).integral() / expected == pytest.approx(1, 1e-9)


def test_an_end_that_is_like_no_power_casts_doubt_on_the_integral():
    with pytest.warns(fk.FramekitWarning, match="like no power toward x = inf"):
        fit("1/(x*log(x))", (2, inf)).integral()


def test_a_formula_that_overflows_before_it_settles():
    with pytest.raises(fk.ConvergenceError, match="not yet settled"):
        fit("i0(x)*exp(-x)", (0, inf))
    assert fit("i0(x)*exp(-x)", (0, 600))(500) == pytest.approx(special.i0e(500))


def test_a_pole_in_a_difference_that_cancels():
    found = fit("1/(cos(x) - 0.9)", (0, 2))
    assert found.breaks == pytest.approx([np.arccos(0.9)])
    assert found(0.45) == pytest.approx(1 / (cos(0.45) - 0.9), 1e-8)
    assert fit(np.tan, (0, 5)).maximum() == pytest.approx((pi / 2, inf))


def test_the_error_of_an_operand_is_not_followed():
    sinc = fit(sin, (0, 1)) / fit("x", (0, 1))
    assert sinc.integral() == pytest.approx(special.sici(1)[0], 1e-9)
    assert (1 - fit("-expm1(-x)", (0, inf))).integral() == pytest.approx(1, 1e-9)
    assert sqrt(fit("exp(-x^2)", (-10, 10)))(1) == pytest.approx(exp(-0.5))


@pytest.mark.parametrize(
    ("f", "domain"),
    [
        ("exp(1j*x)", (0, 1)),
        ("cos(500*x) + x", (0, 1)),
        ("x^0.3*log(x) + (x > 0.3)", (0, 1)),
        ("1/sqrt(1 - x)", (0, 1)),
        ("exp(-x^2)", (-inf, inf)),
    ],
)
def test_one_point_at_a_time(f, domain):
    found, x = fit(f, domain), [1e-20, 0.1, 0.3, 0.31, 0.999]
    assert [found(each) for each in x] == pytest.approx(Expression(f)(np.array(x)), abs=1e-8)
    assert isinstance(found(0.5), np.number)


def test_one_value_of_a_fit_whose_tails_have_no_functions():
    found = fk.fit("x*exp(-x^2)", (-np.inf, np.inf))
    assert found(0.5) == pytest.approx(0.5 * np.exp(-0.25))
