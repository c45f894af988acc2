"""Fits to data that are monotone, convex, concave or positive everywhere."""

import json
import pickle
import warnings

import numpy as np
import pytest
from scipy.optimize import isotonic_regression, nnls
from scipy.special import erf, expit

import framekit as fk
from support.tools import framekit

X = np.linspace(0, 1, 80)
STEPS = np.arange(12.0)
SIGNS = {
    "positive": (0, 1),
    "increasing": (1, 1),
    "decreasing": (1, -1),
    "convex": (2, 1),
    "concave": (2, -1),
}


def noise(count, level, seed=0):
    return level * np.random.default_rng(seed).standard_normal(count)


def assert_kept(fit, constraint):
    values = fit(np.linspace(*fit.domain.bounds[0], 20_001))
    for name in np.atleast_1d(constraint):
        order, sign = SIGNS[name]
        assert (sign * np.diff(values, order)).min() >= -1e-14 * order * abs(values).max()


@pytest.mark.parametrize(
    ("f", "constraint"),
    [
        (lambda x: 1 - np.exp(-12 * x), "increasing"),
        (lambda x: 1 - np.exp(-12 * x), ["concave", "increasing"]),
        (lambda x: np.exp(-15 * x), ["positive", "decreasing", "convex"]),
        (lambda x: abs(x - 0.4), "convex"),
        (lambda x: np.exp(-200 * (x - 0.5) ** 2), "positive"),
    ],
)
@pytest.mark.parametrize(
    "options", [{}, {"dictionary": "chebyshev"}, {"dictionary": "bspline", "size": 24}]
)
def test_the_shape_holds_everywhere_and_the_fit_stays_close(f, constraint, options):
    fit = fk.fit_data(X, f(X) + noise(80, 0.03), constraint=constraint, **options)
    assert_kept(fit, constraint)
    assert np.sqrt(np.mean((fit(X) - f(X)) ** 2)) < 0.03
    assert fit.dictionary.name == options.get("dictionary", fit.dictionary.name)
    assert fit.size == options.get("size", fit.size)


def test_on_s_curves_it_beats_the_free_fit_and_isotonic_regression():
    grid, ratios = np.linspace(0, 1, 2001), []
    curves = [
        lambda x: expit(20 * (x - 0.5)),
        lambda x: expit(60 * x - 20),
        lambda x: erf(6 * x - 4),
    ]
    for seed in range(15):
        f, rng = curves[seed % 3], np.random.default_rng(seed)
        x = np.sort([0, 1, *rng.random(98)])
        y = f(x) + 0.06 * rng.standard_normal(100)
        ours = fk.fit_data(x, y, constraint="increasing")(grid)
        others = fk.fit_data(x, y)(grid), np.interp(grid, x, isotonic_regression(y).x)
        ratios.append(
            [np.linalg.norm(ours - f(grid)) / np.linalg.norm(v - f(grid)) for v in others]
        )
    print(
        "median error over that of the free fit and of isotonic regression:", np.median(ratios, 0)
    )
    assert (np.median(ratios, axis=0) < 1).all()


def test_in_a_named_spline_it_is_least_squares_with_no_negative_coefficient():
    y = np.exp(-200 * (X - 0.5) ** 2) + noise(80, 0.05)
    fit = fk.fit_data(X, y, dictionary="bspline", size=20, constraint="positive")
    expected, _ = nnls(fit.dictionary.matrix(X[:, None], 20), y)
    assert fit.coefficients == pytest.approx(expected, abs=1e-4)


def test_a_saturating_curve_has_an_inverse_and_survives_a_file(tmp_path):
    fit = fk.fit_data(X, 1 - np.exp(-12 * X) + noise(80, 0.02), constraint="increasing")
    assert fit.inverse()(0.5) == pytest.approx(np.log(2) / 12, abs=0.005)
    fit.save(tmp_path / "fit.json")
    for copy in fk.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit)):
        assert (copy(X) == fit(X)).all()
        assert 0 < copy.std(0.5) < 0.02


@pytest.mark.parametrize(
    ("y", "constraint"),
    [
        ([0, 0, 0, 0.1, 0.1, 1, 1, 1.01, 5, 5, 5, 5], ["increasing", "positive"]),
        ([1, 1, 3, 0.001, 0.001, 1, 0, 0, 2, 3, 4, 4], "positive"),
        (abs(STEPS - 4), "convex"),
        (np.minimum(STEPS, 4.5), ["concave", "increasing"]),
        ((1 + STEPS) ** -3, ["convex", "decreasing", "positive"]),
    ],
)
@pytest.mark.parametrize("domain", [None, (-0.05, 11.05)])
@pytest.mark.filterwarnings("ignore:.*swing")
def test_with_no_smoothing_it_passes_through_the_rows(y, constraint, domain):
    fit = fk.fit_data(STEPS, y, domain, constraint=constraint, smoothing=0)
    assert fit(STEPS) == pytest.approx(y, abs=1e-12)
    assert_kept(fit, constraint)


def test_over_many_decades_the_small_values_are_followed_too():
    x = np.logspace(-3, 3, 80)
    fit = fk.fit_data(x, np.exp(noise(80, 0.1)) / (1 + x) ** 2, constraint="decreasing")
    assert fit(x) == pytest.approx((1 + x) ** -2, rel=0.15)
    assert np.diff(fit(np.geomspace(x[0], x[-1], 20_001))).max() < 0


def test_a_jump_stays_where_the_constraint_allows_it():
    y = np.where(X > 0.4, 1, 0) + np.exp(-30 * (1 - X)) + noise(80, 0.02)
    fit = fk.fit_data(X, y, constraint="increasing")
    assert_kept(fit, "increasing")
    assert fit(0.41) - fit(0.39) == pytest.approx(1, abs=0.05)


