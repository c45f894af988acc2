"""Formulas in the coordinates, evaluated by walking their syntax tree."""

import ast
import math
import re
import unicodedata
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from attrs import field, frozen

from framekit._base.arrays import Array
from framekit._base.errors import InputError, excerpt, suggestion
from framekit._expressions.axes import LETTERS, NUMBERED
from framekit._expressions.syntax import syntax_tree

MAX_LENGTH = 10_000  # characters, so that any text is parsed or refused quickly

_CONSTANTS = {"pi": math.pi, "e": math.e}
_MODULES = {"np", "numpy", "math", "special", "scipy.special"}
_NUMPY = """abs absolute sign sqrt cbrt square exp exp2 expm1 log log2 log10 log1p sin cos tan sinh
    cosh tanh arcsin arccos arctan arctan2 arcsinh arccosh arctanh asin acos atan atan2 asinh acosh
    atanh hypot floor ceil rint trunc mod fmod fabs power pow minimum maximum heaviside conj
    logaddexp deg2rad rad2deg""".split()  # noqa: SIM905
_SPECIAL = """erf erfc erfcx erfi erfinv erfcinv dawsn wofz gamma gammaln loggamma rgamma digamma
    psi beta betainc gammainc gammaincc j0 j1 y0 y1 i0 i1 k0 k1 i0e i1e k0e k1e jv yv iv kv ive kve
    hankel1 hankel2 ellipk ellipe expi exp1 expit logit ndtr ndtri spence xlogy exprel struve
    voigt_profile""".split()  # noqa: SIM905
_OTHERS: dict[str, tuple[int, Callable[..., Any]]] = {
    "ln": (1, np.log),
    "min": (2, np.minimum),
    "max": (2, np.maximum),
    "real": (1, np.real),
    "imag": (1, np.imag),
    "angle": (1, np.angle),
    "sinc": (1, np.sinc),
    "round": (1, np.rint),
    "clip": (3, np.clip),
    "where": (3, np.where),
    "jn": (2, lambda n, x: _special("jv")(n, x)),
    "yn": (2, lambda n, x: _special("yv")(n, x)),
    "zeta": (1, lambda x: _special("zeta")(x)),
    "lambertw": (1, lambda x: np.real_if_close(_special("lambertw")(x))),
    "airyai": (1, lambda x: _special("airy")(x)[0]),
    "airybi": (1, lambda x: _special("airy")(x)[2]),
}
_TUPLES = {"airy": 4, "fresnel": 2, "sici": 2, "shichi": 2}  # indexed, as in airy(x)[0]
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: lambda base, exponent: base**exponent,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_LOGIC: dict[type, Callable[..., Any]] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.And: np.logical_and,
    ast.BitAnd: np.logical_and,
    ast.Or: np.logical_or,
    ast.BitOr: np.logical_or,
    ast.Not: np.logical_not,
    ast.Invert: np.logical_not,
}
_OPERATORS = _ARITHMETIC | _LOGIC
_TYPESET = str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*", "π": "pi"})
_AS_LETTERS = dict(zip(NUMBERED, LETTERS, strict=False))
_POSITIONS = *LETTERS, *NUMBERED[len(LETTERS) :]

_Formula = Callable[[tuple[Array, ...]], Any]


