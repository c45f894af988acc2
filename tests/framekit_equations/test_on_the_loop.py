"""`solve` goes through the framework: its loop, its checks of arguments and its report."""

import os
import subprocess
import sys

import numpy as np
import pytest

import framekit as fk
from framekit.plugin import Verdict
from framekit_equations import D, Dirichlet, solve
from framekit_equations._settled import Settled
from support.tools import max_error

LAPLACIAN = D(2, 0) + D(0, 2)
WAVE = D(2) + 400, 0, (0, 1), Dirichlet("sin(20*x)")
TORSION = -LAPLACIAN, 1, "box((0, 1), (0, 1))", Dirichlet(0)
METHODS = [
    (WAVE, {}, "refinement", "sparse LU"),
    (TORSION, {"tol": 1e-6}, "refinement", "damped QR"),
    (WAVE, {"dictionary": "chebyshev"}, "sweep", "qr"),
    (WAVE, {"strategy": "bisection", "solver": "svd"}, "bisection", "svd"),
]


@pytest.mark.parametrize(("problem", "options", "strategy", "solver"), METHODS)
def test_the_report_names_what_ran(problem, options, strategy, solver):
    seen = []
    u = solve(*problem, **options, progress=seen.append)
    report = u.report
    names = report.sampler, report.solver, report.strategy, report.criterion
    assert names == ("collocation", solver, strategy, "settled")
    np.testing.assert_array_equal(seen, report.history)
    assert (u.size, report.error, True) in [(a.size, a.error, a.accepted) for a in seen]
    assert u.samples is None


@pytest.mark.parametrize(("problem", "options"), [each[:2] for each in METHODS])
def test_nothing_converges_without_the_criterion(problem, options, monkeypatch):
    monkeypatch.setattr(Settled, "judge", lambda *_: Verdict(False, 0.01))
    with pytest.raises(fk.ConvergenceError) as caught:
        solve(*problem, **options, max_size=200)
    assert not caught.value.best.report.converged


def test_a_failure_warns_at_the_callers_line_and_an_unknown_error_is_nan():
    with pytest.warns(fk.FramekitWarning, match="not known.*raise max_size") as caught:
        u = solve(D(2) + 1e8, 0, (0, 1), Dirichlet(1), max_size=100, on_failure="warn")
    assert [each.filename for each in caught] == [__file__]
    assert np.isnan([u.report.error, *(each.error for each in u.report.history)]).all()
    assert u.samples is None


@pytest.mark.parametrize("problem", [WAVE, TORSION])
@pytest.mark.parametrize(
    "bad",
    [
        {"tol": 0},
        {"atol": -1},
        {"seed": -1},
        {"max_size": 0},
        {"max_size": "many"},
        {"on_failure": "ignore"},
        {"progress": "yes"},
    ],
)
def test_bad_options_are_named(problem, bad):
    with pytest.raises(fk.InputError, match=next(iter(bad))):
        solve(*problem, **bad)


def test_several_values_are_refused_with_their_source():
    def pair(x):
        return np.stack([x, x], axis=-1)

    with pytest.raises(fk.InputError, match=r"right-hand side.*one number"):
        solve(D(2), pair, (0, 1), Dirichlet())
    with pytest.raises(fk.InputError, match=r"boundary condition.*one number"):
        solve(D(2), 1, (0, 1), Dirichlet(pair))
    with pytest.raises(fk.InputError, match=r"where.*one number"):
        solve(D(2), 1, (0, 1), Dirichlet(0, where=pair))


def test_pieces_cannot_be_named():
    with pytest.raises(fk.InputError, match="its own pieces"):
        solve(*WAVE, dictionary="pieces")


def test_a_single_step_is_not_taken_for_a_resonance():
    with pytest.raises(fk.ConvergenceError, match="within 100 functions; raise tol or max_size"):
        solve(*TORSION, max_size=100)


def test_a_first_frame_that_suffices_has_an_error_too():
    def exact(x, y):
        return np.log(np.hypot(x - 1.5, y))

    u = solve(LAPLACIAN, 0, "box((0, 1), (0, 1))", Dirichlet(exact), tol=1e-3)
    assert max_error(u, exact) / 100 < u.report.error < 1e-3


@pytest.mark.parametrize("disabled", ["pieces", "multipoles"])
def test_a_disabled_plugin_leaves_other_methods(disabled):
    program = (
        "from framekit_equations import *\n"
        "u = solve(D(2) + 1e4, 0, (0, 1), Dirichlet('sin(100*x)'))\n"
        "v = solve(D(2, 0) + D(0, 2), 0, [(0, 1), (0, 1)], Dirichlet('exp(x)*cos(y)'))\n"
        "print(u(0.5), v(0.5, 0.5), u.report.strategy, v.report.strategy)"
    )
    environment = {**os.environ, "FRAMEKIT_DISABLE_PLUGINS": disabled}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    u, v, *strategies = printed.split()
    assert [float(u), float(v)] == pytest.approx([np.sin(50), np.exp(0.5) * np.cos(0.5)], abs=1e-8)
    assert (strategies[0] == "refinement") == (disabled != "pieces")
