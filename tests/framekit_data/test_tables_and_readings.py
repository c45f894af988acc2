"""Clean tables, values over many decades, rounded readings, planes and grids."""

import itertools

import numpy as np
import pytest
from scipy.special import expit

import framekit as fk
from framekit.plugin import mesh


def printed(values, digits=4):
    return np.array([float(f"{each:.{digits - 1}e}") for each in values])


def between(x):
    return np.interp(np.arange(0.05, len(x) - 1, 0.1), range(len(x)), x)


def thermistor(celsius):
    return np.exp(2700 * (1 / (celsius + 273.15) - 1 / 298.15))


def vapour(celsius):
    return 10 ** (8.07131 - 1730.63 / (233.426 + celsius))


def sphere(q):
    u = 150 * q
    return 1e3 * (3 * (np.sin(u) - u * np.cos(u)) / u**3) ** 2


@pytest.mark.parametrize(
    ("f", "x", "allowed"),
    [
        (thermistor, np.linspace(-60, 260, 65), 1e-3),
        (vapour, np.r_[0:50:5, 50:100:10, 100:351:25], 1e-3),
        (vapour, np.linspace(0, 300, 7), 0.03),
        (lambda t: 1e5 * np.exp(-t) + 50 * np.exp(-t / 8), np.linspace(0, 60, 61), 2e-3),
        (lambda e: 4e3 / e**3 + 0.2 / (1 + e / 100) ** 0.6, np.geomspace(1, 8000, 32), 2e-3),
    ],
)
def test_a_table_over_decades_is_followed_everywhere(f, x, allowed):
    found, t = fk.fit_data(x, printed(f(x))), between(x)
    assert abs(found(t) / f(t) - 1).max() < allowed
    assert np.linalg.norm(found(t) - f(t)) < 5 * found.report.error * np.linalg.norm(f(t))


@pytest.mark.parametrize(
    ("f", "x"),
    [
        (np.tanh, np.linspace(0, 8, 17)),
        (np.sqrt, np.linspace(0, 10, 21)),
        (lambda x: expit(3 * x), np.linspace(-6, 6, 13)),
        (lambda x: -np.exp(-x), np.linspace(0, 15, 31)),
    ],
)
@pytest.mark.parametrize("smoothing", [None, 0])
def test_a_rising_table_rises_and_knows_its_error(f, x, smoothing):
    found, t = fk.fit_data(x, f(x).round(4), smoothing=smoothing), between(x)
    assert np.diff(found(t)).min() > -1e-14
    assert np.linalg.norm(found(t) - f(t)) < 3 * found.report.error * np.linalg.norm(f(t))


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("q", [np.geomspace(0.001, 0.5, 140), np.geomspace(0.002, 0.15, 50)])
def test_deep_minima_are_followed_and_stay_positive(q, is_weighted):
    intensity = printed(sphere(q))
    found = fk.fit_data(q, intensity, weights=intensity**-2 if is_weighted else None)
    assert found(between(q)).min() > 0
    assert found(q) == pytest.approx(intensity, rel=0.01)


def test_a_turn_outside_the_domain_is_no_wiggle():
    x = np.r_[0:1:20j, 5:7:40j]
    found = fk.fit_data(x, (x + 2 * np.sin(x)).round(5), "[0, 1] | [5, 7]")
    assert found.report.solver != "spline"


def test_a_noisy_line_that_starts_near_zero_stays_a_line():
    x = np.linspace(0, 100, 80)
    y = x + np.random.default_rng(1).standard_normal(80)
    y[0] = 0.001
    assert fk.fit_data(x, y).size == 2


@pytest.mark.filterwarnings("ignore:the derivative may have no correct digit")
@pytest.mark.parametrize("log", ["x", "y", "xy"])
@pytest.mark.parametrize(("noise", "smoothing"), [(0.03, None), (0.001, None), (0.03, 0)])
def test_derivatives_are_continuous_in_logarithmic_axes(log, noise, smoothing):
    x = np.geomspace(1, 3000, 40)
    y = np.exp(noise * np.random.default_rng(0).standard_normal(40)) / (x + x**2 / 30)
    found = fk.fit_data(x, y, log=log, smoothing=smoothing)
    assert len(found.breaks)
    for derivative in (found.derivative(), found.derivative().derivative()):
        left, right = derivative(found.breaks * (1 - 1e-12)), derivative(found.breaks * (1 + 1e-12))
        assert left == pytest.approx(right, rel=1e-3)


