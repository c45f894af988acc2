"""Models with many parameters, and a measure of a fit's error that shares nothing with framekit."""

import numpy as np
from scipy.special import ndtr
from scipy.stats import qmc


def black_scholes(spot, strike, time, volatility, rate):
    spread = volatility * np.sqrt(time)
    upper = (np.log(spot / strike) + rate * time) / spread + spread / 2
    return spot * ndtr(upper) - strike * np.exp(-rate * time) * ndtr(upper - spread)


def circuit(rb1, rb2, rf, rc1, rc2, gain):
    """The midpoint voltage of an output transformerless push-pull circuit."""
    base, load = 12 * rb2 / (rb1 + rb2), gain * (rc2 + 9)
    return ((base + 0.74) * load + 11.35 * rf + 0.74 * rf * load / rc1) / (load + rf)


def borehole(rw, r, tu, hu, tl, hl, length, kw):
    """The flow of water between two aquifers."""
    logarithm = np.log(r / rw)
    resistance = logarithm * (1 + tu / tl) + 2 * length * tu / (rw**2 * kw)
    return 2 * np.pi * tu * (hu - hl) / resistance


def wing(area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint):
    """The weight of a light aircraft's wing."""
    cosine = np.cos(np.radians(sweep))
    shape = (aspect / cosine**2) ** 0.6 * taper**0.04 * (100 * thickness / cosine) ** -0.3
    burden = fuel**0.0035 * pressure**0.006 * (load * gross) ** 0.49
    return 0.036 * area**0.758 * shape * burden + area * paint


def gaussian(*x):
    return np.exp(-2 * sum(each**2 for each in x))


def ridge(*x):
    return np.cos(1 + 2 * sum(x))


def fading(*x):
    return 1 / (1 + sum(each / k**2 for k, each in enumerate(x, 1)) / 2)


# fmt: off
MODELS = {
    "Black–Scholes": (black_scholes, [(80, 120), (90, 110), (0.25, 1), (0.15, 0.35), (0.01, 0.08)]),
    "circuit": (circuit, [(50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)]),
    "borehole": (borehole, [(0.05, 0.15), (100, 50_000), (63_070, 115_600), (990, 1110),
                            (63.1, 116), (700, 820), (1120, 1680), (9855, 12_045)]),
    "wing": (wing, [(150, 200), (220, 300), (6, 10), (-10, 10), (16, 45), (0.5, 1), (0.08, 0.18),
                    (2.5, 6), (1700, 2500), (0.025, 0.08)]),
    "Gaussian": (gaussian, [(-1, 1)] * 6),
    "ridge": (ridge, [(-1, 1)] * 8),
}
# fmt: on


def sobol_points(sides, count=2**14):
    """A column for each point."""
    low, high = np.transpose(sides)
    return qmc.scale(qmc.Sobol(len(low), seed=5).random(count), low, high).T


def simplex_points(dimension, count=2**14):
    return np.random.default_rng(5).dirichlet(np.ones(dimension + 1), count).T[:-1]


def true_error(fit, f, points, norm="l2"):
    exact = f(*points)
    errors = abs(fit(*points) - exact)
    if norm == "l2":
        return np.linalg.norm(errors) / np.linalg.norm(exact)
    return (errors / (abs(exact) if norm == "relative" else abs(exact).max())).max()
