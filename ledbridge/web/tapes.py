"""Keeps an input's latest frames for as long as `ledbridge record` comes to fetch them.

The command does all the work, in a process of its own. Each frame has the time at which it came, so
when it is fetched does not matter.
"""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from ledbridge.ground.clock import Alarm, Reactor
from ledbridge.inputs.base import Input
from ledbridge.pixels.canvas import Canvas, Frame
from ledbridge.protocols import tape
from ledbridge.web.access import Refused

KEPT_SECONDS = 5.0
KEPT_BYTES = 16 << 20
MOST_TAPES = 4


class _Entry(NamedTuple):
    came: float
    frame: Frame | None


class _Tape:
    def __init__(self, canvas: Canvas, now: Callable[[], float]) -> None:
        self.fetched_at = now()
        self._canvas = canvas
        self._now = now
        self._entries = deque[_Entry](maxlen=max(KEPT_BYTES // (canvas.size * canvas.channels), 2))
        self._entries.append(
            _Entry(canvas.frame.published if canvas.frame else now(), canvas.frame)
        )
        canvas.taps.append(self._note)

    def close(self) -> None:
        self._canvas.taps.remove(self._note)

    def fetch(self, after: float) -> bytes:
        self.fetched_at = self._now()
        news = [each for each in self._entries if each.came > after]
        takes = [tape.Take(came, _levels(frame)) for came, frame in news]
        has_overflowed = len(news) == self._entries.maxlen
        is_whole = not has_overflowed and self.fetched_at - after < KEPT_SECONDS
        canvas = self._canvas
        return tape.pack(tape.Batch(self.fetched_at, canvas.size, canvas.channels, is_whole, takes))

    def _note(self) -> None:
        now = self._now()
        entries = self._entries
        while len(entries) > 1 and entries[1].came < now - KEPT_SECONDS:
            entries.popleft()
        entries.append(_Entry(now, self._canvas.frame))


def _levels(frame: Frame | None) -> bytes:
    """A pixel that is not driven is black."""
    if frame is None:
        return b""
    if frame.driven is None:
        return frame.levels
    return (frame.pixels * frame.driven[:, None]).tobytes()


class Tapes:
    def __init__(self, reactor: Reactor) -> None:
        self._reactor = reactor
        self._tapes: dict[Canvas, _Tape] = {}
        self._alarm = Alarm(reactor, self._close_forgotten)

    def fetch(self, source: Input[Any], after: float) -> bytes:
        """The frames that came after this time of the bridge's own clock."""
        if source.settings.is_light:
            raise Refused(400, "a light has no frames to record; name an input with a sender")
        if source.canvas not in self._tapes:
            if len(self._tapes) >= MOST_TAPES:
                raise Refused(409, f"{MOST_TAPES} inputs are being recorded; wait for one to end")
            self._tapes[source.canvas] = _Tape(source.canvas, self._reactor.seconds)
        self._alarm.ring_by(self._reactor.seconds() + KEPT_SECONDS)
        return self._tapes[source.canvas].fetch(after)

    def _close_forgotten(self) -> None:
        for canvas, each in list(self._tapes.items()):
            if (ends := each.fetched_at + KEPT_SECONDS) <= self._reactor.seconds():
                self._tapes.pop(canvas).close()
            else:
                self._alarm.ring_by(ends)
