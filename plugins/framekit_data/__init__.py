"""Fits to given samples."""

from framekit.plugin import Operations, hookimpl, publish
from framekit_data._fit import fit_data
from framekit_data._hull import Hull
from framekit_data._inputs import in_days
from framekit_data._logarithmic import Logarithmic
from framekit_data._result import std

__all__ = ["Hull", "Logarithmic"]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [Hull, Logarithmic]


@hookimpl
def framekit_operations() -> Operations:
    return {"fit_data": fit_data, "std": std, "in_days": in_days}
