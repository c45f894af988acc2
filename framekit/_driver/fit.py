"""The entry points that make an approximation."""

import sys
import warnings
from collections.abc import Callable, Iterable
from typing import Any, Literal

from numpy.typing import ArrayLike

from framekit._base.errors import (
    BudgetError,
    FramekitWarning,
    InputError,
    MemoryLimitError,
    excerpt,
)
from framekit._driver.search import Sampled, Search
from framekit._expressions.callable import Caller, SeveralValues, as_function
from framekit._interfaces.criterion import Measuring
from framekit._interfaces.dictionary import Dictionary
from framekit._interfaces.domain import Domain
from framekit._interfaces.problem import NORMS, Problem
from framekit._interfaces.samples import Samples
from framekit._interfaces.strategy import Trial
from framekit._registry.component import check_count, check_number, supports
from framekit._registry.plugins import choose
from framekit._registry.spec import create
from framekit._result.approximation import Approximation, ConvergenceError, operations
from framekit._result.report import Attempt

Function = Callable[..., Any] | str
OnFailure = Literal["raise", "warn"]

_LARGEST_SIZE = 2**24


def fit(
    f: Function,
    domain: Any,
    tol: float = 1e-10,
    atol: float = 0,
    size: int | None = None,
    max_size: int | None = None,
    dictionary: Any = "auto",
    sampler: Any = "auto",
    solver: Any = "auto",
    strategy: Any = "auto",
    criterion: Any = "verified",
    seed: int = 0,
    on_failure: OnFailure = "raise",
    executor: Any = None,
    progress: Callable[[Attempt], object] | bool | None = None,
    *,
    breaks: Iterable[float | Function] | None = None,
    norm: Literal["l2", "max", "relative"] = "l2",
    max_evaluations: int | None = None,
) -> Approximation:
    """Approximate f so that ‖f − F‖ ≤ max(tol·‖f‖, atol) in L²(domain).

    `f` is f(x), f(x, y) or f(x, y, z), or an expression. Each component is a spec or an instance.
    By default kinks, jumps and singularities are found, and get pieces; `breaks` names known ones.
    `norm="max"` bounds the largest error, and `norm="relative"` that at each point by tol·|f|.
    f may give several values, and is called at no more than `max_evaluations` points.
    `size` skips the search; `report.converged` then says whether the tolerance happens to hold.
    `executor` spreads the calls of f, and `progress` is called with each size tried.
    Raises `ConvergenceError` if the tolerance is out of reach, unless `on_failure="warn"`.
    """
    options = dict(locals())
    _check_on_failure(on_failure)
    if breaks is not None:
        domain = create("domain", domain)
        dictionary = operations["cut"](domain, _unless_auto("dictionary", dictionary), breaks)
    problem = _problem(Caller(as_function(f), executor), domain, dictionary, tol, atol, seed, norm)
    problem.may_adapt = size is None and all(map(_is_auto, (dictionary, solver, strategy)))
    if max_evaluations is not None:
        problem.samples.budget = check_count("max_evaluations", max_evaluations)
        problem.is_costly = True
    search = _search(problem, sampler, solver, criterion, strategy, max_size, progress)
    try:
        if size is not None:
            return _done(search, search.strategy.run_to(search, _check_size(size, max_size)))
        return _done(search, search.strategy.run(search))
    except SeveralValues as error:
        count, spent = error.args[0], problem.samples.evaluations + 1
    except (MemoryLimitError, BudgetError) as error:
        if search.best is None:
            raise
        if search.best.accepted:
            return search.result(search.best)
        return _fail(search.failure(str(error)), on_failure)
    except ConvergenceError as error:
        if not search.made(error.best):
            raise
        return _fail(error, on_failure)
    options |= {"domain": problem.domain, "dictionary": dictionary, "breaks": None}
    try:
        return operations["fit_several"](as_function(options.pop("f")), count, spent, options)
    except ConvergenceError as error:
        return _fail(error, on_failure)


def fit_data(
    points: ArrayLike,
    values: ArrayLike,
    domain: Any = None,
    tol: float | None = None,
    size: int | None = None,
    dictionary: Any = "auto",
    weights: ArrayLike | None = None,
    *,
    max_size: int | None = None,
    on_failure: OnFailure = "raise",
    log: Literal["x", "y", "xy", False] | None = None,
    smoothing: Literal[0] | None = None,
) -> Approximation:
    """Fit values at points of shape (M,) or (M, d), minimising Σ weights·|F(point) − value|².

    Values of shape (M, k) give a fit with k values.
    The domain defaults to the points' range or convex hull. With neither `tol` nor `size`, the
    size is chosen by cross-validation. `report.error` is the relative held-out error.
    """
    _check_on_failure(on_failure)
    try:
        return operations["fit_data"](
            points,
            values,
            domain=domain,
            tol=None if tol is None else check_number("tol", tol, above=0),
            size=None if size is None else _check_size(size, max_size),
            dictionary=_unless_auto("dictionary", dictionary),
            weights=weights,
            max_size=None if max_size is None else check_count("max_size", max_size),
            log=log,
            smoothing=smoothing,
        )
    except ConvergenceError as error:
        return _fail(error, on_failure)


