"""What all components share: a name, checked options, and a spec that rebuilds them."""

import inspect
import math
from abc import ABC
from collections.abc import Callable, Mapping
from functools import cache
from numbers import Integral, Real
from typing import Any, ClassVar, TypeGuard, TypeVar

import numpy as np

from framekit._base.errors import InputError, excerpt
from framekit._expressions.expression import Expression

T = TypeVar("T")


class Component(ABC):
    """A frozen attrs class that stores each argument under the argument's name.

    The first line of its docstring is its summary in `framekit list`.
    """

    kind: ClassVar[str]
    name: ClassVar[str]
    file_options: ClassVar[tuple[str, ...]] = ()
    """Options that take a string as a path to read. Loading a saved fit refuses such strings."""

    @classmethod
    def suits(cls, subject: Any) -> float:
        """A bid for `auto`: the highest wins, and zero never does.

        The subject is the domain for a dictionary, the system for a solver, and else the problem.
        """
        return 0.0

    def __str__(self) -> str:
        return spec_of(self)


@cache
def options_of(component: type) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(component).parameters


def spec_of(value: object, *, exact: bool = False) -> str:
    """The text that parses back to `value`; with `exact`, an error where there is none."""
    match value:
        case Component():
            arguments = []
            for name, option in options_of(type(value)).items():
                held = getattr(value, name)
                if option.kind is option.VAR_POSITIONAL:
                    arguments += [spec_of(item, exact=exact) for item in held]
                elif option.default is option.empty and option.kind is not option.KEYWORD_ONLY:
                    arguments.append(spec_of(held, exact=exact))
                elif isinstance(held, np.ndarray) or held != option.default:
                    arguments.append(f"{name}={spec_of(held, exact=exact)}")
            label = getattr(value, "name", type(value).__name__)
            return f"{label}({', '.join(arguments)})" if arguments else label
        case np.ndarray() | np.generic():
            return spec_of(value.tolist(), exact=exact)
        case None | int() | float() | complex() | str():
            return repr(value)
        case tuple() | list():
            items = [spec_of(item, exact=exact) for item in value]
            return f"({items[0]},)" if len(items) == 1 else f"({', '.join(items)})"
        case Expression():
            return repr(value.text)
    label = getattr(value, "__name__", type(value).__name__)
    if exact:
        raise InputError(
            f"the Python object {label} cannot be saved; "
            "give an expression in its place, such as 'sqrt(1 - x)'"
        )
    return f"<{label}>"


def supports(thing: object, protocol: Callable[..., T]) -> TypeGuard[T]:
    """Whether `thing` has the methods of an optional protocol."""
    candidate: Any = type(thing)
    return _has_methods(candidate, protocol)


@cache
def _has_methods(candidate: type, protocol: type) -> bool:
    # isinstance does the same for a runtime protocol, at a cost that shows in a small fit.
    return all(hasattr(candidate, name) for name in vars(protocol) if not name.startswith("_"))


def check_number(
    name: str, value: Any, *, above: float | None = None, least: float | None = None
) -> float:
    """`value` as a finite float within its limit, or an error that names the option."""
    is_real = isinstance(value, float | Real) and not isinstance(value, bool)
    if not (is_real and abs(value) < 1e308):
        raise InputError(f"{name} must be a finite number, not {excerpt(value)}")
    number = float(value)
    if above is not None and number <= above:
        limit = "positive" if above == 0 else f"above {above:g}"
        raise InputError(f"{name} must be {limit}, not {number:g}")
    if least is not None and number < least:
        raise InputError(f"{name} must be at least {least:g}, not {number:g}")
    return number


def check_count(name: str, value: Any, *, least: int = 1) -> int:
    """`value` as a whole number of at least `least`, or an error that names the option."""
    whole = isinstance(value, int | Integral) or (
        isinstance(value, float) and math.isfinite(value) and value.is_integer()
    )
    if isinstance(value, bool) or not whole or value < least:
        raise InputError(f"{name} must be a whole number from {least} up, not {excerpt(value)}")
    return int(value)
