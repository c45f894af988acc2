import numpy as np
import pytest

import framekit as fk


@pytest.fixture(scope="module")
def line():
    return fk.fit("x + 2", (0, 1))


@pytest.mark.parametrize(
    ("use", "advice"),
    [
        (lambda f: np.convolve(f, f), "F.convolve"),
        (lambda f: np.convolve([1, 2], f), "F.convolve"),
        (lambda f: np.dot(f, f), r"\(F \* G\).integral"),
        (lambda f: np.interp(0.5, [0, 1], f), r"F\(x\)"),
        (np.sum, "F.integral"),
        (np.mean, "F.integral"),
        (np.argmax, "F.maximum"),
        (np.min, "F.minimum"),
        (np.gradient, "F.derivative"),
        (np.cumsum, "F.antiderivative"),
        (lambda f: np.roots([f]), "F.roots"),
        (np.linalg.norm, "F.norm"),
        (np.fft.fft, "apply it to values"),
        (np.median, "apply it to values"),
        (lambda f: np.where(f, 1, 2), "apply it to values"),
    ],
)
def test_a_function_of_arrays_names_what_to_use(line, use, advice):
    with pytest.raises(fk.InputError, match=advice):
        use(line)


@np.errstate(invalid="ignore")  # NumPy sees the flag that any comparison with NaN leaves
def test_what_has_a_meaning_still_works(line):
    assert (np.ndim(line), np.shape(line), np.iscomplexobj(line)) == (0, (), False)
    assert np.imag(1j * line)(0.5) == pytest.approx(2.5)
    assert np.polyval([1, 0, 1], line)(0.5) == pytest.approx(7.25)
    assert np.sum([line, line])(0.5) == pytest.approx(5)
    assert np.stack([line, line])[1] is line
    assert np.where([True, False], line, 0)[0] is line
    x = np.array([0.25, 0.75])
    assert np.piecewise(x, [x < 0.5], [line, 0]) == pytest.approx([2.25, 0])
    assert np.apply_along_axis(line, 0, x) == pytest.approx(x + 2)


@np.errstate(invalid="ignore")
def test_several_values_are_a_row_of_fits():
    pair = fk.fit(lambda x: np.stack([3 * x, 4 * x], axis=-1), (1, 2))
    assert np.mean(pair)(1.5) == pytest.approx(5.25)
    assert np.dot(pair, [1, 2])(1.5) == pytest.approx(16.5)
    with pytest.raises(fk.InputError, match=r"F\.convolve"):
        np.convolve(pair, pair)


def test_sinc_passes_through_zero(line):
    assert np.sinc(line - 2.5)([0.5, 1]) == pytest.approx([1, 2 / np.pi])
