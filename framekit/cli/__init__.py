"""The `framekit` command."""

from framekit.cli._app import main

__all__ = ["main"]
