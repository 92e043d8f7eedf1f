"""Finds the class behind a `type`: a built-in one, or a plugin's through its entry point.

Nothing is imported until a config names it, so a broken plugin troubles only its own users.
"""

import functools
import pkgutil
from collections.abc import Callable, Container, Mapping
from typing import Any

from ledbridge.ground.text import printable, quoted, suggestion


class UnusableType(Exception):
    """A `type` is unknown, or its plugin is broken. The message says why, and what to do."""


class Registry:
    def __init__(
        self,
        group: str,
        built_in: Mapping[str, str],
        vet: Callable[[Any], None],
        yielding: Container[str] = (),
    ) -> None:
        """`vet` raises TypeError for a class that does not meet the plugin interface.

        Each built-in type that is `yielding` gives way to a plugin of its name.
        """
        self._group = group
        self._built_in = built_in
        self._vet = vet
        # The search takes milliseconds, and a config may have a hundred lights.
        self._gives_way = functools.cache(lambda name: name in yielding and name in self._plugins())

    def names(self) -> list[str]:
        return list({**self._built_in, **self._plugins()})

    def load(self, name: str) -> Any:
        if name in self._built_in and not self._gives_way(name):
            return pkgutil.resolve_name(self._built_in[name])
        plugin = self._plugins().get(name)
        if plugin is None:
            raise UnusableType(f"there is no type {quoted(name)}; {suggestion(name, self.names())}")
        try:
            found = plugin.load()
            self._vet(found)
        except (Exception, SystemExit) as error:
            raise UnusableType(
                f"the plugin {quoted(name)} ({plugin.value}, from the package {plugin.dist.name}) "
                f"failed to load: {type(error).__name__}: {printable(str(error))}; "
                "repair or reinstall that package"
            ) from error
        return found

    def _plugins(self) -> dict[str, Any]:
        # This import is slow, and most configs never need it.
        from importlib.metadata import entry_points

        return {entry.name.lower(): entry for entry in entry_points(group=self._group)}
