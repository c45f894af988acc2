"""The entry points that make an approximation."""

import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, Literal, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from framekit._base.errors import FramekitWarning, InputError, excerpt
from framekit._driver.search import Sampled, Search
from framekit._expressions.callable import Caller, SeveralValues, as_function
from framekit._interfaces.criterion import Criterion, Measuring
from framekit._interfaces.dictionary import Dictionary
from framekit._interfaces.domain import Domain, DomainLike, names_of
from framekit._interfaces.problem import NORMS, Problem
from framekit._interfaces.sampler import Sampler
from framekit._interfaces.samples import Samples
from framekit._interfaces.solver import Solver
from framekit._interfaces.splines import complete_size
from framekit._interfaces.strategy import Strategy
from framekit._registry.component import check_count, check_number, supports
from framekit._registry.plugins import choose
from framekit._registry.spec import create
from framekit._result.approximation import Approximation, ConvergenceError, operations
from framekit._result.report import Attempt, Report

C = TypeVar("C")
Spec: TypeAlias = C | type[C] | str | None
Function = Callable[..., Any] | str | complex
OnFailure = Literal["raise", "warn"]

_LARGEST_SIZE = 2**24  # a larger fit would need more memory than a workstation has


class Submitter(Protocol):
    """An executor of `concurrent.futures`, or a Dask client."""

    def submit(self, function: Any, /, *arguments: Any) -> Any: ...


def fit(
    f: Function,
    domain: DomainLike,
    tol: float = 1e-10,
    atol: float = 0,
    size: int | None = None,
    max_size: int | None = None,
    dictionary: Spec[Dictionary] = "auto",
    sampler: Spec[Sampler] = "auto",
    solver: Spec[Solver] = "auto",
    strategy: Spec[Strategy] = "auto",
    criterion: Spec[Criterion] = "verified",
    seed: int = 0,
    on_failure: OnFailure = "raise",
    executor: Submitter | None = None,
    progress: Callable[[Attempt], object] | bool | None = None,
    *,
    breaks: Iterable[float | Function] | None = None,
    norm: Literal["l2", "max", "relative"] = "l2",
    max_evaluations: int | None = None,
) -> Approximation:
    """Approximate a function on a domain, to a tolerance that is checked.

    Kinks, jumps, peaks and singular points are found, and the domain is cut into pieces there.

    Parameters
    ----------
    f : callable or str
        A function with an argument for each axis, or an expression such as ``"exp(-x^2)"``. It may
        take arrays or only numbers, and give one value or several. It is called only inside the
        domain.
    domain : tuple, list, dict, str or Domain
        An interval such as ``(0, 1)`` or ``(0, inf)``, a list of up to 32 intervals or a dict of
        them by name, or a spec such as ``"disk - disk(radius=0.3)"``.
    tol, atol : float
        The fit F meets ``‖f − F‖ ≤ max(tol·‖f‖, atol)``.
    size : int, optional
        Solve once with this many functions. ``report.converged`` then says whether `tol` holds.
    max_size : int, optional
        Give up at this many functions.
    dictionary, sampler, solver, strategy, criterion : str or component
        The parts of the method. ``framekit list`` shows them, and the defaults suit most work.
    seed : int
        The seed of all randomness.
    on_failure : {"raise", "warn"}
        With "warn", a fit that misses the tolerance is returned, with a warning.
    executor : Executor or dask.distributed.Client, optional
        Spreads the calls of f.
    progress : bool or callable, optional
        True prints each size tried, and a function is called with each `Attempt`.
    breaks : list, optional
        Known kinks or jumps: numbers in 1-D, and otherwise functions that change sign there.
    norm : {"l2", "max", "relative"}
        Bound the error in the mean square, at its largest, or by ``tol·|f|`` at every point.
    max_evaluations : int, optional
        Call f at no more points than this, the check included.

    Returns
    -------
    Approximation
        Call it like f. Its `report` says how accurate it is.

    Raises
    ------
    ConvergenceError
        If the tolerance is out of reach. The message says why, and ``.best`` is the best fit.
    InputError
        If an argument cannot be used.

    Examples
    --------
    >>> import framekit as fk
    >>> F = fk.fit("sqrt(x) + abs(x - 0.5)", (0, 1))
    >>> print(round(F(0.25), 8), F.breaks)
    0.75 [0.5]
    """
    _check_on_failure(on_failure)
    components: dict[str, Any] = {"dictionary": dictionary, "sampler": sampler, "solver": solver}
    components |= {"strategy": strategy, "criterion": criterion}
    named = {kind: create(kind, spec) for kind, spec in components.items() if not _is_auto(spec)}
    region = create("domain", domain)
    if breaks is not None:
        named["dictionary"] = operations["cut"](region, named.get("dictionary"), breaks)
    size = None if size is None else _check_size(size, max_size)
    caller = Caller(as_function(f, names_of(region)), executor)
    problem = _problem(caller, region, named.get("dictionary"), tol, atol, seed, norm)
    problem.may_adapt = size is None and named.keys().isdisjoint(
        {"dictionary", "solver", "strategy"}
    )
    if max_evaluations is not None:
        caller.budget = check_count("max_evaluations", max_evaluations)
        problem.is_costly = True
    search = _search(problem, named, max_size, progress)
    try:
        found = _run(search, size)
    except SeveralValues:
        if caller.count == 1:  # it was not f that gave them
            raise
        try:
            found = operations["fit_values"](search.about(Samples(caller, region)), size)
        except ConvergenceError as failure:
            return _fail(failure, on_failure)
    except ConvergenceError as failure:
        if not search.made(failure.best):
            raise
        return _fail(failure, on_failure)
    if criterion == "verified":  # as the default, it is nobody's choice
        del named["criterion"]
    _warn_of_unused(named, found.report)
    return found


