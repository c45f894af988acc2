"""Finds plugins through their entry points, and keeps what they offer."""

import inspect
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, NamedTuple

import pluggy

from framekit._base.errors import FramekitWarning, InputError, suggestion
from framekit._registry.component import Component

KINDS = ("domain", "dictionary", "sampler", "solver", "criterion", "strategy")
BUILT_IN: list[type[Component]] = []  # the kernel's own components add themselves

hookimpl = pluggy.HookimplMarker("framekit")
_hookspec = pluggy.HookspecMarker("framekit")


class Hooks:
    """What a plugin may implement."""

    @_hookspec
    def framekit_components(self) -> Iterable[type[Component]]:
        """The component classes that the plugin adds."""
        raise NotImplementedError

    @_hookspec
    def framekit_operations(self) -> Mapping[str, Callable[..., Any]]:
        """The functions behind calls that the kernel only declares, such as `roots`, by name."""
        raise NotImplementedError


class Entry(NamedTuple):
    offer: Any
    plugin: str


class Registry:
    def __init__(self) -> None:
        self.entries: dict[str, dict[str, Entry]] = {kind: {} for kind in (*KINDS, "operation")}

    def load(self, entry_point: EntryPoint) -> None:
        """Add one plugin. Its faults are reported under its name and stay its own."""
        try:
            offers = self._offers(entry_point.load(), entry_point.name)
        except (Exception, SystemExit) as error:
            _warn(f"plugin {entry_point.name!r} failed to load: {type(error).__name__}: {error}")
            return
        for kind, name, offer in offers:
            holder = self.entries[kind].setdefault(name, Entry(offer, entry_point.name))
            if holder.offer is not offer:
                _warn(
                    f"the {kind} {name!r} of plugin {entry_point.name!r} is left out: "
                    f"plugin {holder.plugin!r} already has that name"
                )

    def _offers(self, plugin: object, name: str) -> list[tuple[str, str, Any]]:
        # A manager for each plugin shows whose the hooks are, and keeps a faulty one to itself.
        manager = pluggy.PluginManager("framekit")
        manager.add_hookspecs(Hooks)
        manager.register(plugin, name)
        manager.check_pending()
        classes = [each for found in manager.hook.framekit_components() for each in found]
        operations = manager.hook.framekit_operations()
        for each in classes:
            if not (inspect.isclass(each) and issubclass(each, Component) and each.kind in KINDS):
                raise TypeError(f"{each!r} is not a component class")
        return [(each.kind, each.name, each) for each in classes] + [
            ("operation", *item) for found in operations for item in found.items()
        ]


@cache
def registry() -> Registry:
    found = Registry()
    for each in BUILT_IN:
        found.entries[each.kind][each.name] = Entry(each, "framekit")
    setting = os.environ.get("FRAMEKIT_DISABLE_PLUGINS", "")
    disabled = {name.strip().removeprefix("framekit_") for name in setting.split(",")}
    # The names in framekit's own distribution come first, so that no install can replace them.
    for entry_point in sorted(entry_points(group="framekit"), key=_precedence):
        if entry_point.name.removeprefix("framekit_") not in disabled:
            found.load(entry_point)
    return found


def component_class(kind: str, name: str) -> type[Component]:
    entries = registry().entries[kind]
    if name not in entries:
        raise InputError(
            f"unknown {kind} {name!r}: no installed and enabled plugin provides it; "
            + suggestion(name, entries)
        )
    found: type[Component] = entries[name].offer
    return found


def is_enabled(*classes: type[Component]) -> bool:
    """Whether all are registered. A disabled plugin still imports, but must stay out of fits."""
    return all(each.name in registry().entries[each.kind] for each in classes)


def check_enabled(*classes: type[Component]) -> None:
    """Raise the `InputError` that a spec would, unless all are registered."""
    for each in classes:
        component_class(each.kind, each.name)


def operation(name: str) -> Callable[..., Any]:
    """The function that a plugin offers under this name."""
    entries = registry().entries["operation"]
    if name not in entries:
        raise InputError(f"no plugin provides {name}; check FRAMEKIT_DISABLE_PLUGINS")
    found: Callable[..., Any] = entries[name].offer
    return found


class OperationsByName:
    """`operation` as a mapping, since a mapping's keys can each have a type."""

    def __getitem__(self, name: str) -> Callable[..., Any]:
        return operation(name)


def bidders(kind: str, subject: Any, favour: Callable[[type], float] | None = None) -> list[Any]:
    """The registered classes that bid for the subject, the highest bid times any favour first."""
    bids = {}
    for offer, plugin in registry().entries[kind].values():
        try:
            if (bid := offer.suits(subject) * (favour(offer) if favour else 1)) > 0:
                bids[offer] = bid
        except Exception as error:
            _warn(f"plugin {plugin!r} failed to bid for the {kind}: {error!r}")
    if not bids:
        raise InputError(
            f"no enabled {kind} suits this problem; name one, or check FRAMEKIT_DISABLE_PLUGINS"
        )
    return sorted(bids, key=bids.__getitem__, reverse=True)


def choose(kind: str, subject: Any, favour: Callable[[type], float] | None = None) -> Any:
    """`auto`: the component with the highest bid."""
    return bidders(kind, subject, favour)[0]()


def _precedence(entry_point: EntryPoint) -> tuple[bool, str]:
    return _distribution_name(entry_point.dist) != "framekit-approx", entry_point.name


@cache
def _distribution_name(distribution: Any) -> str:
    return str(getattr(distribution, "name", ""))


def _warn(message: str) -> None:
    warnings.warn(message, FramekitWarning, stacklevel=2)
