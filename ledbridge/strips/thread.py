"""The renderer's thread and its clock. Others post it changes, to make between two steps."""

import contextlib
import math
import threading
import time
from collections import deque
from collections.abc import Callable

from ledbridge.strips.renderer import Renderer
from ledbridge.strips.wire import Wires

Change = Callable[[float], None]  # A change is called with the present time.

_LONGEST_WAIT_SECONDS = 60.0
_REST_AFTER_BUG_SECONDS = 0.1
_POLL_SECONDS = 0.002


class RenderThread:
    def __init__(self, renderer: Renderer) -> None:
        self.renderer, self.wires = renderer, Wires(self.wake)
        self.bug: str | None = None  # This is the latest error that nothing else caught.
        self.deadline = math.inf
        self.running = False
        self._changes = deque[Change]()
        # A bare lock is held while there is no news, as an Event costs several times as much.
        self._quiet = threading.Lock()
        self._quiet.acquire()

    def start(self) -> None:
        self.running = True
        threading.Thread(target=self._run, name="renderer", daemon=True).start()

    def stop(self) -> None:
        self.running = False
        self.wake()

    def post(self, change: Change, urgent: bool = True) -> None:
        """A change that is not urgent waits for the next step."""
        self._changes.append(change)
        if urgent:
            self.wake()

    def wake(self) -> None:
        if self._quiet.locked():
            with contextlib.suppress(RuntimeError):  # Another thread may release it first.
                self._quiet.release()

    def wait_until(self, done: Callable[[], bool], seconds: float) -> None:
        """Wait up to `seconds` for posted changes, then `done`. Use it only to start or stop."""
        deadline, caught_up = time.monotonic() + seconds, threading.Event()
        self.post(lambda now: caught_up.set())
        caught_up.wait(seconds)
        while not done() and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)

    def _run(self) -> None:
        while self.running:
            try:
                while self._changes:
                    self._changes.popleft()(time.monotonic())
                self.deadline = self.renderer.step(time.monotonic())
            except Exception as error:
                self.bug = repr(error)
                self.deadline = time.monotonic() + _REST_AFTER_BUG_SECONDS
            self.wires.wake_next()
            if (rest := self.deadline - time.monotonic()) > 0:
                self._quiet.acquire(True, min(rest, _LONGEST_WAIT_SECONDS))
