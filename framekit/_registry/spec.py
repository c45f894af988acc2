"""Turns a spec such as `tensor(fourier, chebyshev(box=(0, 1)))` into a component."""

import ast
import inspect
import math
import os
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from framekit._base.errors import FramekitError, InputError, excerpt, suggestion
from framekit._expressions.axes import MOST_AXES
from framekit._expressions.expression import Expression
from framekit._expressions.syntax import syntax_tree
from framekit._registry.component import Component, options_of
from framekit._registry.plugins import KINDS, component_class, registry

MAX_LENGTH = 20_000_000  # a saved polygon spells out its vertices

_SET_OPERATIONS = {ast.BitOr: "union", ast.BitAnd: "intersection", ast.Sub: "difference"}
_CACHED = 200  # characters; longer specs are seldom parsed twice


def create(kind: str, spec: Any) -> Any:
    """Make the component that a spec names.

    Parameters
    ----------
    kind : str
        "domain", "dictionary", "sampler", "solver", "criterion" or "strategy".
    spec : str, component or class
        A name with its options in call syntax, which is parsed and never executed. An instance is
        returned as it is. A domain may also be its intervals, a dict of them by name, or the path
        of an outline.

    Returns
    -------
    Component

    Examples
    --------
    >>> import framekit as fk
    >>> fk.create("domain", "box((0, 2), (0, 2)) - box((1, 2), (1, 2))").bounds
    ((0.0, 2.0), (0.0, 2.0))
    """
    if kind not in KINDS:
        raise InputError(f"unknown kind {kind!r}; {suggestion(kind, KINDS)}")
    if isinstance(spec, str):
        return parse(kind, spec)
    if isinstance(spec, Component):
        if spec.kind == kind:
            return spec
        raise InputError(f"expected a {kind}, but {spec.name} is a {spec.kind}")
    if isinstance(spec, type) and issubclass(spec, Component):
        return create(kind, _build(spec, [], {}))
    if kind == "domain" and isinstance(spec, os.PathLike):
        return _build(component_class("domain", "polygon"), [spec], {})
    if kind == "domain" and isinstance(spec, Mapping):
        return _build(component_class("domain", "box"), list(spec.values()), {"names": tuple(spec)})
    if kind == "domain" and _is_sequence(spec):
        sides = _sides(spec)
        endless = len(sides) == 1 and any(map(_is_infinite, sides[0]))
        return component_class("domain", "unbounded" if endless else "box")(*sides)
    raise InputError(f"{excerpt(spec)} is not a {kind}; give a spec or an instance")


def parse(kind: str, text: str, *, may_read_files: bool = True) -> Any:
    if text.isidentifier():
        return _build(component_class(kind, text), [], {})
    tree = _short_tree(text, kind) if len(text) < _CACHED else _tree(text, kind)
    value = _Reader(kind, may_read_files).value(tree)
    if isinstance(value, str):
        raise InputError(f"{excerpt(text)} is not a {kind}; leave out the inner quotes")
    return create(kind, value)


def _tree(text: str, kind: str) -> ast.expr:
    return syntax_tree(text.replace("−", "-"), f"{kind} spec", MAX_LENGTH)


_short_tree = lru_cache(maxsize=64)(_tree)


def _sides(spec: Any) -> Any:
    spec = np.asanyarray(spec).tolist() if hasattr(spec, "__array__") else spec
    nested = len(spec) > 0 and all(map(_is_sequence, spec))
    return spec if nested else [spec]


def _is_sequence(value: Any) -> bool:
    return hasattr(value, "__len__") and getattr(value, "shape", None) != ()


def _is_infinite(end: Any) -> bool:
    """In whichever type of number. What is no number is left for the domain to refuse."""
    try:
        return math.isinf(end)
    except (TypeError, ValueError, OverflowError):
        return False


