"""Seeded problems, and their true errors by quadrature rules that share no code with framekit.

Run as a program, it prints the figures in docs/accuracy.md.
"""

import sys
import time
from typing import NamedTuple

import numpy as np
import shapely

import framekit as fk
from framekit.plugin import Expression

KINDS = ("entire", "pole", "oscillatory", "peaked", "singular")
SHAPES = ("interval", "interval", "disk", "annulus", "polygon", "holed")


class Problem(NamedTuple):
    label: str
    f: object
    domain: object
    dictionary: str
    tol: float
    points: np.ndarray
    weights: np.ndarray


def gauss(edges, count):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def graded(panels, levels, count):
    """A rule on [0, 1] that is refined toward both ends."""
    near = 0.4 ** np.arange(1, levels + 1) / panels
    return gauss(np.unique([*np.linspace(0, 1, panels + 1), *near, *(1 - near)]), count)


def interval(rng):
    low = rng.uniform(-3, 1)
    high = low + rng.uniform(0.5, 4)
    t, w = graded(400, 26, 12)
    return (low, high), (low + (high - low) * t)[:, None], w, np.array([high])


def ring(rng, hole):
    center, radius = rng.uniform(-1, 1, 2), rng.uniform(0.5, 2)
    (t, w), angles = graded(12, 6, 10), 2 * np.pi * np.arange(400) / 400
    r = radius * (hole + (1 - hole) * t)
    z = np.outer(r, np.exp(1j * angles)).ravel()
    spec = f"disk({center.tolist()}, {radius})" + f" - disk({center.tolist()}, {hole * radius})" * (
        hole > 0
    )
    return spec, center + np.column_stack([z.real, z.imag]), np.repeat(w * r, 400), center


def polygon(rng, holed):
    count = rng.integers(4 if holed else 3, 9)
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(-0.2, 0.2, count)) / count + rng.uniform(
        0, 6
    )
    shell = rng.uniform(0.45, 1.3, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    holes = [0.3 * shell] if holed else []
    triangles = shapely.constrained_delaunay_triangles(shapely.Polygon(shell, holes)).geoms
    t, w = graded(6, 4, 8)
    u, v = (each.ravel() for each in np.meshgrid(t, t, indexing="ij"))
    points, weights = [], []
    for triangle in triangles:
        a, b, c = np.array(triangle.exterior.coords[:3])
        points.append(a + np.outer(u, b - a) + np.outer(u * v, c - b))
        weights.append(triangle.area * u * np.outer(w, w).ravel())
    spec = f"polygon({shell.tolist()}, holes={[each.tolist() for each in holes]})"
    return spec, np.concatenate(points), np.concatenate(weights), shell[0]


def problem(number):
    rng = np.random.default_rng(number)
    kind, shape = KINDS[number % 5], SHAPES[number // 5 % 6]
    base = ("chebyshev", "fourier")[number // 30 % 2]
    domain, points, weights, special = {
        "interval": lambda: interval(rng),
        "disk": lambda: ring(rng, 0),
        "annulus": lambda: ring(rng, rng.uniform(0.2, 0.6)),
        "polygon": lambda: polygon(rng, holed=False),
        "holed": lambda: polygon(rng, holed=True),
    }[shape]()
    dimension, line = points.shape[1], shape == "interval"
    middle, half = (points.max(0) + points.min(0)) / 2, np.ptp(points, axis=0) / 2
    direction = rng.standard_normal(dimension)
    direction /= np.linalg.norm(direction)
    phase, peak = rng.uniform(0, 6), rng.uniform(-0.7, 0.7, dimension)
    frequency = 10 ** rng.uniform(1, 3) if line else rng.uniform(4, 16)
    gap = 10 ** rng.uniform(-2, -0.5) if line else rng.uniform(0.7, 1.5)
    sharpness = 10 ** rng.uniform(1, 4) if line else rng.uniform(3, 15)
    weight = None
    if kind == "singular":
        at = special.tolist()
        forms = [f"({at[0]} - x)^{rng.uniform(0.2, 0.8)}", f"log({at[0]} - x)"]
        weight = forms[rng.integers(2)] if line else f"hypot(x - {at[0]}, y - {at[-1]})"
        singular = Expression(weight)

    def f(*coordinates):
        s = (np.column_stack(coordinates) - middle) / half
        along = s @ direction
        if kind == "entire":
            return np.exp(2 * along) + np.sin(3 * s[:, 0] * s[:, -1] + phase)
        if kind == "pole":
            return 1 / (along - abs(direction).sum() - gap)
        if kind == "oscillatory":
            return np.cos(frequency * along + phase)
        if kind == "peaked":
            return np.exp(-sharpness * ((s - peak) ** 2).sum(axis=1))
        return np.exp(along) + singular(*coordinates) * np.cos(2 * along + phase)

    tol = 10.0 ** -rng.integers(3, 13)
    dictionary = f"weighted({base}, weights=[1, {weight!r}])" if weight else base
    return Problem(
        f"{number}: {kind}, {shape}, {base}, {tol:.0e}", f, domain, dictionary, tol, points, weights
    )


def errors(case):
    """The reported and the true relative error, or None if the fit says that it failed."""
    try:
        found = fk.fit(case.f, case.domain, case.tol, dictionary=case.dictionary)
    except fk.ConvergenceError:
        return None
    exact = case.f(*case.points.T)
    squares = case.weights @ (found(*case.points.T) - exact) ** 2
    return found.report.error, np.sqrt(squares / (case.weights @ exact**2))


if __name__ == "__main__":
    count, results = int(sys.argv[1]) if sys.argv[1:] else 300, []
    for case in map(problem, range(count)):
        start, found = time.perf_counter(), errors(case)
        print(case.label, found, f"{time.perf_counter() - start:.1f} s", file=sys.stderr)
        results += [(case.tol, *found)] if found else []
    tol, reported, true = np.transpose(results)
    ratios = (reported / true)[true > 1e-14]
    print("| Figure | Measured |\n|---|---|")
    print(f"| problems that succeed | {len(results)} of {count} |")
    print(f"| successes with true error ≤ tol | {(true <= tol).sum()} of {len(results)} |")
    print(f"| largest true error / tol | {(true / tol).max():.2f} |")
    print(
        f"| `report.error` / true error, above 1e-14 | {ratios.min():.2f} to {ratios.max():.2f} |"
    )
