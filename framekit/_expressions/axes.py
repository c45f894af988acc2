"""What the axes are called."""

from collections.abc import Iterable

from framekit._base.errors import DomainError, excerpt

MOST_AXES = 32
LETTERS = "x", "y", "z"
NUMBERED = tuple(f"x{number}" for number in range(1, MOST_AXES + 1))
_OPERATORS = {"and", "or", "not", "if", "else"}


def usual_names(dimension: int) -> tuple[str, ...]:
    """Those of axes that were given none."""
    return LETTERS[:dimension] if dimension <= len(LETTERS) else NUMBERED[:dimension]


def check_names(names: Iterable[object], dimension: int) -> tuple[str, ...]:
    """One for each axis, or none. Each must be fit to stand in a formula."""
    checked = []
    for name in [names] if isinstance(names, str) else names:
        if not (isinstance(name, str) and name.isidentifier()) or name in _OPERATORS:
            raise DomainError(
                f"{excerpt(name)} cannot name an axis; use a word of letters, digits and "
                "underscores, such as T or flow_rate"
            )
        checked.append(str(name))
    if len(checked) not in (0, dimension) or len(set(checked)) < len(checked):
        raise DomainError(f"a box with {dimension} side(s) needs as many different names")
    return tuple(checked)
