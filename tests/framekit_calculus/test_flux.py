"""The flux through a boundary, against the divergence theorem and closed forms."""

import numpy as np
import pytest
from attrs import frozen

import framekit as fk
from framekit.plugin import Domain
from framekit_equations import D, Dirichlet, solve

SQUARE = [(-1, 1), (-1, 1)]
LAPLACIAN = D(2, 0) + D(0, 2)


@pytest.fixture(scope="module")
def bowl():
    return fk.fit("x^2 + y^2", SQUARE)


def test_the_flux_of_a_solution_with_a_reentrant_corner_is_minus_the_area():
    shape = "polygon([(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)])"
    u = solve(LAPLACIAN, -1, shape, Dirichlet(0), tol=1e-8)
    assert u.flux() == pytest.approx(-3, rel=1e-8)
    assert u.flux("y < x") == pytest.approx(-1.5, rel=1e-7)  # by symmetry


def test_the_flux_of_a_solution_on_a_plate_with_holes_is_minus_the_area():
    plate = "box((0, 3), (0, 1.5)) - disk((0.9, 0.8), 0.3) - disk((2.1, 0.6), 0.2)"
    u = solve(LAPLACIAN, -1, plate, Dirichlet(0), tol=1e-8)
    assert u.flux() == pytest.approx(0.13 * np.pi - 4.5, rel=1e-8)


@pytest.mark.parametrize(
    ("where", "length"),
    [
        (None, 8),
        ("x == 1", 2),
        ("x < 1", 6),
        ("-1 < x < 1", 4),
        ("(x == 1) & (y > 0.123)", 0.877),
        ("abs(y - 0.3) < 1e-6", 4e-6),
        (lambda x, y: y >= 0.5, 3),
        (fk.Box((0.25, 2), (-2, 0)), 1.75),
        ("disk((1, 0), 0.5)", 1),
        ("(disk((1, 0), 0.5) - disk((1, 0), 0.2)) | disk((0, 1), 0.1)", 0.8),
    ],
)
def test_a_part_is_cut_exactly_where_it_ends(bowl, where, length):
    assert bowl.flux(where) == pytest.approx(2 * length, abs=1e-12)


def test_a_condition_and_a_flux_take_a_domain_as_text():
    hole = "disk(radius=0.5)"
    u = solve(LAPLACIAN, 0, f"disk - {hole}", [Dirichlet(1, where=hole), Dirichlet(0)])
    assert u.flux(hole) == pytest.approx(2 * np.pi / np.log(2), rel=1e-8)


def test_equalities_hold_despite_rounding():
    F = fk.fit("x^2 + y^2", "disk - disk((0.3, 0.2), 0.1)")
    assert F.flux("hypot(x - 0.3, y - 0.2) == 0.1") == pytest.approx(-0.04 * np.pi, rel=1e-12)
    assert F.flux("x^2 + y^2 >= 1") == pytest.approx(4 * np.pi, rel=1e-12)
    assert F.flux("x^2 + y^2 < 1") == pytest.approx(-0.04 * np.pi, rel=1e-12)
    with pytest.raises(fk.InputError, match="no stretch"):
        F.flux("x == 1")
    with pytest.raises(fk.InputError, match="flickers"):
        F.flux(lambda x, y: np.hypot(x - 0.3, y - 0.2) == 0.1)


@frozen
class Diamond(Domain):
    name = "diamond"

    @property
    def bounds(self):
        return (-1.0, 1.0), (-1.0, 1.0)

    def contains(self, points):
        return abs(points - (0, 0.1)).sum(axis=1) < 0.7


@pytest.mark.parametrize(
    ("domain", "where", "expected"),
    [
        (Diamond(), None, 4 * 0.98),
        ("implicit('x^2 + y^2 < 1', box=[(0, 1), (0, 1)])", "hypot(x, y) == 1", np.pi),
        (
            "implicit('x^2 + 4*y^2 < 1', box=[(-1, 1), (-1, 1)]) - disk((0.3, 0.1), 1e-3)",
            None,
            4 * np.pi * (0.5 - 1e-6),
        ),
    ],
)
def test_a_boundary_without_an_outline_is_traced(domain, where, expected):
    assert fk.fit("x^2 + y^2", domain).flux(where) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("f", "options", "expected"),
    [
        ("abs(x - y)", {}, 8),
        ("abs(x - 0.3) * (y > 0.2)", {}, 1.6),
        ("x^4", {"dictionary": "bspline(degree=4)"}, 16),
        ("exp(1j*x)", {}, -4 * np.sin(1)),
        (lambda x, y: [x**2, x * y], {}, [8, 0]),
    ],
)
def test_any_kind_of_fit_has_a_flux(f, options, expected):
    assert fk.fit(f, SQUARE, **options).flux() == pytest.approx(expected, abs=1e-8)


