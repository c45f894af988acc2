"""Solutions that are singular or sharp, against closed forms, series and published values."""

import numpy as np
import pytest
import scipy.special
from numpy import arctan, exp, hypot, pi, sin

import framekit as fk
from framekit_equations import D, Dirichlet, Neumann, solve

LAPLACIAN = D(2, 0) + D(0, 2)
SQUARE = "box((0, 1), (0, 1))"
L_SHAPE = "box((0, 2), (0, 2)) - box((1, 2), (1, 2))"
ENDS = [Dirichlet(0, where=0), Dirichlet(1, where=1)]


def error_of(u, exact):
    points = u.domain.random_points(1000, np.random.default_rng(1)).T
    return np.linalg.norm(u(*points) - exact(*points)) / np.linalg.norm(exact(*points))


def torsion(x, y):
    k = pi * np.arange(1, 3000, 2)[:, None]
    ends = (exp(-k * y) + exp(-k * (1 - y))) / (1 + exp(-k))
    return x * (1 - x) / 2 - (4 / k**3 * sin(k * x) * ends).sum(axis=0)


def wedge(x, y, wavenumber):
    """It is zero on the two edges at the L-shape's inner corner."""
    angle = np.arctan2(x - y, 2 - x - y) + 3 * pi / 4
    return scipy.special.jv(2 / 3, wavenumber * hypot(x - 1, y - 1)) * sin(2 / 3 * angle)


def test_the_square_and_its_calculus(tmp_path):
    u = solve(-LAPLACIAN, 1, SQUARE, Dirichlet(), tol=1e-9)
    assert error_of(u, torsion) < 1e-9
    k = np.arange(1, 2001, 2)
    assert u.integral() == pytest.approx(
        1 / 12 - 16 / pi**5 * np.sum(np.tanh(k * pi / 2) / k**5), 1e-9
    )
    assert (u.derivative(2, 0) + u.derivative(2, 1))(0.01, 0.02) == pytest.approx(-1, rel=1e-9)
    u.save(tmp_path / "u.json")
    assert fk.load(tmp_path / "u.json")(0.2, 0.3) == u(0.2, 0.3)
    assert error_of(fk.fit(torsion, SQUARE, 1e-6, dictionary=u.dictionary), torsion) < 1e-6


def test_the_l_shape_has_gopal_and_trefethens_value():
    u = solve(LAPLACIAN, 0, L_SHAPE, Dirichlet("x^2"), tol=1e-9)
    assert u(0.99, 0.99) == pytest.approx(1.02679192610, abs=1e-9)


@pytest.mark.parametrize("shift", [20, -20, 20 + 5j])
def test_helmholtz_at_a_re_entrant_corner(shift):
    def exact(x, y):
        return wedge(x, y, np.sqrt(complex(shift))) + 1 / shift

    u = solve(LAPLACIAN + shift, 1, L_SHAPE, Dirichlet(exact), tol=1e-7)
    assert error_of(u, exact) < min(1e-7, 10 * u.report.error)


def test_anisotropy_is_a_change_of_coordinates():
    """With x = s + t and y = t/2, Laplace's operator in s and t is this one."""
    corners = np.array([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]) @ [[1, 0], [1, 0.5]]
    operator = 2 * D(2, 0) + D(1, 1) + D(0, 2) / 4
    u = solve(operator, 0, f"polygon({corners.tolist()})", Dirichlet("(x - 2*y)^2"), tol=1e-8)
    assert u(1.98, 0.495) == pytest.approx(1.02679192610, abs=1e-8)


def test_a_small_hole_against_a_conformal_map():
    """A Möbius map takes the two circles to concentric ones."""
    centre, radius = 0.5, 0.02
    spread = 1 + centre**2 - radius**2
    image = (spread - np.sqrt(spread**2 - 4 * centre**2)) / (2 * centre)

    def exact(x, y):
        z = x + 1j * y
        return np.log(abs((z - image) / (1 - image * z))) + (1 - abs(z) ** 2) / 4

    rim = np.log(abs((centre + radius - image) / (1 - image * (centre + radius))))
    conditions = [Dirichlet(f"{rim} + (1 - x^2 - y^2)/4", where="hypot(x, y) < 0.9"), Dirichlet(0)]
    u = solve(-LAPLACIAN, 1, f"disk - disk(({centre}, 0), {radius})", conditions, tol=1e-9)
    assert error_of(u, exact) < 1e-9


def test_two_holes_against_the_method_of_images():
    """The square's own solution, plus sources in the holes that vanish on its sides."""
    holes = (0.3 + 0.35j, 0.12), (0.7 + 0.6j, 0.08)
    turns = exp(2j * pi * np.arange(120) / 120)
    sources = np.concatenate([centre + 0.4 * radius * turns[::3] for centre, radius in holes])
    rims = np.concatenate([centre + radius * turns for centre, radius in holes])

    def green(z):
        images = [
            (s, 2 * n + s * sources.real + 1j * sources.imag) for s in (1, -1) for n in range(-5, 6)
        ]
        strip = [(s, np.sinh(pi / 2 * (z[:, None] - [[p], [p.conj()]]))) for s, p in images]
        return sum(sign * np.log(abs(own / mirrored)) for sign, (own, mirrored) in strip)

    strengths = np.linalg.lstsq(green(rims), -torsion(rims.real, rims.imag))[0]
    plate = SQUARE + "".join(f" - disk(({c.real}, {c.imag}), {r})" for c, r in holes)
    u = solve(-LAPLACIAN, 1, plate, Dirichlet(), tol=1e-9)
    assert error_of(u, lambda x, y: torsion(x, y) + green(x + 1j * y) @ strengths) < 1e-9