class _Reader:
    def __init__(self, kind: str, may_read_files: bool) -> None:
        self.kind = kind
        self.may_read_files = may_read_files

    def value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=None | str() | int() | float() | complex() as constant):
                return constant
            case ast.UnaryOp(ast.USub(), ast.Constant(value=int() | float() as number)):
                return -number
            case ast.List(items) | ast.Tuple(items):
                return tuple(map(self.value, items))
            case ast.BinOp(ast.List([side]), ast.Mult(), ast.Constant(int(count))):
                if count > MOST_AXES:
                    raise InputError(f"a box has 1 to {MOST_AXES} sides (low, high), not {count}")
                return (self.value(side),) * count
            case ast.Dict(keys, sides) if keys and all(keys):
                names = tuple(self._name(key) for key in keys)
                box = component_class("domain", "box")
                return _build(box, list(map(self.value, sides)), {"names": names})
            case ast.Name(id="inf" | "nan") | ast.UnaryOp(
                ast.USub() | ast.UAdd(), ast.Name(id="inf")
            ):
                return float(ast.unparse(node))
            case ast.BinOp(left, op, right) if type(op) in _SET_OPERATIONS and self._is_set(left):
                operands = [self._domain(left), self._domain(right)]
                return _build(component_class("domain", _SET_OPERATIONS[type(op)]), operands, {})
            case ast.Name(id=name) if not self._is_number(node):
                return _build(self._class(name), [], {})
            case ast.Call(ast.Name(id=name), arguments, keywords) if not self._is_number(node):
                options = {str(keyword.arg): self.value(keyword.value) for keyword in keywords}
                return self._call(self._class(name), list(map(self.value, arguments)), options)
        if any(isinstance(each, ast.Name) and each.id in set("xyzk") for each in ast.walk(node)):
            raise InputError(f"put the formula in quotes: {excerpt(ast.unparse(node))}")
        return Expression(ast.unparse(node), variables=())().item()

    def _name(self, key: Any) -> Any:
        """A shell may have taken its quotes."""
        return key.id if isinstance(key, ast.Name) else self.value(key)

    def _call(self, found: type[Component], arguments: list[Any], options: dict[str, Any]) -> Any:
        given = dict(zip(options_of(found), arguments, strict=False)) | options
        if not self.may_read_files and any(
            isinstance(given.get(name), str) for name in found.file_options
        ):
            raise InputError(f"{found.name} refers to another file, which a saved fit may not do")
        return _build(found, arguments, options)

    def _domain(self, node: ast.expr) -> Any:
        value = self.value(node)
        if isinstance(value, str):
            raise InputError(f"{excerpt(value)} is not a domain; leave out its quotes")
        return create("domain", value)

    def _class(self, name: str) -> type[Component]:
        kinds = [kind for kind in (self.kind, *KINDS) if name in registry().entries[kind]]
        return component_class(kinds[0] if kinds else self.kind, name)

    def _is_set(self, node: ast.expr) -> bool:
        while isinstance(node, ast.BinOp):
            node = node.left
        if isinstance(node, ast.Name | ast.Call):
            return not self._is_number(node)
        return isinstance(node, ast.List | ast.Tuple | ast.Dict)

    @staticmethod
    def _is_number(node: ast.expr) -> bool:
        """Whether a name or call is mathematics, like pi or sqrt(2), rather than a component."""
        callee = node.func if isinstance(node, ast.Call) else node
        if not isinstance(callee, ast.Name):
            return True
        registered = any(callee.id in registry().entries[kind] for kind in KINDS)
        return not registered and (Expression.knows(callee.id) or callee.id in set("xyzk"))


def _build(found: type[Component], arguments: list[Any], options: dict[str, Any]) -> Any:
    valid = options_of(found)
    for name in options:
        if name not in valid:
            known = f"its options are {', '.join(valid)}" if valid else "it takes none"
            raise InputError(f"{found.name} has no option {name!r}; {known}")
    try:
        return found(*arguments, **options)
    except FramekitError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        cause = str(error)
        try:
            inspect.signature(found).bind(*arguments, **options)
        except TypeError as mismatch:
            cause = f"{mismatch}; its options are {', '.join(valid) or 'none'}"
        raise InputError(f"cannot make the {found.kind} {found.name}: {cause}") from error
