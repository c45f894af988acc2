"""Runs `fit_data` on Dask arrays as a tree reduction, wherever Dask is set to compute."""

from collections.abc import Callable
from typing import Any

from framekit.plugin import hookimpl
from framekit_dask._rows import DaskRows

__all__: list[str] = []


@hookimpl
def framekit_operations() -> dict[str, Callable[..., Any]]:
    return {"dask_rows": DaskRows}
