"""Seeded functions of two variables with local detail, in all three norms, and their true errors.

Run as a program, it prints the figures in docs/accuracy.md.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from support import battery
from support.rough_battery import NORMS, Problem, errors, summarise

KINDS = (
    "peak",
    "cone",
    "corner",
    "straight jump",
    "straight kink",
    "curved jump",
    "curved kink",
    "wave",
    "front",
    "bump",
)
SHAPES = ("disk", "annulus", "polygon", "holed", "box", "box", "disk")


def box(rng):
    low, extent = rng.uniform(-2, 1, 2), rng.uniform(1, 3, 2)
    t, w = battery.graded(40, 8, 6)
    points = low + extent * np.stack(np.meshgrid(t, t, indexing="ij"), axis=-1).reshape(-1, 2)
    return np.column_stack([low, low + extent]).tolist(), points, np.outer(w, w).ravel(), low


def problem(number):
    rng = np.random.default_rng(number)
    kind, shape, norm = KINDS[number % 10], SHAPES[number % 7], NORMS[number % 3]
    domain, points, weights, special = {
        "disk": lambda: battery.ring(rng, 0),
        "annulus": lambda: battery.ring(rng, rng.uniform(0.05, 0.6)),
        "polygon": lambda: battery.polygon(rng, holed=False),
        "holed": lambda: battery.polygon(rng, holed=True),
        "box": lambda: box(rng),
    }[shape]()
    # Each rule is graded toward `special`.
    size = np.ptp(points, axis=0).max()
    a, b = (
        special
        if kind in ("cone", "corner")
        else points[rng.choice(len(points), p=weights / weights.sum())]
    )
    k, height, power = rng.uniform(1, 4) / size, 10 ** rng.uniform(-2, 0), rng.uniform(0.6, 1.8)
    width, angle = size * rng.uniform(0.03, 0.1), rng.uniform(0, 6)

    def smooth(x, y):
        return 3 + np.sin(k * x + 1) * np.cos(k * y)

    def r(x, y):
        return np.hypot(x - a, y - b)

    def along(x, y):
        return ((x - a) * np.cos(angle) + (y - b) * np.sin(angle)) / size

    def curve(x, y):
        return along(x, y) + ((x - a) / size) ** 2

    detail = {
        "peak": lambda x, y: np.exp(-((r(x, y) / width) ** 2)),
        "cone": lambda x, y: r(x, y) / size,
        "corner": lambda x, y: (r(x, y) / size) ** power * np.cos(k * y),
        "straight jump": lambda x, y: (x > a) * np.cos(k * y) + 0.5 * (y > b),
        "straight kink": lambda x, y: abs(y - b) / size * np.cos(k * x),
        "curved jump": lambda x, y: (curve(x, y) > 0) * np.cos(k * y),
        "curved kink": lambda x, y: abs(curve(x, y)),
        "wave": lambda x, y: np.cos(60 * curve(x, y)),
        "front": lambda x, y: np.tanh(60 * curve(x, y)),
        "bump": lambda x, y: 2 * np.exp(-1 / np.maximum(1 - (r(x, y) / 5 / width) ** 2, 1e-99)),
    }[kind]
    tol = 10.0 ** -rng.integers(3, 9 if kind in ("bump", "corner") else 11)
    options = {"tol": tol, "norm": norm, "breaks": [curve] if kind.startswith("curved") else None}

    def f(x, y):
        return smooth(x, y) + height * detail(x, y)

    return Problem(
        f"{number}: {kind}, {shape}, {norm}, {tol:.0e}",
        f,
        domain,
        options,
        points,
        weights,
        lambda *x: 1,
    )


if __name__ == "__main__":
    summarise(problem, errors, int(sys.argv[1]) if sys.argv[1:] else 210)
