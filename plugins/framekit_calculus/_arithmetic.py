"""Arithmetic and NumPy's ufuncs."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from framekit import Approximation, Box, DomainError, InputError
from framekit.plugin import (
    EPS,
    Array,
    Dictionary,
    Domain,
    Piecewise,
    Separable,
    is_nested,
    names_of,
    norm,
    padded,
    supports,
)
from framekit_calculus._accuracy import is_of_data, norm_of, tolerance_of
from framekit_calculus._composite import Composite
from framekit_calculus._derived import exactly, refit
from framekit_calculus._products import combination, products_of
from framekit_calculus._protocols import Local
from framekit_calculus._roots import crossings
from framekit_calculus._segments import Segments
from framekit_calculus._splines import is_jointed, is_plain_spline
from framekit_tensor import Tensor

_TRIED = 20_000  # random points, among which a fit in 2-D or 3-D must change sign to make a break
_PROBES = 256  # random points, at which the operands' sizes are measured
_CREST, _FINE = 20, 1e-8  # an end errs by so many tolerances, which count up to this one
_SUM_ROUNDING = 64 * EPS  # of the functions that meet at one point
_STEPS = np.sign, np.heaviside
_AT_ZERO = np.absolute, np.fabs, *_STEPS
_AT_CROSSING = np.maximum, np.minimum, np.fmax, np.fmin


def apply_ufunc(ufunc: np.ufunc, *inputs: Any) -> Approximation:
    domain = shared_domain([each for each in inputs if isinstance(each, Approximation)])
    inputs = tuple(
        _on(domain, each) if isinstance(each, Approximation) else _number(ufunc, each)
        for each in inputs
    )
    operands = [each for each in inputs if isinstance(each, Approximation)]
    if "d" * ufunc.nin + "->d" not in ufunc.types:
        raise InputError(f"{ufunc.__name__} is for integers or truth values; apply it to F(x)")

    points = operands[0].domain.random_points(_PROBES, np.random.default_rng(0)).T
    terms = _linear_terms(ufunc, inputs)
    if terms and (result := _combination(terms, points)):
        return result

    if domain != (box := _box_for(ufunc, inputs, domain)):
        on_box = (_on(box, each) if isinstance(each, Approximation) else each for each in inputs)
        return _on(domain, apply_ufunc(ufunc, *on_box))

    function = Composite(ufunc, inputs, points)
    if ufunc in _STEPS and operands == [inputs[0]] and operands[0].domain.dimension == 1:
        return _step(function, operands[0])

    # What a sum leaves after cancellation cannot be known better than its terms' rounding.
    floor = 0.0
    if ufunc in (np.add, np.subtract):
        floor = 8 * EPS * _spread(operands) * sum(_rounded_size(each, points) for each in operands)
    tol = max(tolerance_of(*operands), 1e-14)
    return refit(function, operands, tol, floor, _kinks(ufunc, inputs))


def _box_for(ufunc: np.ufunc, inputs: tuple[Any, ...], domain: Domain) -> Domain:
    """Sums and products of splines are splines on their whole box, where a solve is far quicker.

    Only those through data are tame beyond their domain.
    """
    is_square = ufunc is np.square or (ufunc is np.power and inputs[1] == 2)
    is_polynomial = is_square or ufunc in (np.add, np.subtract, np.multiply)
    fits = [each for each in inputs if isinstance(each, Approximation)]
    if is_polynomial and all(is_of_data(each) and is_plain_spline(each) for each in fits):
        return Box(*domain.bounds)
    return domain


def shared_domain(operands: list[Approximation]) -> Domain:
    """An inverse's interval may reach beyond the true one, by the inverted fit's error."""
    narrowest = min((each.domain for each in operands), key=lambda domain: domain.measure)
    if len({names_of(each.domain) for each in operands} - {()}) > 1:
        raise DomainError("the approximations have differently named axes; fit both on one domain")
    ends, tol = np.array(narrowest.bounds), min(tolerance_of(*operands), _FINE)
    for domain in (each.domain for each in operands if each.domain != narrowest):
        are_intervals = all(
            each.dimension == 1 and len(each.intervals) == 1 for each in (domain, narrowest)
        )
        reach = _CREST * tol * abs(ends[np.isfinite(ends)]).max(initial=0)
        if not (
            are_intervals
            and np.allclose(domain.bounds, ends, rtol=0, atol=reach)
            and domain.contains(ends[np.isfinite(ends)][:, None]).all()
        ):
            raise DomainError("the approximations have different domains; fit both on one")
    return narrowest


def _on(domain: Domain, fit: Approximation) -> Approximation:
    return fit if fit.domain == domain else evolve(fit, domain=domain)


def _kinks(ufunc: np.ufunc, inputs: tuple[Any, ...]) -> list[Any]:
    """Where abs, sign, maximum and their like change from one smooth formula to another."""
    if ufunc not in (*_AT_ZERO, *_AT_CROSSING):
        return []
    switch = inputs[0] if ufunc in _AT_ZERO else inputs[0] - inputs[1]
    if not isinstance(switch, Approximation):
        return []
    if switch.domain.dimension == 1:
        return list(crossings(switch, Segments.of(switch)).tolist())
    values = switch(*switch.domain.random_points(_TRIED, np.random.default_rng(0)).T)
    depth = min(values.max(), -values.min()) if np.isrealobj(values) else 0
    if depth > tolerance_of(switch) * abs(values).max():
        return [partial(switch, outside="extend")]
    return []


def _step(step: Callable[[Array], Array], approximation: Approximation) -> Approximation:
    """A step function of a fit, without the flicker that rounding gives it around each root."""
    segments, tol = Segments.of(approximation), tolerance_of(approximation)
    if np.iscomplexobj(segments.series.coefficients):
        return refit(step, [approximation], tol)
    roots = crossings(approximation, segments).tolist()
    edges = np.union1d(roots, segments.spans[1:, 0])
    inner = np.union1d(edges, [segments.series.lefts, segments.series.rights])
    inner = inner[:-1] + np.diff(inner) / 2
    inner = inner[approximation.domain.contains(inner[:, None])]
    # Each stretch takes its value from where the fit is furthest from zero.
    inner = inner[abs(approximation(inner)).argsort()]
    values = np.zeros(len(edges) + 1)
    values[edges.searchsorted(inner, "right")] = step(inner)
    return refit(lambda x: values[edges.searchsorted(x, "right")], [approximation], tol, 0, roots)


def real_part(approximation: Approximation) -> Approximation:
    dictionary, coefficients = approximation.dictionary, approximation.coefficients
    points = approximation.domain.random_points(1, np.random.default_rng(0))
    is_linear = np.isrealobj(coefficients) or not products_of(approximation)  # a train is not
    if is_linear and not np.iscomplexobj(dictionary.evaluate(coefficients.real, points)):
        error = math.nan if np.iscomplexobj(coefficients) else approximation.report.error
        return exactly(
            [approximation], dictionary, coefficients.real, error, approximation.report.norm
        )
    tolerance = tolerance_of(approximation)
    floor = tolerance / 100 * approximation.norm()  # the part may be all but zero
    return refit(lambda *x: approximation(*x).real, [approximation], tolerance, floor)


def _rounded_size(fit: Approximation, points: Array) -> float:
    """What the rounding errors of its values are proportional to."""
    typical, degree = norm(fit(*points)) / math.sqrt(_PROBES), fit.size
    if products_of(fit):
        return sum(fit.dictionary.resolution(fit.size)) * typical
    if supports(fit.dictionary, Piecewise):
        degree = fit.dictionary.counts(fit.size).max()
    elif is_jointed(fit):
        degree = 1
    return degree * typical + norm(fit.coefficients)


def _spread(operands: list[Approximation]) -> float:
    """The norm of the constant 1. To infinity, rounding errors fade with the functions."""
    measure = operands[0].domain.measure
    return measure**0.5 if norm_of(*operands) == "l2" and math.isfinite(measure) else 1.0


def _number(ufunc: np.ufunc, value: Any) -> complex:
    """As Python's own, since a float32 or a uint8 would keep its type in what follows."""
    array = np.asarray(value)
    is_number = array.ndim == 0 and array.dtype.kind in "biufc" and not np.ma.is_masked(value)
    if not (is_number and np.isfinite(array)):
        raise InputError(f"{ufunc.__name__} combines approximations with finite numbers only")
    return complex(value) if np.iscomplexobj(value) else float(value)


