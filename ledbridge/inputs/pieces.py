"""The adapter for protocols that send a long frame as several datagrams."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from ledbridge.ground.clock import Reactor
from ledbridge.inputs.base import GAP_SECONDS
from ledbridge.inputs.datagram import DatagramInput, SettingsT
from ledbridge.pixels.canvas import Draft


class PiecewiseInput(DatagramInput[SettingsT]):
    """Pieces gather in a draft, which is shown at the last one, a repeated one, or a gap."""

    def __init__(self, name: str, settings: SettingsT, reactor: Reactor) -> None:
        super().__init__(name, settings, reactor)
        self.look_seconds: float | None = None  # in place of the config's timeout
        self._draft = Draft(settings.size, settings.channels)
        self._places: set[int] = set()
        self._due = math.inf
        self._gap = self.alarm(self._check_gap)

    @contextmanager
    def piece(self, place: int, last: bool, hold_until: float = -math.inf) -> Iterator[Draft]:
        """The draft, for one piece to be written to. Only `last` ends a frame that is held."""
        now = self.reactor.seconds()
        if place in self._places and now >= hold_until:
            self._finish()
        yield self._draft
        if last:
            self._finish()
        else:
            self._places.add(place)
            self._due = max(hold_until, now + GAP_SECONDS)
            self._gap.ring_by(self._due)

    def abandon(self) -> None:
        """Release the strip, and forget a frame that has begun."""
        self._places.clear()
        self._due = math.inf
        self.release()

    def release(self) -> None:
        if not self._places:  # a timeout must not lose the start of the next frame
            self._draft.clear()
        super().release()

    def _check_gap(self) -> None:
        now = self.reactor.seconds()
        if self._port:
            self._port.doRead()  # datagrams that wait in the socket are no gap
        if now >= self._due:
            self._finish()
        self._gap.ring_by(self._due)

    def _finish(self) -> None:
        self._places.clear()
        self._due = math.inf
        self.show(self._draft.pixels.tobytes(), self._draft.driven, self.look_seconds)
