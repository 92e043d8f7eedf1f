"""Frame clocks: when a strip is due. They are told the time, and never wait."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from ledbridge.ground.values import MAX_FPS
from ledbridge.strips.genlock import Beat, steer

KEEP_ALIVE_SECONDS = 0.9

_LOCKED_WITHIN = 1 / 8  # This is a share of the period.
_IDLE_SECONDS = 0.02


class Timing(NamedTuple):
    fps: float
    shortest_period: float  # The wire needs this long for a frame.
    immediate: bool
    repeat_seconds: float | None  # The device needs a frame at least this often.

    @property
    def period(self) -> float:
        return min(1 / self.fps, self.repeat_seconds or 1)

    @property
    def real_fps(self) -> float:
        """The rate at which frames leave, which the wire may hold below `fps`."""
        return 1 / max(self.period, self.shortest_period)

    @property
    def flat_out(self) -> bool:
        return self.shortest_period >= self.period

    @property
    def lockable(self) -> bool:
        return not (self.immediate or self.flat_out)

    @property
    def highest_fps(self) -> float:
        return 1 / max(self.shortest_period, 1 / MAX_FPS)


class FrameClock(ABC):
    def __init__(self, timing: Timing, now: float) -> None:
        self.timing = timing
        self.period = timing.period
        self.due = now
        self.beat: Beat | None = None  # This is the sender's beat, if it has one that fits.
        self.awaits_news = False  # This is true if `hurry` would bring `due` forward.

    @property
    def locked(self) -> bool:
        beat = self.beat
        return beat is not None and abs(beat.offset(self.due)) < _LOCKED_WITHIN * self.period

    def hurry(self) -> None:  # noqa: B027
        """The strip has something new to show, which a steady clock ignores."""

    def repeats(self, now: float) -> bool:
        """Whether a frame that has not changed is to be written again."""
        return True

    @abstractmethod
    def advance(self, now: float, sent: bool, moving: bool) -> int:
        """The strip has had its turn. Returns how many frames have missed their time.

        `moving` says that the next frame will differ even with no new input.
        """


class FixedClock(FrameClock):
    """Deadlines lie on a beat, whose ticks are absolute times, so no delay adds up.

    The beat is a sender's, or else starts at time zero, which makes strips of one rate write
    together. When `beat` is replaced, the clock drifts over to the new one.
    """

    def __init__(self, timing: Timing, now: float) -> None:
        super().__init__(timing, now)
        self._own_beat = Beat(0.0, self.period)
        self.due = min(math.floor(now / self.period) * self.period, now)

    def advance(self, now: float, sent: bool, moving: bool) -> int:
        if now < self.due:  # An extra turn, such as a retry, does not move the clock.
            return 0
        beat = self.beat or self._own_beat
        missed = 0
        if now >= self.due + self.period:
            # Frames whose time has passed are skipped, never sent in a burst.
            missed = int((now - self.due) / self.period)
            self.due += missed * beat.period
        self.due = steer(self.due, beat, self.period)
        return missed


class FlatOutClock(FrameClock):
    """The clock of a wire that cannot carry `fps`. Each frame follows once the last is out."""

    def advance(self, now: float, sent: bool, moving: bool) -> int:
        shortest = self.timing.shortest_period
        self.due = now + (shortest if sent else max(shortest, _IDLE_SECONDS))
        return 0


class ImmediateClock(FrameClock):
    """Due as soon as there is news, but at most `fps` times a second, and about once when idle."""

    def __init__(self, timing: Timing, now: float) -> None:
        super().__init__(timing, now)
        self._keep_alive = timing.repeat_seconds or KEEP_ALIVE_SECONDS
        self._sent_at = -math.inf

    def hurry(self) -> None:
        self.due = min(self.due, self._sent_at + self.period)
        self.awaits_news = False

    def repeats(self, now: float) -> bool:
        """Repeat only as a keep-alive, since a repeat makes the next new frame wait a period."""
        return now >= self._sent_at + self._keep_alive

    def advance(self, now: float, sent: bool, moving: bool) -> int:
        if sent:
            self._sent_at = now
        if moving:
            self.due = now + self.period
        else:
            self.due = (now if self.repeats(now) else self._sent_at) + self._keep_alive
        self.awaits_news = not moving
        return 0


def start_clock(timing: Timing, now: float) -> FrameClock:
    if timing.immediate:
        return ImmediateClock(timing, now)
    if timing.flat_out:
        return FlatOutClock(timing, now)
    return FixedClock(timing, now)
