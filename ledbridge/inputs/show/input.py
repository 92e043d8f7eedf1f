"""Plays a show: each frame goes to the canvas a little early, with the time at which it is due.

A frame's time is worked out from when the show began, so no delay adds up, and the renderer takes
it with no help from the reactor. A strip's clock can then lock to the show.
"""

import math
import time
from collections.abc import Callable
from typing import Any

from ledbridge.ground.clock import Reactor
from ledbridge.inputs.base import Retuning
from ledbridge.inputs.player import Cue, Player
from ledbridge.inputs.show.read_ahead import ReadAhead
from ledbridge.inputs.show.reel import RETRY_MS, Shot
from ledbridge.inputs.show.settings import ShowSettings

_EARLY_MS = 100  # The reactor may be held up for nearly this long, and no frame is late.
_FIRST_READ_SECONDS = 0.05  # A show that starts at its first frame has this long to read it.
_SOONEST_SECONDS = 0.01  # It looks again after this long for a frame that is not ready.
_JUMP_SECONDS = 0.01  # A smaller change in the wall clock is not followed.
_LONGEST_REST_SECONDS = 0.5
# It starts to read this long before its span, so that it takes over from another with no blink.
_READY_SECONDS = 1.0


class ShowInput(Player[ShowSettings]):
    Settings = ShowSettings

    def __init__(self, name: str, settings: ShowSettings, reactor: Reactor) -> None:
        super().__init__(name, settings, reactor)
        self.wall_clock: Callable[[], float] = time.time
        self._cue: Cue | None = None  # It stays while the show fades out.
        self._is_open = False
        self._rests_at = -math.inf
        self._next_span = math.inf
        self._began = 0.0  # This is by the reactor's clock.
        self._ahead: ReadAhead | None = None
        self._latest: Shot | None = None
        self._has_caught_up = False  # Until it has, it is still finding its place.
        self._failed_at: dict[str, float] = {}
        self._tick = self.alarm(self._play)

    @property
    def has_a_beat(self) -> bool:
        return True

    def open(self) -> None:
        """It opens its files as it plays them."""
        self._is_open = True

    def close(self) -> None:
        self._is_open = False
        self._stop_reading()

    def play(self, cue: Cue) -> None:
        if cue != self._cue or self._rests_at < math.inf:
            self._cue = cue
            self._rests_at = math.inf
            self._began = self.reactor.seconds() + _FIRST_READ_SECONDS
            self._stop_reading()
            self._play()

    def rest_from(self, when: float, next_span: float) -> None:
        self._rests_at = when
        self._next_span = next_span
        self._tick.ring_by(max(when, self.reactor.seconds()))

    def retuning(self, name: str, settings: ShowSettings) -> Retuning | None:
        """With the same names of files, it keeps its place. Others start over its last frame."""
        if name != self.name and not self._has_files_of(settings):
            return None
        return Retuning(lambda: self.retune(name, settings))

    def retune(self, name: str, settings: ShowSettings) -> None:
        if not self._has_files_of(settings):
            self._cue = None
        super().retune(name, settings)
        self._forget_faults(before=math.inf)
        self._stop_reading()
        self._tick.ring_by(self.reactor.seconds())

    def details(self) -> dict[str, Any]:
        length = self.settings.milliseconds / 1000
        file = self._latest.file if self._latest else None
        position = max(self.reactor.seconds() - self._began, 0) % length
        return {
            "file": file.name if file else None,
            "position": round(position, 1) if file else None,
            "length": length,
        }

    def _has_files_of(self, other: ShowSettings) -> bool:
        return [each.path for each in other.files] == [each.path for each in self.settings.files]

    def _stop_reading(self) -> None:
        if self._ahead:
            self._ahead.stop()
        self._ahead = None
        self._latest = None
        self._has_caught_up = False

    def _play(self) -> None:
        if not self._is_open:  # A switch may come while a reload waits for other inputs to close.
            return
        now = self.reactor.seconds()
        if now >= self._rests_at:
            self._rest(now)
            return
        self._follow_wall_clock()
        present = max(math.floor((now - self._began) * 1000), 0)
        self._ahead = ahead = self._ahead or ReadAhead(self.settings, present)
        if ahead.bug:
            self._rests_at = now
            self._tick.ring_by(now)
            raise ahead.bug
        for shot in ahead.take(present, present + _EARLY_MS):
            self._offer(shot, present, now)
        if self.settings.loop:  # A fault stands until the whole show has gone round without it.
            self._forget_faults(before=now - (self.settings.milliseconds + 2 * RETRY_MS) / 1000)
        elif self._latest and not self._latest.file:
            self._forget_faults(before=self._began - _FIRST_READ_SECONDS)
        wanted_at = self._began + ((self._latest.ends if self._latest else 0) - _EARLY_MS) / 1000
        next_due = self.canvas.catch_up(now)
        if next_due == math.inf:
            next_due = max(wanted_at, now + _SOONEST_SECONDS)
        self._tick.ring_by(min(next_due, now + _LONGEST_REST_SECONDS, self._rests_at))

    def _rest(self, now: float) -> None:
        self._stop_reading()
        self.canvas.clear()
        if 0 < self._next_span - self.wall_clock() <= _READY_SECONDS:
            self.play(Cue(int(self._next_span)))
        elif self._next_span < math.inf:
            self._tick.ring_by(now + _LONGEST_REST_SECONDS)

    def _follow_wall_clock(self) -> None:
        if self._cue is None or self._cue.span_began is None:
            return
        # A pause between the two readings makes the difference too small, so the largest is true.
        difference = max(self.wall_clock() - self.reactor.seconds() for _ in range(3))
        began = self._cue.span_began - difference
        if self._ahead is None or abs(began - self._began) > _JUMP_SECONDS:
            self._began = began
            self._stop_reading()

    def _offer(self, shot: Shot, present: int, now: float) -> None:
        if shot.starts >= present:
            self._has_caught_up = True
        elif self._has_caught_up and self._latest and shot.file:
            skipped = int(shot.starts - self._latest.ends) // shot.file.header.step_ms
            self.drop("late", count=1 + skipped)
        self._latest = shot
        due = self._began + shot.starts / 1000
        if shot.levels is None:
            self.canvas.clear(due)
        else:
            self.canvas.publish(shot.levels, shot.driven, due)
        if shot.file and shot.fault:
            self.drop("unreadable")
            self._failed_at[shot.file.path] = now
            self.notices.fault(shot.file.path, f"{shot.file.path} {shot.fault}.")

    def _forget_faults(self, before: float) -> None:
        for path in [path for path, when in self._failed_at.items() if when < before]:
            del self._failed_at[path]
            self.notices.clear(path, f"{path} can be read again")
