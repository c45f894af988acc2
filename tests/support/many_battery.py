"""Random smooth problems in 4 to 12 variables: no success may exceed its tolerance.

    python tests/support/many_battery.py [COUNT] [NORM] [FIRST_SEED]

The first four families are Genz's. The others have interactions, near poles and tall corners.
"""

import sys
import time
from pathlib import Path

import numpy as np

import framekit as fk

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.many_problems import sobol_points, true_error

FAMILIES = {
    "wave": lambda x, a, c: np.cos(6 * c[0] + 9 * x @ a),
    "product peak": lambda x, a, c: np.prod(1 / (1 + (8 * a * (x - c)) ** 2), axis=-1),
    "corner peak": lambda x, a, c: (1 + 2 * x @ a) ** -(len(a) + 1.0),
    "Gaussian": lambda x, a, c: np.exp(-(((8 * a * (x - c)) ** 2).sum(axis=-1))),
    "near pole": lambda x, a, c: 1 / (0.1 + 0.3 * c[0] + x @ a),
    "logarithm": lambda x, a, c: np.log(0.05 + (x - c) ** 2 @ a),
    "root": lambda x, a, c: np.sqrt(0.02 + x @ a) * np.exp(x[..., 0] * x[..., -1]),
    "chain": lambda x, a, c: np.exp(6 * (x * np.roll(x, 1, axis=-1)) @ (a * np.sign(c - 0.4))),
    "two corners": lambda x, a, c: np.cosh(12 * (x - 0.5) @ a),
    "step": lambda x, a, c: 2 + np.tanh(5 * (x - c) @ a),
    "far pair": lambda x, a, c: 3 + np.sin(5 * x[..., 0] * x[..., -1]) + np.exp(x @ a),
    "faint term": lambda x, a, c: 1 + x @ a + 10 ** (-4 * c[0]) * np.prod(2 * x[..., :4] - 1, -1),
}


def problem(seed):
    """The name, the function, the box and the tolerance."""
    rng = np.random.default_rng(seed)
    name, family = list(FAMILIES.items())[seed % len(FAMILIES)]
    dimension = int(rng.integers(4, 13))
    weights = rng.uniform(0.2, 1, dimension) / np.arange(1, dimension + 1) ** rng.uniform(0, 2)
    weights, centre = rng.permutation(weights / weights.sum()), rng.random(dimension)
    low, width = rng.uniform(-2, 2, dimension), 10 ** rng.uniform(-1, 1, dimension)

    def f(*x):
        return family((np.stack(x, axis=-1) - low) / width, weights, centre)

    return name, f, np.column_stack([low, low + width]).tolist(), 10 ** -rng.uniform(2, 8)


def outcome(seed, norm="l2", count=2**16):
    """The fit or None, and its true error over its tolerance."""
    _, f, sides, tol = problem(seed)
    try:
        fit = fk.fit(f, sides, tol=tol, norm=norm, seed=seed)
    except fk.ConvergenceError:
        return None, np.nan
    points = sobol_points(sides, count)
    if norm != "l2":  # the largest errors lie on the faces and at the corners
        low, high = np.transpose(sides)[..., None]
        stretch = np.geomspace(1, 30, count)
        points = np.clip((low + high) / 2 + stretch * (points - (low + high) / 2), low, high)
    return fit, true_error(fit, f, points, norm) / tol


def main(count=200, norm="l2", first=0):
    excesses, ratios, calls, started = [], [], [], time.perf_counter()
    for seed in range(int(first), int(first) + int(count)):
        (fit, excess), (name, _, sides, tol) = outcome(seed, norm), problem(seed)
        if not excess <= 1:
            state = f"{excess:.2f} tolerances" if fit else "refused"
            print(f"seed {seed}, {name}, {len(sides)}-D, tol {tol:.0e}: {state}")
        if fit:
            excesses.append(excess)
            calls.append(fit.report.evaluations)
            ratios.append(max(excess * tol, 1e-13) / max(fit.report.error, 1e-13))
    print(f"{len(excesses)} of {count} converged, in {time.perf_counter() - started:.0f} s")
    print(f"true error over tolerance: at most {max(excesses):.2f}")
    print(
        "true over reported error: median {:.2f}, 95% {:.2f}, most {:.2f}".format(
            *np.quantile(ratios, [0.5, 0.95, 1])
        )
    )
    print(f"calls: median {np.median(calls):.0f}, most {max(calls)}")
    return 1 if max(excesses) > 1 else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
