import pickle

import mpmath
import numpy as np
import pytest

import framekit as fk
from framekit.plugin import Expression

X = np.array([-0.7, 0.2, 0.9])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2 + 2^-1", -(X**2) + 0.5),
        ("2^3^2 * x", 512 * X),
        ("np.sin(pi*x) + math.e", np.sin(np.pi * X) + np.e),
        ("x if x > 0 else -2*x", [1.4, 0.2, 0.9]),
        ("-(0 < x < 0.5) + ((x < 0) | (x > 0.8))", [1, -1, 1]),
        ("max(x, 0) − π", np.maximum(X, 0) - np.pi),
        ("(0.4 + 1j)*x", (0.4 + 1j) * X),
        ("7", [7, 7, 7]),
        ("airy(x)[0]", [float(mpmath.airyai(x)) for x in X]),
        ("jv(2, x) + erf(x)", [float(mpmath.besselj(2, x) + mpmath.erf(x)) for x in X]),
        ("+".join(["x"] * 150), 150 * X),
    ],
)
def test_values(text, expected):
    np.testing.assert_allclose(pickle.loads(pickle.dumps(Expression(text)))(X), expected, 1e-13)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("expp(x)", "did you mean exp"),
        ("sin(t)", "unknown name 't'"),
        ("2x", r"2\*x"),
        ("sin(x", "cannot read"),
        ("", "cannot read"),
        ("sin(x, x)", "takes 1 argument"),
        ("x + y", "uses y"),
        ("x < 1 & x > 0", "brackets"),
        ("9^9^9^9", "overflows"),
        ("1" + "0" * 400, "overflows"),
        ("x + " * 5000 + "x", "limit is 10,000"),
        ("(" * 300 + "x" + ")" * 300, "nested"),
        ("-" * 3000 + "x", "nested"),
        ("__import__('os').getcwd()", "not a function"),
        ("x.real", "not a function"),
        ("[x for x in x]", "not arithmetic"),
        ("'text'", "not arithmetic"),
        ("floor(1j*x)", "complex"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, cause):
    with pytest.raises(fk.InputError, match=cause):
        Expression(text)(X)
