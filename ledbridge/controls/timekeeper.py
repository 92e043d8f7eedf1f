"""Watches the wall clock, and says when an input or an output has passed an edge of its `when`.

No timer runs for longer than a second, so a clock that jumps is noticed like any other edge.
"""

import threading
import time
from collections.abc import Callable, Mapping

from ledbridge.controls.model import Changed
from ledbridge.ground.clock import Alarm, Reactor
from ledbridge.ground.spans import DAY, Span
from ledbridge.timetable.place import PlaceSettings
from ledbridge.timetable.rule import Standing, standing_at

_LOOK_SECONDS = 1.0

Spans = tuple[Span, ...]


class Timekeeper:
    def __init__(self, reactor: Reactor, passed: Callable[[Changed], None]) -> None:
        self.wall_clock: Callable[[], float] = time.time
        self._reactor = reactor
        self._passed = passed
        self._alarm = Alarm(reactor, self._ring)
        self._place: PlaceSettings | None = None
        self._spans: Mapping[Changed, Spans] = {}
        self._standings: dict[Spans, Standing] = {}
        self._asked_at: dict[Spans, float] = {}

    def standing(self, whose: Changed) -> Standing | None:
        """It is None for whatever has no `when`."""
        spans = self._spans.get(whose)
        return self._standings[spans] if spans else None

    def keep(self, place: PlaceSettings | None, spans: Mapping[Changed, Spans]) -> None:
        """Take a config's timetable. Nobody is told of what that changes."""
        self._place = place
        self._spans = {whose: each for whose, each in spans.items() if each}
        self._standings = {}
        self._asked_at = {}
        self._look()

    def stop(self) -> None:
        self._alarm.cancel()

    def _ring(self) -> None:
        before = dict(self._standings)
        self._look()
        # The renderer sees each change at once, so those that come on go first, or a strip blinks.
        ordered = sorted(self._spans.items(), key=lambda each: not self._standings[each[1]].is_on)
        for whose, spans in ordered:
            old, new = before[spans], self._standings[spans]
            if old.is_on != new.is_on or old.since != new.since:
                self._passed(whose)

    def _look(self) -> None:
        if not (self._place and self._spans):
            return
        now = self.wall_clock()
        stale = [each for each in set(self._spans.values()) if not self._still_holds(each, now)]
        for spans in stale:
            self._standings[spans] = standing_at(spans, self._place, now)
            self._asked_at[spans] = now
        next_asked = {
            spans: min(self._standings[spans].until, now + DAY)
            for spans in stale
            if any(each.needs_sun for each in spans)
        }
        if next_asked:
            threading.Thread(target=_prepare, args=(self._place, next_asked), daemon=True).start()
        soonest = min(each.until for each in self._standings.values())
        self._alarm.ring_by(self._reactor.seconds() + min(soonest - now, _LOOK_SECONDS))

    def _still_holds(self, spans: Spans, now: float) -> bool:
        """The rule looks only a year each way, so it is asked again every day."""
        known = self._standings.get(spans)
        if known is None or abs(now - self._asked_at[spans]) > DAY:
            return False
        return known.since <= now < known.until


def _prepare(place: PlaceSettings, next_asked: Mapping[Spans, float]) -> None:
    """Months of the sun's times would hold up the reactor. Once worked out, they are remembered."""
    for spans, when in next_asked.items():
        standing_at(spans, place, when)
