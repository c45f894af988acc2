"""Functions and data with several values at each point."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy import cos, exp, pi, sin
from scipy.integrate import solve_ivp

import framekit as fk
from framekit import fit
from support.tools import framekit

X = np.linspace(0, 2, 41)
CIRCLE = np.column_stack([cos(X), sin(X)])


@pytest.fixture(scope="module")
def circle():
    return fit(lambda x: (cos(x), sin(x)), (0, 2))


@pytest.mark.parametrize(
    "f",
    [
        lambda x: (cos(x), sin(x)),
        lambda x: [math.cos(x), math.sin(x)],
        lambda x: np.array([cos(x), sin(x)]),
        lambda x: np.stack([cos(x), sin(x)], axis=-1),
    ],
)
@pytest.mark.parametrize("options", [{}, {"size": 15}, {"executor": ThreadPoolExecutor(2)}])
def test_the_ways_to_give_them(f, options):
    found = fit(f, (0, 2), **options)
    assert found(X) == pytest.approx(CIRCLE, abs=1e-9)
    assert (found(0.5).shape, found(np.ones((3, 4))).shape) == ((2,), (3, 4, 2))
    assert found[-1](0.5) == pytest.approx(sin(0.5))


def test_the_dense_output_of_a_solver():
    options = {"dense_output": True, "rtol": 1e-12, "atol": 1e-12}
    solution = solve_ivp(lambda t, u: [-u[1], u[0]], (0, 2), [1, 0], **options)
    assert fit(solution.sol, (0, 2), 1e-9)(X) == pytest.approx(CIRCLE, abs=1e-8)


@pytest.mark.parametrize("norm", ["l2", "max", "relative"])
def test_the_tolerance_holds_for_each(norm):
    def f(x):
        return 1e9 * exp(x), 1e-9 * (2 + cos(40 * x)), 1 + abs(x - 0.3), 2.0, 1j + x

    found = fit(f, (0, 2), norm=norm)
    assert found(X) == pytest.approx(np.column_stack(np.broadcast_arrays(*f(X))), rel=2e-9, abs=0)
    assert found.breaks == pytest.approx([0.3])
    assert np.isrealobj(found[0].coefficients)


@pytest.mark.parametrize("count", [64, 100])  # the first grid has 64 points
def test_one_call_serves_all(count):
    seen, k = [], np.linspace(1, 20, count)

    def f(x):
        seen.append(np.size(x))
        return cos(np.multiply.outer(k, x))

    assert fit(f, (0, 2))(X) == pytest.approx(cos(np.outer(X, k)), abs=1e-8)
    assert sum(seen) <= 3 * fit("cos(20*x)", (0, 2)).report.evaluations


def test_in_the_plane():
    found = fit(lambda x, y: (exp(x + y), x * y), "disk")
    assert found(0.3, 0.4) == pytest.approx([exp(0.7), 0.12])
    assert found.derivative(axis=1)(0.3, 0.4) == pytest.approx([exp(0.7), 0.3])
    assert "value 0" in found.plot(ax=Figure().subplots()).get_title()


def test_calculus(circle):
    assert circle.derivative()(1) == pytest.approx([-sin(1), cos(1)])
    assert circle.antiderivative()(1) == pytest.approx([sin(1), 1 - cos(1)])
    assert circle.integral() == pytest.approx([sin(2), 1 - cos(2)])
    assert np.hypot(*circle.norm()) == pytest.approx(2**0.5)
    assert np.concatenate(circle.roots()) == pytest.approx([pi / 2, 0], abs=1e-9)
    assert np.array(circle.maximum()) == pytest.approx(np.array([[0, pi / 2], [1, 1]]), abs=1e-4)
    assert (circle[0] * circle * [1, 2] + 1)(1) == pytest.approx([cos(1) ** 2 + 1, sin(2) + 1])
    assert len(circle.plot(ax=Figure().subplots()).lines) == 2
    with pytest.raises(fk.InputError, match="has 2 values"):
        circle + np.ones(3)


def test_saving(circle, tmp_path):
    circle.save(tmp_path / "fit.json")
    for copy in fk.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(circle)):
        assert copy(X) == pytest.approx(CIRCLE, abs=1e-9)
    (tmp_path / "fit.json").write_text('{"format": "framekit", "version": 2, "values": [3]}')
    with pytest.raises(fk.InputError, match="damaged"):
        fk.load(tmp_path / "fit.json")


def test_a_failure_names_the_value_and_keeps_the_others():
    with pytest.raises(fk.ConvergenceError, match=r"value 1: .*max_size") as caught:
        fit(lambda x: (x, cos(99 * x)), (0, 2), max_size=30)
    assert caught.value.best[0](1.5) == pytest.approx(1.5)


@pytest.mark.parametrize(
    "f", [lambda x: [1, 2] if x < 1 else [1, 2, 3], lambda x: x * np.eye(2), lambda x: ("a", "b")]
)
def test_values_that_are_no_flat_list_of_numbers(f):
    with pytest.raises(fk.InputError, match="the function must"):
        fit(f, (0, 2))


def test_data(tmp_path):
    assert fk.fit_data(X, CIRCLE)(0.33) == pytest.approx([cos(0.33), sin(0.33)])
    np.savetxt(tmp_path / "a.csv", np.c_[X, CIRCLE], delimiter=",", header="t,u,v", comments="")
    options = "--y", "v,u", "--out", "a.json", "--plot", "a.png"
    assert framekit("fit", "a.csv", *options, cwd=tmp_path).returncode == 0
    printed = framekit("eval", "a.json", 0.33, cwd=tmp_path).stdout
    assert list(map(float, printed.split())) == pytest.approx([sin(0.33), cos(0.33)])