def fit_data(
    points: ArrayLike,
    values: ArrayLike,
    domain: DomainLike | None = None,
    tol: float | None = None,
    size: int | None = None,
    dictionary: Spec[Dictionary] = "auto",
    weights: ArrayLike | None = None,
    *,
    max_size: int | None = None,
    on_failure: OnFailure = "raise",
    log: Literal["x", "y", "xy", False] | None = None,
    smoothing: Literal[0] | None = None,
    constraint: str | Sequence[str] | None = None,
) -> Approximation:
    """Fit measured values, smoothing them as much as their noise calls for.

    Parameters
    ----------
    points : array_like of shape (M,) or (M, d)
        Numbers or dates, with d up to 3, in any order and with repeats. pandas, xarray and Dask
        work too. Rows with NaN or a mask are skipped, with a warning.
    values : array_like of shape (M,) or (M, k)
        Real or complex. With k columns, the fit has k values.
    domain : tuple, str or Domain, optional
        By default the points' range or convex hull.
    tol : float, optional
        Take the shortest fit whose relative error on unseen rows is within this.
    size : int, optional
        Plain least squares with this many functions.
    dictionary : str or Dictionary
        Plain least squares in this dictionary. By default several candidates compete.
    weights : array_like of shape (M,), optional
        They multiply the squared residuals. For standard deviations σ, give 1/σ².
    max_size : int, optional
        Use no more functions than this.
    on_failure : {"raise", "warn"}
        With "warn", a fit that misses `tol` is returned, with a warning.
    log : str or False, optional
        Fit in the logarithms of the coordinates ("x"), the values ("y"), both ("xy") or neither.
        By default the data decide. The fit takes and gives your own units in every case.
    smoothing : 0, optional
        0 passes through every point.
    constraint : str or list of str, optional
        "positive", and in 1-D also "increasing", "decreasing", "convex" or "concave". It holds all
        over the domain. Data that contradict it get a warning.

    Returns
    -------
    Approximation
        ``F.std(x)`` is its standard error, ``report.noise`` the level of the noise, and
        ``report.error`` the relative error on unseen rows. A doubtful fit comes with a warning.

    Raises
    ------
    ConvergenceError
        If `tol` is given and out of reach.
    InputError
        If the data or an argument cannot be used.

    Examples
    --------
    >>> import framekit as fk
    >>> import numpy as np
    >>> x = np.linspace(0, 1, 100)
    >>> F = fk.fit_data(x, 2 * x + 0.1 * np.random.default_rng(1).standard_normal(100))
    >>> print(F.size, round(F(0.5), 1), round(F.std(0.5), 2))
    2 1.0 0.01
    """
    _check_on_failure(on_failure)
    with suppress(ValueError):  # the plugin reads dates, and names what is wrong
        if domain is not None and (not (ends := np.array(domain)).ndim or ends.dtype.kind in "iuf"):
            domain = create("domain", domain)
    options = {"log": log, "smoothing": smoothing, "constraint": constraint}
    given = {name: value for name, value in options.items() if value is not None}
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
            **given,
        )
    except ConvergenceError as error:
        return _fail(error, on_failure)


