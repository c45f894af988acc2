"""Pictures of an approximation, with matplotlib."""

from framekit.plugin import Operations, hookimpl
from framekit_plot._plots import plot, save_overview, thumbnail

__all__: list[str] = []


@hookimpl
def framekit_operations() -> Operations:
    return {"plot": plot, "save_overview": save_overview, "thumbnail": thumbnail}
