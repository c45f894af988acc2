"""True errors and times of equations in one variable, alone and beside solve_bvp and pyslise.

python tests/benchmarks/line.py [PATTERN] [--part {errors,solve_bvp,pyslise}]

Beside a peer, each side is timed at the loosest tolerance that reaches the true error.
solve_bvp estimates its Jacobians. pyslise gets a domain cut to size, and computes no modes.
"""

import argparse
import re
import time
from functools import cache, partial

import mpmath
import numpy as np
from line_problems import EIGENPROBLEMS, PROBLEMS
from numpy import cos, cosh, exp, pi, sin, sinh
from scipy.integrate import solve_bvp

import framekit_equations

LADDER = 10 ** -np.arange(1, 13.6, 0.5)


def swirl(x, f, f1, f2, f3, g, g1):
    f4 = 16 * sin(2 * x) - 5 * sin(4 * x) - f * f3 - g * g1
    return f1, f2, f3, f4, g1, f1 * g - f * g1 - 4 * cos(2 * x) - 2


def turning_point(x, u, p):
    return p, -1e4 * x * (p + pi * sin(pi * x)) - pi**2 * cos(pi * x)


# For solve_bvp: y′ from x and y, then y at each end, with None where it is free.
# A problem with neither end is periodic.
_ = None
FIRST_ORDER = {
    "layer": (lambda x, u, p: (p, 1e4 * u), (1, _), (0, _)),
    "convection": (lambda x, u, p: (p, 1e4 * p), (1, _), (0, _)),
    "turning_point": (turning_point, (-2, _), (0, _)),
    "airy": (lambda x, u, p: (p, 27000 * x * u), (1, _), (0, _)),
    "helmholtz": (lambda x, u, p: (p, -1600 * u), (0, _), (1, _)),
    "rotation": (lambda x, u, v: (5 * v, -5 * u), (0, _), (_, cos(10))),
    "cantilever": (lambda x, u, p, q, r: (p, q, r, exp(x)), (0, 0, _, _), (_, _, 0, 0)),
    "bratu": (lambda x, u, p: (p, -exp(u)), (0, _), (0, _)),
    "troesch": (lambda x, u, p: (p, 10 * sinh(10 * u)), (0, _), (1, _)),
    "burgers": (lambda x, u, p: (p, -200 * u * p), (0, _), (1, _)),
    "reaction": (lambda x, u, p: (p, 1e4 * (u + u**2 - exp(-200 * x))), (1, _), (0, _)),
    "lane_emden_5": (lambda x, u, p: (p, -(u**5)), (_, 0), (0.75**0.5, _)),
    "catenary": (lambda x, u, p: (p, np.sqrt(1 + p**2)), (cosh(1), _), (cosh(2), _)),
    "elastica": (lambda x, u, p: (p, -2 * cos(u)), (0, _), (_, 0)),
    "duffing": (lambda x, u, p: (p, u + u**3 - 10 * cos(3 * x) - cos(3 * x) ** 3), (_, _), (_, _)),
    "swirl": (swirl, (0, 2, _, _, 1, _), (sin(2), 2 * cos(2), _, _, cos(2), _)),
}
UNKNOWNS = {"rotation": [0, 1], "swirl": [0, 4]}  # their places in y, if not just the first
SINGULAR = {"lane_emden_5": np.diag([0.0, -2.0])}  # the term S·y/x
FROM_ZERO = {"troesch"}  # solve_bvp diverges from the straight line, and converges from zero

# For pyslise: the potential, and an interval beyond which the modes are negligible.
POTENTIALS = {
    "coffey_evans": (lambda x: 400 * sin(2 * x) ** 2 - 40 * cos(2 * x), -pi / 2, pi / 2),
    "harmonic": (lambda x: x**2, -8, 8),
    "harmonic_100": (lambda x: x**2, -17, 17),
    "quartic": (lambda x: x**4, -5, 5),
    "morse": (lambda x: 25 * (exp(-2 * x) - 2 * exp(-x)), -3, 35),
    "poschl_teller": (lambda x: -30 / cosh(x) ** 2, -18, 18),
    "bouncer": (lambda x: x, 0, 20),
}


def with_solve(name, **options):
    p = PROBLEMS[name]
    return framekit_equations.solve(
        p.text, 0, p.domain, p.conditions, given=p.given, guess=p.guess, **options
    )


def with_eigs(name, **options):
    p = EIGENPROBLEMS[name]
    return framekit_equations.eigs(
        p.text, p.domain, p.conditions, k=len(p.values), mass=p.mass, sigma=p.sigma, **options
    )[0]


def with_solve_bvp(name, tol):
    """It starts from straight lines that meet the conditions, on eleven points."""
    slopes, *ends = FIRST_ORDER[name]
    ends = np.array(ends, dtype=float)
    fixed = ~np.isnan(ends)
    x = np.linspace(*PROBLEMS[name].domain, 11)
    y = np.zeros((ends.shape[1], len(x)))
    for k, known in enumerate(fixed.T):
        if known.any():
            y[k] = np.interp(x, x[[0, -1]][known], ends[known, k])
        elif k:
            y[k] = (y[k - 1, -1] - y[k - 1, 0]) / (x[-1] - x[0])
    if name in FROM_ZERO:
        y[:] = 0

    def misses(left, right):
        return (np.array([left, right]) - ends)[fixed] if fixed.any() else left - right

    options = {"S": SINGULAR.get(name), "tol": tol, "max_nodes": 100_000}
    with np.errstate(all="ignore"):
        result = solve_bvp(lambda x, y: np.array(slopes(x, *y)), misses, x, y, **options)
    if not result.success:
        raise RuntimeError(result.message)
    return lambda x: result.sol(x)[UNKNOWNS.get(name, [0])].T


