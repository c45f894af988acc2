"""A derivative knows its error. Any warning that a test does not expect is an error."""

import re

import numpy as np
import pytest

import framekit as fk
from support.tools import true_error


@pytest.mark.parametrize(
    ("f", "domain", "order", "exact"),
    [
        ("sin(x)", (0, 7), 1, "cos(x)"),
        ("sin(x)", (0, 7), 4, "sin(x)"),
        ("exp(x)", (0, 1e-4), 2, "exp(x)"),
        ("1e6 + sin(x)", (0, 5), 2, "-sin(x)"),
        ("1/(1 + 25*x^2)", (-1, 1), 1, "-50*x/(1 + 25*x^2)^2"),
        ("abs(x - 0.3) + sin(5*x)", (0, 1), 2, "-25*sin(5*x)"),
        ("exp(x)*sin(2*y)", "disk", 1, "exp(x)*sin(2*y)"),
    ],
)
def test_the_estimate_is_within_a_factor_of_twenty(f, domain, order, exact):
    found = fk.fit(f, domain).derivative(order)
    assert found.report.converged
    assert 1 / 20 < found.report.error / true_error(found, exact) < 20


def test_the_estimate_for_data():
    x = np.linspace(0, 1, 500)
    noise = 0.05 * np.random.default_rng(0).normal(size=len(x))
    found = fk.fit_data(x, np.sin(5 * x) + noise).derivative()
    assert 1 / 5 < found.report.error / true_error(found, "5*cos(5*x)") < 5


def test_a_stretch_with_no_correct_digit_is_named():
    fit = fk.fit("abs(x - 0.3) + abs(x - 0.300001) + sin(5*x)", (0, 1))
    slope = fit.derivative()
    with pytest.warns(fk.FramekitWarning, match="no correct digit") as caught:
        at_once, in_turn = fit.derivative(2), slope.derivative()
    assert at_once.report.error == in_turn.report.error
    assert not at_once.report.converged
    low, high = map(float, re.search(r"\[(.*), (.*)\]", str(caught[0].message)).groups())
    assert 0.299 < low < 0.3000005 < high < 0.301
    assert caught[0].filename == __file__


@pytest.mark.parametrize(("width", "order"), [(1e-4, 4), (1e-6, 3), (1e-8, 2)])
def test_a_short_stretch_of_a_curve_is_no_polynomial(width, order):
    with pytest.warns(fk.FramekitWarning, match="no correct digit"):
        assert fk.fit("exp(x)", (0, width)).derivative(order).report.error > 0.1


def test_an_order_beyond_the_series_is_not_zero_in_silence():
    with pytest.warns(fk.FramekitWarning, match=r"no correct digit on \[0, 1\]"):
        fk.fit("exp(x)", (0, 1)).derivative(12)


@pytest.mark.parametrize(
    ("f", "domain"),
    [
        ("3", (0, 1)),
        ("abs(x)", (-1, 1)),
        ("1/x^2 + sin(x)", (0, 3)),
        ("exp(-x^2)", (-np.inf, np.inf)),
        ("tanh(1e4*(x - 0.2))", (0, 1)),
        ("y", "disk"),
    ],
)
def test_zeros_poles_and_tails_raise_no_alarm(f, domain):
    assert fk.fit(f, domain).derivative(2).report.error < 1e-4