def prepare(
    domain: Any,
    size: int,
    *,
    tol: float = 1e-10,
    atol: float = 0,
    dictionary: Any = "auto",
    sampler: Any = "auto",
    solver: Any = "auto",
    criterion: Any = "verified",
    seed: int = 0,
    on_failure: OnFailure = "raise",
    norm: Literal["l2", "max", "relative"] = "l2",
) -> Callable[[Function], Approximation]:
    """Factorise one frame once, and return a function that fits any f in it.

    Each fit is judged, and one that misses the tolerance fails as in `fit`.
    """
    _check_on_failure(on_failure)
    frame = _problem(Caller(as_function(0)), domain, dictionary, tol, atol, seed, norm)
    sampler = _unless_auto("sampler", sampler) or choose("sampler", frame)
    system = sampler.system(frame, check_count("size", size))
    solver = _unless_auto("solver", solver) or choose("solver", system)
    solve = solver.factorize(
        system, system.threshold(0 if norm == "relative" else frame.tol), frame.rng
    )

    def fit_prepared(f: Function) -> Approximation:
        problem = _problem(
            Caller(as_function(f)), frame.domain, frame.dictionary, tol, atol, seed, norm
        )
        search = _search(problem, sampler, solver, criterion, "auto", size, None)
        sampled = Sampled(system, problem, solver)
        trial = search.judge(sampled, solve(sampled.rhs))
        if trial.accepted:
            return search.result(trial)
        return _fail(search.failure("prepare a larger size"), on_failure)

    return fit_prepared


def dictionary_on(domain: Domain, dictionary: Any = "auto") -> Dictionary:
    """The dictionary that a spec, an instance or "auto" means on this domain."""
    chosen: Dictionary = _unless_auto("dictionary", dictionary) or choose("dictionary", domain)
    return chosen.on(domain)


def _problem(
    caller: Caller, domain: Any, dictionary: Any, tol: Any, atol: Any, seed: Any, norm: Any = "l2"
) -> Problem:
    if not (isinstance(norm, str) and norm in NORMS):
        raise InputError(f"norm must be 'l2', 'max' or 'relative', not {excerpt(norm)}")
    atol = check_number("atol", atol, least=0)
    tol = check_number("tol", tol, least=0) if atol else check_number("tol", tol, above=0)
    region = create("domain", domain)
    settled = dictionary_on(region, dictionary)
    seed = check_count("seed", seed, least=0)
    return Problem(Samples(caller, region), region, settled, tol, atol, seed, norm=norm)


def _search(
    problem: Problem,
    sampler: Any,
    solver: Any,
    criterion: Any,
    strategy: Any,
    max_size: Any,
    progress: Any,
) -> Search:
    sampler = _unless_auto("sampler", sampler) or choose("sampler", problem)
    if progress is True:
        progress = _print_progress
    if progress and not callable(progress):
        raise InputError("progress must be True or a function that takes each attempt")
    solver = _unless_auto("solver", solver)
    limit = (
        _LARGEST_SIZE if max_size is None else min(check_count("max_size", max_size), _LARGEST_SIZE)
    )
    if max_size is None:
        max_size = min(sampler.max_size(problem), solver.max_size if solver else limit)
    criterion = _unless_auto("criterion", criterion) or choose("criterion", problem)
    if not supports(criterion, Measuring):
        problem.may_adapt = False
        if problem.norm != "l2":
            raise InputError(f"the criterion {criterion} knows only norm='l2'; use verified")
    search = Search(
        problem,
        sampler,
        solver,
        criterion,
        _unless_auto("strategy", strategy) or choose("strategy", problem),
        min(int(max_size), limit),
        progress or None,
    )
    search.limit = limit
    return search


def _is_auto(spec: Any) -> bool:
    return spec is None or (isinstance(spec, str) and spec == "auto")


def _unless_auto(kind: str, spec: Any) -> Any:
    return None if _is_auto(spec) else create(kind, spec)


def _done(search: Search, trial: Trial) -> Approximation:
    if trial.accepted and trial.verdict.reason and not trial.candidate.magnitude:
        warnings.warn(trial.verdict.reason, FramekitWarning, stacklevel=3)  # a doubtful zero
    return search.result(trial)


def _print_progress(attempt: Attempt) -> None:
    print(f"size {attempt.size}: residual {attempt.residual:.2g}", file=sys.stderr)


def _check_size(given: Any, max_size: Any) -> int:
    size = check_count("size", given)
    if max_size is not None and size > check_count("max_size", max_size):
        raise InputError(f"size={size} exceeds max_size={max_size}; give only one of them")
    return size


def _check_on_failure(on_failure: str) -> None:
    if on_failure not in ("raise", "warn"):
        raise InputError(f"on_failure must be 'raise' or 'warn', not {on_failure!r}")


def _fail(error: ConvergenceError, on_failure: OnFailure) -> Approximation:
    if on_failure == "raise":
        raise error from None
    warnings.warn(str(error), FramekitWarning, stacklevel=3)
    return error.best
