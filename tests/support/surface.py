"""Everything that a program can be written against, as plain data.

Run as a program under a release, it prints that release's record for tests/released.
"""

import importlib
import inspect
import json
import re
from importlib.metadata import entry_points

import typer.main

from framekit.cli._app import app

MODULES = [
    "framekit",
    "framekit.cli",
    "framekit.plugin",
    "framekit.testing",
    "framekit_equations",
    "framekit_toolkit",
]


def parameters(function):
    """Each parameter's name, kind and default, in order."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [each.name, each.kind.name, None if each.default is each.empty else _text(each.default)]
        for each in found
    ]


def _text(value):
    return re.sub(r" at 0x\w+", "", repr(value))


def _is_ours(thing):
    return getattr(thing, "__module__", "").startswith("framekit")


def _members(cls):
    for base in filter(_is_ours, reversed(cls.__mro__)):
        for name in {*vars(base), *vars(base).get("__annotations__", ())}:
            is_operator = name.startswith("__") and name.strip("_") in OPERATORS
            if is_operator or not name.startswith("_"):
                member = getattr(cls, name, None)
                yield name, parameters(member) if inspect.isroutine(member) else None


OPERATORS = {"call", "or", "and", "add", "radd", "sub", "rsub", "neg", "mul", "rmul", "truediv"}
OPERATORS |= {"matmul", "rmatmul", "pow", "len", "iter", "getitem", "array"}


def surface():
    plugins = [each.value for each in entry_points(group="framekit")]
    found = {"names": {}, "fields": {}, "components": {}, "commands": {}}
    for module in map(importlib.import_module, sorted(MODULES + plugins)):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            found["names"][path] = parameters(thing) if _is_ours(thing) else None
            if inspect.isclass(thing):
                found["names"] |= {
                    f"{path}.{k}": v for k, v in sorted(dict(_members(thing)).items())
                }
            if hasattr(thing, "_fields"):
                found["fields"][path] = list(thing._fields)
        for component in getattr(module, "framekit_components", list)():
            found["components"][f"{component.kind} {component.name}"] = parameters(component)
        for name in getattr(module, "framekit_operations", dict)():
            found["names"][f"operation {name}"] = parameters(module.framekit_operations()[name])
    found["plugins"] = sorted(each.name for each in entry_points(group="framekit"))
    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        found["commands"][name] = [flag for each in command.params for flag in each.opts]
    return found


if __name__ == "__main__":
    sections = [
        f' "{title}": ' + json.dumps(items)
        if isinstance(items, list)
        else f' "{title}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in items.items())
        + "\n }"
        for title, items in surface().items()
    ]
    print("{\n" + ",\n".join(sections) + "\n}")
