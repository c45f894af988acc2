"""Users' text as a syntax tree, within limits. Nothing here or downstream executes it."""

import ast
import re

from framekit._base.errors import InputError, excerpt
from framekit._base.threads import fork_safe_lock

MAX_DEPTH = 200  # well within Python's limit on recursion

_PARSING = fork_safe_lock()  # early releases of Python 3.11 share the parser's state among threads
_KEYWORD = "if|else|and|or|not|in|is|for"
_IS_PATH = r"(?=[a-z]:\\|[^'\"]*\.(?:(?:geo)?json|[ct]sv|txt|dat|xlsx|npy)['\"])"
_PATH = rf"(?<!\w)(['\"])(?i:{_IS_PATH})(?:(?!\1).)*+\1"
_STRING = r"(['\"])(?:\\.|(?!\2)[^\\])*+\2"
_NUMBER = rf"(?<![\w.])\.?\d[\d_.]*+(?:[eE][+-]?\d+)?+j?(?={_KEYWORD})"
_LITERAL = re.compile(f"{_PATH}|{_STRING}|{_NUMBER}")
_ESCAPE = re.compile(r"\\([\\'\"nrtxuU]?)")


def syntax_tree(text: str, what: str, max_length: int) -> ast.expr:
    if len(text) > max_length:
        raise InputError(f"the {what} has {len(text):,} characters; the limit is {max_length:,}")
    too_deep = InputError(f"the {what} is nested, or has terms in a row, over {MAX_DEPTH} deep")
    try:
        source = text.strip().replace("\n", " ")
        if "\\" in source or re.search(rf"[\d.j](?:{_KEYWORD})", source):
            source = _LITERAL.sub(_mended, source)
        with _PARSING:
            tree = ast.parse(source, mode="eval").body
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


def _mended(literal: re.Match[str]) -> str:
    """A literal that Python reads without a warning. In a path, a backslash is itself."""
    text = literal[0]
    if literal[1] and "\\" in text.replace("\\\\", ""):
        return text.replace("\\", "\\\\")
    if literal[2] and not literal.string.endswith(("r", "R"), 0, literal.start()):
        return _ESCAPE.sub(lambda found: found[0] if found[1] else "\\\\", text)
    is_number = not literal[1] and not literal[2]
    return text + " " if is_number else text
