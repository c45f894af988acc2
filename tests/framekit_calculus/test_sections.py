"""Slices, and integrals over a part or along an axis."""

import math
import pickle

import numpy as np
import pytest
from numpy import exp, sinh, sqrt

import framekit as fk
from framekit_domains import Implicit
from framekit_equations import D, Dirichlet, solve

SQUARE, CUBE = [(-1, 1)] * 2, [(-1, 1)] * 3
ANNULUS, L_SHAPE = "disk - disk(radius=0.5)", "box((0, 2), (0, 2)) - box((1, 2), (1, 2))"


def root(u):
    return sqrt(np.maximum(u, 0))


def check(result, true, within=1e-9):
    """It is accurate, and knows how accurate."""
    points = result.domain.random_points(20_000, np.random.default_rng(1)).T
    values = true(*points)
    error = np.linalg.norm(result(*points) - values) / np.linalg.norm(values)
    assert error < 3 * result.report.error + 1e-14
    assert result.report.error < within


def reloaded(result, folder):
    result.save(folder / "fit.json")
    return pickle.loads(pickle.dumps(fk.load(folder / "fit.json")))


@pytest.mark.parametrize(
    ("f", "domain", "axis", "true"),
    [
        ("1", "disk", 1, lambda x: 2 * root(1 - x * x)),
        ("exp(x)", ANNULUS, 0, lambda y: 2 * (sinh(root(1 - y * y)) - sinh(root(0.25 - y * y)))),
        ("x*y", L_SHAPE, 1, lambda x: np.where(x < 1, 2 * x, x / 2)),
        ("exp(1j*x)*abs(x - y)", SQUARE, 1, lambda x: exp(1j * x) * (1 + x * x)),
        ("x^2 + y^2 < 0.25", SQUARE, 0, lambda y: 2 * root(0.25 - y * y)),
        ("1", "implicit('x^2 + 4*y^2 < 1', ((-2, 1.5), (-1, 1)))", 1, lambda x: root(1 - x * x)),
        ("1", "disk((-2, 0)) | disk((2, 0))", 1, lambda x: 2 * root(1 - (abs(x) - 2) ** 2)),
        ("exp(x + z)", CUBE, 2, lambda x, y: 2 * sinh(1) * exp(x)),
        ("exp(x + z)", "ball", 2, lambda x, y: 2 * exp(x) * sinh(root(1 - x * x - y * y))),
        ("z", "ball & box((-2, 2), (-2, 2), (0, 2))", 2, lambda x, y: (1 - x * x - y * y) / 2),
        ("abs(x - z)", CUBE, 2, lambda x, y: 1 + x * x),
        (
            "1",
            "hull([(1, 1, 0), (-1, -1, 0), (1, -1, 1), (-1, 1, 1)])",
            2,
            lambda x, y: 1 - (abs(x + y) + abs(x - y)) / 2,
        ),
        (
            "1",
            "implicit('x^2 + y^2 + 4*z^2 < 1', ((-1, 1), (-1, 1), (-1, 1)))",
            2,
            lambda x, y: root(1 - x * x - y * y),
        ),
    ],
)
def test_integrals_along_an_axis(f, domain, axis, true, tmp_path):
    F = fk.fit(f, domain, size=1) if f == "1" else fk.fit(f, domain)
    check(reloaded(F.integral(axis=axis), tmp_path), true)


@pytest.mark.parametrize("dictionary", ["fourier", "bspline", "pieces(fourier)"])
@pytest.mark.parametrize("domain", ["box((0, 1), (0, 1))", "polygon([(0, 0), (1, 0), (1, 1)])"])
def test_other_dictionaries(dictionary, domain):
    F = fk.fit("exp(x + y)", domain, 1e-6, dictionary=dictionary)
    check(F.slice(1, 0.3), lambda x: exp(x + 0.3), 1e-5)
    check(F.integral(axis=1), lambda x: exp(x) * (exp(1 if "box" in domain else x) - 1), 1e-5)


def test_a_scan_follows_a_slanted_wedge_to_its_tip():
    kite = Implicit(lambda x, y: abs(x - 0.5) + abs(y - 0.5 * x - 0.25) < 0.3, [(0, 1)] * 2)
    width = fk.fit("1", kite).integral(axis=1)
    assert width.domain.bounds[0] == pytest.approx((0.2, 0.8), abs=1e-12)
    check(width, lambda x: 0.6 - 2 * abs(x - 0.5))


@pytest.mark.parametrize(
    ("domain", "y", "intervals"),
    [
        (ANNULUS, 0, [(-1, -0.5), (0.5, 1)]),
        (ANNULUS, 0.5, [(-sqrt(0.75), sqrt(0.75))]),
        (L_SHAPE, 0, [(0, 2)]),
        (L_SHAPE, 1, [(0, 2)]),
        (L_SHAPE, 2, [(0, 1)]),
        ("box((0, 1), (0, 0.3))", 0.1 + 0.2, [(0, 1)]),
    ],
)
def test_slices_in_the_plane(domain, y, intervals, tmp_path):
    line = reloaded(fk.fit("cos(x*y + x)", domain).slice(1, y), tmp_path)
    np.testing.assert_allclose(line.domain.intervals, intervals, atol=1e-14)
    check(line, lambda x: np.cos(x * y + x))


