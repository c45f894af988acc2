import re

import numpy as np
import pytest

import framekit as fk
from framekit.plugin import Expression
from support import rough_battery

FRAMES = ["auto", "chebyshev", "fourier", "augmented(fourier, ['x^2'])"]


def dense(domain):
    domain = fk.create("domain", domain)
    rim = domain.boundary(np.ptp(domain.bounds, axis=1) / 500).points
    return np.concatenate([domain.random_points(50_000, np.random.default_rng(1)), rim]).T


@pytest.mark.parametrize("dictionary", FRAMES)
@pytest.mark.parametrize(
    ("f", "domain"), [("exp(-6*x)*(2 + sin(9*x))", (0, 1)), ("exp(3*x - y)", "disk")]
)
@pytest.mark.parametrize("tol", [1e-3, 1e-8])
def test_both_pointwise_norms_hold_with_every_dictionary(f, domain, tol, dictionary):
    points = dense(domain)
    exact = Expression(f)(*points)
    for norm, size in (("max", abs(exact).max()), ("relative", abs(exact))):
        found = fk.fit(f, domain, tol, dictionary=dictionary, norm=norm)
        true = (abs(found(*points) - exact) / size).max()
        assert true <= tol
        assert found.report.norm == norm
        assert true < 1e-11 or 0.8 < found.report.error / true < 2


@pytest.mark.parametrize("dictionary", FRAMES[:3])
@pytest.mark.parametrize(("f", "zero"), [("sin(x - 0.3)", 0.3), ("(x - 0.3)^2", 0.3), ("x", 0)])
def test_a_zero_needs_atol_and_the_message_says_where(f, zero, dictionary):
    with pytest.raises(fk.ConvergenceError) as caught:
        fk.fit(f, (0, 1), norm="relative", dictionary=dictionary)
    place, atol = map(
        float, re.search(r"near x = (\S+); give atol=(\S+)", str(caught.value)).groups()
    )
    assert place == pytest.approx(zero, abs=1e-5)
    found = fk.fit(f, (0, 1), atol=atol, norm="relative", dictionary=dictionary)
    x = np.append(np.linspace(0, 1, 9999), zero + np.geomspace(1e-15, 0.1, 99))
    exact = Expression(f)(x)
    assert (abs(found(x) - exact) <= np.maximum(1e-10 * abs(exact), atol)).all()


def test_atol_is_pointwise_in_the_max_norm():
    found, x = fk.fit("sin(x/1e3)", (0, 1e4), 0, 1e-4, norm="max"), np.linspace(0, 1e4, 9999)
    assert 1e-6 < abs(found(x) - np.sin(x / 1e3)).max() <= 1e-4


@pytest.mark.parametrize("seed", range(12))
def test_the_error_at_many_kinks_or_jumps_is_not_underestimated(seed):
    places = np.sort(np.random.default_rng(seed).uniform(-1, 1, 6))

    def f(x):
        return np.sin(x) + sum(abs(x - c) if seed % 2 else 0.01 * (x > c) for c in places)

    found = fk.fit(f, (-1, 1), 1e-3, dictionary="chebyshev", seed=seed)
    x, weights = rough_battery.rule(np.array([-1, *places, 1]))
    true = np.sqrt(weights @ (found(x) - f(x)) ** 2 / (weights @ f(x) ** 2))
    assert true <= 1e-3
    assert found.report.error == pytest.approx(true, rel=0.05)
