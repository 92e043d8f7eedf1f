"""How commands find the bridges that run on this machine, whatever their `web` says.

Each bridge serves HTTP on an abstract Unix socket. Those belong to a network namespace, so a
container on the host's network shares them, and they need no folder. The kernel says who connects.
"""

import contextlib
import http.client
import json
import os
import re
import socket
from typing import Any, NamedTuple

from ledbridge.ground.values import Address

_MOST_BRIDGES = 64
_ANSWER_BYTES = 1 << 20


class LocalConnection(http.client.HTTPConnection):
    def __init__(self, name: str, timeout: float) -> None:
        super().__init__("localhost", timeout=timeout)
        self._name = name

    def connect(self) -> None:
        self.sock = socket.socket(socket.AF_UNIX)
        self.sock.settimeout(self.timeout)
        self.sock.connect(f"\0{self._name}")


class Held(NamedTuple):
    """A port or a file that a bridge has, and whether the part that has it works."""

    kind: Any
    what: Address | str
    works: bool


class Running(NamedTuple):
    socket: str
    config: str  # This is the path as the bridge sees it.
    identity: str | None
    trusts_us: bool
    held: list[Held]
    relays: list[str]  # These are the lines of the relays that work.


def identity(config: str) -> str | None:
    """The same for one file inside and outside a container, and after an editor replaces it."""
    folder, name = os.path.split(os.path.realpath(config))
    try:
        found = os.stat(folder)
    except OSError:
        return None
    return f"{found.st_dev}:{found.st_ino}/{name}"


def running(timeout: float = 4) -> list[Running]:
    try:
        with open("/proc/net/unix", errors="replace") as table:
            names = set(re.findall(r" @(ledbridge-control-\w+)$", table.read(), re.MULTILINE))
    except OSError:
        return []
    found = []
    for name in sorted(names)[:_MOST_BRIDGES]:
        with (
            contextlib.suppress(
                OSError, ValueError, LookupError, TypeError, http.client.HTTPException
            ),
            contextlib.closing(LocalConnection(name, timeout)) as link,
        ):
            link.request("GET", "/local")
            said = json.loads(link.getresponse().read(_ANSWER_BYTES))
            held = [
                Held(kind, what if kind == "file" else Address(*what), works)
                for kind, what, works in said["held"]
            ]
            found.append(
                Running(
                    name,
                    str(said["config"]),
                    said["identity"],
                    said["trusted"],
                    held,
                    said["relays"],
                )
            )
    return found