@pytest.mark.parametrize(
    ("domain", "z", "area"),
    [
        ("ball - ball(radius=0.5)", 0.3, 0.75 * math.pi),
        ("box((0, 2), (0, 2), (0, 2)) - box((1, 2), (1, 2), (1, 2))", 1, 4),
        ("box((0, 2), (0, 2), (0, 2)) - box((1, 2), (1, 2), (1, 2))", 2, 3),
        ("hull([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)])", 0, 0.5),
        ("hull([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)])", 0.5, 0.125),
        ("implicit('x^2 + y^2 < z', ((-1, 1), (-1, 1), (0, 1)))", 0.5, math.pi / 2),
    ],
)
def test_slices_in_space(domain, z, area, tmp_path):
    plane = reloaded(fk.fit("x - 2*y + z^2", domain, size=27).slice(2, z), tmp_path)
    assert plane.domain.measure == pytest.approx(area)
    check(plane, lambda x, y: x - 2 * y + z * z)


def test_a_slice_inherits_curved_breaks(tmp_path):
    plane = reloaded(fk.fit("x^2 + y^2 + z^2 < 0.5", CUBE).slice(0, -0.5), tmp_path)
    check(plane, lambda y, z: 1.0 * (y * y + z * z < 0.25))
    assert plane.slice(0, 0.3).breaks == pytest.approx([-0.4, 0.4])


def test_narrow_features_are_kept():
    peak = fk.fit("1 + 1e3*exp(-1e6*((x - 0.3)^2 + (y - 0.2)^2))", SQUARE, 1e-7)
    assert peak.slice(0, 0.3)(0.2) == pytest.approx(1001, rel=1e-4)
    assert peak.integral(axis=1)(0.3) == pytest.approx(2 + sqrt(math.pi), rel=1e-4)
    island = fk.fit("1 + 1e4*((x - 0.3)^2 + (y - 0.4)^2 < 1e-8)", SQUARE, 1e-8)
    assert island.slice(1, 0.4).breaks == pytest.approx([0.2999, 0.3001])
    assert island.integral(axis=1)(0.3) == pytest.approx(4)


def test_a_peak_in_one_long_series_counts_in_the_error():
    F = fk.fit("exp(-300*(x^2 + y^2))", SQUARE, 1e-7)
    assert F.integral(axis=0).report.error > F.report.error
    check(F.integral(axis=0), lambda y: sqrt(math.pi / 300) * exp(-300 * y * y), 1e-6)


@pytest.mark.parametrize(
    ("f", "domain"),
    [
        (f"exp(-(x^2 + y^2 + z^2))/{math.pi**1.5}", [(-6, 6)] * 3),
        ("5*(x^2 + y^2 + z^2)/(4*pi)", "ball"),
        ("6/(7*pi)", "ball - ball(radius=0.5)"),
    ],
)
def test_marginals_of_a_density_integrate_to_one(f, domain):
    plane = fk.fit(f, domain).integral(axis=2)
    assert plane.integral() == pytest.approx(1, abs=1e-9)
    assert plane.integral(axis=0).integral(axis=0) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(
    ("f", "domain", "over", "true"),
    [
        ("exp(x)", (0, 3), (1, 2), exp(2) - exp(1)),
        ("abs(x)", (-1, 1), "[-1, -0.5] | [-0.1, 0.2]", 0.4),
        ("(1 - x)^-0.9", (0, 1), (0.5, 1), 10 * 0.5**0.1),
        ("1/x", (0, 1), (1e-9, 1), math.log(1e9)),
        ("exp(-x^2)", (-np.inf, np.inf), (1, np.inf), sqrt(math.pi) / 2 * math.erfc(1)),
        ("1/(1 + x)", (0, np.inf), (0, 1e3), math.log(1001)),
        ("x*y", "disk", [(0, 0.6), (0, 0.8)], 0.18 * 0.32),
        ("x^2 + y^2 < 0.25", SQUARE, "disk(radius=0.7)", math.pi / 4),
        ("abs(x - 0.3)", SQUARE, "disk((0.3, 0), 0.5)", 1 / 6),
        ("1", SQUARE, "implicit('x^2 + 4*y^2 < 1', ((-1, 1), (-1, 1)))", math.pi / 2),
        ("z^2", CUBE, "ball", 4 * math.pi / 15),
    ],
)
def test_integrals_over_a_part(f, domain, over, true):
    assert fk.fit(f, domain).integral(over) == pytest.approx(true, rel=1e-9)