@pytest.mark.parametrize(
    ("count", "quantum", "noise"),
    [(25_000, 0.1, 0), (25_000, 0.1, 0.03), (9000, 1 / 16, 0.005), (300_000, 3.3 / 256, 0)],
)
def test_rounded_readings_are_a_smooth_curve_with_noise(count, quantum, noise):
    t = np.linspace(0, 6.25, count)
    readings = 20 + 3 * np.sin(t) + noise * np.random.default_rng(0).standard_normal(count)
    found = fk.fit_data(t, quantum * np.round(readings / quantum))
    assert not len(found.breaks)
    assert found.derivative()(t[::50]) == pytest.approx(3 * np.cos(t[::50]), abs=0.06)
    assert found.report.noise == pytest.approx(np.hypot(quantum / np.sqrt(12), noise), rel=0.1)


def test_a_jump_among_rounded_readings_is_found():
    i = np.arange(20_000)
    found = fk.fit_data(i, np.round(20 + 3 * np.sin(i / 4000) + 2 * (i > 7777), 1))
    assert found.breaks == pytest.approx([7777.5])


@pytest.mark.parametrize(
    ("levels", "breaks"),
    [
        (np.arange(24), 23),
        (np.arange(25), 0),
        (100 + np.arange(12), 11),
        (100 + np.arange(13), 0),
        (np.arange(26) % 2, 25),
        (np.cumsum(1 + np.arange(26) % 3), 25),
    ],
)
def test_few_or_unequal_steps_are_jumps(levels, breaks):
    values = np.repeat(levels, 20)
    assert len(fk.fit_data(np.arange(len(values)), values).breaks) == breaks


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("smoothing", [None, 0])
def test_a_few_rows_on_a_plane_give_that_plane(dimension, smoothing):
    rng, slopes = np.random.default_rng(0), np.array([2, 3, -1.5])[:dimension]
    corners = np.array(list(itertools.product([0, 1], repeat=dimension)))
    for points in (corners, *(rng.random((dimension + more, dimension)) for more in (1, 2, 3))):
        found = fk.fit_data(points, 1 + points @ slopes, smoothing=smoothing)
        inside = rng.dirichlet(np.ones(len(points)), 5) @ points
        assert found(*inside.T) == pytest.approx(1 + inside @ slopes, abs=1e-12)


@pytest.mark.parametrize("shape", [(10, 11, 6), (2, 9, 8), (14, 9)])
@pytest.mark.parametrize("power", [1, 1.5])
def test_no_smoothing_on_a_grid(shape, power, tmp_path):
    def f(points):
        return 2 + points[:, 0] + np.sin(3 * points[:, 1]) / (1 + points[:, -1] ** 2)

    rng = np.random.default_rng(0)
    points = rng.permutation(mesh([np.linspace(0, 1, count) ** power for count in shape]))
    values, inside = f(points).round(4), rng.random((200, len(shape)))
    fk.fit_data(points, values, smoothing=0).save(tmp_path / "fit.json")
    found = fk.load(tmp_path / "fit.json")
    assert found.size == len(points)
    assert found(*points.T) == pytest.approx(values, abs=1e-12)
    assert found(*inside.T) == pytest.approx(f(inside), abs=0.003)
    assert np.mean(abs(found(*inside.T) - f(inside)) < 2 * found.std(*inside.T)) > 0.9


def test_corners_off_a_plane_give_the_nearest_plane():
    corners, values = [(0, 0), (1, 0), (0, 1), (1, 1)], [1, 2, 3, 5]
    found = fk.fit_data(corners, values)
    assert found(*np.transpose(corners)) == pytest.approx([0.75, 2.25, 3.25, 4.75])
    assert fk.fit_data(corners, values, smoothing=0).report.error == np.inf  # none can be held out


@pytest.mark.parametrize("count", [60, 100])
def test_a_short_record_of_rounded_readings_is_no_table(count):
    t, at = np.linspace(0, 60, count), np.array([20, 25, 30])
    found = fk.fit_data(t, np.round(20 + 60 * np.exp(-t / 10)))
    assert found.derivative()(at) == pytest.approx(-6 * np.exp(-at / 10), abs=0.1)


@pytest.mark.filterwarnings("ignore:.*swing")
def test_symmetric_rows_on_a_grid_do_not_pass_for_exact():
    def f(points):
        return 1 + np.exp(-10 * ((points - 0.5) ** 2).sum(axis=1))

    grid = np.array(list(itertools.product(np.linspace(0, 1, 6), repeat=2)))
    found, between = fk.fit_data(grid, f(grid)), np.random.default_rng(0).random((2000, 2))
    true = np.linalg.norm(found(*between.T) - f(between)) / np.linalg.norm(f(between))
    assert true < found.report.error < 30 * true


def test_a_pole_just_beyond_the_first_row_shows_in_the_error():
    x, fine = np.linspace(0, 10, 30), np.linspace(0, 10, 5000)
    found, truth = fk.fit_data(x, (x + 0.1) ** -2), (fine + 0.1) ** -2
    assert found.report.error > np.linalg.norm(found(fine) - truth) / np.linalg.norm(truth) / 30
