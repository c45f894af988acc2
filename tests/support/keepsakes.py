"""Things that users pickle, each with a check that it is whole.

Run as a program under a release, it writes their pickles into a folder for tests/released.
"""

import pickle
import sys
from pathlib import Path

import numpy as np

import framekit as fk
from framekit.plugin import Expression, Verdict
from framekit_equations import D, Dirichlet, Neumann, Robin, solve
from framekit_weighted import Weighted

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
# A function, its domain and its dictionary.
FITS = {
    "chebyshev": ("exp(x)", (-1, 1), "chebyshev"),
    "fourier": ("exp(3j*x)", "[0, 1] | [2, 3]", "fourier"),
    "weighted": ("x + sqrt(x)", (0, 1), "weighted(chebyshev, [1, 'sqrt(x)'])"),
    "rescaled": ("exp(x)", (20, 21), Weighted("chebyshev", [np.exp])),
    "polygon": ("x*y", "polygon([(0, 0), (1, 0), (0, 1)]) - disk(radius=0.1)", "chebyshev"),
    "implicit": ("x - y", "implicit('x^4 + y^4 < 1', ((-1, 1), (-1, 1)))", "chebyshev"),
}


def make():
    things = {
        name: fk.fit(f, domain, dictionary=dictionary)
        for name, (f, domain, dictionary) in FITS.items()
    }
    things["data"] = fk.fit_data(POINTS, POINTS @ [1, 2, 3])
    for name, fit in things.items():
        fit.integral()  # fills the caches, which a pickle may then hold
        kept = tuple(each[:20] for each in fit.samples)
        things[name] = fk.Approximation(
            fit.dictionary, fit.coefficients, fit.domain, fit.report, kept
        )
    try:
        fk.fit("exp(x)", (-1, 1), max_size=4, dictionary="chebyshev")
    except fk.ConvergenceError as error:
        things["failure"] = error
    things["components"] = [fk.create(*spec) for spec in SPECS]
    things["equation"] = D(2) + "1" * D(0), [Dirichlet(0, 0), Neumann("cos(x)", 1)], Robin(1, 2, 3)
    things["others"] = fk.fit, fk.load, Expression("2*x"), Verdict(True, 0.5), fk.InputError("text")
    return things


def check(name, thing):
    if name in FITS or name == "data":
        f = Expression(FITS[name][0] if name in FITS else "x + 2*y + 3*z")
        points, values = thing.samples
        np.testing.assert_allclose([thing(*points.T), values], [f(*points.T)] * 2, 1e-8, 1e-8)
        assert thing.report.converged
        assert thing.report.as_dict()["history"][-1]["size"] > 0
        assert (2 * thing).integral() == 2 * thing.integral()
    elif name == "failure":
        assert "max_size=4" in str(thing)
        assert thing.best.size == 4
    elif name == "components":
        assert thing == [fk.create(*spec) for spec in SPECS]
    elif name == "equation":
        assert abs(solve(thing[0], 0, (0, 1), thing[1])(0.5) - np.sin(0.5)) < 1e-9
    else:
        assert thing[:4] == (fk.fit, fk.load, Expression("2*x"), Verdict(True, 0.5))
        assert isinstance(thing[4], fk.InputError)


NAMES = [*FITS, "data", "failure", "components", "equation", "others"]

if __name__ == "__main__":
    for name, thing in make().items():
        Path(sys.argv[1], f"{name}.pickle").write_bytes(pickle.dumps(thing))