def test_a_change_of_condition():
    def exact(x, y):
        return np.sqrt(x - 0.3 + 1j * y).imag

    conditions = [Neumann(0, where="(y == 0) & (x < 0.3)"), Dirichlet(exact)]
    u = solve(LAPLACIAN, 0, "box((-1, 1), (0, 1))", conditions, tol=1e-8)
    assert u.report.error / 10 < error_of(u, exact) < min(1e-8, 10 * u.report.error)


def test_data_that_jump_give_the_harmonic_measure():
    u = solve(LAPLACIAN, 0, "disk", Dirichlet("y > 0.3"), tol=1e-8)
    assert u(0, 0) == pytest.approx(np.arccos(0.3) / pi, abs=1e-8)
    lid = solve(LAPLACIAN, 0, SQUARE, [Dirichlet(1, where="y == 1"), Dirichlet(0)], tol=1e-8)
    assert lid(0.5, 0.5) == pytest.approx(0.25, abs=1e-8)


@pytest.mark.parametrize("domain", [SQUARE, "disk((0.5, 0.5), 0.7)"])
def test_a_peaked_source(domain):
    def exact(x, y):
        return exp(-1000 * hypot(x - 0.5, y - 0.5) ** 2) + x * x

    def source(x, y):
        assert region.covers(np.column_stack([x, y])).all()
        return (exact(x, y) - x * x) * (4e6 * hypot(x - 0.5, y - 0.5) ** 2 - 4000) + 2

    region = fk.create("domain", domain)
    assert error_of(solve(LAPLACIAN, source, region, Dirichlet(exact), tol=1e-6), exact) < 1e-6


def test_a_front_that_crosses_the_boundary():
    def exact(x, y):
        return arctan(20 * (hypot(x + 0.05, y + 0.05) - 0.7))

    def source(x, y):
        s = 20 * ((r := hypot(x + 0.05, y + 0.05)) - 0.7)
        return 20 / (1 + s * s) / r - 800 * s / (1 + s * s) ** 2

    assert error_of(solve(LAPLACIAN, source, SQUARE, Dirichlet(exact), tol=1e-6), exact) < 1e-6


def test_a_varying_coefficient_on_the_l_shape():
    """With the coefficient cos²(x/2), cos(x/2)·u solves Helmholtz's equation."""

    def exact(x, y):
        return wedge(x, y, 0.5) / np.cos(x / 2)

    operator = D(1, 0) @ ("cos(x/2)^2" * D(1, 0)) + D(0, 1) @ ("cos(x/2)^2" * D(0, 1))
    u = solve(operator, 0, L_SHAPE, Dirichlet(exact), tol=1e-4)
    assert error_of(u, exact) < min(1e-4, 10 * u.report.error)


@pytest.mark.parametrize(
    ("operator", "rhs", "exact"),
    [
        (1e-7 * D(2) - D(1), 0, lambda x: exp((x - 1) / 1e-7)),
        (1e-7 * D(2) + D(1), 1, lambda x: x - exp(-x / 1e-7)),
        (1e-8 * D(2) + "x - 0.4" * D(1), 0, lambda x: scipy.special.erf((x - 0.4) / 2e-8**0.5)),
        (D(2), "abs(x - 0.3)", lambda x: abs(x - 0.3) ** 3 / 6),
        (D(2), "0.75/sqrt(x)", lambda x: x**1.5),
        (D(1) @ ("1 + 99*(x > 0.3)" * D(1)), 0, lambda x: np.minimum(x, 0.297 + x / 100)),
        ("1 + (x > 0.5)" * D(2), 2, lambda x: x * x - np.maximum(x - 0.5, 0) ** 2 / 2),
        (D(2) + 2000**2, 0, lambda x: sin(2000 * x)),
    ],
)
def test_layers_kinks_and_interfaces(operator, rhs, exact):
    u, near = solve(operator, rhs, (0, 1), Dirichlet(exact), tol=1e-9), np.logspace(-12, 0, 500)
    x = np.concatenate([near, 1 - near, 0.4 + near / 2, np.linspace(0, 1, 999)])
    assert abs(u(x) - exact(x)).max() < 1e-9


def test_the_estimate_of_one_expansion_follows_its_error():
    u = solve(-LAPLACIAN, 1, SQUARE, Dirichlet(), size=625)
    assert not u.report.converged
    assert 1 / 3 < u.report.error / error_of(u, torsion) < 3


@pytest.mark.parametrize("dictionary", ["auto", "chebyshev"])
def test_an_unknown_error_is_called_so(dictionary):
    with pytest.raises(fk.ConvergenceError, match="not known") as caught:
        solve(D(2) + (10001 * pi / 2) ** 2, 0, (0, 1), ENDS, max_size=256, dictionary=dictionary)
    assert np.isnan(caught.value.best.report.error)


@pytest.mark.parametrize(
    ("operator", "rhs", "domain", "cause"),
    [
        (LAPLACIAN, lambda x, y: np.hypot(x - 0.5, y - 0.5) < 0.2, SQUARE, "breaks="),
        (LAPLACIAN + 9.6397238440219, 1, L_SHAPE, "eigenvalue"),
    ],
)
def test_the_cause_of_a_failure(operator, rhs, domain, cause):
    with pytest.raises(fk.ConvergenceError, match=cause):
        solve(operator, rhs, domain, Dirichlet(), tol=1e-7)
