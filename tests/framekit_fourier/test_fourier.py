import mpmath
import numpy as np
import pytest

import framekit as fk
from framekit_fourier import Fourier


def test_a_periodic_function_takes_one_transform():
    found = fk.fit(
        "2 + 3*cos(x) - 4*sin(2*x)", (-np.pi, np.pi), dictionary="fourier(box=(-pi, pi))"
    )
    np.testing.assert_allclose(found.coefficients, [2, 3, 0, 0, -4], rtol=0, atol=1e-14)
    assert found.report.solver == "transform"


@pytest.mark.parametrize("count", [1, 7, 400, 60_000])
@pytest.mark.parametrize("size", [1, 2, 31, 3000])
def test_every_evaluation_path_agrees_with_the_definition(size, count):
    rng = np.random.default_rng(0)
    coefficients, x = (
        rng.standard_normal(size) + 1j * rng.standard_normal(size),
        rng.uniform(-1, 1, count),
    )
    k = np.arange(size)
    angles = np.pi * np.outer(x[:50], (k + 1) // 2)
    expected = np.where((k % 2 == 1) | (k == 0), np.cos(angles), np.sin(angles)) @ coefficients
    found = Fourier((-1, 1)).evaluate(coefficients, x[:, None])
    np.testing.assert_allclose(found[:50], expected, rtol=0, atol=1e-15 * size**1.5 + 1e-14)


def test_high_frequencies_keep_full_accuracy():
    x, k = 0.7234, 400_000
    with mpmath.workdps(40):
        expected = float(mpmath.cos(mpmath.pi * k * mpmath.mpf(x)))
    assert Fourier((-1, 1)).matrix(np.array([[x]]), 2 * k)[0, -1] == pytest.approx(
        expected, abs=2e-15
    )
