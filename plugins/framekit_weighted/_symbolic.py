"""Derivatives of weights that are expressions."""

import ast

from framekit import InputError
from framekit.plugin import Expression
from framekit_weighted._concatenation import Weight

# The partial derivatives of each function, in terms of its arguments {0} and {1}.
_RULES = {
    "abs absolute fabs": ["sign({0})"],
    "sign floor ceil rint round trunc": ["0"],
    "sqrt": ["0.5 / sqrt({0})"],
    "cbrt": ["1 / (3 * cbrt({0})**2)"],
    "square": ["2 * {0}"],
    "exp expm1": ["exp({0})"],
    "exp2": ["log(2) * exp2({0})"],
    "log ln": ["1 / {0}"],
    "log2": ["1 / (log(2) * {0})"],
    "log10": ["1 / (log(10) * {0})"],
    "log1p": ["1 / (1 + {0})"],
    "sin": ["cos({0})"],
    "cos": ["-sin({0})"],
    "tan": ["1 / cos({0})**2"],
    "sinh": ["cosh({0})"],
    "cosh": ["sinh({0})"],
    "tanh": ["1 / cosh({0})**2"],
    "arcsin asin": ["1 / sqrt(1 - {0}**2)"],
    "arccos acos": ["-1 / sqrt(1 - {0}**2)"],
    "arctan atan": ["1 / (1 + {0}**2)"],
    "arcsinh asinh": ["1 / sqrt({0}**2 + 1)"],
    "arccosh acosh": ["1 / sqrt({0}**2 - 1)"],
    "arctanh atanh": ["1 / (1 - {0}**2)"],
    "arctan2 atan2": ["{1} / ({0}**2 + {1}**2)", "-{0} / ({0}**2 + {1}**2)"],
    "hypot": ["{0} / hypot({0}, {1})", "{1} / hypot({0}, {1})"],
    "power pow Pow": ["{1} * {0}**({1} - 1)", "log({0}) * {0}**{1}"],
    "maximum max": ["{0} >= {1}", "{0} < {1}"],
    "minimum min": ["{0} <= {1}", "{0} > {1}"],
    "heaviside": ["0", "0"],
    "where": ["0", "{0} != 0", "{0} == 0"],
    "xlogy": ["log({1})", "{0} / {1}"],
    "erf": ["2 / sqrt(pi) * exp(-{0}**2)"],
    "erfc": ["-2 / sqrt(pi) * exp(-{0}**2)"],
    "j0": ["-j1({0})"],
    "y0": ["-y1({0})"],
    "k0": ["-k1({0})"],
    "i0": ["i1({0})"],
    "j1": ["j0({0}) - j1({0}) / {0}"],
    "y1": ["y0({0}) - y1({0}) / {0}"],
    "k1": ["-k0({0}) - k1({0}) / {0}"],
    "i1": ["i0({0}) - i1({0}) / {0}"],
    "Add": ["1", "1"],
    "Sub": ["1", "-1"],
    "Mult": ["{1}", "{0}"],
    "Div": ["1 / {1}", "-{0} / {1}**2"],
    "USub": ["-1"],
    "UAdd": ["1"],
}
_PARTIALS = {name: partials for names, partials in _RULES.items() for name in names.split()}


def differentiate(weight: Weight, axis: int) -> Expression | None:
    """The weight's derivative away from its singular points, or None where that is zero."""
    if not callable(weight):
        return None
    if not isinstance(weight, Expression):
        raise InputError(
            "a weight that is a Python callable has no known derivative; "
            "give it as an expression, such as 'sqrt(1 - x)'"
        )
    text = _derivative(weight.tree, weight.variables[axis])
    return None if text == "0" else Expression(ast.unparse(ast.parse(text)))


def _derivative(node: ast.expr, variable: str) -> str:
    if not any(isinstance(each, ast.Name) and each.id == variable for each in ast.walk(node)):
        return "0"
    match node:
        case ast.Name():
            return "1"
        case ast.Compare() | ast.BoolOp() | ast.BinOp(op=ast.BitAnd() | ast.BitOr()):
            return "0"
        case ast.BinOp(left, op, right):
            name, operands = type(op).__name__, [left, right]
        case ast.UnaryOp(op, operand):
            name, operands = type(op).__name__, [operand]
        case ast.IfExp(test, body, orelse):
            name, operands = "where", [test, body, orelse]
        case ast.Call(callee, operands):
            name = ast.unparse(callee).rpartition(".")[2]
        case _:
            name = ast.unparse(node)
    if name not in _PARTIALS:
        raise InputError(f"no derivative is known for {name} in a weight; write it another way")
    texts = [f"({ast.unparse(operand)})" for operand in operands]
    slopes = [_derivative(operand, variable) for operand in operands]
    if name == "where":  # the branch not taken may be NaN, so it cannot be multiplied away
        return f"where({texts[0]}, {slopes[1]}, {slopes[2]})"
    partials = (partial.format(*texts) for partial in _PARTIALS[name])
    terms = [_product(*pair) for pair in zip(partials, slopes, strict=True) if "0" not in pair]
    return " + ".join(terms) or "0"


def _product(left: str, right: str) -> str:
    return " * ".join(f"({factor})" for factor in (left, right) if factor != "1") or "1"
