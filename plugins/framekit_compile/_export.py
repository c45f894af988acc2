"""A table as a C file."""

import math
import re
from collections.abc import Iterable
from functools import cache
from importlib import resources

import numpy as np

from framekit import Approximation, InputError
from framekit.plugin import (
    FEW_AXES,
    Array,
    names_of,
    reserve,
    usual_names,
)
from framekit_compile._blocks import DEGREES, powers
from framekit_compile._sides import table_of

_IDENTIFIER = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,62}")  # C99 keeps those that start with _
_DOUBLES_FOR_TEXT = 12  # the memory that one number takes while the file is written

_HEAD = "/* Tabulated by framekit. The result is NaN outside {box}. */\n\n#include <math.h>\n"
_FUNCTION = """\
double {name}({parameters});

double {name}({parameters})
{{
    static const double table[] = {{
{numbers}
    }};
    const double point[] = {{{arguments}}};
{body}
}}
"""
_PLAIN = "    return {lookup}(table, point);"
_SIDED = """\
    long code = 0, other;
    int k, side, differing, best = 0, fewest = {breaks} + 1;

    /* The signs of the breaks' own tables choose the side, and that has a table too. */
    for (k = 0; k < {breaks}; k++)
        code |= (long) ({lookup}(table + (long) table[3 + k], point) > 0) << k;
    for (side = 0; side < {sides}; side++) {{
        differing = 0;
        for (other = code ^ (long) table[3 + {breaks} + {sides} + side]; other; other >>= 1)
            differing += (int) (other & 1);
        if (differing < fewest) {{
            best = side;
            fewest = differing;
        }}
    }}
    return {lookup}(table + (long) table[3 + {breaks} + best], point);"""
_LOOKUP = """\
/* A table has each axis' range, an index, a tree of blocks, and the polynomials on their cells. */
static double {lookup}(const double *table, const double *point)
{{
    const double *node, *c;
    double t[{dimension}];
    long cell = 0, own, last;
    int k;

    for (k = 0; k < {dimension}; k++) {{
        const double *axis = table + 4 * k;
        if (!(axis[0] <= point[k] && point[k] <= axis[1]))
            return NAN;
        own = (long) ((point[k] - axis[0]) * axis[2]);
        last = (long) axis[3];
        cell = cell * (last + 1) + (own < last ? own : last);
    }}
    node = table + (long) table[4 * {dimension} + cell];
    while (node[0] >= 0)
        node = table + (long) node[2 + (point[(int) node[0]] >= node[1])];
    cell = 0;
    for (k = 0; k < {dimension}; k++) {{
        const double *axis = node + 2 + 3 * k;
        const double steps = (point[k] - axis[0]) * axis[1];
        own = (long) (steps < 0 ? 0 : steps < axis[2] ? steps : axis[2]);
        cell = cell * ((long) axis[2] + 1) + own;
        t[k] = steps - (double) own - 0.5;
    }}
    c = table + (long) node[1] + cell * {terms};
    return {polynomial};
}}
"""
_CHAIN = """\
/* A vector passes from axis to axis. Each run adds one entry of it, times a Chebyshev series, to an
   entry of the next vector. */
static double {lookup}(const double *table, const double *point)
{{
    double vectors[2][{width}], polynomials[{count} + 1], total;
    const double *at = table + 3;
    long k, runs;
    int axis;

    vectors[0][0] = polynomials[0] = 1;
    for (axis = 0; axis < {dimension}; axis++) {{
        const double *before = vectors[axis % 2];
        double *after = vectors[1 - axis % 2];

        if (!(at[0] <= point[axis] && point[axis] <= at[1]))
            return NAN;
        polynomials[1] = (point[axis] - at[0]) / (at[1] - at[0]) * 2 - 1;
        for (k = 2; k < (long) at[2]; k++)
            polynomials[k] = 2 * polynomials[1] * polynomials[k - 1] - polynomials[k - 2];
        for (k = 0; k < (long) at[3]; k++)
            after[k] = 0;
        for (runs = (long) at[4], at += 5; runs > 0; runs--) {{
            const double *own = polynomials + (long) at[2];
            const long count = (long) at[3];

            for (total = 0, k = 0; k < count; k++)
                total += at[4 + k] * own[k];
            after[(long) at[1]] += before[(long) at[0]] * total;
            at += 4 + count;
        }}
    }}
    return vectors[{dimension} % 2][0];
}}
"""
_LOCALS = {"table", "point", "values", "code", "other", "k", "side", "differing", "best", "fewest"}


