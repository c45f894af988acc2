import numpy as np
import pytest

import framekit as fk
from support.tools import max_error


def test_per_axis_is_the_truncated_svd():
    options = {"size": 144, "dictionary": "fourier", "tol": 1e-4}
    fits = [fk.fit("exp(x*y)", ((0, 1), (0, 2)), solver=s, **options) for s in ("auto", "svd")]
    assert fits[0].report.solver == "separable"
    np.testing.assert_allclose(fits[0].coefficients, fits[1].coefficients, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("dictionary", "solver"), [("chebyshev", "transform"), ("fourier", "separable")]
)
def test_boxes_reach_sizes_that_no_dense_solver_could(dictionary, solver):
    def f(x, y):
        return np.cos(150 * x * y)

    found = fk.fit(f, ((-1, 1), (-1, 1)), dictionary=dictionary)
    assert (found.report.solver, found.size > 30_000) == (solver, True)
    assert max_error(found, f) < 1e-8


@pytest.mark.parametrize("solver", ["transform", "separable"])
def test_other_systems_are_refused(solver):
    with pytest.raises(fk.InputError, match="use qr, az or auto"):
        fk.fit("x", "disk", solver=solver)
