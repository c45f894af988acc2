import numpy as np
import pytest

import framekit as fk


@pytest.fixture(scope="module")
def wave():
    t = np.linspace(0, 10, 200)
    return fk.fit_data(t, np.sin(t) + np.random.default_rng(0).normal(0, 0.05, len(t)))


def true_error(result, exact):
    x = np.linspace(*result.domain.bounds[0], 200_001)
    return np.linalg.norm(result(x) - exact(x)) / np.linalg.norm(exact(x))


def box_of_sine(x):
    return np.cos(np.maximum(x - 1, 0)) - np.cos(np.minimum(x, 10))


@pytest.mark.parametrize(
    ("make", "exact"),
    [
        (lambda a: fk.fit("exp(x)", (-2, 2))(a), lambda x: np.exp(np.sin(x))),
        (lambda a: a(fk.fit("x^2", (0, 3))), lambda x: np.sin(x**2)),
        (lambda a: a.convolve(fk.fit("1", (0, 1))), box_of_sine),
        (lambda a: a.convolve(fk.fit("1", (0, 1)))(fk.fit("x", (0, 11))), box_of_sine),
    ],
)
def test_the_scatter_of_data_is_counted(wave, make, exact):
    result = make(wave)
    assert 1 / 3 < result.report.error / true_error(result, exact) < 5


def test_the_curve_of_data_is_still_followed(wave):
    assert true_error(fk.fit("exp(x)", (-2, 2))(wave), lambda x: np.exp(wave(x))) < 1e-9


@pytest.mark.parametrize(
    "make",
    [
        lambda: fk.fit("exp(x)", (0, 30))(fk.fit("x", (0, 1))),
        lambda: fk.fit("exp(-50*(x^2 + y^2))", [(-1, 1)] * 2, tol=1e-6).slice(0, 0.7),
    ],
)
def test_a_result_with_no_digit_says_so(make):
    report = make().report
    assert not report.converged
    assert report.message.count("smaller tol") == 1


@pytest.mark.parametrize(("error", "is_trusted"), [(0.49, True), (0.51, False)])
def test_the_first_digit_is_lost_at_one_half(error, is_trusted):
    from framekit_calculus._derived import with_error

    assert with_error(fk.fit("x", (0, 1)), error).report.converged == is_trusted


def test_a_displaced_jump_is_counted():
    result = fk.fit("sign(x)", (-9, 9))(fk.fit("(x - 0.3)^3*exp(x)", (-1, 1)))
    error = np.sqrt(2 * abs(result.breaks - 0.3).max())
    assert error / 3 < result.report.error < 0.1
