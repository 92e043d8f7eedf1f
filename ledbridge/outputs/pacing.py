"""The frame clock: when a writer thread sends its next frame."""

import contextlib
import math
import threading
import time

KEEP_ALIVE_SECONDS = 0.9
_BRIEF_SECONDS = 0.1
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

    The grid starts at time zero, which makes outputs of one rate write together.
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
        self._period = min(1 / fps, repeat or 1)
        self._keep_alive = repeat or KEEP_ALIVE_SECONDS
        self._flat_out = shortest_period >= self._period
        self._immediate = immediate
        self._time = time
        self._slot = 0
        # A plain sleep is cheaper, but a stop cannot cut it short.
        self._rest = time.sleep if self._period <= _BRIEF_SECONDS else time.wait

    def restart(self) -> None:
        self._slot = math.floor(self._time.now() / self._period)

    def wants(self, changed: bool, since_last: float) -> bool:
        """Whether to write a frame. An unchanged one would make the next real one wait a period."""
        return changed or not self._immediate or since_last >= self._keep_alive

    def wait(self, last_start: float, moving: bool) -> None:
        """Block until the next frame is due. `moving` says that it differs even with no input."""
        if self._immediate:
            if not moving:
                self._time.wait(max(last_start + self._keep_alive - self._time.now(), 0))
            if (rest := last_start + self._period - self._time.now()) > 0:
                self._time.sleep(rest)
                self._time.wait(0)  # whatever came meanwhile is in the frame that follows
        elif not self._flat_out:
            self._slot += 1
            rest = self._slot * self._period - self._time.now()
            while rest > 0 and not self.stopping:
                self._rest(rest)
                rest = self._slot * self._period - self._time.now()
            if rest <= -self._period:
                # Frames whose time has passed are skipped, never sent in a burst.
                missed = int(-rest / self._period)
                self.late += missed
                self._slot += missed

    def idle(self, soon: bool) -> None:
        """Nothing is being sent: block until it is time to look again."""
        if self._immediate:
            self._time.wait(min(self._period, _SOON_SECONDS) if soon else self._keep_alive)
        else:
            self.wait(0.0, False)

    def stop(self) -> None:
        self.stopping = True
        self._time.wake()