def test_an_infinite_flux_comes_with_a_warning():
    F = fk.fit("sqrt(x)*y", [(0, 1), (0, 1)], dictionary="weighted(chebyshev, ['sqrt(x)'])")
    assert F.flux("y == 1") == pytest.approx(2 / 3)
    with pytest.warns(fk.FramekitWarning, match="diverges"):
        F.flux()


@pytest.mark.parametrize("f", ["sqrt(x)", "x^0.9", "x*log(x)"])
def test_a_finite_slope_that_stands_for_an_infinite_one_comes_with_a_warning(f):
    F = fk.fit(f, [(0, 1), (0, 1)])
    assert F.flux("y == 1") == pytest.approx(0, abs=1e-8)
    with pytest.warns(fk.FramekitWarning, match="no correct digit"):
        F.flux()


@pytest.mark.parametrize(
    ("f", "expected"), [("1", 0), ("x^1.5", 1.5), ("exp(-200*((x - 0.5)^2 + (y - 0.5)^2))", 0)]
)
def test_a_flux_that_is_zero_or_a_little_rough_has_no_warning(f, expected):
    assert fk.fit(f, [(0, 1), (0, 1)]).flux() == pytest.approx(expected, abs=1e-2)


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ("x > 2", "no stretch"),
        ("x + y == 2", "no stretch"),
        ("z > 0", "uses z"),
        (1, "only in 1-D"),
        (fk.Box((0, 1)), "1-D domain"),
        ("disk(radius=-1)", "radius"),
    ],
)
def test_a_bad_part_is_refused(bowl, where, cause):
    with pytest.raises(fk.InputError, match=cause):
        bowl.flux(where)


@pytest.mark.parametrize("domain", [(0, 1), [(0, 1)] * 3])
def test_flux_is_for_the_plane(domain):
    with pytest.raises(fk.InputError, match="needs a 2-D"):
        fk.fit("x", domain).flux()


def test_a_tip_that_is_thinner_than_the_grid_is_followed():
    wedge = "implicit('(y > 0.3*x) & (y < 0.4*x)', box=[(-1, 1), (-1, 1)])"
    assert fk.fit("x^2 + y^2", wedge).flux() == pytest.approx(4 * 0.05, rel=1e-10)


def test_a_flux_that_grows_without_end_at_a_corner_comes_with_a_warning():
    weighted = "weighted(chebyshev, ['log(hypot(x, y))'])"
    F = fk.fit("log(hypot(x, y))", "polygon([(0, 0), (1, 0), (1, 1)])", dictionary=weighted)
    assert F.flux() == pytest.approx(np.pi / 4, abs=1e-6)
    with pytest.warns(fk.FramekitWarning, match="settle|diverges"):
        F.derivative(axis=1).flux("y == 0")


ELL = "polygon([(-1, -1), (0, -1), (0, 0), (1, 0), (1, 1), (-1, 1)])"
SLANTED_ELL = "polygon([(-1, -1), (-0.3, -0.9), (0, 0), (1, 0), (1, 1), (-1, 1)])"
BITTEN = "box((-1, 1), (-1, 1)) - (disk(radius=0.5) & box((0, 1), (-1, 1)))"


@pytest.mark.parametrize(
    ("f", "domain", "where", "expected"),
    [
        ("abs(x)", ELL, None, 2),
        ("where(x < 0, x, 3*x)", ELL, "x == 0", 1),
        (lambda x, y: abs(x - 0.3), fk.Box(*SQUARE) - fk.Box((0.3, 2), (-2, 0)), "x == 0.3", -1),
        ("abs(y - 3*x)", SLANTED_ELL, "y == 3*x", -3),
        ("abs(x^2 + y^2 - 0.25)", BITTEN, "hypot(x, y) == 0.5", -np.pi / 2),
    ],
)
def test_on_a_break_along_the_boundary_the_inner_piece_counts(f, domain, where, expected):
    assert fk.fit(f, domain).flux(where) == pytest.approx(expected, rel=1e-10)
