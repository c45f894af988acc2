import numpy as np
import pytest

import framekit as fk
from framekit_smoothing._few import DENSE_ROWS


def bump(*coordinates):
    return sum(1 / (1 + 30 * each**2) for each in coordinates)


@pytest.mark.parametrize(
    "shape", [(DENSE_ROWS, 1), (DENSE_ROWS + 1, 1), (200, 2), (900, 2), (400, 3), (1500, 3)]
)
def test_the_reported_error_is_that_on_new_rows(shape):
    rng = np.random.default_rng(0)
    points = rng.uniform(-0.6, 0.6, shape) * (3 if shape[1] == 1 else 1)
    values = bump(*points.T) + 0.02 * rng.standard_normal(len(points))
    found = fk.fit_data(points, values)
    new = found.domain.random_points(4000, rng).T
    measured = np.hypot(np.sqrt(np.mean((found(*new) - bump(*new)) ** 2)), 0.02)
    assert found.report.solver == "smoothing"
    assert measured < 0.35 * values.std() + 0.02
    assert found.report.error * np.sqrt(np.mean(values**2)) == pytest.approx(measured, rel=0.25)


@pytest.mark.parametrize("count", [200, 2000])
def test_complex_values_and_weights(count):
    rng = np.random.default_rng(0)
    x, sigma = np.linspace(-2, 2, count), np.tile([0.01, 1.0], count // 2)
    truth = bump(x) * np.exp(3j * x)
    found = fk.fit_data(x, truth + sigma * rng.standard_normal(count), weights=sigma**-2)
    assert abs(found(x) - truth).max() < 0.04


@pytest.mark.parametrize(
    ("name", "peer"),
    [("ENSO", 2.43), ("Thurber", 15.2), ("Eckerle4", 0.00495), ("Roszman1", 0.00481)],
)
@pytest.mark.filterwarnings("ignore::framekit.FramekitWarning")
def test_as_good_as_the_best_peer_on_nist_data(public_data, name, peer):
    y, x = np.loadtxt(public_data(f"{name}.dat"), skiprows=60).T
    folds = np.random.default_rng(0).permutation(len(x)) % 5
    misses = [
        fk.fit_data(x[folds != k], y[folds != k])(x[folds == k], outside="nan") - y[folds == k]
        for k in range(5)
    ]
    assert np.sqrt(np.nanmean(np.concatenate(misses) ** 2)) < 1.2 * peer
