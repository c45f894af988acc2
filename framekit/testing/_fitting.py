"""The checks for samplers, solvers, criteria and strategies, on problems with known answers."""

import warnings
from typing import Any

import numpy as np

from framekit import ConvergenceError, create, fit
from framekit._base.arrays import LinearMap, norm
from framekit._expressions.callable import Caller
from framekit._interfaces.criterion import Candidate, Criterion, Measuring, Verdict
from framekit._interfaces.problem import Problem
from framekit._interfaces.sampler import Sampler
from framekit._interfaces.samples import Samples
from framekit._interfaces.solver import Solver, Sweeping
from framekit._interfaces.system import System
from framekit._registry.component import supports
from framekit._registry.plugins import choose
from framekit.testing._common import checked_component, require, require_close

_FRAME = "chebyshev(box=(-1.5, 1.5))"


def check_sampler(sampler: Any, domain: Any = (-1, 1), dictionary: Any = "chebyshev") -> None:
    """Its system must be one linear map in all its forms, sampled inside the domain."""
    sampler = checked_component("sampler", sampler)
    problem, rng = _problem(domain, dictionary), np.random.default_rng(0)
    size = problem.dictionary.sizes(16)[-1]
    system = sampler.system(problem, size)
    require(problem.domain.covers(system.points).all(), "its points must lie in the domain")
    require(
        system.shape[0] >= system.shape[1] == size, "it needs a column, and a row, per function"
    )

    matrix, x, y = system.dense(), rng.standard_normal(size), rng.standard_normal(system.shape[0])
    require_close(system.operator @ x, matrix @ x, 1e-11, "its operator must agree with dense()")
    require_close(system.operator.H @ y, y @ matrix.conj(), 1e-11, "its adjoint must agree too")
    values = problem.dictionary.evaluate(x, system.points)
    require_close(system.rhs(values), matrix @ x, 1e-11, "rhs must apply the same functionals as A")
    one = system.magnitude(np.ones(len(values)))
    require(abs(one - 1) < 0.25, "the discrete norm must be a root mean square: 1 for a constant 1")


def check_solver(solver: Any, domain: Any = (-1, 1), dictionary: Any = _FRAME) -> None:
    """One factorisation must solve any consistent system, with bounded coefficients."""
    solver = checked_component("solver", solver)
    problem, rng = _problem(domain, dictionary), np.random.default_rng(0)
    size = problem.dictionary.sizes(60)[-1]
    system = create("sampler", "refined").system(problem, size)
    solve = solver.factorize(system, 1e-12, np.random.default_rng(1))
    for factor in (1, 1e-30, 2 + 1j):
        known = factor * rng.standard_normal(size) / (1 + np.arange(size)) ** 2
        rhs = system.apply(known)
        solution = solve(rhs.copy())
        require(np.shape(solution) == (size,), "a solution needs one coefficient for each column")
        require(np.iscomplexobj(solution) == np.iscomplexobj(rhs), "real systems must stay real")
        require_close(
            system.apply(solution), rhs, 1e-9, "the residual must come near the threshold"
        )
        require(norm(solution) < 1e3 * norm(known), "the coefficients must stay bounded")
    again = solver.factorize(system, 1e-12, np.random.default_rng(1))(rhs)
    require_close(again, solution, 1e-12, "the same seed must give the same solution")
    if supports(solver, Sweeping):
        residuals, leading = solver.sweep(system, rhs, 1e-12)
        require(residuals.shape == (size,), "a sweep needs a residual for each leading size")
        require((np.diff(residuals) <= 1e-12).all(), "a sweep's residuals must not grow")
        require(leading(5).shape == (5,), "a sweep's solution(n) needs n coefficients")


