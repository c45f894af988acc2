"""`eigs`: eigenvalues and modes."""

import cmath
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from numbers import Complex
from typing import Any, Literal

from attrs import evolve

from framekit import Approximation, Attempt, InputError, create
from framekit.plugin import Array, DomainLike, Problem, check_count
from framekit_equations._cells.equation import in_the_plane
from framekit_equations._cells.spectrum import Spectrum
from framekit_equations._conditions import Datum, Robin
from framekit_equations._eigenproblem import eigenproblem, mass_of
from framekit_equations._equations import reader_of
from framekit_equations._modes import Modes
from framekit_equations._operator import Operator
from framekit_equations._outcome import as_list, solved, stacked
from framekit_equations._settled import Settled
from framekit_equations._strategy import Refining
from framekit_equations._wanted import Wanted

_MOST = 500  # eigenvalues, which take about a minute


def eigs(
    operator: Operator | str | Sequence[str],
    domain: DomainLike,
    conditions: Iterable[Robin | str] | Robin | str,
    k: int = 6,
    *,
    mass: Operator | Datum | Sequence[Datum] | None = None,
    sigma: complex | None = None,
    tol: float = 1e-10,
    given: Mapping[str, Datum] | None = None,
    breaks: Any = None,
    max_size: int | None = None,
    seed: int = 0,
    on_failure: Literal["raise", "warn"] = "raise",
    progress: Callable[[Attempt], object] | bool | None = None,
) -> tuple[Array, Sequence[Approximation]]:
    """Eigenvalues and modes of a linear operator: L·u = λ·M·u.

    Parameters
    ----------
    operator, domain, conditions, given, breaks
        As for `solve`. Each condition equals zero.
    k : int
        How many eigenvalues, counting a multiple one that often.
    mass : number, str, callable or Operator, optional
        M: a weight such as ``"1 + x"``, or an operator such as ``"-u''"``. A system takes a list.
    sigma : complex, optional
        With it, the eigenvalues nearest to it. Without, those with the lowest real parts.
    tol : float
        The error allowed in an eigenvalue, relative to the larger of itself and their spread.
    max_size, seed, on_failure, progress : optional
        As for `solve`.

    Returns
    -------
    values : ndarray
        In that order. They are real numbers if all of them are real.
    modes : sequence of Approximation
        ``modes[i]`` belongs to ``values[i]``, and has norm 1.

    Raises
    ------
    ConvergenceError
        If the tolerance is out of reach. The message says why.
    InputError
        If there are fewer than k bound states, or no eigenvalue is the lowest.

    Examples
    --------
    >>> from math import inf
    >>> from framekit_equations import eigs
    >>> values, modes = eigs("-u'' + x^2*u", (-inf, inf), ["u(-inf) = 0", "u(inf) = 0"], k=3)
    >>> print(values.round(9))
    [1. 3. 5.]
    """
    region, k = create("domain", domain), check_count("k", k)
    if k > _MOST:
        raise InputError(f"k is {k:,}; the limit is {_MOST}, and sigma picks others")
    if sigma is not None and not (isinstance(sigma, Complex) and cmath.isfinite(sigma)):
        raise InputError(f"sigma must be a finite number, not {sigma!r}")
    held, wanted = as_list(conditions), Wanted(k, sigma)
    begin: Callable[[Problem], Modes | Spectrum]
    if region.dimension == 2:
        reader = reader_of(operator, given, 2)
        equation = in_the_plane(operator, 0, region, held, reader, breaks or ())
        begin = partial(Spectrum, evolve(equation, mass=mass_of(mass, 0, reader)), wanted, max_size)
    elif region.dimension == 1 and breaks is None:
        begin = partial(Modes, eigenproblem(operator, region, held, mass, given, wanted), max_size)
    elif region.dimension == 1:
        raise InputError("in eigs, breaks are for the plane; on an interval they are found")
    else:
        raise InputError("eigs needs an interval or a plane domain")
    search: Refining[Modes | Spectrum] = Refining(begin)
    options = {"seed": seed, "max_size": max_size, "strategy": search, "criterion": Settled()}
    first = solved(0, region, tol, 0, on_failure, progress, options)
    found = search.refinement
    return found.values, [stacked(first, each) for each in found.expansions()]
