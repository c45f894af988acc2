"""Every remedy that a failure names works when it is followed."""

import re

import numpy as np
import pytest

import framekit as fk


def message(f, domain=(-1, 1), **options):
    with pytest.raises(fk.ConvergenceError) as caught:
        fk.fit(f, domain, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("f", "options", "advice", "followed"),
    [
        ("cos(99*x)", {"max_size": 50}, "raise it", {"max_size": 200}),
        ("exp(x)", {"max_size": 6}, "loosen tol", {"tol": 1e-3}),
        (
            "exp(x)",
            {"dictionary": "fourier", "solver": "svd(threshold=1e-3)"},
            "lower it",
            {"solver": "svd(threshold=1e-12)"},
        ),
        (
            "exp(x)",
            {"dictionary": "fourier(box=(-1, 1))"},
            "wider than the domain",
            {"dictionary": "fourier"},
        ),
        (
            "exp(x)",
            {"dictionary": "sum(chebyshev, fixed=[3])"},
            "let one of its blocks grow",
            {"dictionary": "sum(chebyshev)"},
        ),
        (
            "exp(x)",
            {"criterion": "coefficient(mu=0.1)"},
            "loosen the criterion",
            {"criterion": "coefficient(mu=10)"},
        ),
        ("sin(x - pi) + sin(-x - pi)", {}, "set atol", {"atol": 1e-12}),
    ],
)
def test_a_remedy_in_words(f, options, advice, followed):
    assert advice in message(f, **options)
    assert fk.fit(f, (-1, 1), **options | followed).report.converged


@pytest.mark.parametrize("dictionary", ["auto", "fourier", "pieces"])
@pytest.mark.parametrize("f", ["exp(x)", "cos(700*x)", lambda x: np.exp(x).astype(np.float32)])
def test_the_tolerance_that_is_named(f, dictionary):
    tol = float(re.search(r"ask for ([-e\d]+)", message(f, tol=1e-17, dictionary=dictionary))[1])
    assert fk.fit(f, (-1, 1), tol, dictionary=dictionary).report.converged
