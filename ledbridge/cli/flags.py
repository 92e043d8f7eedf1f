"""Reads a flag with one of the config's own parsers."""

from collections.abc import Callable
from typing import Any

from ledbridge.ground.errors import ConfigError
from ledbridge.ground.text import quoted


def flag(name: str, given: str | None, read: Callable[[str], Any]) -> Any:
    try:
        return None if given is None else read(given)
    except ValueError as error:
        raise ConfigError([f"--{name} is {quoted(given)}, but {error}"]) from None