def with_pyslise(name, tol):
    from pyslise import Pyslise

    problem = Pyslise(*POTENTIALS[name], tolerance=tol)
    found = problem.eigenvaluesByIndex(0, len(EIGENPROBLEMS[name].values), (0, 1))
    return [value for _, value in found]


@cache
def reference(name):
    """Gauss points graded towards the ends and the middle, root weights, and the true values."""
    graded = np.add.outer([0, 0.5, 1], np.outer([-1, 1], 0.5 ** np.arange(8, 18)).ravel())
    edges = np.union1d(np.linspace(0, 1, 101), graded.clip(0, 1))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    halves = np.diff(edges)[:, None] / 2
    t = (edges[:-1, None] + halves * (1 + nodes)).ravel()
    a, b = PROBLEMS[name].domain
    x = (
        a + (b - a) * t
        if b < np.inf
        else a + t / (1 - t)
        if a > -np.inf
        else np.tan(pi * t - pi / 2)
    )
    with mpmath.workdps(30):
        values = np.array([PROBLEMS[name].truth(mpmath.mpf(each)) for each in x], dtype=complex)
    return x, np.sqrt(halves * weights).reshape(-1, 1), values.reshape(len(x), -1)


def solution_error(name, u):
    """The relative L² error, with an unbounded domain mapped to (0, 1); or that at known points."""
    if isinstance(truth := PROBLEMS[name].truth, dict):
        found = [(u.derivative(order) if order else u)(x) for x, order in truth]
        return abs(np.subtract(found, [*truth.values()])).max() / max(map(abs, truth.values()))
    x, weights, values = reference(name)
    misses = u(x).reshape(values.shape) - values
    return np.linalg.norm(weights * misses) / np.linalg.norm(weights * values)


def eigenvalue_error(name, found):
    """The worst error, relative to the larger of the eigenvalue and the spread of them all."""
    values = np.array(EIGENPROBLEMS[name].values)
    return np.max(abs(found - values) / np.maximum(abs(values), abs(values - values[0]).max()))


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def errors(names, method, measure):
    print("\n| Problem | True error | Time |\n|---|---|---|")
    for name in names:
        try:
            result, seconds = timed(partial(method, name))
            cells = f"{measure(name, result):.0e} | {1e3 * seconds:,.1f} ms"
        except Exception as error:
            cells = f"{type(error).__name__}: {error} |"
        print(f"| {name} | {cells} |", flush=True)


def best_time(name, method, measure, target):
    """The seconds at the loosest tolerance that reaches the target, or NaN; and a table's cell."""
    least, cause = np.inf, ""
    for tol in LADDER:
        work = partial(method, name, tol=tol)
        try:
            error = measure(name, work())
        except Exception as failure:
            cause = f", {type(failure).__name__}"
            continue
        if error <= target:
            seconds = min(timed(work)[1] for _ in range(7))
            return seconds, f"{1e3 * seconds:,.1f} ms, tol {tol:.0e}, error {error:.0e}"
        least = min(least, error)
    return np.nan, f"not reached: least error {least:.0e}{cause}"


def beside(peer, names, methods, measure, target):
    print(f"\n| At {target:.0e} | framekit | {peer} | Speed-up |\n|---|---|---|---|")
    times = np.empty((len(names), 2))
    for name, row in zip(names, times, strict=True):
        row[:], cells = zip(*(best_time(name, m, measure, target) for m in methods), strict=True)
        print(f"| {name} | {' | '.join(cells)} | {row[1] / row[0]:.3g} |", flush=True)
    ratios = [theirs / ours for ours, theirs in times if np.isfinite(ours + theirs)]
    if ratios:
        print(f"\nMedian speed-up on the {len(ratios)} that both reach: {np.median(ratios):.3g}")
    print("\nNot reached: {} by framekit, {} by {}".format(*np.isnan(times).sum(axis=0), peer))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="run the problems whose names match")
    parser.add_argument("--part", choices=["errors", "solve_bvp", "pyslise"], help="run only this")
    arguments = parser.parse_args()

    def chosen(part, table):
        wanted = arguments.part in (None, part)
        return [name for name in table if wanted and re.search(arguments.pattern, name)]

    if names := chosen("errors", PROBLEMS):
        errors(names, with_solve, solution_error)
    if names := chosen("errors", EIGENPROBLEMS):
        errors(names, with_eigs, eigenvalue_error)
    if names := chosen("solve_bvp", FIRST_ORDER):
        for target in 1e-6, 1e-10:
            beside("solve_bvp", names, (with_solve, with_solve_bvp), solution_error, target)
    if names := chosen("pyslise", POTENTIALS):
        beside("pyslise", names, (with_eigs, with_pyslise), eigenvalue_error, 1e-10)
