"""The notation of derivatives. Each becomes an attribute, which Python's parser can read."""

import ast
import re
from collections.abc import Callable, Container, Sequence
from functools import reduce
from typing import TypeGuard

from framekit import InputError
from framekit.plugin import Expression

_PRIME = "\N{MODIFIER LETTER PRIME}"  # a letter to Python; those after it name the axes
_MARKS = ["'′\N{RIGHT SINGLE QUOTATION MARK}", '"″', "‴", "⁗"]
_PRIMES = {ord(m): f".{_PRIME}" * count for count, marks in enumerate(_MARKS, 1) for m in marks}
_MOST_NESTED = 4  # vector operations within one another, each of which copies its argument


def spelt(text: str) -> str:
    return re.sub(r"\blambda\b", "λ", text).replace("∞", "inf")


def shown(message: str) -> str:
    """In the user's notation again."""
    return re.sub(rf"\.{_PRIME}([xyz]+)", r"_\1", message).replace(f".{_PRIME}", "'")


def is_primed(tree: ast.AST) -> TypeGuard[ast.Attribute]:
    return isinstance(tree, ast.Attribute) and tree.attr.startswith(_PRIME)


def axes_of(tree: ast.Attribute) -> list[int]:
    return ["xyz".index(letter) for letter in tree.attr.removeprefix(_PRIME) or "x"]


def tree_of(text: str, variables: str, given: Container[str]) -> ast.expr:
    """With u′, u_xy, lap(u), div(a*grad(u)) and dot(grad(u), grad(v)) as derivatives on axes."""
    if len(variables) > 1 and text != text.translate(_PRIMES):
        raise InputError("a prime is for one variable; write u_x, lap(u) or div(a*grad(u))")
    text = re.sub(rf"\)_([{variables}]+)\b", rf").{_PRIME}\1", spelt(text).translate(_PRIMES))
    tree = Expression.syntax(text)
    if not re.search(r"_[xyz]|lap|div|grad", text):
        return tree

    def along(of: ast.expr, axes: str) -> ast.expr:
        return ast.Attribute(of, _PRIME + axes)

    def total(term: Callable[[str], ast.expr]) -> ast.expr:
        return reduce(lambda a, b: ast.BinOp(a, ast.Add(), b), map(term, variables))

    def read(tree: ast.expr, axis: str, depth: int) -> ast.expr:
        """`axis` picks the component of each vector."""
        if depth > _MOST_NESTED:
            raise InputError(f"lap, div and dot are nested over {_MOST_NESTED} deep")
        match tree:
            case ast.Name(name) if name not in given:
                found = re.fullmatch(rf"(\w+)_([{variables}]+)", name)
                return along(ast.Name(found[1]), found[2]) if found else tree
            case ast.Call(ast.Name("lap"), [of], []):
                return total(lambda own: along(read(of, "", depth + 1), 2 * own))
            case ast.Call(ast.Name("div"), [of], []):
                if not any(map(_is_vector, ast.walk(of))):
                    raise InputError("div takes a vector, such as a*grad(u) or [x*u, y*u]")
                return total(lambda own: along(read(of, own, depth + 1), own))
            case ast.Call(ast.Name("dot"), [first, second], []):
                product = ast.BinOp(first, ast.Mult(), second)
                return total(lambda own: read(product, own, depth + 1))
            case ast.Call(ast.Name("abs"), [of], []) if _is_vector(of):
                square = ast.Call(ast.Name("dot"), [of, of], [])
                return ast.Call(ast.Name("sqrt"), [read(square, "", depth)], [])
            case ast.Call(ast.Name("grad"), [of], []) if axis:
                return along(read(of, "", depth), axis)
            case ast.List(parts) | ast.Tuple(parts) if axis and len(parts) == len(variables):
                return read(parts[variables.index(axis)], "", depth)
            case ast.Call(ast.Name("grad")):
                raise InputError("grad(u) is a vector, which belongs inside div or dot")
        return with_operands(tree, lambda operand: read(operand, axis, depth))

    return read(tree, "" if len(variables) > 1 else "x", 0)


def _is_vector(tree: ast.AST) -> bool:
    is_gradient = isinstance(tree, ast.Call) and ast.unparse(tree.func) == "grad"
    return is_gradient or isinstance(tree, ast.List | ast.Tuple)


def name_of(tree: ast.AST) -> str:
    return tree.id if isinstance(tree, ast.Name) else ""


def are_named(trees: Sequence[ast.expr], names: str) -> bool:
    return list(map(name_of, trees)) == list(names)


def operands(tree: ast.expr) -> list[ast.expr]:
    found: list[ast.expr] = []

    def noted(operand: ast.expr) -> ast.expr:
        found.append(operand)
        return operand

    with_operands(tree, noted)
    return found


def with_operands(tree: ast.expr, change: Callable[[ast.expr], ast.expr]) -> ast.expr:
    """The same operation on changed operands."""
    match tree:
        case ast.BinOp(left, op, right):
            return ast.BinOp(change(left), op, change(right))
        case ast.UnaryOp(op, operand):
            return ast.UnaryOp(op, change(operand))
        case ast.BoolOp(op, operands):
            return ast.BoolOp(op, list(map(change, operands)))
        case ast.Compare(left, ops, others):
            return ast.Compare(change(left), ops, list(map(change, others)))
        case ast.IfExp(test, body, orelse):
            return ast.Call(ast.Name("where"), list(map(change, (test, body, orelse))), [])
        case ast.Attribute(of, attribute) if is_primed(tree):
            return ast.Attribute(change(of), attribute)
        case ast.Subscript(ast.Call() as call, index):
            return ast.Subscript(with_operands(call, change), index)
        case ast.Call(of, arguments, keywords):
            is_value = is_primed(of) or isinstance(of, ast.BinOp)
            return ast.Call(change(of) if is_value else of, list(map(change, arguments)), keywords)
    return tree
