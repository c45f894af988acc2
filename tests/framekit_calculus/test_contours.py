"""Level curves: their points, their ends, and how they connect."""

import math

import numpy as np
import pytest

import framekit as fk
from framekit_equations import D, Dirichlet, solve

SQUARE = [(-1, 1), (-1, 1)]


def is_closed(curve):
    return np.array_equal(curve[0], curve[-1])


def length(curve):
    return np.hypot(*np.diff(curve, axis=0).T).sum()


def area(curve):
    x, y = curve.T
    return (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def ends(curves):
    return np.array([curve[k] for curve in curves for k in (0, -1)])


@pytest.fixture(scope="module")
def bowl():
    return fk.fit("x^2 + y^2", SQUARE)


@pytest.mark.parametrize("radius", [1e-4, 0.5, 1])
def test_a_circle_has_its_length_and_area_and_the_higher_side_on_its_left(bowl, radius):
    (circle,) = bowl.contours(radius**2)
    assert is_closed(circle)
    assert np.hypot(*circle.T) == pytest.approx(radius, abs=1e-11)
    assert length(circle) == pytest.approx(2 * np.pi * radius, rel=2e-5)
    assert area(circle) == pytest.approx(-np.pi * radius**2, rel=7e-5)


@pytest.mark.parametrize("level", [1 + 1e-9, 1.5, 2 - 1e-6])
def test_arcs_end_on_the_sides_of_a_box(bowl, level):
    arcs = bowl.contours(level)
    assert len(arcs) == 4
    assert (abs(ends(arcs)).max(axis=1) == 1).all()
    assert (np.vstack(arcs) ** 2).sum(axis=1) == pytest.approx(level, abs=1e-13)


@pytest.mark.parametrize("level", [-1, 0, 2, 1e300])
def test_a_level_that_is_only_touched_or_missed_has_no_curves(bowl, level):
    assert bowl.contours(level) == []


@pytest.mark.parametrize(("excess", "count"), [(1e-10, 1), (-1e-10, 2)])
def test_a_tilted_cassini_oval_parts_at_its_saddle(excess, count):
    u, v = "(0.8*x + 0.6*y - 0.1)", "(0.6*x - 0.8*y + 0.07)"
    oval = fk.fit(f"(({u} - 0.5)^2 + {v}^2) * (({u} + 0.5)^2 + {v}^2)", SQUARE)
    curves = oval.contours(0.5**4 + excess)
    assert [is_closed(curve) for curve in curves] == [True] * count
    assert sum(map(area, curves)) == pytest.approx(-0.5, rel=1e-4)  # the lemniscate's


def test_a_loop_round_a_narrow_peak_is_found():
    peak = fk.fit("exp(-1e6*((x - 0.31)^2 + (y + 0.2)^2))", SQUARE, tol=1e-8)
    (loop,) = peak.contours(0.5)
    assert np.hypot(*(loop - (0.31, -0.2)).T) == pytest.approx(1e-3 * np.log(2) ** 0.5, rel=1e-6)
    assert peak.contours(0) == []


@pytest.mark.parametrize("level", [0.5, 1 - 1e-7])
def test_every_hill_of_a_wave_has_its_loop(level):
    loops = fk.fit("sin(4*pi*x) * sin(4*pi*y)", SQUARE).contours(level)
    assert [is_closed(loop) for loop in loops] == [True] * 32


def test_lines_that_cross_keep_their_length():
    curves = fk.fit("(x - 0.3*y - 0.1) * (y + 0.2)", SQUARE).contours()
    assert sum(map(length, curves)) == pytest.approx(2 + 2 * np.hypot(1, 0.3), rel=1e-6)


def test_lines_that_cross_along_the_grid_reach_their_saddle():
    assert sum(map(length, fk.fit("x*y", SQUARE).contours())) == pytest.approx(4, rel=1e-5)


def test_a_loop_round_a_pole_is_found():
    F = fk.fit("log(hypot(x, y))", SQUARE, dictionary="weighted(chebyshev, ['log(hypot(x, y))'])")
    (loop,) = F.contours(-10)
    assert np.hypot(*loop.T) == pytest.approx(np.exp(-10))


def test_curves_closer_than_the_grid_stay_apart():
    rings = fk.fit("(x^2 + y^2 - 0.25)^2", SQUARE).contours(1e-8)
    assert sorted(map(area, rings)) == pytest.approx(np.pi * np.array([-0.2501, 0.2499]), rel=7e-5)


@pytest.mark.parametrize(("excess", "closed"), [(1e-8, False), (-1e-8, True)])
def test_a_curve_that_grazes_the_boundary_opens_just_when_it_crosses(excess, closed):
    (curve,) = fk.fit("(x - 0.3)^2 + (y - 0.4)^2", "disk").contours(0.25 + excess)
    assert is_closed(curve) == closed


@pytest.mark.parametrize(
    ("domain", "expected"),
    [
        ("box((-1, 1), (-1, 1)) - disk((0.3, 0.1), 1e-4)", [-1, 0.2999, 0.3001, 1]),
        ("disk - disk((0, 0), 0.999)", np.sqrt([0.99, 0.988001] * 2) * (-1, -1, 1, 1)),
        ("implicit('x^4 + y^4 < 1', box=[(-1, 1), (-1, 1)])", 0.9999**0.25 * np.array([-1, 1])),
    ],
)
def test_curves_end_exactly_at_holes_and_cross_thin_parts(domain, expected):
    curves = fk.fit("y", domain).contours(0.1)
    assert sorted(ends(curves)[:, 0]) == pytest.approx(sorted(expected), abs=1e-13)
    assert fk.create("domain", domain).contains(np.vstack(curves)).all()


def test_a_jump_is_no_contour_and_ends_one():
    step = fk.fit("y + (x > 0.3)", SQUARE)
    found = sorted(ends(step.contours(0.5)).round(9).tolist())
    assert found == [[-1, 0.5], [0.3, -0.5], [0.3, 0.5], [1, -0.5]]
    assert fk.fit("x + 3*(x^2 + y^2 < 0.25)", SQUARE).contours(1.5) == []


def test_corners_are_kept():
    (diamond,) = fk.fit("abs(x) + abs(y - 0.1)", SQUARE).contours(0.5)
    assert length(diamond) == pytest.approx(2 * 2**0.5, rel=1e-8)


def test_a_boundary_on_the_level_gives_no_curves():
    shape = "polygon([(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)])"
    u = solve(D(2, 0) + D(0, 2), -1, shape, Dirichlet(0), tol=1e-6)
    assert u.contours() == []
    assert [is_closed(curve) for curve in u.contours(1e-3)] == [True]
    (nodal,) = fk.fit("(1 - x^2 - y^2) * (x - 0.2*y)", "disk").contours()
    assert np.hypot(*ends([nodal]).T) == pytest.approx(1, abs=1e-6)
    assert length(nodal) == pytest.approx(2, rel=1e-2)


def test_each_value_has_its_own_curves():
    upright, flat = fk.fit(lambda x, y: [x, y], SQUARE).contours(0.25)
    assert upright[0][:, 0] == pytest.approx(0.25)
    assert flat[0][:, 1] == pytest.approx(0.25)


@pytest.mark.parametrize("level", [np.nan, np.inf, 1j, "high", [0, 1], None])
def test_a_level_is_one_real_number(bowl, level):
    with pytest.raises(fk.InputError, match="level must be a finite number"):
        bowl.contours(level)


@pytest.mark.parametrize(
    ("f", "domain", "cause"),
    [("x", (0, 1), "roots"), ("x", [(0, 1)] * 3, "slice"), ("1j*x", SQUARE, "complex")],
)
def test_what_has_no_contours_is_refused(f, domain, cause):
    with pytest.raises(fk.InputError, match=cause):
        fk.fit(f, domain).contours()


@pytest.mark.parametrize("level", [2e-6, -1e-6, 1e-8])
def test_a_hyperbola_is_followed_round_its_bend_by_the_saddle(level):
    branches = fk.fit("x*y", SQUARE).contours(level)
    saved = 2 * math.gamma(0.75) ** 2 / math.sqrt(math.pi) * math.sqrt(abs(level))  # on the axes
    assert [length(each) for each in branches] == pytest.approx([2 - saved] * 2, abs=1e-6)
    for branch in branches:
        chords = np.diff(branch @ (1, 1j))
        assert abs(np.angle(chords[1:] / chords[:-1])).max() < 0.02
