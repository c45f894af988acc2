"""What no sampling would see, and what lies between the samples of a check."""

import numpy as np
import pytest
from numpy import hypot, inf, pi, sqrt

import framekit as fk
from framekit.plugin import Expression
from framekit_toolkit import narrow_features
from support import composites, rough_battery


@pytest.mark.parametrize("norm", ["l2", "max"])
@pytest.mark.parametrize(
    ("feature", "domain", "mass"),
    [
        ("exp(-((x - 0.37)/1e-4)^2)", (0, 1), 1e-4 * sqrt(pi)),
        ("where(abs(x - 0.37) < 5e-6, 1, 0)", (0, 1), 1e-5),
        ("tanh((x - 0.504)/1e-5)^2 - 1", (0, 1), -2e-5),
        ("(0.37 < x < 0.3700001)", (0, 1), 1e-7),
        ("max(0, 1 - abs(x - 0.3)/1e-7)", (0, 1), 1e-7),
        ("(1 - (x - 0.3)^2)^1e8", (0, 1), 1e-4 * sqrt(pi)),
        ("(exp(-((x - 0.37)/1e-5)^2) > 0.999)", (0, 1), 2e-5 * sqrt(-np.log(0.999))),
        ("exp(-(sin(10*x)/1e-4)^2)", (0.1, 1), 3e-5 * sqrt(pi)),
        ("1/cosh((x - 123.4)/1e-4)", (0, inf), 1e-4 * pi),
    ],
)
def test_a_narrow_feature_of_a_formula_is_found(feature, domain, mass, norm):
    found = fk.fit(f"exp(-x) + {feature}", domain, 1e-7, norm=norm)
    background = np.exp(-domain[0]) - np.exp(-domain[1])
    assert found.integral() - background == pytest.approx(mass, rel=0.01, abs=2e-7)
    x = np.add.outer([0.3, 0.37, 0.37000005, 0.504, pi / 10, 123.4], [0, 3e-6, -2e-5]).ravel()
    x = x[x < domain[1]]
    assert found(x) == pytest.approx(np.exp(-x) + Expression(feature)(x), abs=1e-3)


@pytest.mark.parametrize(
    ("feature", "domain", "point"),
    [
        ("exp(-((x - 0.3)^2 + (y + 0.2)^2)/0.003^2)", "disk", (0.3, -0.2)),
        ("where(hypot(x - 0.3, y + 0.2) < 1e-6, 1, 0)", "disk", (0.3, -0.2)),
        ("where(hypot(x - 0.3, y + 0.2) < 0.003, exp(100*y + 20), 0)", "disk", (0.301, -0.199)),
        ("(abs(x - 0.3) < 1e-5)", "disk", (0.3, -0.9)),
        ("(abs(x - y/3 - 0.3) < 1e-4)", ((0, 1), (0, 1)), (0.4, 0.3)),
        ("exp(-((x - 0.3)^2 + y^2 + z^2)/0.003^2)", "ball", (0.3, 0, 0)),
    ],
)
def test_spots_and_strips(feature, domain, point):
    found = fk.fit(f"x + {feature}", domain, 1e-4, norm="max")
    assert found(*point) == pytest.approx(point[0] + Expression(feature)(*point), abs=3e-4)


def test_a_feature_below_the_tolerance_is_passed_over():
    assert fk.fit("x + 1e-9*exp(-((x - 0.37)/1e-6)^2)", (0, 1), 1e-8).size == 2


@pytest.mark.parametrize("f", ["exp(x)", "1/(1 + 25*x^2)", "cos(50*x)*sqrt(2 + x)"])
def test_a_smooth_formula_takes_no_more_samples_than_its_callable(f):
    formula = Expression(f)
    reports = [fk.fit(each, (-1, 1)).report for each in (formula, lambda x: formula(x))]
    assert reports[0].evaluations == reports[1].evaluations