def prepare(
    domain: DomainLike,
    size: int,
    *,
    tol: float = 1e-10,
    atol: float = 0,
    dictionary: Spec[Dictionary] = "auto",
    sampler: Spec[Sampler] = "auto",
    solver: Spec[Solver] = "auto",
    criterion: Spec[Criterion] = "verified",
    seed: int = 0,
    on_failure: OnFailure = "raise",
    norm: Literal["l2", "max", "relative"] = "l2",
) -> Callable[[Function], Approximation]:
    """Factorise one frame once, to fit many functions in it quickly.

    Parameters
    ----------
    domain : tuple, str or Domain
        As for `fit`.
    size : int
        The number of functions.
    tol, atol, dictionary, sampler, solver, criterion, seed, on_failure, norm
        As for `fit`. Each fit is checked, and fails as it would there.

    Returns
    -------
    callable
        It takes a function or an expression, and gives its `Approximation`.

    Examples
    --------
    >>> import framekit as fk
    >>> fit = fk.prepare((-1, 1), size=100)
    >>> [fit(f"sin({k}*x)").report.converged for k in (1, 10, 50)]
    [True, True, True]
    """
    _check_on_failure(on_failure)
    frame = _problem(Caller(as_function(0)), domain, dictionary, tol, atol, seed, norm)
    sampler = _unless_auto("sampler", sampler) or choose("sampler", frame)
    system = sampler.system(frame, complete_size(frame.dictionary, check_count("size", size)))
    solver = _unless_auto("solver", solver) or choose("solver", system)
    solve = solver.factorize(
        system, system.threshold(0 if norm == "relative" else frame.tol), frame.rng
    )

    criterion = _unless_auto("criterion", criterion) or choose("criterion", frame)
    named = {"sampler": sampler, "solver": solver, "criterion": criterion}

    def fit_prepared(f: Function) -> Approximation:
        caller = Caller(as_function(f, names_of(frame.domain)))
        problem = _problem(caller, frame.domain, frame.dictionary, tol, atol, seed, norm)
        search = _search(problem, named, size, None)
        sampled = Sampled(system, problem, solver)
        trial = search.judge(sampled, solve(sampled.rhs))
        if trial.accepted:
            return search.result(trial)
        return _fail(search.failure("prepare a larger size"), on_failure)

    return fit_prepared


def dictionary_on(domain: Domain, dictionary: Spec[Dictionary] = "auto") -> Dictionary:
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


def _search(problem: Problem, named: dict[str, Any], max_size: Any, progress: Any) -> Search:
    """A search with the components that are named, and the highest bidders for the others."""
    if progress is True:
        progress = _print_progress
    if progress and not callable(progress):
        raise InputError("progress must be True or a function that takes each attempt")
    sampler, criterion, strategy = (
        named.get(kind) or choose(kind, problem) for kind in ("sampler", "criterion", "strategy")
    )
    if problem.norm != "l2" and not supports(criterion, Measuring):
        raise InputError(f"the criterion {criterion} knows only norm='l2'; use verified")
    solver, limit = named.get("solver"), _LARGEST_SIZE
    if max_size is None:
        max_size = min(sampler.max_size(problem), solver.max_size if solver else limit, limit)
    else:
        max_size = limit = min(check_count("max_size", max_size), limit)
    search = Search(problem, sampler, solver, criterion, strategy, int(max_size), progress or None)
    search.limit, search.named = limit, named
    return search


def _is_auto(spec: Any) -> bool:
    """A report's empty name is "auto" too."""
    return spec is None or (isinstance(spec, str) and spec in ("auto", ""))


def _unless_auto(kind: str, spec: Any) -> Any:
    return None if _is_auto(spec) else create(kind, spec)


def _run(search: Search, size: int | None) -> Approximation:
    trial = search.run(size)
    if trial.accepted and trial.verdict.reason and not trial.candidate.magnitude:
        warnings.warn(trial.verdict.reason, FramekitWarning, stacklevel=3)  # a doubtful zero
    return search.result(trial)


def _warn_of_unused(named: dict[str, Any], report: Report) -> None:
    for kind in ("sampler", "solver", "criterion"):
        if kind in named and getattr(report, kind) != str(named[kind]):
            message = f"the strategy {report.strategy} could not use the {kind} {named[kind]} here"
            warnings.warn(message, FramekitWarning, stacklevel=3)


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
