import numpy as np
import pytest
from matplotlib.figure import Figure

import framekit as fk


def drawn(F, **options):
    ax = F.plot("contours", Figure().subplots(), **options)
    ax.figure.draw_without_rendering()
    return ax, ax.collections[-1]


def test_the_given_levels_are_drawn_in_the_given_style_within_the_outline():
    ax, curves = drawn(fk.fit("x^2 + y^2", "disk"), levels=[0.64, 0.25, 7], linewidths=3)
    inner, outer, missed = (np.hypot(*path.vertices.T) for path in curves.get_paths())
    assert inner == pytest.approx(0.5)
    assert outer == pytest.approx(0.8)
    assert not len(missed)
    assert set(curves.get_linewidths()) == {3}
    assert np.hypot(*np.vstack(ax.collections[0].get_segments()).T) == pytest.approx(1)
    assert ax.clabel(curves)


@pytest.mark.parametrize("count", [1, 4, None])
def test_a_count_gives_at_most_so_many_levels_within_the_range(count):
    levels = drawn(fk.fit("x", [(0, 1), (0, 1)]), levels=count)[1].levels
    assert (count or 10) / 2 <= len(levels) <= (count or 10)
    assert 0 < min(levels) <= max(levels) < 1


def test_a_solid_shows_its_slice():
    ax, curves = drawn(fk.fit("x^2 + y^2 + z", "ball"), levels=[0.75], z=0.5)
    assert np.hypot(*curves.get_paths()[0].vertices.T) == pytest.approx(0.5)
    assert ax.get_xlabel() == "x (slice at z = 0.5)"


def test_a_constant_shows_only_its_outline():
    assert len(drawn(fk.fit("1", "disk"))[0].collections) == 1


@pytest.mark.parametrize(
    ("f", "domain", "levels", "cause"),
    [
        ("x", (0, 1), None, "2-D or 3-D"),
        ("1j*x", "disk", None, "complex"),
        ("x", "disk", 0, "levels"),
        ("x", "disk", [0, np.nan], "finite"),
        ("x", "disk", "many", "finite"),
    ],
)
def test_what_cannot_be_drawn_is_refused(f, domain, levels, cause):
    with pytest.raises(fk.InputError, match=cause):
        drawn(fk.fit(f, domain), levels=levels)
