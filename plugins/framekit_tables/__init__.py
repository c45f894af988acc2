"""Reads tables of numbers as people save them, for the command line."""

from collections.abc import Callable
from typing import Any

from framekit.plugin import hookimpl
from framekit_tables._columns import read_data, read_points

__all__: list[str] = []


@hookimpl
def framekit_operations() -> dict[str, Callable[..., Any]]:
    return {"read_data": read_data, "read_points": read_points}
