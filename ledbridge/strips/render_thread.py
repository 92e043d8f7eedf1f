"""The renderer's thread. Others post it changes, to make between two steps."""

import math
from collections import deque
from collections.abc import Callable

from ledbridge.strips.renderer import Renderer
from ledbridge.strips.threads import Threads

Change = Callable[[float], None]  # A change is called with the present time.

_REST_AFTER_BUG_SECONDS = 0.1
_POLL_SECONDS = 0.002


class RenderThread:
    def __init__(self, threads: Threads) -> None:
        self._threads = threads
        self._bell = threads.bell()
        self._changes = deque[Change]()
        self.renderer = Renderer(self._bell.ring)
        self.bug: str | None = None  # This is the latest error that no strip took as its own.
        self.deadline = math.inf
        self.running = False

    def start(self) -> None:
        self.running = True
        self._threads.start("renderer", self._run)

    def stop(self) -> None:
        self.running = False
        self._bell.ring()

    def post(self, change: Change, urgent: bool = True) -> None:
        """A change that is not urgent waits for the next step."""
        self._changes.append(change)
        if urgent:
            self._bell.ring()

    def wait_until(self, done: Callable[[], bool], seconds: float) -> None:
        """Wait up to `seconds` for the renderer's work. Use it only to start or to stop."""
        deadline = self._threads.now() + seconds
        silence = self._threads.bell()
        while not done() and self._threads.now() < deadline:
            silence.wait(_POLL_SECONDS)

    def _run(self) -> None:
        now = self._threads.now
        changes = self._changes
        while self.running:
            try:
                while changes:
                    changes.popleft()(now())
                self.deadline = self.renderer.step(now())
            except Exception as error:
                self.bug = repr(error)
                self.deadline = now() + _REST_AFTER_BUG_SECONDS
                self.renderer.visit_all(self.deadline)
            if (rest := self.deadline - now()) > 0:
                self._bell.wait(rest)
