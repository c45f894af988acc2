"""`fit_data`: from arrays to an approximation, with what the user must know about it."""

import math
import warnings
from typing import Any

import numpy as np

from framekit import (
    Approximation,
    Attempt,
    ConvergenceError,
    FramekitWarning,
    InputError,
    Report,
    create,
)
from framekit.plugin import (
    Dictionary,
    Domain,
    Separable,
    describe_point,
    dictionary_on,
    norm,
    supports,
)
from framekit_data._data import Data, Fit
from framekit_data._lattice import Lattice
from framekit_data._nested import NestedFits
from framekit_data._rows import rows_of
from framekit_data._selection import Selection, select_nested, select_on_lattice

# The work, as rows × size², up to which QR is used: where a lattice offers a way out, and at all.
_QUICK_WORK = 4e9
_MOST_WORK = 2e12


def fit_data(
    points: Any,
    values: Any,
    *,
    domain: Domain | None,
    tol: float | None,
    size: int | None,
    dictionary: Dictionary | None,
    weights: Any,
    max_size: int | None,
) -> Approximation:
    if size and max_size and size > max_size:
        raise InputError(f"size={size} exceeds max_size={max_size}; give only one of them")
    data = Data(rows_of(points, values, weights), domain)
    if size is None and data.count <= data.domain.dimension + 1:
        size = data.count  # nothing can be held out, and a line or a plane is what they show
    has_fourier = _has_fourier()
    lattice = Lattice.of(data) if has_fourier and str(dictionary) in ("None", "fourier") else None
    frames = [lattice.dictionary] if lattice else []
    # Polynomials need far fewer points for a smooth function, so they get their chance too.
    if dictionary is None or not lattice:
        frames.append(dictionary_on(data.domain, dictionary))
    if dictionary is None and size is None:
        frames += _lopsided(data, frames[-1])
    if size is not None:
        return _result(data, _at_size(data, frames, lattice, size), tol, searched=False)
    goal = (tol or 0) * data.magnitude
    selection = _choose_size(data, frames, lattice, max_size, goal)
    stuck = selection.unfinished and not selection.cut_short
    if stuck and has_fourier and dictionary is None and not lattice and data.domain.dimension == 1:
        # Past about √M, polynomials swing at the ends; waves go on.
        waves = _choose_size(data, [dictionary_on(data.domain, "fourier")], None, max_size, goal)
        if data.swing(waves.fit) is None:
            selection = _better([selection, waves], goal)
    return _result(data, selection, tol, searched=True)


def _lopsided(data: Data, default: Dictionary) -> list[Dictionary]:
    """For a grid with few lines along some axis, a tensor that grows along the others."""
    lines = [len(np.unique(column)) for column in data.sample.points.T]
    if max(lines) < 3 * min(lines) or not supports(default, Separable):
        return []
    # A few lines can all be interpolated.
    fixed = [count if count <= 12 else None for count in lines]
    pairs = zip(default.factors, fixed, strict=True)
    if not any(fixed) or all(fixed):
        options = [*default.factors, f"proportion={np.sqrt(lines).tolist()}"]
    elif math.prod(filter(None, fixed)) < data.count:
        options = [
            f"sum({factor}, fixed=[{count}])" if count else factor for factor, count in pairs
        ]
    else:
        return []
    return [dictionary_on(data.domain, f"tensor({', '.join(map(str, options))})")]


def _has_fourier() -> bool:
    try:
        return bool(create("dictionary", "fourier"))
    except InputError:  # its plugin is disabled
        return False


def _at_size(data: Data, frames: list[Dictionary], lattice: Lattice | None, size: int) -> Selection:
    if size > data.count:
        raise InputError(f"size={size} exceeds the {data.count} distinct points; lower it")
    if lattice and data.count * size**2 > _QUICK_WORK and lattice.solves(size):
        fit = lattice.fit(size, 0.0)
        fits = [lattice.fit(size, fit.residual) if fit.residual > 1e-9 else fit]
    else:
        fits = [NestedFits(data, frame, size, damping=1e-7)[size] for frame in frames]
    return _better([Selection(fit, [(size, fit.residual, fit.held_out)]) for fit in fits], 0)


