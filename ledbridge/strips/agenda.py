"""The renderer's agenda: its strips by deadline, so that a step costs nothing for those at rest."""

import heapq
import itertools
import math

from ledbridge.strips.strip import Strip


class Agenda:
    """A strip is taken no later than it was booked for. A visit that comes early does no harm."""

    def __init__(self) -> None:
        self._booked: dict[Strip, float] = {}
        # An entry whose time is not its strip's booking has been overtaken, and is passed over.
        self._entries: list[tuple[float, int, Strip]] = []
        self._order = itertools.count()

    def book(self, strip: Strip, when: float) -> None:
        if when < self._booked.get(strip, math.inf):
            self._booked[strip] = when
            heapq.heappush(self._entries, (when, next(self._order), strip))

    def take_due(self, now: float) -> dict[Strip, None]:
        entries, booked = self._entries, self._booked
        due: dict[Strip, None] = {}
        while entries and entries[0][0] <= now:
            when, _, strip = heapq.heappop(entries)
            if booked.get(strip) == when:
                del booked[strip]
                due[strip] = None
        return due

    def next_deadline(self) -> float:
        entries = self._entries
        while entries:
            when, _, strip = entries[0]
            if self._booked.get(strip) == when:
                return when
            heapq.heappop(entries)
        return math.inf
