import numpy as np
import pytest

import framekit as fk
from framekit.plugin import Expression
from framekit_weighted._symbolic import _PARTIALS, differentiate
from support.tools import SQRT_FRAME, l2_error


@pytest.mark.parametrize("solver", ["auto", "svd", "az"])
def test_a_square_root_needs_few_functions(solver):
    def f(x):
        return np.exp(x) + np.sqrt(1 - x) * np.cos(3 * x)

    found = fk.fit(f, (-1, 1), dictionary=SQRT_FRAME, solver=solver)
    assert found.size <= 40
    assert l2_error(found, f) <= 1e-10


@pytest.mark.parametrize("solver", ["auto", "az"])
@pytest.mark.parametrize(
    ("f", "dictionary"),
    [
        ("exp(x) + abs(x - 0.3)*sin(x)", "weighted(chebyshev, [1, 'abs(x - 0.3)'])"),
        ("cos(300*x) + 2*sqrt(1 + x)", "weighted(fourier, [1, 'sqrt(1 + x)'], fixed=[None, 1])"),
        ("cos(40*x) + log(1 - x)", "augmented(chebyshev, ['log(1 - x)'])"),
        ("cos(30*pi*x) + x^3", "sum(fourier(box=(-1, 1)), chebyshev, fixed=[None, 4])"),
        ("cos(30*pi*x) + exp(x)", "sum(fourier(box=(-1, 1)), chebyshev)"),
        ("x*exp(99j*x) + sin(x)", "weighted(chebyshev, [1, 'exp(99j*x)'])"),
        ("abs(x) + sqrt(1 - x)", f"augmented({SQRT_FRAME}, ['abs(x)'])"),
        ("exp(x) + sqrt(1 - x)", "weighted(chebyshev, [1, '1e-9*sqrt(1 - x)'])"),
    ],
)
def test_frames(f, dictionary, solver):
    found = fk.fit(f, (-1, 1), 1e-9, dictionary=dictionary, solver=solver)
    assert l2_error(found, Expression(f)) <= 1e-9
    assert found.size < 500


def test_blocks_take_turns_after_the_fixed_ones():
    frame = fk.create(
        "dictionary", "weighted(chebyshev(box=(-1, 1)), [1, 10, 100], fixed=[None, 2, None])"
    )
    np.testing.assert_allclose(
        frame.matrix(np.array([[0.5]]), 7), [[1, 10, 5, 100, 0.5, 50, -0.5]], rtol=1e-14
    )
    assert list(frame.sizes(6)) == [4, 5, 6]


@pytest.mark.parametrize(
    ("weight", "domain", "expected"),
    [
        ("sqrt(1 - x^2)", "[-1, 1]", [[-1], [1]]),
        ("abs(x - 0.3)^1.5", "[-1, 1]", [[0.3]]),
        ("log(hypot(x - 0.2, y + 0.1))", "disk", [[0.2, -0.1]]),
        ("cos(40*x)", "[-1, 1]", np.empty((0, 1))),
    ],
)
def test_singular_points_are_found(weight, domain, expected):
    frame = fk.create("dictionary", f"weighted(chebyshev, [1, {weight!r}])")
    np.testing.assert_allclose(
        frame.singular_points(fk.create("domain", domain)), expected, rtol=0, atol=1e-5
    )


@pytest.mark.parametrize("name", [name for name in _PARTIALS if name.islower()])
def test_each_rule_of_differentiation_matches_a_difference(name):
    arguments = ["x^2/2 + 1" if "cosh" in name else "x^2/2", "1 - x/3", "-x"][
        : len(_PARTIALS[name])
    ]
    weight, x = Expression(f"x + {name}({', '.join(arguments)})"), np.array([0.4, 0.9])
    expected = (weight(x + 1e-6) - weight(x - 1e-6)) / 2e-6
    np.testing.assert_allclose(differentiate(weight, 0)(x), expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("dictionary", "cause"),
    [
        ("weighted(chebyshev, [1, 'sqrt(x)'])", "not finite at x = -"),
        ("weighted(chebyshev, [])", "at least one"),
        ("weighted(chebyshev, [1, 'x'], fixed=[2])", "each weight"),
        ("augmented(chebyshev, ['y'])", "uses y"),
    ],
)
def test_refusals(dictionary, cause):
    with pytest.raises(fk.InputError, match=cause):
        fk.fit("x", (-1, 1), dictionary=dictionary)
