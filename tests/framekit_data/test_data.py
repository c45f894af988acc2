import numpy as np
import pytest

import framekit as fk
from framekit.plugin import mesh
from support.tools import max_error


def runge(x):
    return 1 / (1 + 25 * x**2)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_filip_has_the_certified_residual(public_data):
    y, x = np.loadtxt(public_data("filip.dat"), skiprows=1).T
    found = fk.fit_data(x, y, size=11, dictionary="chebyshev")
    assert ((found(x) - y) ** 2).sum() == pytest.approx(7.95851382172941e-4, rel=1e-10)


def test_hahn1_is_neither_overfitted_nor_wild(public_data):
    y, x = np.loadtxt(public_data("Hahn1.dat"), skiprows=60).T
    found = fk.fit_data(x, y)
    assert 0.07 < np.std(found(x) - y) < 0.095
    assert -1 < found.minimum()[1] < found.maximum()[1] < 22
    with pytest.warns(fk.FramekitWarning, match="swing"):
        fk.fit_data(x, y, size=27)


def test_equispaced_samples_of_runges_function(rng):
    x = rng.permutation(np.tile(np.linspace(-1, 1, 401), 2))
    for points in (np.unique(x), x):
        found = fk.fit_data(points, runge(points))
        fine = np.linspace(-1, 1, 40_001)
        assert abs(found(fine) - runge(fine)).max() < 1e-11
        assert found.dictionary.name == "fourier"


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_a_long_equispaced_record(noise, rng):
    x = np.linspace(-1, 1, 20_001)
    found = fk.fit_data(x, np.cos(2000 * x) + x + noise * rng.standard_normal(len(x)))
    assert noise or found.report.solver == "az"
    assert max_error(found, lambda x: np.cos(2000 * x) + x) < 1e-10 + 10 * noise
    assert found.report.noise == pytest.approx(noise, rel=0.05, abs=1e-11)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_noise_is_estimated_and_not_fitted(dimension, rng):
    def f(*coordinates):
        return np.sin(2 * coordinates[0]) * np.exp(coordinates[-1] / 2)

    points = rng.uniform(-1, 1, (5000, dimension))
    values = f(*points.T) + 1e-3 * rng.standard_normal(5000)
    found = fk.fit_data(points, values)
    assert np.std(found(*points.T) - f(*points.T)) < 4e-4
    assert found.report.noise == pytest.approx(1e-3, rel=0.05)
    assert found.report.error == pytest.approx(1e-3 / np.sqrt(np.mean(values**2)), rel=0.2)


def test_an_oscillation_is_not_mistaken_for_noise(rng):
    x = rng.uniform(-1, 1, 3000)
    found = fk.fit_data(x, np.cos(300 * x) + 0.01 * rng.standard_normal(3000))
    assert found.report.noise == pytest.approx(0.01, rel=0.1)


def test_clean_data_reach_full_accuracy(rng):
    grid = mesh([np.linspace(0, 1, 40), np.linspace(0, 2, 30)])
    for points in (grid, rng.uniform(0, 1, (2000, 2))):
        found = fk.fit_data(points, np.exp(1j * points[:, 0]) * np.sin(points[:, 1]))
        assert max_error(found, lambda x, y: np.exp(1j * x) * np.sin(y)) < 1e-12
    assert fk.fit_data(grid, grid[:, 0]).domain == fk.Box((0, 1), (0, 2))


def test_a_fine_grid_is_solved_axis_by_axis():
    points = mesh([np.linspace(0, 1, 220)] * 2)
    found = fk.fit_data(points, np.sin(60 * points[:, 0] * points[:, 1]))
    assert found.report.solver == "separable"
    assert max_error(found, lambda x, y: np.sin(60 * x * y)) < 1e-10


@pytest.mark.parametrize(
    ("x", "y"), [([0, 1], [1, 3]), ([0, 1, 2], [1, 3, 5]), ([2, 0, 1, 1], [5, 1, 2, 4])]
)
def test_a_few_points_on_a_line(x, y):
    assert fk.fit_data(x, y)(0.5) == pytest.approx(2)


