import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import framekit as fk

KINDS = ["fit", "extension", "error", "coefficients", "convergence"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("f", "domain"), [("exp(1j*x)", "[0, 1] | [2, 3]"), ("0", "disk"), ("x*z", "ball")]
)
def test_every_kind_draws_on_the_given_axes(f, domain, kind):
    ax = Figure().subplots()
    assert fk.fit(f, domain).plot(kind, ax=ax) is ax
    assert ax.has_data()
    ax.figure.draw_without_rendering()


def test_a_curve_shows_the_function_and_its_extension_the_box():
    found = fk.fit("exp(x)", (-1, 1), dictionary="fourier")
    x, y = found.plot(ax=Figure().subplots()).lines[0].get_data()
    np.testing.assert_allclose(y, np.exp(x), 1e-8)
    assert np.ptp(found.plot("extension", Figure().subplots()).lines[0].get_xdata()) == 4


def test_a_plane_is_masked_to_the_domain():
    image = fk.fit("x", "disk").plot(ax=Figure().subplots()).collections[0].get_array()
    assert 1 - image.mask.mean() == pytest.approx(np.pi / 4, abs=0.01)


def test_data_are_shown():
    x = np.arange(9.0)
    assert len(fk.fit_data(x, x).plot(ax=Figure().subplots()).collections[0].get_offsets()) == 9


def test_a_loaded_fit_needs_the_function_for_its_error(tmp_path):
    fk.fit("exp(x)", (0, 1)).save(tmp_path / "fit.json")
    loaded = fk.load(tmp_path / "fit.json")
    with pytest.raises(fk.InputError, match="pass the function"):
        loaded.plot("error", Figure().subplots())
    assert (
        np.nanmax(loaded.plot("error", Figure().subplots(), f=np.exp).lines[0].get_ydata()) < 1e-9
    )


def test_data_are_drawn_with_their_names_band_and_colours():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(1, 2, (2, 40))
    frame = pd.DataFrame({"cost in $_$": x, "width": y, "yield": x * y + 0.01 * rng.random(40)})
    found = fk.fit_data(frame[["cost in $_$", "width"]], frame["yield"])
    ax = found.plot(ax=Figure().subplots())
    ax.figure.draw_without_rendering()  # mathematics of this name would not parse
    assert (ax.get_xlabel(), ax.get_ylabel()) == (r"cost in \$_\$", "width")
    assert np.asarray(ax.collections[-1].get_array()) == pytest.approx(frame["yield"].to_numpy())
    line = fk.fit_data(frame["width"], frame["yield"])
    ax = line.plot(ax=Figure().subplots())
    t, edge = ax.collections[-1].get_paths()[0].vertices.T
    assert ax.get_ylabel() == "yield"
    assert abs(edge - line(t)) == pytest.approx(2 * line.std(t))


def test_a_name_with_a_leading_underscore_stays_in_the_legend():
    x = np.arange(9.0)
    ax = Figure().subplots()
    ax.plot(x, x, label="mine")
    ax.plot(x, -x)
    fk.fit_data(x, pd.DataFrame({"_raw": x, "kept": 2 * x, "__both": 3 * x})).plot(ax=ax)
    legend = ax.get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["mine", "_raw", "kept", "__both"]
    assert len({line.get_color() for line in legend.get_lines()}) == 4
