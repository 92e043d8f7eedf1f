"""A thread that keeps a show's next second ready, so that the reactor never waits for a disk."""

import contextlib
import math
import threading
from collections import deque

from ledbridge.inputs.show.reel import Reel, Shot
from ledbridge.inputs.show.settings import ShowSettings

_AHEAD_MS = 1000
_AHEAD_BYTES = 4 << 20
_FEWEST_AHEAD = 2


class ReadAhead:
    """It has no clock. `take` says where the show is, and what lies before that is skipped."""

    def __init__(self, settings: ShowSettings, present: int) -> None:
        self.bug: Exception | None = None
        self._reel = Reel(settings)
        self._most = max(_AHEAD_BYTES // (settings.size * settings.channels), _FEWEST_AHEAD)
        self._shots = deque[Shot]()
        self._present = present
        self._next: float = 0  # The latest shot ends at this time.
        self._stopped = False
        self._change = threading.Condition()
        threading.Thread(target=self._run, name="show", daemon=True).start()

    def take(self, present: int, until: int) -> list[Shot]:
        """The shots that are ready and start by `until`."""
        taken = []
        with self._change:
            self._present = present
            while self._shots and self._shots[0].starts <= until:
                taken.append(self._shots.popleft())
            # The thread is woken for half of its store at a time, as a waking costs the most.
            if len(self._shots) <= self._most // 2 and self._next <= present + _AHEAD_MS // 2:
                self._change.notify()
        return taken

    def stop(self) -> None:
        """It does not wait, as the disk may hang."""
        with self._change:
            self._stopped = True
            self._change.notify()

    def _has_room(self) -> bool:
        return len(self._shots) < self._most and self._next <= self._present + _AHEAD_MS

    def _run(self) -> None:
        try:
            with contextlib.closing(self._reel):
                while self._next < math.inf and (time := self._wait_for_room()) is not None:
                    shot = self._reel.shot_at(time)
                    self._shots.append(shot)
                    self._next = shot.ends
        except Exception as error:
            self.bug = error

    def _wait_for_room(self) -> int | None:
        """Returns the time of the next shot to read, or None after a stop."""
        with self._change:
            self._change.wait_for(lambda: self._stopped or self._has_room())
            return None if self._stopped else int(max(self._next, self._present))
