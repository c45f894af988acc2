"""Every kind of search goes through the components that the user names."""

import attrs
import numpy as np
import pytest
from numpy import cos, exp, hypot, inf, sin

import framekit as fk
from framekit.plugin import Criterion, Solver, Strategy, Verdict
from framekit_adaptive import Verified
from framekit_dense import SVD
from framekit_equations import D, Dirichlet, solve
from framekit_samplers import RefinedGrid
from support.tools import max_error

SQUARE = (-1, 1), (-1, 1)


def kink(x):
    return abs(x - 0.3) + cos(x)


def peak(x, y):
    return exp(-300 * ((x - 0.2) ** 2 + y**2))


ROUGH = [(kink, (-1, 1)), (peak, SQUARE), (peak, "disk")]


@attrs.frozen
class Never(Verified):
    name = "never"

    def judge(self, candidate, problem):
        return super().judge(candidate, problem)._replace(accepted=False, reason="it is no good")


@attrs.frozen
class Blunt(Verified):
    name = "blunt"

    def judge(self, candidate, problem):
        return Verdict(False, 1.0, "it is no good")


@pytest.mark.parametrize("criterion", [Never(), Blunt()], ids=str)
@pytest.mark.parametrize(
    ("f", "domain", "options"),
    [
        (kink, (-1, 1), {}),
        (kink, (-1, 1), {"norm": "max", "dictionary": "pieces"}),
        ("exp(-x)", (0, inf), {}),
        (peak, "disk", {"tol": 1e-4}),
        (lambda x: (cos(x), sin(x)), (0, 1), {}),
        (np.exp, (-1, 1), {"max_evaluations": 60}),
        (kink, (-1, 1), {"max_evaluations": 9000}),
        (lambda x: (cos(x), sin(x)), (0, 1), {"max_evaluations": 60}),
    ],
)
def test_a_criterion_that_rejects_everything(f, domain, options, criterion):
    with pytest.raises(fk.ConvergenceError) as caught:
        fk.fit(f, domain, criterion=criterion, **options)
    assert caught.value.best.report.criterion == criterion.name


@attrs.frozen
class Strict(Criterion):
    """A stranger's, with only `judge`. It asks for a thirtieth of tol, at its largest."""

    name = "strict"

    def judge(self, candidate, problem):
        points = problem.domain.random_points(3000, np.random.default_rng(0))
        values = problem.samples.take(points, np.full(3000, 3000**-0.5))
        error = abs(problem.dictionary.evaluate(candidate.coefficients, points) - values).max()
        return Verdict(error <= problem.tol / 30, error, "too large")


@pytest.mark.parametrize("dictionary", ["auto", "pieces"])
@pytest.mark.parametrize(("f", "domain"), ROUGH)
def test_a_criterion_with_only_judge_gets_what_it_asks(f, domain, dictionary):
    found = fk.fit(f, domain, 1e-6, dictionary=dictionary, criterion=Strict())
    assert (found.report.criterion, found.report.converged) == ("strict", True)
    assert max_error(found, f) < 1e-7


@attrs.frozen(eq=False)
class NotingSampler(RefinedGrid):
    name = "noting"
    systems: list = attrs.field(factory=list)

    def system(self, problem, size):
        self.systems.append(super().system(problem, size))
        return self.systems[-1]

    def __str__(self):
        return self.name


@attrs.frozen
class Offset(Solver):
    """Leaves its mark on the first coefficient of each piece."""

    name = "offset"
    by: float

    def factorize(self, system, threshold, rng):
        solve = SVD().factorize(system, threshold, rng)
        return lambda rhs: solve(rhs) + self.by * (np.arange(system.size) == 0)


@pytest.mark.parametrize(("f", "domain"), [*ROUGH, (np.hypot, "disk"), (lambda x, y: x, "disk")])
def test_pieces_use_the_sampler(f, domain):
    sampler, seen = NotingSampler(), []

    def noted(*x):
        seen.append(x[0])
        return f(*x)

    found = fk.fit(noted, domain, 1e-6, dictionary="pieces", sampler=sampler, norm="max")
    assert found.report.sampler == "noting"
    assert np.isin(sampler.systems[-1].points[:, 0], np.concatenate(seen)).any()
    assert max_error(found, f) <= 2e-6


@pytest.mark.parametrize(("f", "domain"), [*ROUGH, (lambda x: x + x**0.3, (0, 1))])
def test_pieces_use_the_solver(f, domain):
    found = fk.fit(f, domain, 1e-6, dictionary="pieces", solver=Offset(0), norm="max")
    assert found.report.solver == "offset(0)"
    assert max_error(found, f) <= 2e-6
    with pytest.raises(fk.ConvergenceError):
        fk.fit(f, domain, 1e-3, dictionary="pieces", solver=Offset(0.1), max_size=3000)


