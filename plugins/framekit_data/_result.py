"""A chosen fit as an approximation, with what the user must know about it."""

import math
import warnings

import numpy as np

from framekit import Approximation, Attempt, ConvergenceError, FramekitWarning, Report
from framekit.plugin import describe_point, norm
from framekit_data._data import Data, Fit
from framekit_data._selection import Selection


def result_of(data: Data, selection: Selection, tol: float | None, searched: bool) -> Approximation:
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