def test_weights_multiply_the_squared_residuals(rng):
    x, y, weights = rng.random((3, 50))
    weights[:5] = 0
    expected = np.polynomial.Polynomial.fit(x, y, 3, w=np.sqrt(weights))
    assert max_error(fk.fit_data(x, y, size=4, weights=weights), expected) < 1e-10


def test_the_streaming_qr_matches_numpy_over_many_chunks(rng):
    x = rng.uniform(-1, 1, 600_000)
    y = 1e200 * (abs(x) + rng.standard_normal(len(x)))
    expected = np.polynomial.chebyshev.chebfit(x, y / 1e200, 5)
    found = fk.fit_data(x, y, (-1, 1), size=6)
    np.testing.assert_allclose(found.coefficients / 1e200, expected, rtol=0, atol=1e-12)


def test_a_tolerance(rng):
    x = rng.uniform(-1, 1, 500)
    y = np.exp(x) + 1e-6 * rng.standard_normal(500)
    assert fk.fit_data(x, y, tol=1e-3).size == 5  # 2·I₅(1) is the first coefficient below it
    with pytest.raises(fk.ConvergenceError, match="noisy") as caught:
        fk.fit_data(x, y, tol=1e-9)
    assert max_error(caught.value.best, np.exp) < 2e-6


def test_a_wild_fit_is_never_silent(rng):
    x = np.linspace(-1, 1, 21)
    with pytest.warns(fk.FramekitWarning, match="swings"):
        assert not fk.fit_data(x, runge(x), size=21, dictionary="chebyshev").report.converged
    x = np.append(rng.uniform(0, 1, 200), rng.uniform(9, 10, 200))
    y = np.sin(9 * x) + 0.01 * rng.standard_normal(400)
    with pytest.warns(fk.FramekitWarning, match="gaps"):
        fk.fit_data(x, y)
    assert fk.fit_data(x, y, "[0, 1] | [9, 10]").report.noise < 0.012


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0, 1, 2], [1, 2]), "3 points"),
        (([0, 1, 2], [1, np.inf, 2]), r"values\[1\] is inf"),
        (([0, 1], [np.nan, np.nan]), "every row misses"),
        (([], []), "no data"),
        (([1, 1, 1], [1, 2, 3]), "one point"),
        (([(0, 0), (1, 1), (2, 2), (3, 3)], [1, 2, 3, 4]), "one line"),
        ((np.ones((5, 4)), np.ones(5)), "up to 3"),
        ((["a", "b"], [1, 2]), "numbers"),
        (([0, 1, 2], [1, 2, 3], (0, 1)), "x = 2 lies outside"),
        (([0, 1, 2], [1, 2, 3], None, None, 4), "3 distinct"),
        (([0, 1, 2], [1, 2, 3], None, None, None, "auto", [1, -1, 1]), "negative"),
        (([0, 1, 2], [1, 2, 3], None, None, None, "auto", [0, 0, 0]), "every weight"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(fk.InputError, match=cause):
        fk.fit_data(*arguments)


def test_a_sweep_at_a_few_settings():
    points = mesh([np.linspace(0, 1, 200), np.array([1.0, 2, 3, 5, 8, 10])])
    found = fk.fit_data(points, np.sin(20 * points[:, 0]) * points[:, 1])
    assert max_error(found, lambda x, y: np.sin(20 * x) * y) < 1e-11


def test_structure_is_told_from_noise(rng):
    x = np.linspace(0, 10, 3000)
    assert fk.fit_data(x, np.sin(100 * x) + 0.2 * rng.standard_normal(3000)).report.converged
    with pytest.warns(fk.FramekitWarning, match="structure.*raise max_size"):
        fk.fit_data(x, np.sin(4 * x) + x, max_size=8)


def test_an_exact_line_keeps_two_terms():
    x = np.linspace(0, 1, 50)
    assert fk.fit_data(x, 2 * x + 1).coefficients == pytest.approx([2, 1])