def c_source(fit: Approximation, name: str) -> str:
    """Of the user's text, only the name and those of a box's axes enter it, as identifiers."""
    _check_name(name)
    box = " x ".join(f"[{float(low)}, {float(high)}]" for low, high in fit.domain.bounds)
    axes, lookup = _parameters(fit, name), f"{name}_lookup"
    tables = [table_of(each) for each in (fit if isinstance(fit, Iterable) else [fit])]
    head = _HEAD.format(box=box), _lookup(lookup, len(axes), tables)
    if not isinstance(fit, Iterable):
        return "\n".join([*head, _function(tables[0], axes, name, lookup)])
    parts = [_function(table, axes, f"{name}_{k}", lookup) for k, table in enumerate(tables)]
    parameters = "".join(f"double {axis}, " for axis in axes)
    whole = f"void {name}({parameters}double values[{len(parts)}])"
    calls = "".join(
        f"    values[{k}] = {name}_{k}({', '.join(axes)});\n" for k in range(len(parts))
    )
    return "\n".join([*head, *parts, f"{whole};\n", f"{whole}\n{{\n{calls}}}\n"])


def _lookup(lookup: str, dimension: int, tables: list[Array]) -> str:
    if dimension > FEW_AXES:
        width, count = np.max([table[1:3] for table in tables], axis=0).astype(int)
        return _CHAIN.format(lookup=lookup, dimension=dimension, width=width, count=count)
    polynomial, terms = _horner(0, 0, dimension, DEGREES[dimension - 1]), len(powers(dimension))
    return _LOOKUP.format(lookup=lookup, polynomial=polynomial, dimension=dimension, terms=terms)


def _parameters(fit: Approximation, function: str) -> list[str]:
    """The axes' names. One that C or this file has taken gets an underscore."""
    usual, parameters = usual_names(fit.domain.dimension), list[str]()
    for given, fallback in zip(names_of(fit.domain) or usual, usual, strict=True):
        name = given if _IDENTIFIER.fullmatch(given) else fallback
        is_callee = re.fullmatch(rf"{function}_(lookup|\d+)", name)
        while is_callee or name in _LOCALS or name in parameters or name in _taken():
            name, is_callee = name + "_", None
        parameters.append(name)
    return parameters


@cache
def _taken() -> frozenset[str]:
    _, *lines = resources.files(__package__).joinpath("_taken.txt").read_text("ascii").splitlines()
    return frozenset(" ".join(lines).split())


def _check_name(name: str) -> None:
    if not (isinstance(name, str) and _IDENTIFIER.fullmatch(name)):
        raise InputError(
            f"the name must be a C identifier of up to 63 characters that starts with a letter, "
            f"not {name!r:.70}"
        )
    # Under a library's name, either the fit or the library's function is silently replaced.
    if name in _taken():
        raise InputError(
            f"the name {name} is taken by C, a compiler or a C library; "
            f"choose another, such as fit_{name}"
        )


def _function(table: Array, axes: list[str], name: str, lookup: str) -> str:
    reserve(_DOUBLES_FOR_TEXT * len(table), "the C file")
    numbers, body = list(map(repr, table.tolist())), _SIDED if table[2] < 0 else _PLAIN
    return _FUNCTION.format(
        name=name,
        parameters=", ".join(f"double {axis}" for axis in axes),
        arguments=", ".join(axes),
        numbers=",\n".join(
            " " * 8 + ", ".join(numbers[k : k + 4]) for k in range(0, len(table), 4)
        ),
        body=body.format(lookup=lookup, breaks=int(table[0]), sides=int(table[1])),
    )


def _horner(first: int, axis: int, dimension: int, degree: int) -> str:
    text, inner = f"c[{first}]", dimension - axis
    for k in range(1, degree + 1 if inner else 0):
        term = _horner(first + math.comb(k + inner - 1, inner), axis + 1, dimension, k)
        text = f"({text} * t[{axis}]{chr(10) + ' ' * 8 if inner > 1 else ' '}+ {term})"
    return text
