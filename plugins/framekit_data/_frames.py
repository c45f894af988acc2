"""The dictionaries that compete for a set of data."""

import math

import numpy as np

from framekit import InputError, create
from framekit.plugin import Dictionary, Separable, dictionary_on, supports
from framekit_data._data import Data
from framekit_data._lattice import Lattice


def lattice_for(data: Data, asked: Dictionary | None) -> Lattice | None:
    """The data's equispaced grid, if they have one and a Fourier frame may be laid on it."""
    return Lattice.of(data) if str(asked) in ("None", "fourier") and _has_fourier() else None


def frames_for(
    data: Data, asked: Dictionary | None, lattice: Lattice | None, any_size: bool
) -> list[Dictionary]:
    """The candidates, the preferred one first."""
    aligned = [lattice.dictionary] if lattice else []
    if asked is not None:
        return aligned or [dictionary_on(data.domain, asked)]
    # Polynomials need far fewer points for a smooth function, so they get their chance too.
    default = dictionary_on(data.domain)
    return [*aligned, default, *(_lopsided(data, default) if any_size else [])]


def last_resort(data: Data) -> Dictionary | None:
    """Past a size of about √M, polynomials swing at an interval's ends, and waves go on."""
    return (
        dictionary_on(data.domain, "fourier")
        if data.domain.dimension == 1 and _has_fourier()
        else None
    )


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
