"""Time on the reactor: the part of Twisted's interface that is used, and a timer for hot paths."""

import math
from collections.abc import Callable
from typing import Any, Protocol

PULSE_SECONDS = 0.2
# Without this margin, rounding could ring an alarm just before its deadline, again and again.
_MARGIN_SECONDS = 1e-6


def next_pulse(now: float) -> float:
    """Housekeeping is done at these times, so that all of it costs one waking."""
    return (round(now / PULSE_SECONDS) + 1) * PULSE_SECONDS


class Reactor(Protocol):
    def seconds(self) -> float: ...
    def callLater(self, delay: float, call: Callable[..., object], /, *args: Any) -> Any: ...
    def addReader(self, reader: Any, /) -> None: ...
    def removeReader(self, reader: Any, /) -> None: ...
    def addWriter(self, writer: Any, /) -> None: ...
    def removeWriter(self, writer: Any, /) -> None: ...
    def listenUNIX(self, address: str, factory: Any) -> Any: ...
    def listenTCP(self, port: int, factory: Any, backlog: int, interface: str) -> Any: ...


class Alarm:
    """Rings no later than it is asked to. Asking for a later time costs one comparison.

    So a deadline that every packet pushes back makes no timer: the alarm rings early, and its
    owner looks at the real deadline and sets it again.
    """

    def __init__(self, reactor: Reactor, ring: Callable[[], None]) -> None:
        self._reactor = reactor
        self._ring = ring
        self._at = math.inf
        self._call: Any = None

    def ring_by(self, when: float) -> None:
        if when < self._at:
            self._at = when
            delay = max(when - self._reactor.seconds(), 0) + _MARGIN_SECONDS
            if self._call is None:
                self._call = self._reactor.callLater(delay, self._fire)
            else:
                self._call.reset(delay)  # A cancelled call would still wake the reactor.

    def cancel(self) -> None:
        if self._call is not None:
            self._call.cancel()
        self._at = math.inf
        self._call = None

    def _fire(self) -> None:
        self._at = math.inf
        self._call = None
        self._ring()
