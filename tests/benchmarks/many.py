"""Calls of f and times for models with many parameters, beside Tasmanian and teneva.

python tests/benchmarks/many.py [PATTERN ...] [--peers]

framekit is given the tolerance, and its calls include those of its own check.
Each peer is tuned and stopped by the true error: many_peers.py says how.
"""

import argparse
import re
import sys
import time
import timeit
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from many_peers import CAP, Run, with_tasmanian, with_teneva

import framekit
from support.many_problems import MODELS, sobol_points, true_error

TOLERANCES = 1e-5, 1e-8
SPECIAL_TOLERANCES = {"Black–Scholes": (1e-5, 1e-6, 1e-8)}
POINTS = 2**12  # for errors and times: a large sparse grid takes seconds on this many
PEERS = {"Tasmanian": with_tasmanian, "teneva": with_teneva}


def per_point(fit, points):
    """The first call is not timed, since it may compile."""
    fit(*points)
    seconds = min(timeit.repeat(lambda: fit(*points), number=1, repeat=2))
    return f"{1e6 * seconds / points.shape[1]:,.2f} µs"


def cells(run, f, points):
    error = true_error(run.fit, f, points)
    build = f"{1e3 * run.seconds:,.1f} ms"
    return f"{run.setting} | {run.calls:,} | {error:.1e} | {build} | {per_point(run.fit, points)}"


def framekit_cells(f, sides, points, tol):
    try:
        start = time.perf_counter()
        fit = framekit.fit(f, sides, tol=tol)
        seconds = time.perf_counter() - start
    except Exception as error:
        return f"{type(error).__name__}: {error} | | | | |"
    run = Run(fit.report.evaluations, seconds, fit, fit.dictionary.name)
    return f"{cells(run, f, points)} | {per_point(fit.compile(), points)}"


def beside(name, tol, peers_only):
    f, sides = MODELS[name]
    points = sobol_points(sides, POINTS)
    case = f"{name} at {tol:.0e}"
    if not peers_only:
        print(f"| {case} | framekit | {framekit_cells(f, sides, points, tol)} |", flush=True)
    for peer, method in PEERS.items():
        run = method(f, sides, points, tol)
        row = cells(run, f, points) if run else f"not reached | over {CAP:,} | | |"
        print(f"| {case} | {peer} | {row} | |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", help="run the models whose names match")
    parser.add_argument("--peers", action="store_true", help="run the peers alone")
    arguments = parser.parse_args()
    pattern = re.compile("|".join(arguments.patterns), re.IGNORECASE)
    print("| Model | Library | Method | Calls | True error | Build | Per point | Compiled |")
    print("|---|---|---|---|---|---|---|---|")
    for name in filter(pattern.search, MODELS):
        for tol in SPECIAL_TOLERANCES.get(name, TOLERANCES):
            beside(name, tol, arguments.peers)