def test_it_holds_across_a_gap_in_the_domain():
    x = np.append(X, 3 + X)
    fit = fk.fit_data(
        x, np.tanh(9 * x) + noise(160, 0.02), "[0, 1] | [3, 4]", constraint="increasing"
    )
    assert np.diff(fit(x)).min() >= 0
    assert fit(x) == pytest.approx(np.tanh(9 * x), abs=0.04)


@pytest.mark.parametrize(
    ("power", "constraint"), [(2, "positive"), (3, "increasing"), (4, "convex")]
)
def test_exact_data_that_have_the_shape_keep_all_their_digits(power, constraint):
    fit = fk.fit_data(2 * X - 1, (2 * X - 1) ** power, constraint=constraint)
    assert_kept(fit, constraint)
    assert fit.size == power + 1
    assert fit(0.3) == pytest.approx(0.3**power, abs=1e-12)


@pytest.mark.parametrize(
    ("y", "constraint", "options"),
    [
        (np.sin(6 * X) + noise(80, 0.05), "increasing", {}),
        (np.sin(6 * X), "convex", {}),
        (np.where(X > 0.4, 1, 0) + noise(80, 0.02), "convex", {}),
        (X - 0.5, "positive", {"size": 4}),
        (np.where(X[40] == X, 0, X), "increasing", {"smoothing": 0}),
    ],
)
def test_data_that_contradict_it_get_a_warning(y, constraint, options):
    with pytest.warns(fk.FramekitWarning, match=f"contradict the constraint '{constraint}'"):
        fit = fk.fit_data(X, y, constraint=constraint, **options)
    assert_kept(fit, constraint)
    assert not fit.report.converged
    assert abs(fit(X) - y).max() < 1.2 * abs(y).max()


def test_falling_data_that_must_rise_give_their_mean():
    with pytest.warns(fk.FramekitWarning, match="contradict"):
        fit = fk.fit_data(X, 3 - 2 * X, constraint="increasing")
    assert fit(X) == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize(("dimension", "options"), [(2, {}), (2, {"size": 64}), (3, {})])
def test_a_peak_on_a_zero_background_stays_positive(dimension, options):
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (200, dimension))
    truth = np.exp(-4 * (points**2).sum(axis=1))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*swing")
        fit = fk.fit_data(points, truth + noise(200, 0.03), constraint="positive", **options)
    assert fit(*fit.domain.random_points(50_000, rng).T).min() > 0
    assert np.sqrt(np.mean((fit(*points.T) - truth) ** 2)) < 0.03


def test_a_table_with_zeros_is_interpolated_without_going_negative():
    x, y = (each.ravel() for each in np.meshgrid(STEPS, STEPS))
    values = np.maximum(9 - (x - 5) ** 2 - (y - 6.5) ** 2, 0)
    fit = fk.fit_data(np.column_stack([x, y]), values, smoothing=0, constraint="positive")
    assert fit(x, y) == pytest.approx(values, abs=1e-8)
    assert fit(*np.random.default_rng(0).uniform(0, 11, (2, 50_000))).min() >= 0


def test_each_of_several_values_keeps_it():
    values = np.column_stack([expit(30 * X - 15), np.tanh(9 * X)]) + noise((80, 2), 0.03)
    for fit in fk.fit_data(X, values, constraint="increasing"):
        assert_kept(fit, "increasing")


@pytest.mark.parametrize(
    ("points", "values", "options", "cause"),
    [
        (X, X, {"constraint": "monotone"}, "one of convex, concave, increasing"),
        (X, X, {"constraint": [1]}, "must be one of"),
        (X, X, {"constraint": ["increasing", "decreasing"]}, "cannot be both"),
        (np.column_stack([X, X**2]), X, {"constraint": "convex"}, "needs 1-D data"),
        (X, 1j * X, {"constraint": "positive"}, "real values"),
        (
            STEPS,
            STEPS // 6,
            {"constraint": "increasing", "smoothing": 0, "dictionary": "chebyshev"},
            "through all rows",
        ),
    ],
)
def test_what_cannot_be_done_is_named(points, values, options, cause):
    with pytest.raises(fk.InputError, match=cause):
        fk.fit_data(points, values, **options)


def test_on_the_command_line(tmp_path):
    np.savetxt(tmp_path / "data.txt", np.column_stack([X, np.tanh(9 * X) + noise(80, 0.03)]))
    options = "--constraint", "increasing, concave", "--out", "fit.json", "--json"
    done = framekit("fit", "data.txt", *options, cwd=tmp_path)
    assert json.loads(done.stdout)["converged"]
    assert_kept(fk.load(tmp_path / "fit.json"), ["increasing", "concave"])
    assert "only to a data file" in framekit("fit", "x", "--constraint", "positive").stderr


@pytest.mark.parametrize("smoothing", [None, 0])
@pytest.mark.parametrize(
    ("f", "constraint"),
    [(np.reciprocal, ["convex", "decreasing"]), (np.sqrt, "concave"), (np.log, "concave")],
)
def test_an_exact_fit_over_many_decades_is_left_as_it_is(f, constraint, smoothing):
    x, between = np.logspace(-4, 4, 31), np.logspace(-4, 4, 200)
    fit = fk.fit_data(x, f(x), constraint=constraint, smoothing=smoothing)
    assert fit(between) == pytest.approx(f(between), rel=1e-10, abs=1e-11)


def test_rounded_readings_contradict_nothing():
    t = np.linspace(0, 60, 600)
    truth = 20 + 60 * np.exp(-t / 10)
    assert fk.fit_data(t, truth.round(), constraint="convex")(t) == pytest.approx(truth, abs=0.4)