def _linear_terms(ufunc: np.ufunc, inputs: tuple[Any, ...]) -> list[tuple[Any, Any]]:
    """The result as Σ factor·term, each term an approximation or a number, if it is linear."""
    first, last = inputs[0], inputs[-1]
    match ufunc.__name__:
        case "positive" | "negative":
            return [(ufunc(1), first)]
        case "add" | "subtract":
            return [(1, first), (ufunc(0, 1), last)]
        case "multiply" if not isinstance(first, Approximation):
            return [(first, last)]
        case "multiply" | "divide" if not isinstance(last, Approximation):
            if ufunc is np.divide and last == 0:
                raise InputError("cannot divide an approximation by zero")
            return [(ufunc(1.0, last), first)]
    return []


def _in_one_dictionary(operands: list[Approximation]) -> tuple[Dictionary, list[Array]] | None:
    """One that holds them all, and their coefficients in it. Tensors may differ in their order."""
    first, size = operands[0].dictionary, max(each.size for each in operands)
    if not is_nested(first):
        is_same = all((each.dictionary, each.size) == (first, size) for each in operands)
        return (first, [each.coefficients for each in operands]) if is_same else None
    if all(each.dictionary == first for each in operands):
        return first, [padded(each.coefficients, size) for each in operands]
    tensors = [each.dictionary for each in operands if supports(each.dictionary, Separable)]
    if len(tensors) < len(operands) or any(each.factors != tensors[0].factors for each in tensors):
        return None
    cubes = []
    for tensor, each in zip(tensors, operands, strict=True):
        shape, order = tensor.layout(each.size)
        cubes.append(np.zeros(shape, each.coefficients.dtype))
        cubes[-1].flat[order] = each.coefficients
    widest = np.max([cube.shape for cube in cubes], axis=0)
    common = Tensor(*tensors[0].factors, proportion=widest.tolist())
    shape, order = common.layout(int(widest.prod()))
    if shape != tuple(widest):  # its factors grow by steps of several functions
        return None
    whole = (np.pad(cube, [(0, n) for n in widest - cube.shape]) for cube in cubes)
    return common, [cube.ravel()[order] for cube in whole]


