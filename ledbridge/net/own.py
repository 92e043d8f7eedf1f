"""The sockets that this bridge sends from, so that it never takes its own packets."""

import functools
import math
import time

from ledbridge.net.names import is_this_machine

_LINGER_SECONDS = 2.0  # the last packets may still wait in a socket

PORTS: dict[int, float] = {}  # and until when each is ours


def opened(port: int) -> None:
    now = time.monotonic()
    for old in [each for each, until in PORTS.copy().items() if until < now]:
        PORTS.pop(old, None)
    PORTS[port] = math.inf
    _is_local.cache_clear()


def closed(port: int) -> None:
    PORTS[port] = time.monotonic() + _LINGER_SECONDS


@functools.lru_cache(64)
def _is_local(host: str) -> bool:
    return is_this_machine(host.removeprefix("::ffff:"))


def sent(host: str, port: int) -> bool:
    return time.monotonic() < PORTS.get(port, 0) and _is_local(host)
