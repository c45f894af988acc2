import re

import numpy as np
import pytest

import framekit as fk
from framekit.plugin import Expression
from support.tools import l2_error

pytestmark = [
    pytest.mark.parametrize("dictionary", ["auto", "fourier"]),
    pytest.mark.parametrize("strategy", ["auto", "bisection"]),
]


def failure(f, domain=(-1, 1), tol=1e-12, **options):
    with pytest.raises(fk.ConvergenceError) as caught:
        fk.fit(f, domain, tol, **options)
    best = caught.value.best
    assert not best.report.converged
    assert max(attempt.size for attempt in best.report.history) < 10_000
    return str(caught.value), best


@pytest.mark.parametrize(
    ("f", "place", "usable"),
    [
        ("abs(x - 0.3)", 0.3, 1e-3),
        ("sign(x)", 0, 0.1),
        ("sqrt(1 + x)", -1, 1e-4),
        ("sin(9*x) + (x > -0.62)", -0.62, 0.1),
    ],
)
def test_a_singularity_is_located(f, place, usable, dictionary, strategy):
    dictionary = dictionary.replace("auto", "chebyshev")  # a named one stays global
    message, best = failure(f, tol=1e-14, dictionary=dictionary, strategy=strategy)
    assert "dictionary='pieces' with the default strategy" in message
    assert l2_error(fk.fit(f, (-1, 1), 1e-14, dictionary="pieces"), Expression(f)) < 1e-14
    assert float(re.search(r"singularity near x = (\S+);", message)[1]) == pytest.approx(
        place, abs=1e-6
    )
    assert l2_error(best, Expression(f)) < usable


@pytest.mark.parametrize("level", [1e-3, 1e-6, 1e-9])
def test_noise_is_measured(level, dictionary, strategy):
    rng = np.random.default_rng(0)
    message, best = failure(
        lambda x: np.exp(x) + level * rng.standard_normal(x.shape),
        dictionary=dictionary,
        strategy=strategy,
    )
    assert 0.5 < float(re.search(r"noise of about (\S+)", message)[1]) / level < 2
    assert l2_error(best, np.exp) < 2 * level


def test_rounded_values_are_noise(dictionary, strategy):
    message, _ = failure(lambda x: np.round(np.exp(x), 6), dictionary=dictionary, strategy=strategy)
    assert "noise" in message


@pytest.mark.parametrize(("f", "tol"), [("exp(x)", 1e-18), ("cos(700*x)", 1e-15)])
def test_a_tolerance_below_rounding(f, tol, dictionary, strategy):
    message, best = failure(f, tol=tol, dictionary=dictionary, strategy=strategy)
    assert "below rounding" in message
    assert l2_error(best, Expression(f)) < 1e-12


def test_a_cone_in_the_plane(dictionary, strategy):
    dictionary = dictionary.replace("auto", "chebyshev")
    message, _ = failure(
        "hypot(x - 0.2, y + 0.1)", "disk", dictionary=dictionary, strategy=strategy
    )
    assert "(x, y) = (0.2, -0.1)" in message


@pytest.mark.parametrize("f", ["exp(-4000*x^2)", "cos(1000*x)"])
def test_noise_on_a_peak_or_a_wave_is_no_singularity(f, dictionary, strategy):
    rng, clean = np.random.default_rng(0), Expression(f)
    message, best = failure(
        lambda x: clean(x) * (1 + 1e-6 * rng.standard_normal(x.shape)),
        dictionary=dictionary,
        strategy=strategy,
    )
    assert "noise" in message
    assert l2_error(best, clean) < 1e-5
