"""The two ways to make one approximation from others: exactly, or by fitting again."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from framekit import Approximation, ConvergenceError, InputError, fit
from framekit.plugin import (
    FEW_AXES,
    Array,
    Dictionary,
    Domain,
    Piecewise,
    Separable,
    Singular,
    dictionary_on,
    norm,
    operations,
    reported,
    singular_points,
    supports,
)
from framekit_calculus._accuracy import NORMS, is_of_data, norm_of, tolerance_of
from framekit_calculus._composite import Doubted, Marked, Resolved
from framekit_calculus._splines import edges, richer_splines
from framekit_calculus._spread import Spread
from framekit_toolkit import Products

_NO_DIGIT = 0.5  # a relative error from which not even the first digit is right


def _inherited(
    operands: Sequence[Approximation], axes: Sequence[int] | None = None
) -> dict[str, Any]:
    """The coordinates, or those of `axes`, stay as they were. The value is not the data's."""
    report = max((each.report for each in operands), key=lambda each: (each.dates, each.names))
    kept = range(operands[0].domain.dimension) if axes is None else axes
    return {
        "converged": all(each.report.converged for each in operands),
        "names": report.names and (*(report.names[axis] for axis in kept), ""),
        "dates": tuple(place for place, axis in enumerate(kept) if axis in report.dates),
    }


def exactly(
    operands: Sequence[Approximation],
    dictionary: Dictionary,
    coefficients: Array,
    error: float = math.nan,
    kept_norm: str = "l2",
    *,
    domain: Domain | None = None,
    axes: Sequence[int] | None = None,
) -> Approximation:
    return reported(
        dictionary,
        coefficients,
        domain or operands[0].domain,
        error=error,
        tol=tolerance_of(*operands),
        norm=kept_norm,
        noise=0.0 if is_of_data(*operands) else math.nan,
        **_inherited(operands, axes),
    )


def refit(
    function: Callable[..., Any],
    operands: Sequence[Approximation],
    tol: float,
    atol: float = 0,
    kinks: Sequence[Any] = (),
) -> Approximation:
    """A fit in the first of the operands' dictionaries that can hold it, or else the default.

    `kinks` are points, or the zeros of functions, at which it is likely not to be smooth.
    """
    start, domain = start_for(operands, kinks), operands[0].domain
    limit = 16 * max(each.size for each in operands) + 1024
    attempts: list[tuple[Any, int | None]]
    attempts = [(each, limit) for each in _worth_trying(operands, start)]
    is_whole = not (kinks or any(supports(each.dictionary, Piecewise) for each in operands))
    if is_whole and domain.dimension <= FEW_AXES:
        # The joints of a spline through data are real, but another's are below its tolerance.
        place = 0 if is_of_data(*operands) else len(attempts)
        attempts[place:place] = richer_splines(operands)
    attempts.append((start, None))
    if not isinstance(function, Resolved):
        function = Resolved(function, operands)
    fits = [partial(fit, function, domain, tol, atol, None, size, each) for each, size in attempts]
    result = in_strictest_norm(fits, norm_of(*operands))
    return evolve(result, report=evolve(result.report, **_inherited(operands)))


def derived(
    function: Callable[..., Any],
    domain: Domain,
    operands: Sequence[Approximation],
    inherited: float,
    *,
    kinks: Sequence[Any] = (),
    landmarks: Array | None = None,
    axes: Sequence[int] | None = None,
    dictionary: Dictionary | None = None,
    doubt: Callable[[Array], Array] | None = None,
    max_size: int | None = None,
) -> Approximation:
    """A fit of something that is computed from the operands, on a domain of its own.

    `inherited` is about the root mean square of what the operands' errors add to its values, or on
    an infinite interval their L² norm. The fit does not follow that, and its report counts it.
    Each narrow feature shows at one of the `landmarks`. `axes` are those that remain of the first
    operand's. On a line, `doubt` gives further errors, which are for the caller to count.
    """
    marks = np.empty((0, domain.dimension)) if landmarks is None else landmarks
    marks = marks[domain.contains(marks)]
    if domain.dimension == 1:  # a line is sampled closely beside its first edges
        kinks = [*kinks, *marks[:, 0]]
    start: Any = dictionary or "auto"
    if not dictionary and (len(kinks) or (len(marks) and domain.dimension <= FEW_AXES)):
        start = _guided(domain, [], kinks)
    spread = math.sqrt(domain.measure) if math.isfinite(domain.measure) else 1.0
    known = Doubted(function, marks, doubt) if doubt else Marked(function, marks)

    def attempt(norm: Any) -> Approximation:
        atol = {"l2": inherited * spread, "max": inherited, "relative": 0}[norm]
        return fit(known, domain, tolerance_of(*operands), atol, None, max_size, start, norm=norm)

    result = in_strictest_norm([attempt], norm_of(*operands))
    figures = _inherited(operands if axes is None else operands[:1], axes)
    figures["converged"] = all(each.report.converged for each in operands)
    figures |= {"noise": 0.0 if is_of_data(*operands) else math.nan}
    # The search notes that it left out the doubt, but the caller goes on to count it.
    notes = [note for note in result.report.message.split("; ") if "own error" not in note]
    report = evolve(result.report, message="; ".join(notes), **figures)
    return counting(evolve(result, report=report), inherited)


