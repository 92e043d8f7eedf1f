"""Threads on a fake clock. Each is a greenlet, and they run one at a time, in a fixed order."""

import functools
import heapq
import itertools

from greenlet import getcurrent, greenlet

BEGAN = 9_000_000.0  # The bridge has been running for months.


class Bell:
    def __init__(self, machine):
        self._machine = machine
        self._has_rung = False
        self._waiting = None

    def ring(self):
        self._has_rung = True
        if self._waiting:
            self._machine.after(0, self._waiting)

    def wait(self, seconds=None):
        machine, thread = self._machine, getcurrent()
        if thread is machine.main:
            machine.run(seconds)
        elif not self._has_rung:

            def resume():
                if self._waiting is resume:
                    self._waiting = None
                    thread.switch()

            self._waiting = resume
            if seconds is not None:
                machine.after(seconds, resume)
            machine.main.switch()
        self._has_rung = False


class Machine:
    """It stands in for `Threads`. Time passes only in `run`, which calls `check` all the while."""

    def __init__(self):
        self.time = BEGAN
        self.check = lambda: None
        self.main = getcurrent()
        self.threads = []
        self._events = []
        self._order = itertools.count()

    @property
    def elapsed(self):
        return self.time - BEGAN

    def now(self):
        return self.time

    def bell(self):
        return Bell(self)

    def start(self, name, run):
        self.threads.append(greenlet(run, self.main))
        self.after(0, self.threads[-1].switch)

    def sleep(self, seconds):
        self.bell().wait(seconds)

    def after(self, seconds, happen):
        heapq.heappush(self._events, (self.time + seconds, next(self._order), happen))

    def run(self, seconds, *events):
        """Each event is the seconds until it happens, and a function."""
        for event in events:
            self.after(*event)
        ends = self.time + seconds
        while self._events and self._events[0][0] <= ends:
            self.time, _, happen = heapq.heappop(self._events)
            happen()
            self.check()
        self.time = ends
        return self


class Timer:
    def __init__(self, machine, delay, call, *arguments):
        self._machine = machine
        self._call = functools.partial(call, *arguments)
        self.reset(delay)

    def reset(self, delay):
        self._latest = latest = object()
        self._machine.after(delay, lambda: self._latest is latest and self._ring())

    def _ring(self):
        self._latest = None
        self._call()

    def active(self):
        return self._latest is not None

    def cancel(self):
        self._latest = None


class Reactor:
    """The reactor's clock, on the machine's time."""

    def __init__(self, machine):
        self.seconds = machine.now
        self.callLater = functools.partial(Timer, machine)
