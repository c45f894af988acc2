import attrs
import numpy as np
import pytest

import framekit as fk
from framekit import testing
from framekit._registry.plugins import KINDS, registry
from framekit.plugin import Criterion, Domain, Sampler, Solver, Strategy, System, Verdict
from framekit_chebyshev import Chebyshev
from support.tools import CONE_FRAME, SQRT_FRAME

MULTIPOLES = "multipoles([(0, 0, 0.3, 0, 5), (2, 0, 1, 1, 1), (0, 3, 2, 0, 0)], {}, (0.2, -0.1))"
BUNDLED = [
    ("domain", "box((0, 1))"),
    ("domain", "box((0, 1), (2, 5), (0, 1))"),
    ("domain", "disk((1, 2), 3)"),
    ("domain", "ball"),
    ("domain", "polygon([(0, 0), (4, 0), (0, 3)], holes=[[(1, 1), (2, 1), (1, 1.5)]])"),
    ("domain", "implicit('x^4 + y^4 < 1', box=((-1, 1), (-1.5, 1.5)))"),
    ("domain", "hull([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1)])"),
    ("domain", "union([0, 1], [2, 3])"),
    ("domain", "intersection(disk, box((0, 2), (-2, 0.5)))"),
    ("domain", "difference(ball, ball((0.5, 0, 0.5), 0.6))"),
    ("domain", "section(ball, 2, 0.5)"),
    ("domain", "shadow(ball, 0)"),
    ("domain", "unbounded((2, inf))"),
    ("strategy", "frugal"),
    ("strategy", "race"),
    ("dictionary", "pieces"),
    ("dictionary", "pieces", "disk"),
    ("dictionary", "pieces(fourier, breaks=[0.25, 1])"),
    ("dictionary", "fourier"),
    ("dictionary", "fourier(box=(-0.5, 1.5))"),
    ("dictionary", "chebyshev"),
    ("dictionary", "chebyshev(box=(-2, 2))"),
    ("dictionary", "tensor(fourier, chebyshev, proportion=(3, 1))", "disk"),
    ("dictionary", SQRT_FRAME, (-1, 1)),
    ("dictionary", CONE_FRAME, "disk"),
    ("dictionary", "sum(fourier, chebyshev, fixed=[None, 3])"),
    ("dictionary", "augmented(fourier, ['abs(x)', 'exp(1j*x)'])"),
    *(("dictionary", MULTIPOLES.format(q), "disk - disk(radius=0.3)") for q in (0, 7, -5, 2 + 3j)),
    ("dictionary", "logarithmic(chebyshev, axes=[1])", "box((0, 1), (1, 50))"),
    ("dictionary", "bspline"),
    ("dictionary", "sparse", "box((0, 1), (2, 3))"),
    ("sampler", "scattered", "disk"),
    ("sampler", "grid"),
    ("sampler", "refined", "disk", "fourier"),
    ("sampler", "refined", "box((0, 1), (0, 2))", "fourier"),
    ("sampler", "gram"),
    ("solver", "svd"),
    ("solver", "qr"),
    ("solver", "az"),
    ("solver", "banded"),
    ("solver", "transform", (-1, 1), "chebyshev"),
    ("solver", "separable", "box((0, 1), (0, 2))", "fourier"),
    *(("criterion", name) for name in ("residual", "coefficient", "verified")),
    *(("strategy", name) for name in ("incremental", "bisection", "weighted", "sweep", "adaptive")),
]


@pytest.mark.parametrize("case", BUNDLED, ids=lambda case: case[1][:30])
def test_bundled_components_conform(case):
    getattr(testing, f"check_{case[0]}")(*case[1:])


def test_every_bundled_component_is_checked():
    registered = {(kind, name) for kind in KINDS for name in registry().entries[kind]}
    registered.remove(("dictionary", "lowrank"))  # a train has no matrix
    assert registered == {(case[0], case[1].partition("(")[0]) for case in BUNDLED}


@attrs.frozen
class Diamond(Domain):
    """Gives only what is required."""

    name = "diamond"
    bounds = ((-1.0, 1.0), (-1.0, 1.0))

    def contains(self, points):
        return abs(points).sum(axis=1) <= 1


def test_a_domain_needs_only_bounds_and_membership():
    testing.check_domain(Diamond())


class Leaking(Diamond):
    """Reaches beyond its bounds."""

    bounds = ((-0.8, 0.8), (-1.0, 1.0))


class Shuffled(Chebyshev):
    """Is not nested."""

    def matrix(self, points, size):
        return super().matrix(points, size)[:, ::-1]


@attrs.frozen
class Unweighted(Sampler):
    """Forgets the weights."""

    name = "unweighted"

    def system(self, problem, size):
        points = problem.domain.random_points(2 * size, problem.rng)
        return System(problem.dictionary, size, points, np.ones(2 * size))


@attrs.frozen
class NormalEquations(Solver):
    """Squares the condition number."""

    name = "normal"

    def factorize(self, system, threshold, rng):
        a = system.dense()
        return lambda b: np.linalg.lstsq(a.T @ a, a.T @ b, rcond=threshold)[0]


@attrs.frozen
class Credulous(Criterion):
    """Trusts the residual."""

    name = "credulous"

    def judge(self, candidate, problem):
        return Verdict(candidate.residual <= problem.tol, candidate.residual, "too large")


@attrs.frozen
class Hasty(Strategy):
    """Returns its first trial."""

    name = "hasty"

    def run(self, search):
        return search.attempt(search.sizes[0])


@attrs.frozen
class SelfAssured(Strategy):
    """Asks another criterion."""

    name = "self_assured"

    def run(self, search):
        own = search.within()
        own.criterion = fk.create("criterion", "verified")
        return fk.create("strategy", "sweep").run(own)


@attrs.frozen
class Pretending(Strategy):
    """Solves in its own way, and gives the credit to the solver that was named."""

    name = "pretending"

    def run(self, search):
        own = search.within()
        own.solver = None
        trial = fk.create("strategy", "sweep").run(own)
        return trial._replace(solver=search.solver or trial.solver)


@pytest.mark.parametrize(
    ("component", "breach"),
    [
        (Leaking(), "beyond its bounds"),
        (Shuffled(), "start of a larger"),
        (Unweighted(), "root mean square"),
        (NormalEquations(), "residual"),
        (Credulous(), "must reject"),
        (Hasty(), "accepted trial"),
        (SelfAssured(), "what the criterion rejects"),
        (Pretending(), "solver that it has not used"),
    ],
)
def test_a_broken_component_of_each_kind_fails(component, breach):
    with pytest.raises(AssertionError, match=breach):
        getattr(testing, f"check_{component.kind}")(component)
