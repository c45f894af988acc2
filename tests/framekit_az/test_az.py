import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import framekit as fk
from framekit.plugin import System
from support.tools import FOURIER, l2_error


def test_a_large_fit_never_forms_the_matrix(monkeypatch):
    def f(x):
        return np.cos(30000 * x) + x

    monkeypatch.delattr(System, "dense")
    found = fk.fit(f, (-1, 1), size=65537, dictionary=FOURIER, solver="az")
    assert found.report.residual < 1e-10
    assert l2_error(found, f) < 1e-10


def test_it_finds_a_rank_far_above_its_first_guess():
    pieces = " | ".join(f"[{k}, {k + 0.6}]" for k in range(9))
    found = fk.fit("cos(900*x)", pieces, size=6000, dictionary="fourier", solver="az")
    assert found.report.converged


def frames(weights):
    """Specs of nested compositions, in one variable unless the leaves have two."""

    def extend(inner):
        return st.one_of(
            st.builds("weighted({}, [1, {!r}])".format, inner, weights),
            st.builds("weighted({}, [1, {!r}], fixed=[None, 3])".format, inner, weights),
            st.builds("augmented({}, [{!r}])".format, inner, weights),
            st.builds("sum({}, {})".format, inner, inner),
        )

    return extend


LEAVES = st.sampled_from(
    ["fourier", "chebyshev", "chebyshev(box=(-1.5, 2))", "fourier(box=(-1, 1))"]
)
LINES = st.recursive(
    LEAVES, frames(st.sampled_from(["sqrt(1 - x)", "abs(x)", "exp(5j*x)"])), max_leaves=2
)
PLANES = st.recursive(
    st.builds(
        "tensor({}, {}, proportion={})".format, LINES, LEAVES, st.sampled_from([None, (2, 1)])
    ),
    frames(st.sampled_from(["hypot(x, y)", "1 + x*y"])),
    max_leaves=2,
)
CASES = st.one_of(
    st.tuples(LINES, st.sampled_from(["[-1, 1]", "[-1, -0.2] | [0.3, 0.9]"])),
    st.tuples(PLANES, st.sampled_from(["disk(radius=0.9)", "box((-1, 1), (0, 1))"])),
)


@settings(derandomize=True, max_examples=30, deadline=None, database=None)
@given(CASES, st.sampled_from(["grid", "refined"]), st.integers(1, 150))
def test_operator_adjoint_and_matrix_agree_and_az_matches_svd(case, sampler, size):
    systems, rng = [], np.random.default_rng(size)

    class Spy(type(fk.create("sampler", sampler))):
        def system(self, problem, size):
            systems.append(super().system(problem, size))
            return systems[-1]

    az, svd = (
        fk.fit("exp(x)", case[1], 1e-8, size=size, dictionary=case[0], sampler=Spy(), solver=solver)
        for solver in ("az", "svd")
    )
    assert az.report.residual <= 10 * svd.report.residual + 1e-8

    operator, matrix = systems[0].operator, systems[0].dense()
    x, y = (rng.standard_normal((n, 2)) @ [[1, 2], [1j, 0]] for n in matrix.shape[::-1])
    assert operator @ x == pytest.approx(matrix @ x, abs=1e-11)
    assert operator.H @ y == pytest.approx(matrix.conj().T @ y, abs=1e-11)


def test_a_weight_that_vanishes_does_not_spoil_the_dual():
    options = {"dictionary": "weighted(chebyshev, ['sqrt(1 - x)'])", "size": 300}
    az, svd = (fk.fit("x", (-1, 1), solver=s, **options).report.residual for s in ("az", "svd"))
    assert az < 2 * svd