@frozen
class Expression:
    """A formula such as "exp(-x^2) * cos(pi*y)", called with one array for each variable.

    A condition is 1 where it holds and 0 elsewhere. x, y and z are also called x1, x2 and x3, and
    are followed by x4, x5, and so on.
    """

    text: str
    variables: tuple[str, ...] = LETTERS
    tree: ast.expr = field(init=False, eq=False, repr=False)
    _formula: _Formula = field(init=False, eq=False, repr=False)
    _arity: int = field(init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        tree = self.syntax(self.text)
        names = _names_in(tree)
        if self.variables == LETTERS and not names.isdisjoint(_AS_LETTERS):
            _rename(tree, _AS_LETTERS)
            names = _names_in(tree)
        used = [k + 1 for k, name in enumerate(self._arguments) if name in names]
        object.__setattr__(self, "tree", tree)
        object.__setattr__(self, "_arity", max(used, default=0))
        with np.errstate(all="ignore"):
            object.__setattr__(self, "_formula", self._formula_of(tree))

    def __call__(self, *coordinates: Any) -> Array:
        if len(coordinates) < self._arity:
            last = self._arguments[self._arity - 1]
            raise self._error(f"it uses {last}, but the domain is {len(coordinates)}-D")
        arrays = tuple(np.asarray(coordinate, dtype=float) for coordinate in coordinates)
        values = self._apply(self._formula, arrays)
        return np.asarray(values + np.zeros(np.broadcast_shapes(*(a.shape for a in arrays))))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.text, self.variables)

    @classmethod
    def of_named_axes(cls, text: str, names: tuple[str, ...]) -> "Expression":
        """A formula in these names, as the same one in x, y, z, x4, and so on."""
        if "lambda" in names:  # Python's parser keeps the word for itself
            text = re.sub(r"\blambda\b", "lambda_", text)
        spelt = ["lambda_" if name == "lambda" else name.translate(_TYPESET) for name in names]
        variables = tuple(unicodedata.normalize("NFKC", name) for name in spelt)
        tree = cls(text, variables).tree
        _rename(tree, dict(zip(variables, _POSITIONS, strict=False)))
        return cls(ast.unparse(tree))

    @property
    def is_constant(self) -> bool:
        return not self._arity

    def part(self, node: ast.expr) -> Callable[..., Any]:
        """A part of `tree`, as a function of an array for each variable."""
        formula = self._formula_of(node)
        return lambda *arrays: self._apply(formula, arrays)

    @staticmethod
    def syntax(text: str) -> ast.expr:
        """The tree of a text within the limits, whatever names it has."""
        return syntax_tree(text.translate(_TYPESET), "expression", MAX_LENGTH)

    @staticmethod
    def knows(name: str) -> bool:
        """Whether this is the name of a function or a constant."""
        return any(name in names for names in (_CONSTANTS, _NUMPY, _SPECIAL, _OTHERS, _TUPLES))

    @property
    def _arguments(self) -> tuple[str, ...]:
        return _POSITIONS if self.variables == LETTERS else self.variables

    def _formula_of(self, node: ast.expr) -> _Formula:
        match node:
            case ast.Name(id=name) if name in self._arguments:
                index = self._arguments.index(name)
                return lambda arrays: arrays[index]
            case ast.Name() | ast.Attribute():
                name = self._name(node)
                if name not in _CONSTANTS:
                    known = [*self.variables, *_CONSTANTS]
                    raise self._error(f"unknown name {name!r}; {suggestion(name, known)}")
                return self._constant(_CONSTANTS[name], node)
            case ast.Constant(value=int() | float() | complex() as number):
                return self._constant(number, node)
        function, operands = self._operation(node)
        is_condition, parts = _is_condition(node), []
        for operand in operands:  # a comprehension would double the recursion's depth
            parts.append(self._formula_of(operand))

        def formula(arrays: tuple[Array, ...]) -> Any:
            values = function(*[part(arrays) for part in parts])
            return values.astype(float) if is_condition else values  # booleans do not add up

        if all(hasattr(part, "constant") for part in parts):
            return self._constant(self._apply(formula, ()), node)
        return formula

    def _constant(self, number: Any, node: ast.expr) -> _Formula:
        # Every number is a double, so that no power can run away into a huge integer.
        try:
            value: Any = np.asarray(number + 0.0)[()]
        except OverflowError:
            value = np.inf
        if not np.isfinite(value):
            cause = "is not a number" if np.isnan(value) else "overflows: the limit is 1.8e308"
            raise self._error(f"{excerpt(ast.unparse(node), 30)} {cause}")

        def formula(arrays: tuple[Array, ...]) -> Any:
            return value

        formula.constant = True  # type: ignore[attr-defined]
        return formula

    def _operation(self, node: ast.expr) -> tuple[Callable[..., Any], list[ast.expr]]:
        match node:
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                if _is_condition(node) and not (_is_condition(left) and _is_condition(right)):
                    raise self._error("put each side of & and | in brackets, as in (x<1) & (y<1)")
                return _OPERATORS[type(op)], [left, right]
            case ast.UnaryOp(op, operand):
                return _OPERATORS[type(op)], [operand]
            case ast.BoolOp(op, operands):
                return lambda *values: reduce(_LOGIC[type(op)], values), operands
            case ast.Compare(left, ops, others) if all(type(op) in _LOGIC for op in ops):
                return lambda *values: _chain(ops, values), [left, *others]
            case ast.IfExp(test, body, orelse):
                return np.where, [test, body, orelse]
            case ast.Subscript(ast.Call(callee, [argument], []), ast.Constant(int(part))):
                name = self._name(callee)
                if part < _TUPLES.get(name, 0):
                    return lambda a: _special(name)(a)[part], [argument]
            case ast.Call(callee, arguments, []):
                return self._function(self._name(callee), len(arguments)), arguments
        raise self._error(f"{excerpt(ast.unparse(node), 30)} is not arithmetic")

    def _function(self, name: str, given: int) -> Callable[..., Any]:
        if name in _OTHERS:
            arity, function = _OTHERS[name]
        elif name in _NUMPY or name in _SPECIAL:
            ufunc = getattr(np, name) if name in _NUMPY else _special(name)
            arity, function = ufunc.nin, ufunc
        elif name in _TUPLES:
            raise self._error(f"{name} has several values; pick one, as in {name}(x)[0]")
        else:
            known = [*_NUMPY, *_SPECIAL, *_OTHERS]
            raise self._error(f"unknown function {name!r}; {suggestion(name, known)}")
        if given != arity:
            noun = "argument" if arity == 1 else "arguments"
            raise self._error(f"{name} takes {arity} {noun}, not {given}")
        return function

    def _name(self, node: ast.expr) -> str:
        if isinstance(node, ast.Name):
            return node.id
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) in _MODULES:
            return node.attr
        raise self._error(f"{excerpt(ast.unparse(node), 30)} is not a function or a constant")

    def _apply(self, formula: _Formula, arrays: tuple[Array, ...]) -> Any:
        try:
            with np.errstate(all="ignore"):
                return formula(arrays)
        except TypeError:
            raise self._error("a function that needs real numbers gets complex ones") from None

    def _error(self, cause: str) -> InputError:
        return InputError(f"in the expression {excerpt(self.text)}: {cause}")


def _names_in(tree: ast.expr) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def _rename(tree: ast.expr, names: dict[str, str]) -> None:
    """Variables alone: gamma may name an axis and still be a function."""
    nodes = list(ast.walk(tree))
    others = {node.func for node in nodes if isinstance(node, ast.Call)}
    others |= {node.value for node in nodes if isinstance(node, ast.Attribute)}
    for node in nodes:
        if isinstance(node, ast.Name) and node not in others:
            node.id = names.get(node.id, node.id)


def _special(name: str) -> Any:
    import scipy.special

    return getattr(scipy.special, name)


def _is_condition(node: ast.expr) -> bool:
    return isinstance(node, ast.Compare) or type(getattr(node, "op", None)) in _LOGIC


def _chain(ops: list[ast.cmpop], values: tuple[Any, ...]) -> Any:
    links = (_LOGIC[type(op)](*values[k : k + 2]) for k, op in enumerate(ops))
    return reduce(np.logical_and, links)
