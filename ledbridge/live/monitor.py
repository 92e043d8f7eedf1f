"""A beat on the reactor, once a second: it measures rates, and notices hangs and stalls."""

import math
from collections import deque
from collections.abc import Callable, Collection
from typing import Any

from ledbridge.ground.clock import Alarm, Reactor
from ledbridge.inputs.base import Input
from ledbridge.live.locks import Locks
from ledbridge.live.power import Power
from ledbridge.outputs.writer import Output

BEAT_SECONDS = 1.0
PULSE_SECONDS = 0.2  # a stall is seen as the time between two pulses, so at most this much too long
STALL_SECONDS = 1.0
STALL_REPORTED_SECONDS = 5.0
_SAMPLES = 3


class Monitor:
    def __init__(self, reactor: Reactor, power: Power) -> None:
        self._power = power
        self.on_beat: Callable[[], None] = lambda: None
        self.started = reactor.seconds()
        self._reactor = reactor
        self._inputs: Collection[Input[Any]] = ()
        self._outputs: Collection[Output] = ()
        self._locks = Locks((), ())
        self._alarm = Alarm(reactor, self._pulse)
        self._alive = self._due = math.inf
        self._stall = -math.inf, 0.0  # when the latest one ended, and how long it was
        self._samples: deque[tuple[float, dict[tuple[object, str], int]]] = deque(maxlen=_SAMPLES)

    def watch(self, inputs: Collection[Input[Any]], outputs: Collection[Output]) -> None:
        self._inputs, self._outputs = inputs, outputs
        self._locks = Locks(inputs, outputs)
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
        faults = [notice for output in self._outputs for notice in output.faults()]
        faults += [notice for each in self._power.notices.values() for notice in each.current()]
        found = [f"{notice.subject}: {notice.text}" for notice in faults]
        ended, length = self._stall
        if now < ended + STALL_REPORTED_SECONDS:
            found.append(f"the reactor stalled for {length:.1f} s; look for an overloaded CPU")
        return found

    def _check(self, now: float) -> None:
        if now - self._alive > STALL_SECONDS:
            self._stall = now, now - self._alive
        self._alive = now
        for output in self._outputs:
            output.watch()

    def _pulse(self) -> None:
        now = self._reactor.seconds()
        self._check(now)
        self._alarm.ring_by(now + PULSE_SECONDS)
        self._power.tick()
        self._locks.tick(now)
        if now >= self._due:
            self._beat(now)

    def _beat(self, now: float) -> None:
        counted: list[tuple[object, str]] = [(each, "frames") for each in self._outputs]
        for each in self._inputs:
            counted += [(each, "packets"), (each.canvas, "frames")]
        self._samples.append((now, {key: getattr(*key) for key in counted}))
        self._due = now + BEAT_SECONDS
        self.on_beat()
