"""What many tests need."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from framekit.plugin import Expression

ROOT = Path(__file__).parents[2]
FOURIER = "fourier(box=(-2, 2))"
SQRT_FRAME = 'weighted(chebyshev, weights=[1, "sqrt(1 - x)"])'
CONE_FRAME = 'weighted(chebyshev(box=(-1, 1)), weights=[1, "sqrt(x^2 + y^2)"])'


def l2_error(approximation, f, low=-1, high=1):
    """The relative error on an interval, by the midpoint rule in the angle."""
    angles = np.pi * (np.arange(40_000) + 0.5) / 40_000
    x, weights = low + (high - low) * np.sin(angles / 2) ** 2, np.sqrt(np.sin(angles))
    exact = f(x)
    scale = abs(exact).max()
    return np.linalg.norm(weights * (approximation(x) - exact) / scale) / np.linalg.norm(
        weights * exact / scale
    )


def true_error(approximation, exact):
    """The relative error in L², from random points, against an expression."""
    points = approximation.domain.random_points(20_000, np.random.default_rng(0)).T
    values = Expression(exact)(*points)
    return np.linalg.norm(approximation(*points) - values) / np.linalg.norm(values)


def max_error(approximation, f, count=4000):
    coordinates = approximation.domain.random_points(count, np.random.default_rng(7)).T
    return abs(approximation(*coordinates) - f(*coordinates)).max()


def framekit(*arguments, cwd=None, **environment):
    command = [sys.executable, "-m", "framekit", *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, env=os.environ | environment
    )


def install(folder, **plugins):
    """Lays plugins out as pip would, and gives the PYTHONPATH that finds them."""
    metadata = folder / "strangers-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: strangers\nVersion: 1.0\n")
    lines = "".join(f"{name} = plugin_{name}\n" for name in plugins)
    (metadata / "entry_points.txt").write_text(f"[framekit]\n{lines}")
    for name, source in plugins.items():
        (folder / f"plugin_{name}.py").write_text(source)
    return str(folder)
