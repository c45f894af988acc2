"""Fits all the values in a small frame by one factorisation, and checks them together."""

from typing import Any

import numpy as np
from attrs import evolve

from framekit import Approximation
from framekit.plugin import EPS
from framekit_several._shared import Shared

_MOST_ENTRIES = 4e6  # of the matrix; beyond these, the frame's own fast solver is the better way
_FRESH = 256, 2000, 2000  # random points, in 1-D to 3-D
_MARGIN = 1.5  # for the error between the samples
_CUTOFF = 1e4  # singular values this far below the tolerance add nothing
_CLEAR_OF_ZERO = 100  # a value that varies by more may have a root between the samples


def at_once(
    shared: Shared, frame: Approximation, options: dict[str, Any]
) -> dict[int, Approximation]:
    """Those values whose largest error, at all samples old and fresh, is within the tolerance.

    That asks more than the L² norm does, so no weights are needed. The others get the usual check.
    """
    points, tol, kind = shared.points(), options["tol"], options["norm"]
    if len(points) * frame.size > _MOST_ENTRIES or options["criterion"] != "verified":
        return {}
    rng, known = np.random.default_rng([options["seed"], 1]), len(points)
    fresh = frame.domain.random_points(_FRESH[frame.domain.dimension - 1], rng)
    values = np.concatenate([shared.known(), shared.at(fresh)])
    if not np.isfinite(values).all():
        return {}
    matrix = frame.dictionary.matrix(np.concatenate([points, fresh]), frame.size)
    u, spectrum, vh = np.linalg.svd(matrix[:known], full_matrices=False)
    kept = spectrum > max(tol / _CUTOFF, 10 * EPS) * spectrum[0]
    solutions = vh[kept].conj().T @ (u[:, kept].conj().T @ values[:known] / spectrum[kept, None])

    sizes, errors = abs(values), abs(matrix @ solutions - values)
    largest = sizes.max(axis=0) + 1e-300
    with np.errstate(all="ignore"):
        if kind == "l2":
            rms = np.linalg.norm(sizes[known:] / largest, axis=0) / len(fresh) ** 0.5
            errors /= largest * rms
        else:
            errors /= largest if kind == "max" else sizes
    worst = errors.max(axis=0)
    typical = np.linalg.norm(errors[known:], axis=0) / len(fresh) ** 0.5 if kind == "l2" else worst
    # A value that seems constant may hide a peak, and one near zero may have a root.
    is_plain = (values != values[0]).any(axis=0)
    if kind == "relative":
        is_plain &= sizes.min(axis=0) > largest / _CLEAR_OF_ZERO

    found, stride = {}, 1 + known // 1000
    for k in np.flatnonzero(is_plain & (_MARGIN * worst <= tol)).tolist():
        own = (
            solutions[:, k]
            if values[:, k].imag.any() or np.iscomplexobj(matrix)
            else solutions[:, k].real
        )
        report = evolve(
            frame.report,
            converged=True,
            error=float(typical[k]),
            residual=float(typical[k]),
            coefficient_norm=float(np.hypot.reduce(abs(own))),
            tol=tol,
            evaluations=shared.spent + shared.evaluations,
            norm=kind,
            message="",
        )
        samples = points[::stride], values[:known:stride, k]
        found[k] = Approximation(frame.dictionary, own, frame.domain, report, samples)
    return found