def counting(result: Approximation, error: float) -> Approximation:
    """With a further error in its report, given as `inherited` is to `derived`."""
    size = typical_size(result)
    return with_error(result, math.hypot(result.report.error, error / size if size else 0))


def with_error(result: Approximation, error: float) -> Approximation:
    """With this relative error, and a note if that leaves no digit.

    There is no warning, since a result that is rightly zero looks just the same.
    """
    report = evolve(result.report, error=min(error, 1.0))
    if error >= _NO_DIGIT:
        note = "the result has no sure digit, and may be zero: it is about as small as " + (
            "the standard error of the data's curve, which more data would lower"
            if is_of_data(result)
            else "the original's error, which is relative to its size elsewhere, "
            "so fit that with a smaller tol, with norm='relative' or on a smaller domain"
        )
        others = [each for each in report.message.split("; ") if each not in ("", note)]
        report = evolve(report, converged=False, message="; ".join([note, *others]))
    return evolve(result, report=report)


def typical_size(fit: Approximation) -> float:
    """Its root mean square, or to infinity its L² norm, over its growth at any poles."""
    spread, measure = Spread(fit), fit.domain.measure
    volumes = spread.volumes / spread.volumes.sum() if math.isfinite(measure) else spread.volumes
    return norm(np.sqrt(volumes) * spread.sizes / spread.growth(spread.points))


def in_strictest_norm(fits: Sequence[Callable[..., Approximation]], norm: str) -> Approximation:
    """The first of the fits to converge in `norm`, or failing that in each weaker one."""
    failures = []
    # A relative error survives a product or a root, but not a zero, where the maximum stands in.
    for kept in NORMS[NORMS.index(norm) :]:
        for attempt in fits:
            try:
                return attempt(norm=kept)
            except ConvergenceError as failure:
                failures.append(failure)
    raise min(failures, key=lambda failure: failure.best.report.error)


def _worth_trying(operands: Sequence[Approximation], start: Any) -> list[Dictionary]:
    """The operands' dictionaries, unless the pieces in `start` are likelier to hold the result."""
    domain, dictionaries = operands[0].domain, []
    # One that is built for a singularity is the likeliest to be needed.
    for each in sorted(operands, key=lambda each: not supports(each.dictionary, Singular)):
        if each.dictionary not in dictionaries:
            dictionaries.append(each.dictionary)
    if any(supports(each, Piecewise) or supports(each, Products) for each in dictionaries):
        return []
    if start != "auto" and not supports(dictionaries[0], Singular):
        return []
    if domain.dimension > 1 and is_of_data(*operands):  # a smoother's frame is slow to solve in
        dictionaries = [each for each in dictionaries if not _is_smooth_sum(each, domain)]
    return [each for each in dictionaries if not _is_reordered_default(each, domain)]


def _is_reordered_default(dictionary: Dictionary, domain: Domain) -> bool:
    """Its order was chosen for the operand, and the result is to get its own."""
    if not supports(tensor := dictionary, Separable):
        return False
    default = dictionary_on(domain)
    factors = getattr(default, "factors", ())
    return dictionary != default and tensor.factors == factors


def _is_smooth_sum(dictionary: Dictionary, domain: Domain) -> bool:
    is_composed = supports(dictionary, Singular) and not supports(dictionary, Separable)
    return is_composed and not len(singular_points(dictionary, domain))


def start_for(operands: Sequence[Approximation], kinks: Iterable[Any] = ()) -> Any:
    """Pieces that start from the operands' own, so that no narrow feature is lost; or "auto"."""
    dictionaries, kinks = [each.dictionary for each in operands], list(kinks)
    if operands[0].domain.dimension == 1:
        kinks += [joint for each in operands for joint in edges(each)[1:-1].tolist()]
    if kinks or any(supports(each, Piecewise) for each in dictionaries):
        return _guided(operands[0].domain, dictionaries, kinks)
    return "auto"


def _guided(domain: Domain, dictionaries: list[Dictionary], kinks: Sequence[Any]) -> Any:
    with suppress(InputError):  # no plugin offers pieces
        return operations["guide"](domain, dictionaries, list(kinks))
    return "auto"


def require_one_dimension(approximation: Approximation, method: str) -> None:
    if approximation.domain.dimension > 1:
        raise InputError(f"{method} needs a 1-D approximation; fit the function along a line")
