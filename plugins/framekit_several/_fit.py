"""Finds one frame for a random mixture of the values, and then fits each value in it.

The fits ask for the same points, so f is called about as often as for its hardest value alone. Each
is verified for itself, and one that misses gets a search of its own.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np
from attrs import evolve

from framekit import Approximation, ConvergenceError, fit, fit_data, prepare
from framekit.plugin import BudgetError, Piecewise, supports
from framekit_several._at_once import at_once
from framekit_several._several import stack
from framekit_several._shared import Shared

_TIGHTER = 20  # times √k: one value's error may be all of the mixture's, and peak at an end
_MARGIN = 3  # by which a check on few samples may underrate the error
_FINEST = 2e-13  # the mixture is asked for no more than rounding allows
_CHECKS = 1000  # evaluations, with which the usual checks of a small fit can be made
_PREPARED = "tol", "atol", "sampler", "solver", "criterion", "seed", "norm"


def fit_several(
    f: Callable[..., Any], count: int, spent: int, options: dict[str, Any]
) -> Approximation:
    """`options` are those of `fit`, which has `spent` some evaluations on finding the `count`."""
    budget = options["max_evaluations"] and max(options["max_evaluations"] - spent, 1)
    shared = Shared(f, count, options["executor"], budget or math.inf)
    shared.spent = spent
    options = options | {"executor": None, "on_failure": "raise", "max_evaluations": budget}
    frame = _frame(shared, options) if budget or not options["size"] else None
    options["max_evaluations"] = None  # from here on, `shared` keeps to it
    if budget and budget < 2 * shared.evaluations + _CHECKS:
        shared.budget = 0  # what is left would go on samples that nothing completes
    whole = frame if frame and not supports(frame.dictionary, Piecewise) else None
    done: dict[int, Approximation] = {}
    with suppress(BudgetError):
        done = at_once(shared, whole, options) if whole else {}

    @cache
    def prepared(whole: Approximation) -> Callable[[Any], Approximation]:
        chosen = {name: options[name] for name in _PREPARED}
        return prepare(whole.domain, whole.size, dictionary=whole.dictionary, **chosen)

    def one(index: int) -> Approximation:
        if index in done:
            return done[index]
        with suppress(BudgetError):
            if whole:
                with suppress(ConvergenceError):
                    return prepared(whole)(shared.value(index))
            return fit(shared.value(index), **options)
        assert frame is not None
        return _from_known(shared, index, frame, options)

    found = _each(partial(one, index) for index in range(count))
    return _together(found, evaluations=spent + shared.evaluations)


def _from_known(
    shared: Shared, index: int, frame: Approximation, options: dict[str, Any]
) -> Approximation:
    """With no more calls of f. Each sample, when it is left out, checks the fit to the others."""
    points, tol, norm = shared.points(), options["tol"], options["norm"]
    values = shared.value(index)(*points.T)
    points, values = points[np.isfinite(values)], values[np.isfinite(values)]
    found = fit_data(points, values, frame.domain, size=frame.size, dictionary=frame.dictionary)
    # At worst, all of the error is at one sample.
    sizes, error = abs(values) + 1e-300, found.report.error
    if norm != "l2":
        error *= math.hypot(*sizes) / (sizes.max() if norm == "max" else sizes.min())
    is_met = bool(_MARGIN * error <= tol)
    failure = f"the error is about {error:.1e}; raise max_evaluations, or loosen tol"
    message = f"checked on only {len(points)} samples" if is_met else failure
    changes = {"converged": is_met, "error": error, "tol": tol, "norm": norm, "message": message}
    found = evolve(found, report=evolve(found.report, **changes))
    if not (is_met or options["size"]):
        raise ConvergenceError(message, found)
    return found


def fit_columns(fit_one: Callable[[int], Approximation], count: int) -> Approximation:
    """Data choose a size for each column apart, since each has its own noise."""
    return _together(_each(partial(fit_one, k) for k in range(count)))


def _frame(shared: Shared, options: dict[str, Any]) -> Approximation:
    tol = (
        options["tol"]
        / (_MARGIN if options["max_evaluations"] else _TIGHTER)
        / math.sqrt(shared.count)
    )
    signs = np.random.default_rng(options["seed"]).uniform(1, 2, shared.count)
    signs *= np.random.default_rng(options["seed"]).choice([-1, 1], shared.count)
    own: dict[str, Any] = {"tol": max(tol, min(options["tol"], _FINEST)) or _FINEST, "atol": 0}
    own["norm"] = "l2" if options["norm"] == "l2" else "max"
    try:
        return fit(shared.mixture(signs), **options | own)
    except ConvergenceError as error:
        return error.best


def _each(works: Iterable[Callable[[], Approximation]]) -> list[tuple[Approximation, bool]]:
    """Each fit, and whether it failed."""
    found = []
    for work in works:
        try:
            found.append((work(), False))
        except ConvergenceError as error:
            found.append((error.best, True))
    return found


def _together(found: list[tuple[Approximation, bool]], evaluations: int = 0) -> Approximation:
    def counted(each: Approximation) -> Approximation:
        if evaluations in (0, each.report.evaluations):
            return each
        return evolve(each, report=evolve(each.report, evaluations=evaluations))

    result = stack(counted(each) for each, _ in found)
    if any(failed for _, failed in found):
        raise ConvergenceError(result.report.message, result)
    return result
