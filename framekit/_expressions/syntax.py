"""Users' text as a syntax tree, within limits. Nothing here or downstream executes it."""

import ast
import warnings

from framekit._base.errors import InputError, excerpt

MAX_DEPTH = 200


def syntax_tree(text: str, what: str, max_length: int) -> ast.expr:
    if len(text) > max_length:
        raise InputError(f"the {what} has {len(text):,} characters; the limit is {max_length:,}")
    too_deep = InputError(f"the {what} is nested, or has terms in a row, over {MAX_DEPTH} deep")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(text.strip().replace("\n", " "), mode="eval").body
    except (RecursionError, MemoryError):
        raise too_deep from None
    except (SyntaxError, ValueError) as error:
        cause = getattr(error, "msg", str(error))
        if "too many nested" in cause:
            raise too_deep from None
        if "invalid decimal literal" in cause:
            cause = "write a product with *, as in 2*x"
        raise InputError(f"cannot read the {what} {excerpt(text)}: {cause}") from None
    level: list[ast.AST] = [tree]
    for _ in range(MAX_DEPTH):
        level = [child for node in level for child in ast.iter_child_nodes(node)]
        if not level:
            return tree
    raise too_deep
