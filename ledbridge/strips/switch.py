"""A relay's line, worked on a thread, as one behind an I2C expander can block or hang."""

import contextlib
import functools
import math
from collections.abc import Callable
from typing import Protocol

from ledbridge.config.supplies import RelaySettings
from ledbridge.ground.errors import HostError
from ledbridge.strips.plan import HUNG_SECONDS
from ledbridge.strips.threads import Threads, Worker


class Line(Protocol):
    def switch(self, closed: bool) -> None: ...
    def release(self) -> None: ...


RequestLine = Callable[[RelaySettings], Line]


class Switch:
    """The line is requested when it is first set, and let go when it fails."""

    def __init__(
        self,
        request: Callable[[], Line],
        worker: Worker,
        now: Callable[[], float],
        done: Callable[[], None],
    ) -> None:
        self._request = request
        self._worker = worker
        self._now = now
        self._done = done
        self._asked = 0
        self._asked_at = -math.inf
        # The worker alone changes the rest.
        self.line: Line | None = None
        self.closed = False
        self.failed_at = -math.inf
        self._fault: str | None = None
        self._answered = 0

    @property
    def busy(self) -> bool:
        return self._answered < self._asked

    @property
    def problem(self) -> str | None:
        if self.busy and self._now() > self._asked_at + HUNG_SECONDS:
            return "its relay's line hangs. Look at dmesg on the host."
        return self._fault

    def set(self, closed: bool) -> None:
        self._ask(functools.partial(self._set, closed))

    def release(self) -> None:
        self._ask(self._release)

    def _ask(self, task: Callable[[], None]) -> None:
        if not self.busy:
            self._asked_at = self._now()
        self._asked += 1
        self._worker.do(functools.partial(self._answer, task))

    def _answer(self, task: Callable[[], None]) -> None:
        try:
            task()
        except Exception as error:
            known = isinstance(error, HostError)
            self._fault = str(error) if known else f"cannot switch its relay: {error!r}."
            self.failed_at = self._now()
            with contextlib.suppress(Exception):
                self._release()
        self._answered += 1
        self._done()

    def _set(self, closed: bool) -> None:
        self.line = self.line or self._request()
        if closed != self.closed:
            self.line.switch(closed)
        self.closed = closed
        self._fault = None

    def _release(self) -> None:
        line = self.line
        self.line = None
        self.closed = False
        if line:
            line.release()


class Switches:
    """Each line keeps one worker, so that it is let go before a reload requests it again."""

    def __init__(self, threads: Threads, done: Callable[[], None]) -> None:
        self._threads = threads
        self._done = done
        self._workers: dict[str, Worker] = {}

    def make(self, request: RequestLine, settings: RelaySettings) -> Switch:
        if settings.line not in self._workers:
            self._workers[settings.line] = Worker(f"relay {settings.line}", self._threads)
        worker = self._workers[settings.line]
        return Switch(lambda: request(settings), worker, self._threads.now, self._done)