def _constant_one(dictionary: Dictionary, size: int, points: Array) -> Array | None:
    """Its coefficients, if it is the first function, or the sum of all as with B-splines."""
    if is_nested(dictionary):
        return padded(np.ones(1), size) if (dictionary.matrix(points, 1) == 1).all() else None
    misses = abs(dictionary.evaluate(np.ones(size), points) - 1)
    return np.ones(size) if misses.max() <= _SUM_ROUNDING else None


def _sum(
    fits: list[tuple[Any, Approximation]], constant: complex, points: Array
) -> tuple[Dictionary, Array] | None:
    if not (shared := _in_one_dictionary([each for _, each in fits])):
        return None
    dictionary, rows = shared
    coefficients = np.zeros(len(rows[0]))
    for (factor, _), row in zip(fits, rows, strict=True):
        coefficients = coefficients + factor * row
    if not constant:
        return dictionary, coefficients
    if supports(dictionary, Local):
        return dictionary.plus(coefficients, constant)
    one = _constant_one(dictionary, len(coefficients), points.T)
    return None if one is None else (dictionary, coefficients + constant * one)


def _combination(terms: list[tuple[Any, Any]], points: Array) -> Approximation | None:
    """A linear combination of coefficients, if one dictionary holds every term."""
    fits = [(factor, each) for factor, each in terms if isinstance(each, Approximation)]
    constant = sum(factor * each for factor, each in terms if not isinstance(each, Approximation))
    operands = [each for _, each in fits]
    are_products = any(map(products_of, operands))
    expansion = combination(fits, constant) if are_products else _sum(fits, constant, points)
    if not expansion:
        return None
    dictionary, coefficients = expansion
    # Only a multiple keeps a relative error at each point.
    kept = norm_of(*operands)
    kept = "max" if kept == "relative" and len(terms) > 1 else kept
    # The terms' errors add up, however much of the terms cancels.
    error = sum(abs(factor) * each.report.error * norm(each(*points)) for factor, each in fits)
    magnitude = norm(dictionary.evaluate(coefficients, points.T))
    return exactly(
        operands, dictionary, coefficients, float(error / magnitude) if magnitude else 0, kept
    )
