"""What is checked of every component."""

import pickle
from typing import Any

import attrs
import numpy as np

from framekit import InputError, create
from framekit._base.arrays import Array, norm
from framekit._registry.component import Component, options_of, spec_of
from framekit._registry.plugins import registry


def require(condition: object, breach: str) -> None:
    if not condition:  # an assert statement would vanish under python -O
        raise AssertionError(breach)


def require_close(found: Any, expected: Array, tolerance: float, breach: str) -> None:
    require(np.shape(found) == expected.shape, f"{breach}: its shape is {np.shape(found)}")
    require(norm((found - expected).ravel()) <= tolerance * norm(expected.ravel()), breach)


def checked_component(kind: str, spec: Any) -> Any:
    component = create(kind, spec)
    require(getattr(component, "name", "").isidentifier(), "it needs a name that is an identifier")
    require(type(component).__doc__, "it needs a docstring, whose first line is its summary")
    require(attrs.has(type(component)), "it must be an attrs class")
    for field in attrs.fields(type(component)):
        try:
            setattr(component, field.name, getattr(component, field.name))
        except AttributeError:
            continue
        raise AssertionError("it must be frozen")
    try:
        text = spec_of(component, exact=True)
    except InputError:  # it holds a Python callable, so it has no spec and need not pickle
        return component
    require(pickle.loads(pickle.dumps(component)) == component, "it must survive pickling")
    if _is_registered(component):
        require(create(kind, text) == component, f"its spec, {text}, must rebuild it")
    return component


def _is_registered(value: Any) -> bool:
    """Whether specs know a component, and any that it holds, by name."""
    if isinstance(value, tuple):
        return all(map(_is_registered, value))
    if not isinstance(value, Component):
        return True
    entry = registry().entries[value.kind].get(value.name)
    held = tuple(getattr(value, option) for option in options_of(type(value)))
    return entry is not None and entry.offer is type(value) and _is_registered(held)
