"""Draws the picture in the README into the current folder."""

import matplotlib.pyplot as plt

import framekit as fk

shape = "disk - disk((0.45, 0.4), 0.3) - polygon([(-0.7, -0.4), (-0.1, -0.7), (-0.4, 0.1)])"
F = fk.fit("sqrt(hypot(x - 0.3, y + 0.3)) + abs(y - x^2 - 0.2)*cos(4*x)", shape, tol=1e-8)

_, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
F.plot(ax=left, cmap="RdBu_r").set_title("the fit")
F.plot("pieces", right).set_title("the pieces that were found")
plt.savefig("readme.png")
