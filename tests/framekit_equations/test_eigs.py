"""Eigenvalues and modes on an interval."""

from math import inf, pi

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import jv

import framekit as fk
from benchmarks.line_problems import EIGENPROBLEMS
from framekit_equations import D, Dirichlet, eigs

STRING = "-u''", (0, pi), ["u(0) = 0", "u(pi) = 0"]
RING = (0, 2 * pi), ["u(0) = u(2*pi)", "u'(0) = u'(2*pi)"]


@pytest.mark.parametrize("name", EIGENPROBLEMS)
def test_standard_problems_have_their_true_eigenvalues(name):
    text, domain, conditions, true, mass, sigma = EIGENPROBLEMS[name]
    values, _ = eigs(text, domain, conditions, len(true), mass=mass, sigma=sigma)
    assert values == pytest.approx(true, rel=1e-10, abs=1e-10 * np.ptp(np.abs(true)))


def test_modes_are_real_and_have_norm_one():
    values, modes = eigs(-D(2), (0, pi), Dirichlet(), k=3)
    x = np.linspace(0, pi, 50)
    assert values.dtype == float
    for n, mode in enumerate(modes, 1):
        assert mode(x) == pytest.approx((2 / pi) ** 0.5 * np.sin(n * x), abs=1e-10)


def test_a_mode_on_the_line_needs_no_conditions():
    _, (mode,) = eigs("-u'' + x^2*u", (-inf, inf), [], k=1)
    x = np.array([-50, -1, 0, 2, 1e6])
    assert mode(x) == pytest.approx(pi**-0.25 * np.exp(-(x**2) / 2), abs=1e-10)


def test_double_eigenvalues_come_twice_with_orthogonal_modes():
    values, modes = eigs("-u''", *RING, k=41)
    assert values == pytest.approx((np.arange(1, 42) // 2) ** 2, abs=1e-8)
    x = np.linspace(0, 2 * pi, 200, endpoint=False)
    samples = np.array([each(x) for each in modes])
    assert samples @ samples.T * (2 * pi / 200) == pytest.approx(np.eye(41), abs=1e-9)


def test_a_cluster_of_wells_is_whole():
    values, _ = eigs("-u'' + 2500*sin(x)^2*u", (-pi / 2, 4.5 * pi), Dirichlet(), k=6)
    assert np.ptp(values[:5]) < 1e-9
    assert values[[0, 5]] == pytest.approx(
        [50 - 1 / 4, 150 - 5 / 4], abs=0.02
    )  # Mathieu's, asymptotically


@pytest.mark.parametrize("sigma", [100, 97.5])
def test_sigma_picks_the_nearest_even_at_an_eigenvalue(sigma):
    assert eigs(*STRING, k=3, sigma=sigma)[0] == pytest.approx([100, 81, 121], rel=1e-10)


def test_a_mode_held_by_a_condition_is_not_skipped():
    values, _ = eigs("-u''", (0, 1), ["u'(0) = -1e4*u(0)", "u(1) = 0"], k=2)
    assert values[0] == pytest.approx(-1e8, rel=1e-10)


def test_a_weakly_bound_state_is_found():
    values, _ = eigs("-u'' - 1.02*2.02*u/cosh(x)^2", (-inf, inf), [], k=2)
    assert values == pytest.approx([-(1.02**2), -(0.02**2)], abs=1e-10)


def test_units_do_not_matter():
    values, _ = eigs("-6e-39*u'' - 2e-28*u/x", (0, inf), "u(0) = 0", k=3)
    assert values == pytest.approx(-(2e-28**2) / (4 * 6e-39) / np.array([1, 4, 9]), rel=1e-9, abs=0)


def test_a_well_far_out_is_not_skipped():
    values, _ = eigs("-u'' + min(x^2, (x - 60)^2 - 1)*u", (-inf, inf), [], k=3)
    assert values == pytest.approx([0, 1, 2], abs=1e-9)


def test_a_mode_may_be_a_fractional_power_at_a_singular_end():
    values, _ = eigs("-u'' - u'/x + u/(9*x^2)", (0, 1), "u(1) = 0", k=1)
    assert values[0] == pytest.approx(
        brentq(lambda t: jv(1 / 3, t), 2, 4, xtol=1e-14) ** 2, rel=1e-10
    )


def test_a_system_has_modes_with_several_values():
    values, modes = eigs(["-u'' + v", "-v'' + u"], (0, pi), [*STRING[2], "v(0) = v(pi) = 0"], k=3)
    assert values == pytest.approx([0, 2, 3], abs=1e-10)
    assert abs(modes[0](pi / 2)) == pytest.approx([pi**-0.5] * 2, abs=1e-10)


def test_eigenvalues_may_be_complex():
    values, _ = eigs("-u'' + 3*u'", *RING, k=5)
    assert values == pytest.approx([0, 1 - 3j, 1 + 3j, 4 - 6j, 4 + 6j], abs=1e-9)


@pytest.mark.parametrize(
    ("problem", "options", "cause"),
    [
        (("-u'' - 8/cosh(x)^2*u", (-inf, inf), []), {"k": 4}, "only 3 bound states"),
        (("-u'' + exp(-x^2)*u", (-inf, inf), []), {"k": 1}, "only 0 bound states"),
        (("u''", *STRING[1:]), {}, "none is the lowest"),
        (("-u'' + u^3", *STRING[1:]), {}, "linear"),
        (("-u'' + 1", *STRING[1:]), {}, "every term has the unknown"),
        (("-u''", (0, 1), ["u(0) = 1", "u(1) = 0"]), {}, "every condition equals 0"),
        (STRING, {"mass": 0}, "mass is zero"),
        (STRING, {"mass": "u'''"}, "higher derivative"),
        (STRING, {"k": 501}, "limit is 500"),
        (STRING, {"sigma": "low"}, "finite number"),
    ],
)
def test_refusals_have_their_cause(problem, options, cause):
    with pytest.raises(fk.InputError, match=cause):
        eigs(*problem, **options)
