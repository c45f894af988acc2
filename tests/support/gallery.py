"""For each job of the gallery, a check of its variables against mathematics."""

import numpy as np
import pytest
import scipy


def quantiles(quantile, **_):
    def mass(x):  # for x > 1
        bell = scipy.special.erf(8**0.5 * (x - 4)) + scipy.special.erf(8**0.5 * 4)
        return 2 - np.exp(-1) - np.exp(1 - x) + np.sqrt(np.pi / 8) * bell

    assert mass(quantile(0.5)) == pytest.approx(mass(7) / 2, rel=1e-8)


def spectrum(planck, peak, **_):
    assert planck.integral() == pytest.approx(np.pi**4 / 15, rel=1e-9)
    assert peak == pytest.approx(3 + scipy.special.lambertw(-3 * np.exp(-3)).real, rel=1e-7)


def pendulum(T, **_):
    amplitudes = np.linspace(0.1, 3, 30)
    assert T(amplitudes) == pytest.approx(
        4 * scipy.special.ellipk(np.sin(amplitudes / 2) ** 2), rel=1e-6
    )


def measurements(F, hours, when, peak, **_):
    assert abs(peak - 24 / np.e) < 2 * F.std(when)
    assert hours[hours < 15].max() < F.breaks[0] < hours[hours > 15].min()


def island(F, island, **_):
    x, y = island.random_points(100_000, np.random.default_rng(1)).T
    mean = np.mean(60 + 40 * np.exp(-((x - 3) ** 2 + (y - 2) ** 2) / 6) - 2 * x)
    assert F.integral() / island.measure == pytest.approx(mean, abs=3 * 2 / 150**0.5)


def torsion(stress_function, **_):
    """The integral of the solution is that of its squared gradient, over the source, 2."""
    nodes, weights = np.polynomial.legendre.leggauss(40)
    t, weights = ((nodes + 1) / 2) ** 3, 1.5 * ((nodes + 1) / 2) ** 2 * weights  # toward the corner
    slopes = [stress_function.derivative(axis=axis) for axis in (0, 1)]
    energy = sum(
        weights @ slope(1 + a * t[:, None], 1 + b * t) ** 2 @ weights
        for a, b in [(-1, -1), (1, -1), (-1, 1)]
        for slope in slopes
    )
    assert energy == pytest.approx(2 * stress_function.integral(), rel=1e-6)


def plate(temperature, heat_in, heat_out, **_):
    """The heat that leaves the pipe crosses the plate, and none enters the insulated hole."""
    along, across = (temperature.derivative(axis=axis) for axis in (0, 1))
    turns = np.exp(2j * np.pi * np.arange(200) / 200)

    def outflow(centre, radius):
        z = centre + radius * turns
        slopes = along(z.real, z.imag) * turns.real + across(z.real, z.imag) * turns.imag
        return -2 * np.pi * radius * slopes.mean()

    crossing, _ = scipy.integrate.fixed_quad(lambda y: -along(1.5, y), 0, 1.5, n=60)
    assert crossing > 0
    assert [heat_in, heat_out] == pytest.approx([crossing, crossing], rel=1e-6)
    assert outflow(0.9 + 0.8j, 0.4) == pytest.approx(crossing, rel=1e-6)
    assert abs(outflow(2.1 + 0.6j, 0.3)) < 1e-6 * crossing


def drum(values, **_):
    """Driscoll's values for this drum of Gordon, Webb and Wolpert."""
    assert values == pytest.approx([2.53794399980, 3.65550971352, 5.17555935622], rel=1e-4)


def materials(heat_flow, **_):
    """Rayleigh's series for a square array of cylinders."""
    share, contrast = np.pi / 16, 51 / 49
    expected = 1 + 2 * share / (contrast - share - 0.305827 * share**4 / contrast)
    assert heat_flow == pytest.approx(expected, rel=1e-5)


def borehole(flow, ranges, mean, share, **_):
    """By Sobol's points, and his estimate of a main effect."""
    low, high = np.transpose([*ranges.values()] * 2)
    points = scipy.stats.qmc.scale(scipy.stats.qmc.Sobol(16, seed=0).random(2**16), low, high).T
    first, second = flow(*points[:8]), flow(points[0], *points[9:])
    assert mean == pytest.approx(first.mean(), rel=1e-5)
    assert share == pytest.approx(np.corrcoef(first, second)[0, 1], abs=1e-3)
