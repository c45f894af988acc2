"""What framekit raises or warns of. `ConvergenceError` holds a fit, so it is with the result."""

from collections.abc import Iterable
from difflib import get_close_matches


class FramekitError(Exception):
    """The base of every error that a user can cause."""


class InputError(FramekitError, ValueError):
    """An argument, spec, expression or file cannot be used."""


class DomainError(InputError):
    """A domain is not valid, or a point lies outside it."""


class MemoryLimitError(FramekitError):
    """The work would need more memory than the limit allows."""


class BudgetError(InputError):
    """The work would need more values of f than `max_evaluations` allows."""


class FramekitWarning(UserWarning):
    """The work went on, but there is something to know about its result."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: its nearest matches, or the choices."""
    choices = sorted(known)
    if near := get_close_matches(name.lower(), choices, n=3):
        return f"did you mean {' or '.join(near)}?"
    return f"choose from {', '.join(choices)}" if choices else "none is installed"


def excerpt(value: object, length: int = 60) -> str:
    """A user's value, quoted on one short line."""
    text = " ".join(repr(value).split())
    return text if len(text) <= length else text[: length - 3] + "..."
