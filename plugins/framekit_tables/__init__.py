"""Reads tables of numbers as people save them, for the command line."""

from framekit.plugin import Operations, hookimpl
from framekit_tables._read import read_data, read_points, read_table

__all__: list[str] = []


@hookimpl
def framekit_operations() -> Operations:
    return {"read_data": read_data, "read_points": read_points, "read_table": read_table}
