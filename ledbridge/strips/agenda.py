"""The renderer's agenda: its strips by deadline, so that a step costs nothing for those at rest."""

import heapq
import math

from ledbridge.strips.strip import Strip


class Agenda:
    """A strip is taken no later than it was booked for. A visit that comes early does no harm."""

    def __init__(self) -> None:
        self._times: list[float] = []  # This is a heap.
        # Strips that follow one beat share a time. The list of a time may have become empty.
        self._strips_at: dict[float, list[Strip]] = {}
        self._booked: dict[Strip, float] = {}

    def book(self, strip: Strip, when: float) -> None:
        if strip in self._booked:
            if self._booked[strip] <= when:
                return
            self._strips_at[self._booked[strip]].remove(strip)
        if when in self._strips_at:
            self._strips_at[when].append(strip)
        elif when < math.inf:
            self._strips_at[when] = [strip]
            heapq.heappush(self._times, when)
        else:
            return
        self._booked[strip] = when

    def take_due(self, now: float) -> dict[Strip, None]:
        times = self._times
        due: dict[Strip, None] = {}
        while times and times[0] <= now:
            for strip in self._strips_at.pop(heapq.heappop(times)):
                del self._booked[strip]
                due[strip] = None
        return due

    def next_deadline(self) -> float:
        times = self._times
        while times:
            if self._strips_at[times[0]]:
                return times[0]
            del self._strips_at[heapq.heappop(times)]
        return math.inf
