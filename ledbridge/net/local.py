"""How commands find the bridges that run on this machine, whatever their `web` says.

Each bridge serves HTTP on an abstract Unix socket. Those belong to a network namespace, so a
container on the host's network shares them, and they need no folder. The kernel says who connects.

A health check comes this way twice a minute, so this module imports little, and not `http.client`.
"""

import contextlib
import json
import os
import re
import socket
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from ledbridge.ground.values import Address

_MOST_BRIDGES = 64
_INTRODUCTION_BYTES = 1 << 20
_ANSWER_BYTES = 1 << 26
_NOT_A_BRIDGE = (OSError, ValueError, LookupError, TypeError)


class Reply(NamedTuple):
    status: int
    body: bytes


class Door(NamedTuple):
    """The way to one bridge."""

    socket: str
    trusts_us: bool


class Held(NamedTuple):
    """A port or a file that a bridge has, and whether the part that has it works."""

    kind: Any
    what: "Address | str"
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


def ask(
    name: str, method: str, path: str, body: bytes, timeout: float, most: int = _ANSWER_BYTES
) -> Reply:
    """Raises OSError or ValueError. A reply to HTTP/1.0 has no chunks, and ends with its socket."""
    with socket.socket(socket.AF_UNIX) as link:
        link.settimeout(timeout)
        link.connect(f"\0{name}")
        head = f"{method} {path} HTTP/1.0\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n\r\n"
        link.sendall(head.encode() + body)
        with link.makefile("rb") as stream:
            first, blank_line, rest = stream.read(most).partition(b"\r\n\r\n")
    if not (blank_line and first.startswith(b"HTTP/")):
        raise ValueError("the reply is not HTTP")
    _version, status, *_ = first.split()
    return Reply(int(status), rest)


def _introductions(timeout: float) -> Iterator[tuple[str, Any]]:
    """The name of each bridge's socket, and what the bridge says of itself."""
    try:
        with open("/proc/net/unix", errors="replace") as table:
            names = set(re.findall(r" @(ledbridge-control-\w+)$", table.read(), re.MULTILINE))
    except OSError:
        return
    for name in sorted(names)[:_MOST_BRIDGES]:
        with contextlib.suppress(*_NOT_A_BRIDGE):
            yield (
                name,
                json.loads(ask(name, "GET", "/local", b"", timeout, _INTRODUCTION_BYTES).body),
            )


def door_of(config: str, timeout: float) -> Door | None:
    """The way to the bridge that runs this config, if one does."""
    if wanted := identity(config):
        for name, said in _introductions(timeout):
            with contextlib.suppress(*_NOT_A_BRIDGE):
                if said["identity"] == wanted:
                    return Door(name, said["trusted"])
    return None


def running(timeout: float = 4) -> list[Running]:
    from ledbridge.ground.values import Address  # This brings pydantic's core with it.

    found = []
    for name, said in _introductions(timeout):
        with contextlib.suppress(*_NOT_A_BRIDGE):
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
