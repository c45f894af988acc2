import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import framekit as fk
from support.tools import SQRT_FRAME


def test_it_broadcasts_like_a_ufunc():
    found = fk.fit("x + 2*y", ((0, 1), (0, 2)))
    x, y = np.linspace(0, 1, 3)[:, None], np.linspace(0, 2, 4)
    np.testing.assert_allclose(found(x, y), x + 2 * y, rtol=0, atol=1e-14)
    fortran = np.asfortranarray(x + 0 * y)
    np.testing.assert_allclose(found(fortran, 1), fortran + 2, rtol=0, atol=1e-14)
    assert isinstance(found(1, 2), float)
    assert found([], []).shape == (0,)
    with pytest.raises(fk.InputError, match=r"F\(x, y\)"):
        found([[0.5, 0.5]])
    with pytest.raises(fk.InputError, match="real"):
        found(1j, 0)


def test_outside_the_domain():
    found = fk.fit("x^3", (-1, 1))
    with pytest.raises(fk.DomainError, match=r"x = 1\.001 lies outside"):
        found([0, 1.001])
    with pytest.raises(fk.DomainError):
        found(np.nan)
    np.testing.assert_allclose(
        found([0.5, 2, np.nan], outside="nan"), [0.125, np.nan, np.nan], rtol=1e-14
    )
    assert np.isnan(found(2, outside="nan"))
    assert found(2, outside="extend") == pytest.approx(8)


def test_rounding_is_not_outside():
    assert fk.fit("1 + sqrt(1 - x)", (-1, 1), dictionary=SQRT_FRAME)(1 + 2e-16) == pytest.approx(1)
    angles = np.linspace(0, 7, 500)
    found = fk.fit("x", "disk - disk(radius=0.3)")
    for radius in (0.3, 1):
        x, y = radius * np.cos(angles), radius * np.sin(angles)
        np.testing.assert_allclose(found(x, y), x, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("f", "domain"),
    [
        ("cos(900*x)", "[-1, 1]"),
        ("sin(x*y)", "polygon([(0, 0), (2, 0), (0, 2)]) - disk(radius=0.5)"),
    ],
)
def test_it_pickles_and_threads_may_share_it(f, domain):
    original = fk.fit(f, domain)
    rng = np.random.default_rng(0)
    batches = [original.domain.random_points(3000, rng).T for _ in range(16)]
    copy = pickle.loads(pickle.dumps(original))
    with ThreadPoolExecutor(4) as pool:
        values = list(pool.map(lambda batch: copy(*batch), batches))
    np.testing.assert_allclose(values, [original(*batch) for batch in batches], rtol=0, atol=1e-13)
    assert not copy.coefficients.flags.writeable


def test_repr():
    assert repr(fk.fit("x", (0, 1))).startswith(
        "<Approximation on box((0.0, 1.0)): chebyshev, size 2"
    )
