"""A review on the reactor, once a second: it measures rates, and notices faults and stalls."""

import math
from collections import deque
from collections.abc import Callable, Collection
from typing import Any

from ledbridge.ground.clock import PULSE_SECONDS, Alarm, Reactor, next_pulse
from ledbridge.inputs.base import Input
from ledbridge.strips.outlet import Outlet

REVIEW_SECONDS = 1.0
STALL_SECONDS = 1.0  # A stall is seen as the time between two pulses.
STALL_REPORTED_SECONDS = 5.0
_SAMPLES = 3


class Monitor:
    def __init__(self, reactor: Reactor, outlet: Outlet) -> None:
        self._outlet = outlet
        self.on_review: Callable[[], None] = lambda: None
        self.started = reactor.seconds()
        self._reactor = reactor
        self._inputs: Collection[Input[Any]] = ()
        self._alarm = Alarm(reactor, self._pulse)
        self._alive = self._due = math.inf
        self._stall_ended = -math.inf
        self._stall_seconds = 0.0
        self._samples: deque[tuple[float, dict[tuple[object, str], int]]] = deque(maxlen=_SAMPLES)

    def watch(self, inputs: Collection[Input[Any]]) -> None:
        self._inputs = inputs
        self._due = -math.inf
        self._pulse()

    def stop(self) -> None:
        self._alarm.cancel()

    def rate(self, owner: object, counter: str) -> float:
        """How fast `owner.counter` has grown in the last two to three seconds."""
        now = self._reactor.seconds()
        for then, counts in self._samples:
            if (owner, counter) in counts and now > then:
                grown: int = getattr(owner, counter) - counts[owner, counter]
                return grown / (now - then)
        return 0.0

    def problems(self) -> list[str]:
        """Why the bridge is not healthy: nothing, if it is."""
        now = self._reactor.seconds()
        self._check(now)
        faults = [notice for notice in self._outlet.all_notices() if notice.kind == "fault"]
        found = [f"{notice.subject}: {notice.text}" for notice in faults]
        if now < self._stall_ended + STALL_REPORTED_SECONDS:
            length = self._stall_seconds
            found.append(f"the reactor stalled for {length:.1f} s; look for an overloaded CPU")
        return found

    def _check(self, now: float) -> None:
        if now - self._alive > STALL_SECONDS:
            self._stall_ended = now
            self._stall_seconds = now - self._alive
        self._alive = now

    def _pulse(self) -> None:
        now = self._reactor.seconds()
        self._check(now)
        self._alarm.ring_by(next_pulse(now))
        self._outlet.review()
        if now >= self._due:
            self._review(now)

    def _review(self, now: float) -> None:
        counted: list[tuple[object, str]] = [
            (each, "frames") for each in self._outlet.outputs.values()
        ]
        for each in self._inputs:
            counted += [(each, "packets"), (each.canvas, "frames")]
        self._samples.append((now, {key: getattr(*key) for key in counted}))
        self._due = now + REVIEW_SECONDS - PULSE_SECONDS / 2
        self.on_review()