def _choose_size(
    data: Data, frames: list[Dictionary], lattice: Lattice | None, max_size: int | None, goal: float
) -> Selection:
    fast = lattice is not None and lattice.ordered is not None
    limit = min(4096, max(64, math.isqrt(int((_QUICK_WORK if fast else _MOST_WORK) / data.count))))
    if max_size is not None:
        limit = min(limit, max_size) if fast else max_size
    selection = _better([select_nested(data, frame, limit, goal) for frame in frames], goal)
    if (
        lattice
        and fast
        and selection.unfinished
        and limit < min(lattice.largest_size, max_size or math.inf)
    ):
        further = select_on_lattice(data, lattice, selection.fit, max_size or 2**21, goal)
        return _better([further, selection], goal)
    return selection


def _better(selections: list[Selection], goal: float) -> Selection:
    """The first that is about as accurate as any, unless one of a few terms is exact."""
    enough = max(1.05 * min(each.fit.held_out for each in selections), goal, 1e-13)
    good = [each for each in selections if each.fit.held_out <= enough] or selections
    return next(
        (each for each in good if each.fit.size <= 6 and each.fit.held_out <= 1e-14), good[0]
    )


def _result(data: Data, selection: Selection, tol: float | None, searched: bool) -> Approximation:
    fit, magnitude = selection.fit, data.magnitude or 1.0
    error = fit.held_out / magnitude
    missed = tol is not None and not error <= tol
    caveats = [_swing(data, fit), _structure(data, selection)]
    message = "; ".join(filter(None, caveats))
    if missed:
        message = (
            f"the tolerance {tol:.3g} was not met: the best held-out error is {error:.2g}, at size "
            f"{fit.size}; {message or 'the data are too noisy or too few, so leave tol out'}"
        )
    stride = 1 + len(selection.curve) // 200
    history = [
        Attempt(size, residual / magnitude, held_out / magnitude, size == fit.size)
        for k, (size, residual, held_out) in enumerate(selection.curve)
        if k % stride == 0 or size == fit.size
    ]
    coefficients = data.scale * fit.coefficients
    report = Report(
        converged=not message,
        residual=math.hypot(fit.residual, data.scatter) / magnitude,
        error=error,
        coefficient_norm=norm(coefficients),
        tol=tol or math.nan,
        noise=data.scale * data.noise(fit),
        samples=data.total,
        dictionary=str(fit.dictionary),
        sampler="data",
        solver=fit.solver,
        strategy="cross-validation" if searched else "fixed size",
        criterion="held-out error",
        message=message,
        history=tuple(history),
    )
    shown = slice(None, None, 1 + len(data.shown.points) // 20_000)
    samples = np.array(data.shown.points[shown]), np.array(data.shown.values[shown])
    result = Approximation(fit.dictionary, coefficients, data.domain, report, samples)
    if missed and searched:
        raise ConvergenceError(message, result)
    if message:
        warnings.warn(message, FramekitWarning, stacklevel=4)
    return result


def _swing(data: Data, fit: Fit) -> str:
    remedy = "use a smaller size or domain, or add data in the gaps"
    if (point := data.swing(fit)) is not None:
        return f"the fit swings far outside the data's range near {describe_point(point)}; {remedy}"
    noise = data.noise(fit) or min(fit.held_out, data.range) / 10
    if fit.doubt * noise > max(0.1 * data.range, 3 * noise, 1e-9):
        spread = data.scale * fit.doubt * noise
        return f"the fit can swing by about {spread:.2g} between the data points; {remedy}"
    return ""


def _structure(data: Data, selection: Selection) -> str:
    if selection.unfinished and selection.cut_short:
        remedy = "raise max_size"
    elif selection.unfinished and selection.fit.held_out > 0.03 * data.range:
        remedy = "add data where they change fast, or give a domain that leaves out gaps and jumps"
    else:
        return ""
    return f"the residuals still show structure, so the noise is overestimated; {remedy}"
