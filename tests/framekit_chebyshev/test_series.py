import numpy as np
import pytest
import scipy.special
from numpy.polynomial.chebyshev import chebpts1

from framekit_chebyshev import PiecewiseSeries, chebyshev_coefficients
from framekit_pieces import Pieces

LEFTS, RIGHTS = np.array([-1.0, 0.0, 2.0]), np.array([0.0, 1.0, 4.0])


def test_the_coefficients_of_exponentials_are_bessel_values():
    rates, k = np.array([[1], [2j]]), np.arange(24)
    expected = np.where(k == 0, 1, 2) * scipy.special.iv(k, rates)
    assert chebyshev_coefficients(np.exp(rates * chebpts1(24))) == pytest.approx(
        expected, abs=1e-14
    )


def test_a_series_has_the_values_of_its_function_and_a_break_belongs_to_the_right():
    def f(x):
        return np.where(x < 0, -1, np.exp(x))

    series = PiecewiseSeries.through(f, LEFTS, RIGHTS, 20)
    x, t = np.array([-1, -0.5, 0, 0.3, 2, 4]), np.array([-0.5, 0.9])
    assert series(x) == pytest.approx(f(x), rel=1e-13)
    assert series.owners(x).tolist() == [0, 0, 1, 1, 2, 2]
    assert series.points(t)[2] == pytest.approx([2.5, 3.9])
    assert series.values(t) == pytest.approx(f(series.points(t)), rel=1e-13)


def test_a_series_becomes_pieces_without_its_final_zeros():
    rows = np.array([[0.0, 0, 0], [1, 2, 0], [0, 0, 1]])
    pieces, coefficients = Pieces.of_series(PiecewiseSeries(LEFTS, RIGHTS, rows))
    assert pieces == Pieces("chebyshev", box=(-1, 4), parts=[(-1, 0, 1), (0, 1, 2), (2, 4, 3)])
    x = np.array([[-0.5], [0.75], [3.5]])
    assert pieces.evaluate(coefficients, x) == pytest.approx([0, 2, -0.5])


def rough_middles(series):
    return series[abs(series.coefficients[:, -2:]).max(axis=1) > 1e-14].middles


def test_halving_closes_in_on_a_kink_and_keeps_the_gap():
    def f(x):
        return abs(x - 0.375)

    series = PiecewiseSeries.through(f, LEFTS, RIGHTS, 8).refined(f, rough_middles)
    assert series.lefts.tolist() == [-1, 0, 0.25, 0.375, 0.5, 2]
    assert series.rights.tolist() == [0, 0.25, 0.375, 0.5, 1, 4]
    x = np.linspace(-1, 1, 41)
    assert series(x) == pytest.approx(f(x), abs=1e-14)


def test_halving_ends_at_its_limit():
    first = PiecewiseSeries.through(np.sin, LEFTS, RIGHTS, 4)
    assert len(first.refined(np.sin, lambda series: series.middles, limit=20)) == 12
