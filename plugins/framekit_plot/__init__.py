"""Pictures of an approximation, with matplotlib."""

from collections.abc import Callable
from typing import Any

from framekit.plugin import hookimpl
from framekit_plot._plots import plot, save_overview

__all__: list[str] = []


@hookimpl
def framekit_operations() -> dict[str, Callable[..., Any]]:
    return {"plot": plot, "save_overview": save_overview}
