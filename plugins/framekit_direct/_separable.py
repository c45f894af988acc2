"""The solve for a tensor frame on a box."""

from functools import partial, reduce
from typing import Any

import numpy as np
from attrs import field, frozen

from framekit import InputError
from framekit.plugin import (
    Array,
    Kronecker,
    LinearMap,
    Solver,
    System,
    along_axes,
    check_number,
    supports,
)
from framekit_toolkit import svd


def _threshold(value: Any) -> float | None:
    return None if value is None else check_number("threshold", value, above=0)


@frozen
class PerAxis(Solver):
    """The truncated SVD from one small SVD for each axis, for a tensor dictionary on a box."""

    name = "separable"
    threshold: float | None = field(default=None, converter=_threshold)

    @classmethod
    def suits(cls, subject: System) -> float:
        return 1e5 if supports(subject, Kronecker) else 0.0

    def factorize(self, system: System, threshold: float, rng: np.random.Generator) -> LinearMap:
        if not supports(system, Kronecker):
            raise InputError(
                "the solver separable needs a tensor frame, at one of its sizes, on a box "
                "smaller than its own; use qr, az or auto"
            )
        factors, order = system.kronecker()
        lefts, values, rights = zip(*map(svd, factors), strict=True)
        # The singular values of a Kronecker product are the products of its factors'.
        products = reduce(np.multiply.outer, values).ravel()
        kept = products > (self.threshold or threshold)
        inverses = kept / np.where(kept, products, 1)

        def solve(rhs: Array) -> Array:
            return _times(rights, inverses * _times(lefts, rhs))[order]

        return solve


def _times(matrices: tuple[Array, ...], vector: Array) -> Array:
    """The vector times the conjugate of the matrices' Kronecker product."""
    maps = [partial(lambda matrix, rows: rows @ matrix, each.conj()) for each in matrices]
    return along_axes(maps, vector, [len(matrix) for matrix in matrices])