@pytest.mark.parametrize("norm", ["max", "relative"])
@pytest.mark.parametrize("tip", [(0.123, 0.217), (-0.6180339, 0.05)])
def test_the_tip_of_a_cone(tip, norm):
    def cone(power):
        return lambda x, y: 1 + hypot(x - tip[0], y - tip[1]) ** power

    found = fk.fit(cone(0.3), ((-1, 1), (-1, 1)), 1e-3, norm=norm)
    assert abs(found(*tip) - 1) <= (1e-3 if norm == "relative" else 2e-3)
    # At the nearest double, this one has already risen by 0.02.
    with pytest.raises(fk.ConvergenceError, match="too singular at"):
        fk.fit(cone(0.1), ((-1, 1), (-1, 1)), 1e-3, norm=norm)


@pytest.mark.parametrize("gap", [2e-7, 7.6e-9])
def test_a_weak_singular_point_beside_another(gap):
    a = 0.6327557106098834

    def f(x):
        return 1 + abs(x - a) ** -0.4 + 0.1 * abs(x - (a + gap)) ** 0.2

    x, weights = rough_battery.rule(np.array([0, a, a + gap, 1]))
    errors = fk.fit(f, (0, 1), 1e-8)(x) - f(x)
    assert weights @ errors**2 <= 1e-16 * (weights @ f(x) ** 2)


@pytest.mark.parametrize("logs", [2, 3])
def test_powers_of_a_logarithm_toward_infinity(logs):
    f, x = Expression(f"log(2 + x)^{logs}/(1 + x)^2"), np.geomspace(1e-5, 1e90, 999)
    assert fk.fit(f, (0, inf), norm="relative")(x) == pytest.approx(f(x), rel=1e-10, abs=0)


def test_what_is_like_no_power_toward_infinity_is_not_called_zero():
    with pytest.raises(fk.ConvergenceError, match="at x = inf like no power"):
        fk.fit("sqrt(log(2 + x))/(1 + x)^2", (0, inf), norm="relative")


def test_a_dip_between_the_nodes_is_no_zero():
    def f(x):
        return 1.01 + np.sin(80 * x) + 1e-3 * abs(x - 0.3)

    x = np.linspace(0, 1, 99_999)
    assert fk.fit(f, (0, 1), 1e-9, norm="relative")(x) == pytest.approx(f(x), rel=1e-9)


@pytest.mark.parametrize(("point", "domain"), [(100.5, (100, 101)), (-7.985340000000001, (-9, -7))])
def test_one_infinite_sample_is_stepped_around(point, domain):
    found = fk.fit(f"log(abs(x - {point}))^2 + (x > {point} + 0.25)", domain, 1e-6)
    sides = np.abs(np.subtract(domain, point))
    exact = sum(sides * (np.log(sides) ** 2 - 2 * np.log(sides) + 2)) + sides[1] - 0.25
    assert found.integral() == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("power", [-0.391, -0.35])
def test_a_weak_pole_at_which_f_changes_sign(power):
    a, height = 1541.864405, 1.67 * 4e-11**-power
    f = f"1.67 - {height}*abs(x - {a})^{power}"
    found, x = fk.fit(f, (1540, 1542.5), 1e-5, dictionary="pieces"), a + np.array([-5e-13, 5e-13])
    assert found(x) == pytest.approx(Expression(f)(x), rel=0.01)


@pytest.mark.parametrize("centre", np.linspace(0.31, 0.69, 8))
def test_the_tip_of_a_faint_narrow_peak(centre):
    found = fk.fit(f"sqrt(x) + 0.0016*exp(-((x - {centre})/2.6e-6)^2)", (0, 1), 1e-3, norm="max")
    assert abs(found(centre) - sqrt(centre) - 0.0016) <= 1e-3


def test_a_constant_with_a_faint_low_power_keeps_its_value_at_the_tip():
    found = fk.fit("tanh(3 + 1.3*max(x - 0.6, 0)^0.101)", (-1, 1), 1e-3, norm="max")
    assert found(0.6) == pytest.approx(np.tanh(3), abs=1e-3)


