"""Runs `fit_data` on Dask arrays as a tree reduction, wherever Dask is set to compute."""

from framekit.plugin import Operations, hookimpl
from framekit_dask._rows import DaskRows

__all__: list[str] = []


@hookimpl
def framekit_operations() -> Operations:
    return {"dask_rows": DaskRows}
