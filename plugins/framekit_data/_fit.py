"""`fit_data`: from arrays to the best of the candidate fits."""

import math
import warnings
from functools import partial
from typing import Any

import numpy as np

from framekit import Approximation, ConvergenceError, FramekitWarning, InputError, create
from framekit.plugin import Dictionary, operations, reported
from framekit_data._axes import Axes, best_axes
from framekit_data._contest import Outcome, Wishes
from framekit_data._data import ROUNDING, Data
from framekit_data._doubts import doubts
from framekit_data._inputs import in_days, labelled
from framekit_data._result import attempt_of, band_of, expanded, history_of, shown
from framekit_data._rounded import on_all_rows, run_means
from framekit_data._rows import rows_of
from framekit_data._screening import screened
from framekit_toolkit import Labelled


def fit_data(
    points: Any,
    values: Any,
    *,
    domain: Any,
    tol: float | None,
    size: int | None,
    dictionary: Dictionary | None,
    weights: Any,
    max_size: int | None,
    log: Any = None,
    smoothing: Any = None,
    constraint: Any = None,
) -> Approximation:
    if not (log is None or log is False or (isinstance(log, str) and log in ("x", "y", "xy"))):
        raise InputError(f"log must be 'x', 'y', 'xy', False or None, not {log!r:.60}")
    if not (smoothing is None or (np.isscalar(smoothing) and smoothing == 0)):
        raise InputError("smoothing must be 0, to pass through the points, or None for the default")
    x, y = labelled(points, "points", "biufM"), labelled(values, "values", "biufc")
    if domain is not None:
        is_dated = x.dates and isinstance(domain, tuple | list | np.ndarray)
        domain = create("domain", _sides_in_days(domain) if is_dated else domain)
    table = None if weights is None else labelled(weights, "weights", "biuf").array
    wishes = Wishes(dictionary, size, max_size, interpolates=smoothing is not None)

    def fit_column(k: int) -> Approximation:
        own = table[:, k] if table is not None and table.shape == y.array.shape else table
        return fit_one(Labelled(y.array[:, k], y.names[k : k + 1]), own)

    dimension = math.prod(x.array.shape[1:])
    constrain = None if constraint is None else operations["constrainer"](constraint, dimension)
    fit_one = partial(_fit_one, x, domain, tol, log, wishes, constrain)
    if y.array.ndim == 2 and y.array.shape[1] > 1 and y.array.shape[:1] == x.array.shape[:1]:
        return operations["fit_columns"](fit_column, y.array.shape[1])
    return fit_one(y, table)


def _sides_in_days(domain: Any) -> Any:
    is_nested = len(domain) and all(np.ndim(side) for side in domain)
    return [in_days(side) for side in domain] if is_nested else in_days(domain)


def _best_fit(data: Data, wishes: Wishes, log: Any) -> tuple[Axes, Outcome]:
    if not any(wishes[:4]) and (means := run_means(data)):
        axes, found = best_axes(means, wishes, log)
        if fit := on_all_rows(data, found.fit):
            return axes, Outcome(fit, [], found.breaks)
    return best_axes(data, wishes, log)


def _fit_one(
    x: Labelled,
    domain: Any,
    tol: float | None,
    log: Any,
    wishes: Wishes,
    constrain: Any,
    y: Labelled,
    weights: Any,
) -> Approximation:
    rows, unit = screened(rows_of(x.array, y.array, weights), domain, x.lines)
    data = Data(rows, domain)
    if wishes.interpolates and data.scatter > ROUNDING:
        raise InputError(
            "smoothing=0 cannot pass through different values at one point; "
            "average them, or leave smoothing out"
        )
    searched = wishes.size is None
    wishes = wishes._replace(
        goal=math.sqrt(max(((tol or 0) * data.magnitude) ** 2 - data.scatter**2, 0))
    )
    axes, found = _best_fit(data, wishes, False if x.dates and log is None else log)
    final = expanded(data, axes, found, wishes.interpolates)
    contradiction = ""
    if constrain:
        final, contradiction = constrain(
            data,
            final,
            breaks=found.breaks,
            relative=axes.y,
            interpolates=wishes.interpolates,
            keeps_dictionary=bool(wishes.dictionary or wishes.size) and not str(axes),
            size=wishes.size,
            max_size=wishes.max_size,
        )
    assert final.expansion is not None
    dictionary, coefficients = final.expansion
    last = attempt_of(data, len(coefficients), final.residual, final.error)
    message = contradiction or doubts(data, found, searched and not wishes.interpolates, x.lines)
    if missed := tol is not None and not last.error <= tol:
        message = (
            f"the tolerance {tol:.3g} was not met: the best held-out error is {last.error:.2g}, "
            f"at size {last.size}; "
            + (message or "the data are too noisy or too few, so leave tol out")
        )
    names = (*(x.names or [""] * data.domain.dimension), "".join(y.names))
    result = reported(
        dictionary,
        unit * coefficients,
        data.domain,
        shown=shown(data, unit),
        band=band_of(data, axes, found, unit),
        converged=not message,
        message=message,
        residual=last.residual,
        error=last.error,
        tol=tol or math.nan,
        noise=unit * data.noise(final.residual, final.freedom),
        samples=data.total,
        sampler="data",
        solver=final.solver,
        strategy="cross-validation" if searched else "fixed size",
        criterion="held-out error",
        history=history_of(data, found, last),
        names=names if any(names) else (),
        dates=x.dates,
        log=str(axes),
    )
    if missed and searched:
        raise ConvergenceError(message, result)
    if message:
        warnings.warn(message, FramekitWarning, stacklevel=4)
    return result
