import numpy as np
import pytest
from scipy.special import hankel1, kv, yv

import framekit as fk

POINTS = np.array([[0.7, -0.4], [0.1, 1.3]])
R, ANGLE = np.hypot(*POINTS.T), np.arctan2(POINTS[:, 1], POINTS[:, 0])


@pytest.mark.parametrize(
    ("q", "radial"),
    [
        (0, R**-3),
        (4, -np.pi / 2 * yv(3, 2 * R)),
        (-4, kv(3, 2 * R)),
        (2j, 0.5j * np.pi * ((1 + 1j) / 2) ** 3 * hankel1(3, (1 + 1j) * R)),
    ],
)
def test_the_functions_are_bessels(q, radial):
    matrix = fk.create("dictionary", f"multipoles([(0, 0, 1, 0, 3)], q={q})").matrix(POINTS, 7)
    expected = radial * np.array([np.cos(3 * ANGLE), np.sin(3 * ANGLE)])
    np.testing.assert_allclose(matrix[:, 5:].T, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("multipoles([(0, 0, 1, 0, 1)])", "lies in the domain"),
        ("multipoles([(2, 0, 1, 0, 501)])", "limited to 500"),
        ("multipoles([(2, 0, 1, 0, 1)], skew=(1, 0))", "unit circle"),
        ("multipoles([])", "needs poles"),
    ],
)
def test_refusals(spec, cause):
    with pytest.raises(fk.InputError, match=cause):
        fk.fit("x", "disk", dictionary=spec)