def check_criterion(criterion: Any) -> None:
    """It must accept what is exact, and refuse what is wrong, even with a residual of zero."""
    criterion = checked_component("criterion", criterion)
    exact = np.array([1.0, 0.0, 0.5])  # 1 + T₂/2
    for change, residual, right in ((0, 0, True), (1e-3, 1e-3, False), (0.5, 0, False)):
        problem = _problem((-1, 1), "chebyshev", lambda x: 0.5 + x**2)
        candidate = Candidate(exact + change, residual, 0.89, np.zeros((1, 1)))
        accepted, error, reason = criterion.judge(candidate, problem)
        require(
            accepted == right, f"it must {'accept' if right else 'reject'} an error of {change}"
        )
        require(right or reason, "a rejection needs a reason")
        require(change / 100 <= error <= 100 * change + 1e-12, "its error estimate is far off")
    if supports(criterion, Measuring):
        for kind in ("max", "relative"):
            problem.norm = kind
            candidate = Candidate(exact + np.array([1e-3, 0, 0]), 0, 0.89, np.zeros((1, 1)))
            accepted, error, _ = criterion.measure(candidate, problem)
            true = 1e-3 / (1.5 if kind == "max" else 0.5)
            require(
                not accepted and true / 2 < error < 2 * true, f"measure must know norm={kind!r}"
            )


def check_strategy(strategy: Any) -> None:
    """It must find a small size that passes, try only valid sizes, and end at `max_size`.

    It must leave the verdict to the criterion, and use a sampler or a solver that is named.
    """
    strategy = checked_component("strategy", strategy)
    found = fit(np.exp, (-1, 1), tol=1e-8, strategy=strategy)
    require(found.report.converged, "it must return an accepted trial")
    require(found.size <= 24, "its size must be near the smallest that passes, which is 9")

    found = fit("exp(x + y)", ((0, 1), (0, 1)), tol=1e-4, strategy=strategy)
    tried = {attempt.size for attempt in found.report.history}
    require(tried <= set(found.dictionary.sizes(max(tried))), "it must try only search.sizes")
    try:
        fit("cos(200*x)", (-1, 1), max_size=20, strategy=strategy)
    except ConvergenceError as error:
        largest = max(attempt.size for attempt in error.best.report.history)
        require(largest <= 20, "it must not go beyond max_size")
    else:
        raise AssertionError("it must raise search.failure(...) when no size passes")
    for f in ("exp(x)", "abs(x - 0.3)"):
        _check_use_of_components(strategy, f)


def _check_use_of_components(strategy: Any, f: str) -> None:
    options: dict[str, Any] = {"tol": 1e-3, "max_size": 200, "strategy": strategy}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rejected = fit(f, (-1, 1), criterion=_Rejecting(), on_failure="warn", **options)
        require(not rejected.report.converged, "it must not accept what the criterion rejects")
        component: Any
        for component in (_NotedSampler(), _NotedSolver()):
            caught.clear()
            report = fit(
                f, (-1, 1), on_failure="warn", **options | {component.kind: component}
            ).report
            is_reported = getattr(report, component.kind) == str(component)
            has_warned = not report.converged or any(
                component.name in str(w.message) for w in caught
            )
            require(
                component.calls or not is_reported,
                f"it reports a {component.kind} that it has not used",
            )
            require(is_reported or has_warned, f"it must use the {component.kind} that is named")


class _Rejecting(Criterion):
    name = "rejecting"

    def judge(self, candidate: Candidate, problem: Problem) -> Verdict:
        return Verdict(False, candidate.residual, "nothing is good enough")


class _NotedSampler(Sampler):
    name, calls = "noted_sampler", 0

    def system(self, problem: Problem, size: int) -> System:
        self.calls += 1
        sampler: Sampler = choose("sampler", problem)
        return sampler.system(problem, size)


class _NotedSolver(Solver):
    name, calls = "noted_solver", 0

    def factorize(self, system: System, threshold: float, rng: np.random.Generator) -> LinearMap:
        self.calls += 1
        solver: Solver = choose("solver", system)
        return solver.factorize(system, threshold, rng)


def _problem(domain: Any, dictionary: Any, function: Any = lambda *x: np.exp(x[0])) -> Problem:
    region = create("domain", domain)
    settled = create("dictionary", dictionary).on(region)
    return Problem(Samples(Caller(function), region), region, settled, 1e-8, 0, 0)
