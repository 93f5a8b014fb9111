"""Finds plugins and looks up what they add. One plugin's fault never stops another."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from typing import Any, Generic, TypeVar

import pluggy

from nfrel import hooks
from nfrel.errors import InputError, describe, unknown_name

DISABLE_VARIABLE = "NFREL_DISABLE_PLUGINS"

Item = TypeVar("Item")


@dataclass(frozen=True)
class Plugin:
    """One entry point of the group "nfrel"."""

    name: str
    package: str
    version: str
    manager: pluggy.PluginManager | None = None
    error: str = ""

    def __str__(self) -> str:
        return f"{self.name!r} (from {self.package})"


@cache
def plugins() -> tuple[Plugin, ...]:
    """Every installed plugin, nfrel's own first so that no other can take their names."""
    disabled = re.split(r"[,\s]+", os.environ.get(DISABLE_VARIABLE, ""))
    found = []
    for entry in entry_points(group="nfrel"):
        package, version = (entry.dist.name, entry.dist.version) if entry.dist else ("", "")
        manager, error = None, ""
        if entry.name not in disabled:
            # A manager each, since a shared hook call ends at the first plugin that raises.
            manager = pluggy.PluginManager("nfrel")
            manager.add_hookspecs(hooks)
            try:
                manager.register(entry.load(), entry.name)
                manager.check_pending()
            except (Exception, SystemExit) as caught:
                manager, error = None, describe(caught)
        found.append(Plugin(entry.name, package, version, manager, error))
    return tuple(sorted(found, key=lambda p: (p.package != "nfrel", p.package, p.name)))


def _key(name: str) -> str:
    return re.sub(r"[\s_-]+", "", name.casefold())


@dataclass(frozen=True)
class Contents(Generic[Item]):
    """What the plugins gave for one hook."""

    items: dict[str, Item]
    spellings: dict[str, str]
    owners: dict[str, Plugin]
    problems: list[tuple[Plugin, str]]


@dataclass(frozen=True)
class Catalogue(Generic[Item]):
    """Everything of one kind that plugins add, by name or alias, in any letter case."""

    kind: str
    hook: str
    item_type: type[Item]

    @property
    def contents(self) -> Contents[Item]:
        return _collect(self, plugins())

    def all(self) -> list[Item]:
        return list(self.contents.items.values())

    def __contains__(self, name: str) -> bool:
        return _key(name) in self.contents.spellings

    def get(self, wanted: str | Item) -> Item:
        """The item of that name; an item itself passes through."""
        if isinstance(wanted, self.item_type):
            return wanted
        if isinstance(wanted, type) and issubclass(wanted, self.item_type):
            raise InputError(f"{wanted.__name__} is a class. Pass {wanted.__name__}() instead.")
        if not isinstance(wanted, str):
            raise InputError(
                f"A {self.kind} is a name or an nfrel.{self.item_type.__name__}, not {wanted!r}."
            )
        if wanted not in self:
            error = unknown_name(self.kind, wanted, self.contents.items)
            raise InputError(" ".join([str(error), *self.problems()]))
        return self.contents.items[self.contents.spellings[_key(wanted)]]

    def problems(self, only: Plugin | None = None) -> list[str]:
        """A sentence for each plugin that did not load, or whose items were turned away."""
        broken = [(p, f"could not be loaded: {p.error}") for p in plugins() if p.error]
        return [
            f"The plugin {plugin} {problem.rstrip('.')}."
            for plugin, problem in broken + self.contents.problems
            if only in (None, plugin)
        ]


@cache
def _collect(catalogue: Catalogue[Item], installed: tuple[Plugin, ...]) -> Contents[Item]:
    contents: Contents[Item] = Contents({}, {}, {}, [])
    for plugin in installed:
        if plugin.manager is None:
            continue
        try:
            for items in getattr(plugin.manager.hook, catalogue.hook)():
                _admit(items, catalogue, plugin, contents)
        except (Exception, SystemExit) as error:
            contents.problems.append((plugin, f"failed in {catalogue.hook}: {describe(error)}"))
    return contents


def _admit(
    items: Iterable[Any], catalogue: Catalogue[Item], plugin: Plugin, contents: Contents[Item]
) -> None:
    for item in items:
        spellings = (getattr(item, "name", ""), *getattr(item, "aliases", ()))
        taken = [name for name in spellings if _key(name) in contents.spellings]
        if not isinstance(item, catalogue.item_type):
            problem = f"gave {item!r}, which is not an nfrel.{catalogue.item_type.__name__}"
            contents.problems.append((plugin, problem))
        elif not spellings[0]:
            contents.problems.append((plugin, f"gave a {type(item).__name__} that has no name"))
        elif taken:
            owner = contents.owners[contents.spellings[_key(taken[0])]]
            problem = (
                f"claims the {catalogue.kind} name {taken[0]!r}, which the plugin {owner} already "
                f"has and keeps. Rename one, or switch a plugin off with {DISABLE_VARIABLE}"
            )
            contents.problems.append((plugin, problem))
        else:
            contents.items[spellings[0]] = item
            contents.owners[spellings[0]] = plugin
            contents.spellings.update({_key(name): spellings[0] for name in spellings})