@pytest.mark.parametrize("seed", [5233, 20524, 1001249, 1001920, 3001845, 5001068, 5001241])
def test_awkward_composites(seed):
    case = composites.problem(1, seed)
    found = fk.fit(case.f, case.domain, **case.options)
    assert composites.true_error(case, found) <= case.options["tol"]


@pytest.mark.parametrize("seed", [30035, 40057], ids=["clipped by a cell", "a thin wedge"])
def test_the_corner_between_a_break_and_the_boundary(seed):
    case = composites.problem(2, seed)
    found = fk.fit(case.f, case.domain, **case.options)
    assert composites.true_error(case, found) <= case.options["tol"]


@pytest.mark.parametrize("seed", [50009, 900139, 900020], ids=["boundary", "front", "own cell"])
def test_the_tip_of_a_cone_among_larger_ringing(seed):
    case = composites.problem(2, seed)
    found = fk.fit(case.f, case.domain, **case.options)
    assert composites.true_error(case, found) <= case.options["tol"]


@pytest.mark.parametrize(
    "spot",
    [
        "(abs(x - 0.31) < 1e-3)*(abs(y + 0.17) < 1e-5)",
        "exp(-1e6*(x - 0.31)^2)*exp(-1e6*(y + 0.17)^2)",
        "(max(abs(x - 0.31), abs(y + 0.17)) < 1e-4)",
    ],
)
def test_a_spot_where_two_strips_cross(spot):
    found = fk.fit(f"1 + {spot}", ((-1, 1), (-1, 1)), 1e-6, norm="max")
    assert found(0.31, -0.17) == pytest.approx(2, abs=2e-6)


def test_every_side_of_a_tilted_spot():
    formula = Expression("(abs(x + y - 0.3) < 1e-4)*(abs(x - y - 0.1) < 1e-4)")
    points, _ = narrow_features(formula, fk.Box((-1, 1), (-1, 1)))
    x, y = points[formula(*points.T) == 1].T
    assert len(set(zip(x + y > 0.3, x - y > 0.1, strict=True))) == 4


def square_spots(centres):
    return [f"((abs(x - {a}) < 1e-3) & (abs(y - {b}) < 1e-3))" for a, b in centres]


@pytest.mark.parametrize(("outer", "joint"), [("1 + ", "+"), ("1 + ", "|"), ("2^", "+")])
def test_each_of_many_spots(outer, joint):
    centres = np.random.default_rng(0).uniform(-0.9, 0.9, (12, 2))
    formula = Expression(f"{outer}({joint.join(square_spots(centres))})")
    points, _ = narrow_features(formula, fk.Box((-1, 1), (-1, 1)))
    in_a_spot = points[formula(*points.T) == 2]
    assert abs(centres[:, None] - in_a_spot).max(axis=2).min(axis=1).max() <= 1e-3


def test_too_many_crossings_are_not_passed_over_in_silence(monkeypatch):
    monkeypatch.setattr("framekit_toolkit._features._MOST_CROSSINGS", 5)
    formula = Expression(f"2^({'+'.join(square_spots([(0.1, 0.2), (0.3, 0.4)]))})")
    with pytest.warns(fk.FramekitWarning, match="can be missed"):
        narrow_features(formula, fk.Box((-1, 1), (-1, 1)))


@pytest.mark.parametrize("rate", [300, 401])
def test_a_hundred_narrow_peaks(rate):
    found = fk.fit(f"1 + exp(-1e8*sin({rate}*x)^2)", (0.001, 1), 1e-6)
    assert found(np.arange(pi, rate, pi) / rate) == pytest.approx(2, abs=1e-3)


def test_a_peak_that_the_first_samples_miss_entirely():
    case = composites.problem(1, 20929)
    assert fk.fit(case.f, case.domain, **case.options)(0.8403346348) == pytest.approx(0.721 * 1.318)


@pytest.mark.parametrize("seed", range(0, 400, 4))
def test_a_slice_of_the_composites(seed):
    case = composites.problem(1, seed)
    found = fk.fit(case.f, case.domain, **case.options)
    assert case.narrow or composites.true_error(case, found) <= case.options["tol"]
