import numpy as np
import pytest
import scipy.linalg

import framekit as fk
from framekit.plugin import System
from framekit_dense import QR, SVD
from framekit_fourier import Fourier
from support.tools import l2_error

X = np.linspace(-1, 1, 80)
SYSTEM = System(Fourier((-2, 2)), 40, X[:, None], np.full(80, 80**-0.5))
RHS = SYSTEM.rhs(abs(X))


def test_svd_truncates_at_an_absolute_threshold():
    a = SYSTEM.dense()
    expected = scipy.linalg.pinv(a, atol=1e-4, rtol=0) @ RHS
    np.testing.assert_allclose(
        SVD(1e-4).factorize(SYSTEM, 1, None)(RHS), expected, rtol=0, atol=1e-9
    )


def test_svd_falls_back_when_divide_and_conquer_fails(monkeypatch):
    svd = scipy.linalg.svd

    def failing(matrix, lapack_driver="gesdd", **options):
        if lapack_driver == "gesdd":
            raise np.linalg.LinAlgError("SVD did not converge")
        return svd(matrix, lapack_driver=lapack_driver, **options)

    monkeypatch.setattr(scipy.linalg, "svd", failing)
    assert l2_error(fk.fit(np.exp, (-1, 1), dictionary="fourier", solver="svd"), np.exp) < 1e-10


@pytest.mark.parametrize("size", [1, 17, 40])
def test_one_qr_gives_the_tikhonov_solution_of_every_size(size):
    residuals, solution = QR().sweep(SYSTEM, RHS, 1e-4)
    stacked = np.vstack([SYSTEM.dense()[:, :size], 1e-4 * np.eye(size)])
    expected, (square,), *_ = np.linalg.lstsq(stacked, np.append(RHS, np.zeros(size)))
    np.testing.assert_allclose(solution(size), expected, rtol=0, atol=1e-9)
    assert residuals[size - 1] == pytest.approx(square**0.5)


@pytest.mark.parametrize("solver", ["svd", "qr", "az"])
@pytest.mark.parametrize("scaling", ["6", "'(1 + k)^-6'"])
def test_column_scaling_imposes_decay(solver, scaling):
    options = {"size": 61, "dictionary": "chebyshev(box=(-2, 2))"}
    found = fk.fit(np.exp, (-1, 1), solver=f"{solver}(1e-14, scaling={scaling})", **options)
    assert abs(found.coefficients[40:]).max() < 1e-4
    assert l2_error(found, np.exp) < 1e-9