def test_several_values_and_a_budget_use_both():
    for options in {"f": lambda x: (cos(x), x)}, {"f": np.exp, "max_evaluations": 900}:
        sampler = NotingSampler()
        report = fk.fit(domain=(0, 1), sampler=sampler, solver=Offset(0), **options).report
        assert (report.sampler, report.solver) == ("noting", "offset(0)")
        assert sampler.systems


@pytest.mark.parametrize(
    ("f", "domain", "options", "kind", "used"),
    [
        (np.sqrt, (0, 1), {"dictionary": "pieces", "sampler": "grid"}, "sampler", ""),
        (np.exp, (0, 1), {"max_evaluations": 50, "sampler": "refined"}, "sampler", ""),
        (hypot, SQUARE, {"dictionary": "pieces", "solver": "transform"}, "solver", "qr"),
    ],
)
def test_what_cannot_be_used_is_warned_of_and_not_reported(f, domain, options, kind, used):
    with pytest.warns(fk.FramekitWarning, match=f"could not use the {kind} {options[kind]}"):
        found = fk.fit(f, domain, 1e-6, **options)
    assert getattr(found.report, kind) == used
    assert max_error(found, f) < 1e-4


def test_leaving_a_named_dictionary_is_warned_of():
    with pytest.warns(fk.FramekitWarning, match="from fourier to pieces"):
        assert fk.fit(kink, (-1, 1), dictionary="fourier", strategy="adaptive").breaks == [0.3]


def test_the_names_in_a_report_repeat_its_fit():
    report = fk.fit(kink, (-1, 1)).report
    names = {kind: getattr(report, kind) for kind in ("sampler", "solver", "strategy", "criterion")}
    assert max_error(fk.fit(kink, (-1, 1), **names), kink) < 1e-9


def test_a_frugal_search_does_not_take_an_equation_for_a_fit():
    found = solve(D(2), 2, (0, 1), Dirichlet(0), strategy="frugal")
    assert found(0.5) == pytest.approx(-0.25)


@pytest.mark.parametrize("norm", ["l2", "max", "relative"])
@pytest.mark.parametrize("dictionary", ["chebyshev", "pieces"])
def test_the_check_says_where_the_error_is(norm, dictionary):
    places = []

    class Noting(Verified):
        def judge(self, candidate, problem):
            verdict = super().judge(candidate, problem)
            places.append(verdict.where)
            return verdict

    options = {"size": 40, "dictionary": dictionary, "norm": norm, "criterion": Noting()}
    assert not fk.fit(kink, (-1, 1), **options).report.converged
    assert places[0] == pytest.approx(np.array([[0.3]]), abs=0.03)


@pytest.mark.parametrize(("f", "domain"), [(kink, (-1, 1)), (peak, SQUARE)])
def test_a_criterion_that_names_places_gets_more_than_the_tolerance_too(f, domain):
    class Pointing(Strict):
        def judge(self, candidate, problem):
            points = problem.domain.random_points(40, problem.rng)
            fitted = problem.dictionary.evaluate(candidate.coefficients, points)
            errors = abs(fitted - problem.samples.look(points))
            where = points[errors > problem.tol / 1000]
            return Verdict(not len(where), errors.max(), "too large", where=where)

    assert max_error(fk.fit(f, domain, 1e-6, dictionary="pieces", criterion=Pointing()), f) < 1e-7


@pytest.mark.parametrize(
    ("f", "domain", "options"),
    [(np.exp, (0, 1), {"max_evaluations": 200}), (peak, "disk", {"max_size": 3000, "tol": 1e-3})],
)
def test_a_failure_names_the_criterion_and_not_the_limit(f, domain, options):
    class No(Criterion):
        def judge(self, candidate, problem):
            return Verdict(False, 1.0, "it is no good")

    with pytest.raises(fk.ConvergenceError, match="no good, at every size; loosen the criterion"):
        fk.fit(f, domain, criterion=No(), dictionary="auto" if f is np.exp else "pieces", **options)


@pytest.mark.parametrize("other", [{"tol": 1e-3}, {"domain": fk.Box((0, 0.5))}])
def test_a_trial_of_another_problem_is_judged_again(other):
    class Elsewhere(Strategy):
        def run(self, search):
            return fk.create("strategy", "sweep").run(search.within(**other))

    with pytest.raises(fk.ConvergenceError, match="another problem"):
        fk.fit("exp(x)", (0, 1), strategy=Elsewhere())
