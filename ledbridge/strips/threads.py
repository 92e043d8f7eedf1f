"""All that the way out needs of the system's threads and clock, so that a test can replace it."""

import threading
import time
from collections import deque
from collections.abc import Callable

_LONGEST_WAIT_SECONDS = 60.0


class Bell:
    """One thread waits for it. Any other may ring it, and so may a signal's handler."""

    def __init__(self) -> None:
        # A bare lock is held while there is no news, as an Event costs several times as much.
        self._quiet = threading.Lock()
        self._quiet.acquire()

    def ring(self) -> None:
        if self._quiet.locked():
            try:
                self._quiet.release()
            except RuntimeError:  # Another thread has released it first.
                return

    def wait(self, seconds: float) -> None:
        """Returns at once if it has rung since the last wait. It may also return early."""
        longest = _LONGEST_WAIT_SECONDS
        self._quiet.acquire(True, seconds if seconds < longest else longest)


class Threads:
    now = staticmethod(time.monotonic)

    def bell(self) -> Bell:
        return Bell()

    def start(self, name: str, run: Callable[[], None]) -> None:
        threading.Thread(target=run, name=name, daemon=True).start()


class Worker:
    """A thread that does its tasks in their order. A task may block, and must not raise."""

    def __init__(self, name: str, threads: Threads) -> None:
        self._tasks = deque[Callable[[], None]]()
        self._bell = threads.bell()
        self._working = True
        threads.start(name, self._run)

    def do(self, task: Callable[[], None]) -> None:
        self._tasks.append(task)
        self._bell.ring()

    def retire(self) -> None:
        """Let the thread end after this task. Only a task may call it."""
        self._working = False

    def _run(self) -> None:
        while self._working:
            if self._tasks:
                self._tasks.popleft()()
            else:
                self._bell.wait(_LONGEST_WAIT_SECONDS)
