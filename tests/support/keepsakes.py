"""Things that users pickle, each with a check that it is whole.

`python -m support.keepsakes FOLDER`, run in tests/ under a release, writes their pickles and the
known fits' saved files into that release's folder in tests/released.
"""

import pickle
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pytest

import framekit as fk
from framekit.plugin import BudgetError, Expression, Verdict
from framekit_equations import D, Dirichlet, Neumann, Robin, solve
from framekit_toolkit import Labelled
from framekit_weighted import Weighted
from support import known_fits

POINTS = np.random.default_rng(0).uniform(0, 1, (40, 3))
SPECS = [
    ("domain", "ball - ball(radius=0.5)"),
    ("domain", "disk & box((0, 2), (0, 2))"),
    ("dictionary", "sum(fourier, augmented(chebyshev, ['abs(x)']))"),
    *(("sampler", name) for name in ("grid(oversampling=3)", "refined", "gram")),
    *(("solver", name) for name in ("qr(scaling='1/(k + 1)')", "svd(threshold=1e-9)", "az")),
    *(("solver", name) for name in ("transform", "separable")),
    *(("criterion", name) for name in ("residual(points=5)", "coefficient", "verified")),
    *(("strategy", name) for name in ("incremental", "bisection", "weighted(growth=2)", "sweep")),
]
LATER_SPECS = [
    ("domain", "unbounded((0, inf))"),
    ("dictionary", "pieces"),
    ("dictionary", "pieces(fourier, breaks=[0.25, 0.5])"),
    ("dictionary", "pieces(breaks=['x - y^3'])"),
    ("dictionary", "logarithmic(chebyshev)"),
    ("dictionary", "multipoles([(0, 0, 0.1, 0, 2)], q=-4, skew=(0.1, 0), tips=[(1, 1)])"),
    *(("strategy", name) for name in ("adaptive", "frugal")),
]
# A function, its domain and its dictionary.
FITS = {
    "chebyshev": ("exp(x)", (-1, 1), "chebyshev"),
    "fourier": ("exp(3j*x)", "[0, 1] | [2, 3]", "fourier"),
    "weighted": ("x + sqrt(x)", (0, 1), "weighted(chebyshev, [1, 'sqrt(x)'])"),
    "rescaled": ("exp(x)", (20, 21), Weighted("chebyshev", [np.exp])),
    "polygon": ("x*y", "polygon([(0, 0), (1, 0), (0, 1)]) - disk(radius=0.1)", "chebyshev"),
    "implicit": ("x - y", "implicit('x^4 + y^4 < 1', ((-1, 1), (-1, 1)))", "chebyshev"),
}
COMPILED = [("abs(x - 0.3)", (0, 1)), ("abs(y - x^2)", known_fits.SQUARE)]


def make():
    things = {
        name: fk.fit(f, domain, dictionary=dictionary)
        for name, (f, domain, dictionary) in FITS.items()
    }
    things["data"] = fk.fit_data(POINTS, POINTS @ [1, 2, 3])
    things |= {name: known.make() for name, known in known_fits.KNOWN.items()}
    parabola = _used_and_lightened(fk.fit("y - x^2", known_fits.SQUARE))
    things["absolute"] = abs(parabola)  # its break is itself a fit
    things = {name: _used_and_lightened(fit) for name, fit in things.items()}
    things["dictionary-of-several"] = things["several"].dictionary, things["several"].coefficients
    things["failure"] = _failure("exp(x)", max_size=4, dictionary="chebyshev")
    things["failure-in-pieces"] = _failure("abs(x) + exp(x)", max_size=8, dictionary="pieces")
    things["components"] = [fk.create(*spec) for spec in SPECS]
    things["later-components"] = [fk.create(*spec) for spec in LATER_SPECS]
    things["equation"] = D(2) + "1" * D(0), [Dirichlet(0, 0), Neumann("cos(x)", 1)], Robin(1, 2, 3)
    things["flux"] = D(1) @ ("1 + x" * D(1))
    things["others"] = fk.fit, fk.load, Expression("2*x"), Verdict(True, 0.5), fk.InputError("text")
    things["later-others"] = BudgetError("text"), Labelled([[1.0]], ("day",), (0,))
    things["compiled"] = [fk.fit(f, domain, tol=1e-6).compile() for f, domain in COMPILED]
    things["compiled-several"] = fk.fit(lambda x: (x, x**2), (0, 1)).compile()
    return things


def _used_and_lightened(fit):
    """The fit with few of its samples, and with full caches, which a pickle may then hold."""
    fit.integral()
    for each in fit if isinstance(fit, Iterable) else [fit]:
        if each.samples is not None:
            object.__setattr__(each, "samples", tuple(array[:20] for array in each.samples))
    return fit


def _failure(f, **options):
    with pytest.raises(fk.ConvergenceError) as caught:
        fk.fit(f, (-1, 1), **options)
    return caught.value


def check(name, thing):
    if name in known_fits.KNOWN:
        known_fits.check(name, thing)
    elif name in FITS or name == "data":
        f = Expression(FITS[name][0] if name in FITS else "x + 2*y + 3*z")
        points, values = thing.samples
        np.testing.assert_allclose([thing(*points.T), values], [f(*points.T)] * 2, 1e-8, 1e-8)
        assert thing.report.converged
        assert thing.report.as_dict()["history"][-1]["size"] > 0
        assert (2 * thing).integral() == 2 * thing.integral()
    elif name == "absolute":
        x, y, _ = POINTS.T
        np.testing.assert_allclose(thing(x, y), abs(y - x**2), atol=1e-9)
        assert abs(thing.integral() - 11 / 30) < 1e-9
    elif name == "dictionary-of-several":
        dictionary, coefficients = thing
        np.testing.assert_allclose(dictionary.evaluate(coefficients, np.zeros((1, 1))), [[1, 0.3]])
    elif name == "failure":
        assert "max_size=4" in str(thing)
        assert thing.best.size == 4
    elif name == "failure-in-pieces":
        assert "max_size=8" in str(thing)
        assert not thing.best.report.converged
        assert abs(thing.best(0.5) - 0.5 - np.exp(0.5)) < 0.1
    elif name == "compiled":
        for table, (f, domain) in zip(thing, COMPILED, strict=True):
            points = POINTS.T[: fk.create("domain", domain).dimension]
            np.testing.assert_allclose(table(*points), Expression(f)(*points), atol=1e-5)
    elif name == "compiled-several":
        np.testing.assert_allclose(thing(0.5), [0.5, 0.25])
    elif name == "flux":
        u = solve(thing, 0, (0, 1), Dirichlet("log(1 + x)"))
        assert abs(u(0.5) - np.log(1.5)) < 1e-9
    elif name == "later-components":
        assert thing == [fk.create(*spec) for spec in LATER_SPECS]
    elif name == "later-others":
        assert isinstance(thing[0], BudgetError)
        assert (thing[1].names, thing[1].dates) == (("day",), (0,))
    elif name == "components":
        assert thing == [fk.create(*spec) for spec in SPECS]
    elif name == "equation":
        assert abs(solve(thing[0], 0, (0, 1), thing[1])(0.5) - np.sin(0.5)) < 1e-9
    else:
        assert thing[:4] == (fk.fit, fk.load, Expression("2*x"), Verdict(True, 0.5))
        assert isinstance(thing[4], fk.InputError)


if __name__ == "__main__":
    for name, thing in make().items():
        Path(sys.argv[1], f"{name}.pickle").write_bytes(pickle.dumps(thing))
        if name in known_fits.KNOWN:
            thing.save(Path(sys.argv[1], f"{name}.fit.json"))
