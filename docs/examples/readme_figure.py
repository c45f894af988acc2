"""Draws the picture in the README: python docs/examples/readme_figure.py [FILE]"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import framekit as fk

f = "sin(9*x*y) + 2*hypot(x, y)*cos(5*x)"
domain = "disk - disk((0.45, 0.4), 0.3) - polygon([(-0.7, -0.4), (-0.1, -0.7), (-0.4, 0.1)])"
fit = fk.fit(f, domain, tol=1e-10, dictionary="weighted(chebyshev, weights=[1, 'hypot(x, y)'])")

figure = Figure(figsize=(8, 3.2), layout="constrained")
left, right = figure.subplots(1, 2)
fit.plot(ax=left, cmap="RdBu_r").set_title(f"{fit.size} coefficients")
fit.plot("error", right, f=f).set_title("error")
figure.savefig(
    sys.argv[1] if sys.argv[1:] else Path(__file__).parents[1] / "figures/readme.png", dpi=90
)
