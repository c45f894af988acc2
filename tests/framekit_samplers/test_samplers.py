import numpy as np
import pytest

import framekit as fk
from support.tools import FOURIER, SQRT_FRAME, l2_error, max_error


@pytest.mark.parametrize("domain", ["[-1, 1]", "disk", "ball"])
@pytest.mark.parametrize("oversampling", [2, 5])
def test_oversampling_counts_samples_in_total(domain, oversampling):
    sampler = f"grid(oversampling={oversampling})"
    report = fk.fit("x", domain, size=512, dictionary="fourier", sampler=sampler).report
    assert 1 <= report.samples / (512 * oversampling) < 1.7


@pytest.mark.parametrize("dictionary", [FOURIER, "chebyshev", "chebyshev(box=(-1.5, 3))"])
def test_the_residual_is_a_riemann_sum(dictionary):
    found = fk.fit("x^2", (-1, 1), size=1, dictionary=dictionary, sampler="grid(500)", solver="qr")
    assert found.report.residual == pytest.approx(2 / 3, rel=3e-3)  # ‖x² − 1/3‖ / ‖x²‖


def test_points_near_the_ends_make_the_residual_true_at_nearly_the_same_size():
    def f(x):
        return 1 / (x - 1.1)

    options = {"dictionary": FOURIER, "strategy": "bisection", "criterion": "residual"}
    paper, continuous = (fk.fit(f, (-1, 1), sampler=s, **options) for s in ("grid", "grid(100)"))
    for solver in ("qr", "az"):
        default = fk.fit(f, (-1, 1), dictionary=FOURIER, solver=solver)
        assert l2_error(default, f) < 1e-10 < l2_error(paper, f)
        assert default.size <= 1.05 * continuous.size + 4  # what the sweep may leave


@pytest.mark.parametrize(
    ("f", "domain", "dictionary"),
    [
        (np.exp, (-1, 1), FOURIER),
        (lambda x: np.exp(x) + np.sqrt(1 - x), (-1, 1), SQRT_FRAME),
        (lambda x, y: np.exp(x + y), "disk", "chebyshev"),
    ],
)
def test_gram(f, domain, dictionary):
    assert max_error(fk.fit(f, domain, 1e-5, dictionary=dictionary, sampler="gram"), f) < 3e-4
