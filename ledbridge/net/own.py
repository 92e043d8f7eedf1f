"""The sockets that this bridge sends from, so that it never takes its own packets."""

import functools
import math
import time
from collections import deque

from ledbridge.net.names import is_this_machine

# A closed port stays ours for this long, as its last packets may still wait in a socket.
_LINGER_SECONDS = 2.0

_MOST_ECHOES = 8192

PORTS: dict[int, float] = {}  # Each port maps to the time until which it is ours.
# Other programs on this machine send from a protocol's own port too. So there, our packets are
# known by their hashes, which are kept for those that come back.
SHARED_PORTS: set[int] = set()
_ECHOES: dict[int, None] = {}
_ECHO_ORDER = deque[int]()


def opened(port: int) -> None:
    now = time.monotonic()
    for old in [each for each, until in PORTS.copy().items() if until < now]:
        PORTS.pop(old, None)
    PORTS[port] = math.inf
    _is_local.cache_clear()


def opened_shared(port: int) -> None:
    SHARED_PORTS.add(port)
    _is_local.cache_clear()


def closed(port: int) -> None:
    PORTS[port] = time.monotonic() + _LINGER_SECONDS


@functools.lru_cache(64)
def _is_local(host: str) -> bool:
    return is_this_machine(host.removeprefix("::ffff:"))


def expect_echo(datagram: bytes) -> None:
    """Remember a datagram that is broadcast from a shared port, and so will come back."""
    key = hash(datagram)
    _ECHOES[key] = None
    _ECHO_ORDER.append(key)
    if len(_ECHO_ORDER) > _MOST_ECHOES:
        _ECHOES.pop(_ECHO_ORDER.popleft(), None)


def sent(datagram: bytes, host: str, port: int) -> bool:
    ours = time.monotonic() < PORTS.get(port, 0) or (bool(_ECHOES) and hash(datagram) in _ECHOES)
    return ours and _is_local(host)
