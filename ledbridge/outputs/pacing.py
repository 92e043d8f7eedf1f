"""The frame clock: when a writer thread sends its next frame."""

import contextlib
import math
import threading
import time

from ledbridge.ground.values import MAX_FPS
from ledbridge.outputs.lock import Grid, steer

KEEP_ALIVE_SECONDS = 0.9
_BRIEF_SECONDS = 0.1
_LOCKED = 1 / 8  # of a period
_SOON_SECONDS = 0.02


class Timebase:
    """Real time, and a sleep that another thread can cut short. Tests pass a fake one."""

    now = staticmethod(time.monotonic)
    sleep = staticmethod(time.sleep)

    def __init__(self) -> None:
        # A bare lock, held while there is no news. An Event costs several times as much a wait.
        self._quiet = threading.Lock()
        self._quiet.acquire()

    def wait(self, seconds: float) -> None:
        self._quiet.acquire(True, seconds)

    def wake(self) -> None:
        if self._quiet.locked():
            with contextlib.suppress(RuntimeError):  # another thread was first
                self._quiet.release()


class FrameClock:
    """Deadlines lie on a grid of absolute times, so no delay adds up.

    The grid is a sender's, or else starts at time zero, which makes outputs of one rate write
    together. Another thread may replace `grid`, and the clock then drifts over to it.
    """

    def __init__(
        self,
        fps: float,
        shortest_period: float,
        immediate: bool,
        time: Timebase,
        repeat: float | None = None,
    ) -> None:
        """`repeat` is the longest that the device can do without a frame."""
        self.late = 0
        self.stopping = False
        self.period = min(1 / fps, repeat or 1)
        self._keep_alive = repeat or KEEP_ALIVE_SECONDS
        self._flat_out = shortest_period >= self.period
        self._immediate = immediate
        self._time = time
        self.lockable = not (immediate or self._flat_out)
        self.highest_fps = 1 / max(shortest_period, 1 / MAX_FPS)
        self.grid: Grid | None = None
        self._free, self._due = Grid(0.0, self.period), 0.0
        # A plain sleep is cheaper, but a stop cannot cut it short.
        self._rest = time.sleep if self.period <= _BRIEF_SECONDS else time.wait

    @property
    def locked(self) -> bool:
        grid = self.grid
        return grid is not None and abs(grid.offset(self._due)) < _LOCKED * self.period

    def restart(self) -> None:
        self._due = math.floor(self._time.now() / self.period) * self.period

    def wants(self, changed: bool, since_last: float) -> bool:
        """Whether to write a frame. An unchanged one would make the next real one wait a period."""
        return changed or not self._immediate or since_last >= self._keep_alive

    def wait(self, last_start: float, moving: bool) -> None:
        """Block until the next frame is due. `moving` says that it differs even with no input."""
        if self._immediate:
            if not moving:
                self._time.wait(max(last_start + self._keep_alive - self._time.now(), 0))
            if (rest := last_start + self.period - self._time.now()) > 0:
                self._time.sleep(rest)
                self._time.wait(0)  # whatever came meanwhile is in the frame that follows
        elif not self._flat_out:
            grid = self.grid or self._free
            self._due = due = steer(self._due, grid, self.period)
            while (rest := due - self._time.now()) > 0 and not self.stopping:
                self._rest(rest)
            if rest <= -self.period:
                # Frames whose time has passed are skipped, never sent in a burst.
                missed = int(-rest / self.period)
                self.late += missed
                self._due += missed * grid.period

    def idle(self, soon: bool) -> None:
        """Nothing is being sent: block until it is time to look again."""
        if self._immediate:
            self._time.wait(min(self.period, _SOON_SECONDS) if soon else self._keep_alive)
        else:
            self.wait(0.0, False)

    def stop(self) -> None:
        self.stopping = True
        self._time.wake()
