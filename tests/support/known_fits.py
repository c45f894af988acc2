"""Fits of every kind that is saved or pickled, each with what mathematics says about it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.testing import assert_allclose
from scipy.integrate import dblquad

import framekit as fk
from framekit.plugin import Expression
from framekit_equations import D, Dirichlet, solve
from framekit_toolkit import Labelled

TOL = 1e-8
NOISE = 0.01
ROWS = 80
NEW_YEAR = 19723  # 2024-01-01, in days from 1970
SQUARE = "box((0, 1), (0, 1))"
CUBE = "box((0, 1), (0, 1), (0, 1))"
LAPLACIAN = D(2, 0) + D(0, 2)
# The real part of z^(3/2), which is harmonic and singular at a corner, and its slope.
CORNER = "hypot(x, y)^1.5*cos(1.5*arctan2(y, x))"
CORNER_SLOPE = "1.5*hypot(x, y)^0.5*cos(0.5*arctan2(y, x))"
CORNER_INTEGRAL = (((1 + 1j) ** 3.5 - 1j**3.5 - 1) / (2.5 * 3.5j)).real
# A solution of u_xx + 4·u_yy = u that is singular at the origin.
R, ANGLE = "hypot(x, y/2)", "arctan2(y/2, x)"
SCREENED = f"exp(-{R})*cos({ANGLE}/2)/sqrt({R})"
SCREENED_SLOPE = f"-exp(-{R})*(cos(1.5*{ANGLE})/2 + x*cos({ANGLE}/2))/{R}^1.5"
SCREENED_INTEGRAL = dblquad(Expression(SCREENED), 0, 1, 0.05, 1)[0]


class Known(NamedTuple):
    """How a fit is made, and the truth: one formula, slope along x and integral for each value."""

    make: Callable[[], fk.Approximation]
    formulas: list[str]
    slopes: list[str]
    integrals: list[float]
    breaks: list[float] | None = None
    report: dict | None = None
    has_noise: bool = False


def _function(formula, domain, slope, integral, *, found_breaks=None, **options):
    return Known(
        lambda: fk.fit(formula, domain, tol=TOL, **options),
        [formula],
        [slope],
        [integral],
        found_breaks,
        {"tol": TOL, "norm": options.get("norm", "l2")},
    )


def _noisy(values):
    return values + NOISE * np.random.default_rng(1).standard_normal(values.shape)


def _smoothed():
    x = np.linspace(-1, 1, 4 * ROWS)
    return fk.fit_data(x, _noisy(1 / (1 + 25 * x**2)))


def _step():
    x = np.linspace(0, 1, ROWS)
    return fk.fit_data(x, _noisy(x + np.where(x > 0.5, 1, 0)))


def _dated():
    days = np.arange(ROWS, dtype=float)
    points = Labelled(NEW_YEAR + days[:, None], ("day",), (0,))
    return fk.fit_data(points, Labelled(_noisy(days / 40), ("level",)))


def _power_law():
    x = np.logspace(-2, 0, ROWS)
    return fk.fit_data(x, x**1.5 * np.exp(_noisy(0 * x)), log="xy")


def _surface():
    u, y = np.random.default_rng(2).uniform(0, 1, (2, ROWS))
    points = np.column_stack([100**-u, y])
    return fk.fit_data(points, _noisy(y - u * np.log(100)), "box((0.01, 1), (0, 1))", log="x")


def _columns():
    x = np.linspace(0, 1, ROWS)
    values = _noisy(np.column_stack([x**2, 1 - x]))
    return fk.fit_data(Labelled(x[:, None], ("time",)), Labelled(values, ("rise", "fall")))


def _wall():
    operator = D(1) @ ("where(x < 0.5, 1, 3)" * D(1))
    return solve(operator, 0, (0, 1), [Dirichlet(0, where=0), Dirichlet(1, where=1)], TOL)


def _ring():
    return solve(LAPLACIAN, 0, "disk - disk(radius=0.5)", Dirichlet("log(hypot(x, y))"), 1e-6)


def _corner():
    return solve(LAPLACIAN, 0, SQUARE, Dirichlet(CORNER), 1e-6)


def _screened():
    return solve(D(2, 0) + 4 * D(0, 2) - 1, 0, "box((0.05, 1), (0, 1))", Dirichlet(SCREENED), 1e-6)


def _varying():
    return solve(LAPLACIAN + "x" * D(1, 0), f"x*{CORNER_SLOPE}", SQUARE, Dirichlet(CORNER), 1e-6)


KNOWN = {
    "singular-ends": _function(
        "sqrt(x) + (1 - x)*log(1 - x) + abs(x - 0.3)",
        (0, 1),
        "0.5/sqrt(x) - log(1 - x) - 1 + sign(x - 0.3)",
        2 / 3 - 1 / 4 + 0.29,
        found_breaks=[0.3],
    ),
    "half-line": _function("x*exp(-x)", (0, np.inf), "(1 - x)*exp(-x)", 1),
    "whole-line": _function("1/(1 + x^2)", (-np.inf, np.inf), "-2*x/(1 + x^2)^2", np.pi),
    "given-breaks": _function(
        "where(x < 1, x, 3)",
        (0, 2),
        "where(x < 1, 1, 0)",
        3.5,
        breaks=[0.5, 1],
        found_breaks=[0.5, 1],
        norm="max",
    ),
    "fourier-pieces": _function(
        "exp(1j*abs(x))",
        (-1, 1),
        "1j*sign(x)*exp(1j*abs(x))",
        -2j * (np.exp(1j) - 1),
        dictionary="pieces(fourier)",
        found_breaks=[0],
    ),
    "budget": _function("exp(x)", (0, 1), "exp(x)", np.e - 1, max_evaluations=50),
    "cells": _function(
        "abs(x - 0.25)*exp(y)", SQUARE, "sign(x - 0.25)*exp(y)", 5 / 16 * (np.e - 1)
    ),
    "cut-cells": _function(
        "abs(x) + y^2", "disk", "sign(x)", 4 / 3 + np.pi / 4, dictionary="pieces"
    ),
    "solid-cells": _function(
        "abs(x - 0.25)*y + z^2",
        CUBE,
        "sign(x - 0.25)*y",
        5 / 32 + 1 / 3,
        dictionary="pieces",
    ),
    "curved-break": _function("abs(y - x^2)", SQUARE, "-2*x*sign(y - x^2)", 11 / 30),
    "curved-surface": _function("abs(z - x*y)", CUBE, "-y*sign(z - x*y)", 13 / 36),
    "several": Known(
        lambda: fk.fit(lambda x: (np.cos(x), abs(x - 0.3)), (0, 1), tol=TOL),
        ["cos(x)", "abs(x - 0.3)"],
        ["-sin(x)", "sign(x - 0.3)"],
        [np.sin(1), 0.29],
        breaks=[0.3],
    ),
    "several-on-a-disk": Known(
        lambda: fk.fit(lambda x, y: (x * y, 1 + x**2), "disk", tol=TOL),
        ["x*y", "1 + x^2"],
        ["y", "2*x"],
        [0, 1.25 * np.pi],
    ),
    "data-smoothed": Known(
        _smoothed,
        ["1/(1 + 25*x^2)"],
        ["-50*x/(1 + 25*x^2)^2"],
        [0.4 * np.arctan(5)],
        has_noise=True,
    ),
    "data-jump": Known(
        _step, ["x + where(x > 0.5, 1, 0)"], ["1"], [1], breaks=[0.5], has_noise=True
    ),
    "data-dates": Known(
        _dated,
        [f"(x - {NEW_YEAR})/40"],
        ["1/40"],
        [(ROWS - 1) ** 2 / 80],
        report={"names": ("day", "level"), "dates": (0,)},
        has_noise=True,
    ),
    "data-power-law": Known(
        _power_law, ["x^1.5"], ["1.5*sqrt(x)"], [0.4], report={"log": "xy"}, has_noise=True
    ),
    "data-log-surface": Known(
        _surface,
        ["log(x) + y"],
        ["1/x"],
        [0.01 * np.log(100) - 0.495],
        report={"log": "x"},
        has_noise=True,
    ),
    "data-columns": Known(_columns, ["x^2", "1 - x"], ["2*x", "-1"], [1 / 3, 0.5], has_noise=True),
    "solution-in-pieces": Known(
        _wall, ["min(1.5*x, (1 + x)/2)"], ["where(x < 0.5, 1.5, 0.5)"], [0.625], breaks=[0.5]
    ),
    "solution-with-a-hole": Known(
        _ring, ["log(hypot(x, y))"], ["x/(x^2 + y^2)"], [np.pi * (np.log(2) / 4 - 3 / 8)]
    ),
    "solution-with-a-corner": Known(_corner, [CORNER], [CORNER_SLOPE], [CORNER_INTEGRAL]),
    "solution-screened": Known(_screened, [SCREENED], [SCREENED_SLOPE], [SCREENED_INTEGRAL]),
    "solution-varying": Known(_varying, [CORNER], [CORNER_SLOPE], [CORNER_INTEGRAL]),
}


def check(name, fit):
    """Asserts that a fit has kept its values, calculus, breaks, report and band."""
    known = KNOWN[name]
    values = list(fit) if len(known.formulas) > 1 else [fit]
    points = _points(fit.domain)
    # Ten tolerances for a value, since they hold in the mean; differentiating loses more.
    allowed = 3 * NOISE if known.has_noise else 10 * fit.report.tol
    truths = zip(values, known.formulas, known.slopes, known.integrals, strict=True)
    for each, formula, slope, integral in truths:
        exact = Expression(formula)(*points)
        assert_allclose(each(*points), exact, atol=allowed)
        assert_allclose((2 * each + 1)(*points), 2 * exact + 1, atol=2 * allowed)
        assert_allclose(each.integral(), integral, allowed, allowed)
        slope_allowed = (10 if known.has_noise else 100) * allowed
        assert_allclose(each.derivative()(*points), Expression(slope)(*points), atol=slope_allowed)
        _check_report(each.report, known)
        if known.has_noise:
            _check_band(each, points, exact)
    if known.breaks is not None:
        assert_allclose(fit.breaks, known.breaks, atol=1 / ROWS if known.has_noise else TOL)
    if name == "data-dates":
        assert fit("2024-01-11") == fit(NEW_YEAR + 10)
    if name == "data-columns":
        assert [each.report.names for each in fit] == [("time", "rise"), ("time", "fall")]


def _points(domain):
    """Coordinates spread over the domain, or over its part near the origin if it is infinite."""
    near = domain if np.isfinite(domain.bounds).all() else fk.Box((max(domain.bounds[0][0], -9), 9))
    return near.random_points(30, np.random.default_rng(0)).T


def _check_report(report, known):
    assert report.converged
    assert report.dictionary
    assert report.history
    for field, expected in (known.report or {}).items():
        assert getattr(report, field) == expected
    if not known.has_noise:
        assert report.error <= report.tol
    elif "y" not in report.log:  # there the noise is not of one size
        assert 0.7 * NOISE < report.noise < 1.3 * NOISE


def _check_band(fit, points, exact):
    """The band holds the truth, and is narrower than the noise since it pools the rows."""
    std = fit.std(*points)
    assert (abs(fit(*points) - exact) < 4 * std).all()
    assert np.median(std) < NOISE
