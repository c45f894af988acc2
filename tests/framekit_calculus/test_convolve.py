import numpy as np
import pytest
from scipy import integrate, interpolate, special, stats

import framekit as fk

LINE, HALF = (-np.inf, np.inf), (0, np.inf)


def assert_close(result, exact, low, high, tol=1e-9):
    x = np.linspace(low, high, 400)[1:-1]
    error = np.linalg.norm(result(x) - exact(x)) / np.linalg.norm(exact(x))
    assert error <= tol
    assert result.report.error <= tol


def normal(mean, deviation):
    return fk.fit(stats.norm(mean, deviation).pdf, LINE)


@pytest.fixture(scope="module")
def box():
    return fk.fit("1", (0, 1))


def test_boxes_give_the_cubic_b_spline(box, tmp_path):
    box.convolve(box).convolve(box).convolve(box).save(tmp_path / "fit.json")
    spline = fk.load(tmp_path / "fit.json")
    assert spline.breaks.tolist() == [1, 2, 3]
    assert_close(spline, interpolate.BSpline.basis_element(range(5)), 0, 4, 1e-13)


@pytest.mark.parametrize(("mean", "deviation"), [(1, 2), (3000, 2), (0, 1e-4)])
def test_normal_densities_give_a_normal_one(mean, deviation):
    exact = stats.norm(mean, np.hypot(1, deviation)).pdf
    assert_close(normal(0, 1).convolve(normal(mean, deviation)), exact, mean - 9, mean + 9)


def test_gamma_densities_give_the_exponential():
    half = fk.fit("exp(-x)/sqrt(pi*x)", HALF)
    assert_close(half.convolve(half), lambda x: np.exp(-x), 0, 20)


def test_mass_within_rounding_of_an_end_is_counted(box):
    result = fk.fit("(1 - x)^-0.95", (0, 1)).convolve(box)
    assert_close(result, lambda x: 20 * (2 - x) ** 0.05, 1, 2)


def test_heavy_tails():
    voigt = fk.fit("1/pi/(1 + x^2)", LINE).convolve(normal(0, 1))
    assert_close(voigt, lambda x: special.voigt_profile(x, 1, 1), -100, 100)


def test_a_narrow_kernel_leaves_a_long_signal():
    result = fk.fit("exp(1j*x)", (0, 200)).convolve(fk.fit("5e8", (-1e-9, 1e-9)))
    assert_close(result, lambda x: np.exp(1j * x), 1, 199)


def test_narrow_peaks_meet():
    peak = fk.fit("1 + 1e4*exp(-((x - 0.3)/1e-5)^2)", (0, 1))
    exact = 0.6 + 0.2 * np.sqrt(np.pi) + 1e3 * np.sqrt(np.pi / 2)
    assert peak.convolve(peak)(0.6) == pytest.approx(exact, rel=1e-8)


def test_a_union_gives_a_union(box):
    result = fk.fit("1", "box((0, 1)) | box((5, 6))").convolve(box)
    assert result.domain.intervals == ((0, 2), (5, 7))
    assert_close(result, lambda x: 1 - abs(x - 6), 5, 7)


def test_many_breaks(box):
    result = fk.fit("floor(x)", (0, 100)).convolve(box)
    assert_close(result, lambda x: x - 1, 1, 100)


def test_several_values_on_either_side(box):
    pair = fk.fit(lambda x: np.stack([x, x**2], axis=-1), (0, 1))
    for result in (pair.convolve(box), box.convolve(pair)):
        assert result(1.0) == pytest.approx([1 / 2, 1 / 3])
    assert pair.convolve(pair)(1.0) == pytest.approx([1 / 6, 1 / 30])
    with pytest.raises(fk.InputError, match="one or as many"):
        pair.convolve(pair[:1])


def test_data(box):
    x = np.linspace(0, 5, 200)
    data = fk.fit_data(x, np.sin(x) + np.random.default_rng(0).normal(0, 0.05, len(x)))
    assert data.convolve(box)(3.0) == pytest.approx(integrate.quad(data, 2, 3)[0], abs=1e-8)


def test_what_has_no_convolution_is_refused(box):
    slow = fk.fit("(1 + x^2)^-0.25", LINE)
    with pytest.raises(fk.InputError, match=r"diverges.*toward t = inf"):
        slow.convolve(slow)
    with pytest.raises(fk.InputError, match=r"diverges.*x = 1"):
        box.convolve(fk.fit("1/(1 - x)", (0, 1)))
    with pytest.raises(fk.InputError, match="1-D"):
        box.convolve(fk.fit("x*y", "disk"))
    with pytest.raises(fk.InputError, match="another fit"):
        box.convolve([1, 2, 1])


def test_too_much_detail_is_refused(monkeypatch):
    monkeypatch.setattr("framekit_calculus._convolution.convolve._MOST_WORK", 1e7)
    stairs = fk.fit("floor(x)", (0, 100))
    with pytest.raises(fk.InputError, match="too much detail"):
        stairs.convolve(stairs)


def test_two_long_series():
    def exact(x):
        low, high = np.maximum(x - 10, 0), np.minimum(x, 10)
        return np.sin(200 * (high - low)) / 400 - (high - low) * np.cos(200 * x) / 2

    wave = fk.fit("sin(200*x)", (0, 10))
    assert_close(wave.convolve(wave), exact, 0, 20)


def test_two_series_that_are_too_long_are_refused():
    wave = fk.fit("sin(1000*x)", (0, 10))
    with pytest.raises(fk.InputError, match="shorter intervals"):
        wave.convolve(wave)
