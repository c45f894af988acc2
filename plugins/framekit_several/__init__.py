"""Functions and data with several values at each point."""

from framekit.plugin import Operations, hookimpl
from framekit_several._fit import fit_columns, fit_several, fit_values
from framekit_several._several import stack

__all__: list[str] = []


@hookimpl
def framekit_operations() -> Operations:
    return {
        "fit_values": fit_values,
        "fit_several": fit_several,
        "fit_columns": fit_columns,
        "stack": stack,
    }
