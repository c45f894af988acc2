import numpy as np
import pytest
import scipy.special

import framekit as fk
from framekit_chebyshev import Chebyshev


def test_the_coefficients_of_exp_are_bessel_values():
    found = fk.fit(np.exp, (-1, 1), tol=1e-15 * 4, dictionary="chebyshev")
    k = np.arange(found.size)
    np.testing.assert_allclose(
        found.coefficients, (2 - (k == 0)) * scipy.special.iv(k, 1), atol=1e-15, rtol=0
    )
    assert found.report.solver == "transform"


@pytest.mark.parametrize("count", [1, 7, 400, 60_000])
@pytest.mark.parametrize("size", [1, 2, 31, 200, 3000])
def test_every_evaluation_path_agrees_with_numpy(size, count):
    rng = np.random.default_rng(0)
    coefficients, x = rng.standard_normal(size), np.append(5.0, rng.uniform(1, 5, count - 1))
    expected = np.polynomial.Chebyshev(coefficients, domain=(1, 5))(x[:50])
    found = Chebyshev((1, 5)).evaluate(coefficients, x[:, None])
    np.testing.assert_allclose(found[:50], expected, rtol=0, atol=1e-15 * size**2 + 1e-14)
