"""A fit tabulated again for speed: compiled by numba, as C, or as SciPy's `PPoly`."""

from framekit.plugin import Operations, hookimpl
from framekit_compile._compiled import compile_fit
from framekit_compile._export import c_source
from framekit_compile._ppoly import to_ppoly

__all__: list[str] = []


@hookimpl
def framekit_operations() -> Operations:
    return {"compile": compile_fit, "c_source": c_source, "to_ppoly": to_ppoly}
