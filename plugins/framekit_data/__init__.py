"""Fits to given samples."""

from collections.abc import Callable
from typing import Any

from framekit.plugin import hookimpl
from framekit_data._fit import fit_data
from framekit_data._hull import Hull

__all__ = ["Hull"]


@hookimpl
def framekit_components() -> list[type]:
    return [Hull]


@hookimpl
def framekit_operations() -> dict[str, Callable[..., Any]]:
    return {"fit_data": fit_data}
