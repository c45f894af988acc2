"""Seeded functions of three variables, smooth and rough, in all three norms, and their true errors.

Run as a program, it prints the figures in docs/accuracy.md.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from support import battery
from support.rough_battery import NORMS, Problem, errors, summarise

# With the most digits that are asked of each.
KINDS = {
    "entire": 11,
    "wave": 8,
    "near a pole": 8,
    "peak": 7,
    "shell": 6,
    "cone": 5,
    "straight kink": 8,
    "faint kink": 5,
    "straight jump": 8,
    "curved kink": 7,
}
SHAPES = ("box", "ball", "box", "box", "ball", "box", "ball")


def grid(*axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def box(rng):
    """A rule on each side of a special point along each axis, graded toward it and the faces."""
    low, extent, share = rng.uniform(-2, 1, 3), rng.uniform(1, 2, 3), rng.uniform(0.2, 0.8, 3)
    t, w = battery.graded(4, 3, 4)
    ticks = grid(*(np.append(s * t, s + (1 - s) * t) for s in share))
    weights = grid(*(np.append(s * w, (1 - s) * w) for s in share)).prod(axis=1)
    domain = np.column_stack([low, low + extent]).tolist()
    return domain, low + extent * ticks, weights, low + extent * share


def ball(rng):
    """Rays from a special point to the surface."""
    centre, radius = rng.uniform(-1, 1, 3), rng.uniform(0.5, 1)
    offset = radius * rng.uniform(-0.4, 0.4, 3)
    heights, shares = np.polynomial.legendre.leggauss(40)
    z, angle = grid(heights, (np.arange(80) + 0.3) * np.pi / 40).T
    rays = np.column_stack(
        [np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z]
    )
    lengths = np.sqrt((rays @ offset) ** 2 + radius**2 - offset @ offset) - rays @ offset
    t, w = battery.graded(6, 5, 5)
    points = centre + offset + (lengths[:, None] * rays)[:, None] * t[:, None]
    weights = np.outer(np.repeat(shares, 80) * lengths**3, w * t**2).ravel()
    domain = f"ball({tuple(centre.tolist())}, {radius})"
    return domain, points.reshape(-1, 3), weights, centre + offset


def problem(number):
    rng = np.random.default_rng(number)
    kind, shape, norm = list(KINDS)[number % 10], SHAPES[number % 7], NORMS[number % 3]
    domain, points, weights, (a, b, c) = {"box": box, "ball": ball}[shape](rng)
    size = np.ptp(points, axis=0).max()
    k, height = rng.uniform(1, 3) / size, 10 ** rng.uniform(-1, 0)
    width, rate = size * rng.uniform(0.08, 0.2), rng.uniform(5, 12) / size
    digits = KINDS[kind] if shape == "box" or kind == "entire" else KINDS[kind] - 2
    tol = 10.0 ** -rng.integers(3, max(digits, 3) + 1)

    def r(x, y, z):
        return np.sqrt((x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2)

    def surface(x, y, z):
        return (x - a + (y - b) * (z - c) / size) / size

    detail = {
        "entire": lambda x, y, z: np.exp(surface(x, y, z)),
        "wave": lambda x, y, z: np.cos(rate * size * surface(x, y, z)),
        "near a pole": lambda x, y, z: 1 / (1 + (r(x, y, z) / 2 / width) ** 2),
        "peak": lambda x, y, z: np.exp(-((r(x, y, z) / width) ** 2)),
        "shell": lambda x, y, z: np.exp(-100 * ((r(x, y, z) / size) ** 2 - 0.1) ** 2),
        "cone": lambda x, y, z: r(x, y, z) / size,
        "straight kink": lambda x, y, z: abs(y - b) / size * np.cos(k * z),
        "faint kink": lambda x, y, z: np.cos(rate * (y + z)) + 1000 * tol * abs(x - a) / size / 3,
        "straight jump": lambda x, y, z: (z > c) * np.cos(k * y),
        "curved kink": lambda x, y, z: abs(surface(x, y, z)),
    }[kind]
    options = {"tol": tol, "norm": norm, "breaks": [surface] if kind == "curved kink" else None}

    def f(x, y, z):
        return 3 + np.sin(k * x + 1) * np.cos(k * (y - z)) + height * detail(x, y, z)

    label = f"{number}: {kind}, {shape}, {norm}, {tol:.0e}"
    return Problem(label, f, domain, options, points, weights, lambda *x: 1)


if __name__ == "__main__":
    summarise(problem, errors, int(sys.argv[1]) if sys.argv[1:] else 60)