def test_a_part_that_reaches_a_pole_diverges():
    with pytest.warns(fk.FramekitWarning, match="diverges"):
        assert fk.fit("1/x", (0, 1)).integral((0, 0.5)) == math.inf


def test_a_factor_that_is_singular_along_an_edge():
    frame = "tensor(chebyshev, weighted(chebyshev, ['1/sqrt(x)']))"
    F = fk.fit("exp(x)/sqrt(y)", [(0, 1)] * 2, dictionary=frame)
    check(F.integral(axis=1), lambda x: 2 * exp(x))
    assert F.integral([(0, 0.5), (0, 0.25)]) == pytest.approx(exp(0.5) - 1, rel=1e-9)
    with pytest.raises(fk.InputError, match="singular all over y = 0"):
        F.slice(1, 0)


def test_a_part_and_an_axis_together():
    check(fk.fit("y^2", SQUARE).integral("disk", axis=1), lambda x: 2 / 3 * (1 - x * x) ** 1.5)


def test_several_values():
    F = fk.fit(lambda x, y: (x + y, x * y), [(0, 1)] * 2)
    assert F.slice(0, 0.5)(0.2) == pytest.approx([0.7, 0.1])
    assert F.integral(axis=1)(0.2) == pytest.approx([0.7, 0.1])
    assert F.integral([(0, 0.5), (0, 1)]) == pytest.approx([0.375, 0.0625])


def test_a_solution():
    u = solve(D(2, 0) + D(0, 2), -4, "disk", Dirichlet(0))
    assert u.slice(1, 0.6)(0.5) == pytest.approx(0.39)
    assert u.integral(axis=1)(0.6) == pytest.approx(4 / 3 * 0.8**3)


def test_data_keep_their_names_and_dates():
    pandas = pytest.importorskip("pandas")
    days, depth = np.mgrid[0:31:3, 0:1:6j].reshape(2, -1)
    dates = pandas.Timestamp("2020-01-01") + pandas.to_timedelta(days, "D")
    F = fk.fit_data(pandas.DataFrame({"day": dates, "depth": depth}), days * depth)
    profile, total = F.slice(0, "2020-01-11"), F.integral(axis=1)
    assert (profile.report.names[0], profile(0.5)) == ("depth", pytest.approx(5))
    assert (total.report.names[0], total("2020-01-11")) == ("day", pytest.approx(5))
    assert total.integral(("2020-01-01", "2020-01-11")) == pytest.approx(25)
    assert F.integral([("2020-01-01", "2020-01-11"), (0, 1)]) == pytest.approx(25)


def test_a_hull_of_many_facets_costs_digits_and_says_so():
    points = np.random.default_rng(0).standard_normal((60, 3))
    F = fk.fit_data(points, np.ones(60), size=1)
    with pytest.warns(fk.FramekitWarning, match="good to only about"):
        thickness = F.integral(axis=2)
    assert thickness.integral() == pytest.approx(F.domain.measure, rel=thickness.report.error)


def test_what_is_out_of_reach_is_refused():
    with pytest.raises(fk.ConvergenceError, match="where the lines graze a surface"):
        fk.fit("1", "ball | ball((1, 0, 0))", size=1).integral(axis=2)
    tilted = Implicit("(x + z/2)^2 + 2*y^2 + 3*z^2 < 0.7", CUBE)
    with pytest.raises(fk.DomainError, match="none of its sections"):
        fk.fit("1", tilted, size=1).integral(axis=2)


@pytest.mark.parametrize(
    ("domain", "operation", "message"),
    [
        ("disk", lambda F: F.slice(-1, 0), "axis must be a whole number from 0"),
        ("disk", lambda F: F.integral(axis=2), "axis must be below the dimension"),
        ("disk", lambda F: F.slice(0, [0, 1]), "value must be a finite number"),
        ("disk", lambda F: F.slice(0, 1), "x = 1 lies outside the domain, or has no length"),
        ("ball", lambda F: F.slice(2, 3), "spans z from -1 to 1"),
        ("disk", lambda F: F.integral((0, 1)), "over is 1-D, but the fit is 2-D"),
        ("disk", lambda F: F.integral([(0, 0.6), (0, 0.801)]), r"at \(x, y\) = \(0.6, 0.801\)"),
        ("disk - disk(radius=1e-6)", lambda F: F.integral("disk(radius=0.5)"), "leaves"),
        ("[0, 1] | [2, 3]", lambda F: F.integral((0, 3)), "leaves the fit's domain at x = 1.5"),
        ((0, 1), lambda F: F.integral((0, np.inf)), "at x = inf"),
        ((0, 1), lambda F: F.slice(0, 0.5), "needs two axes or more"),
    ],
)
def test_refusals(domain, operation, message):
    with pytest.raises(fk.InputError, match=message):
        operation(fk.fit("x", domain))
