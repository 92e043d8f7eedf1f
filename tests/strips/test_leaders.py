"""Many senders, each with a strip of its own, on a clock that only measuring moves."""

import random
from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from twisted.internet.task import Clock

from ledbridge.ground.notices import Notices
from ledbridge.pixels.canvas import Canvas
from ledbridge.pixels.ramp import Ramp
from ledbridge.pixels.router import Layer, Route
from ledbridge.pixels.stack import Stack
from ledbridge.strips import genlock
from ledbridge.strips.leaders import Leaders
from tests.bench import stack_of

MEASURING_SECONDS = 0.0004


class Sender:
    def __init__(self, seed, phase=None):
        self._random = random.Random(seed)
        self.name, self.has_a_beat, self.senders = f"in{seed}", True, list
        self.period, self.jitter = 1 / 60.1, 0.0002
        self.next = self._random.uniform(0, self.period) if phase is None else phase
        self.canvas = Canvas(4)
        self.canvas.publish(b"\xff" * 12)
        self.canvas.arrivals.clear()

    def send_until(self, now):
        while self.next < now:
            self.canvas.arrivals.append(self.next + self._random.expovariate(1 / self.jitter))
            self.canvas.frames += 1
            self.next += self.period

    def wait_on(self, output):
        """How long after a frame is sent the output writes."""
        return -output.strip.clock.beat.offset(self.next)


def plan_of(*senders, **keys):
    route = Route.model_validate({"input": "a", "output": "b", **keys})
    timing = SimpleNamespace(lockable=True, period=1 / 60, highest_fps=1000)
    stack = stack_of([Layer(route, each.canvas, 4) for each in senders], 4)
    return SimpleNamespace(stack=stack, hardware=SimpleNamespace(timing=timing))


class Hall:
    def __init__(self, monkeypatch, senders, plans):
        self.clock, self.senders, self.calls = Clock(), senders, Counter()
        self.longest_hold = 0.0
        self._count(monkeypatch, genlock, "rhythm", MEASURING_SECONDS)
        self._count(monkeypatch, Stack, "showing", 0)
        self.outputs = [
            SimpleNamespace(
                plan=plan,
                strip=SimpleNamespace(clock=SimpleNamespace(beat=None)),
                chip=SimpleNamespace(fps=60),
                notices=Notices("strip", self.clock.seconds),
            )
            for plan in plans
        ]
        Leaders(self.clock, self._follow).watch(senders, self.outputs)

    def _follow(self, output, beat):
        output.strip.clock.beat = beat

    def _count(self, monkeypatch, owner, name, seconds):
        real = getattr(owner, name)

        def counted(*arguments):
            self.calls[name] += 1
            self.clock.rightNow += seconds
            return real(*arguments)

        monkeypatch.setattr(owner, name, counted)

    def run(self, seconds):
        ends = self.clock.seconds() + seconds
        while (due := self.clock.getDelayedCalls()[0].getTime()) < ends:
            for each in self.senders:
                each.send_until(due)
            self.clock.advance(due - self.clock.seconds())
            self.longest_hold = max(self.longest_hold, self.clock.seconds() - due)


def hall_of(monkeypatch, count):
    senders = [Sender(seed) for seed in range(count)]
    return Hall(monkeypatch, senders, [plan_of(each) for each in senders])


def test_two_hundred_clocks_lock_and_stay_locked_and_the_reactor_is_never_held(monkeypatch):
    hall = hall_of(monkeypatch, 200)
    hall.run(1)
    for _ in range(15):
        hall.run(1)
        waits = [one.wait_on(out) for one, out in zip(hall.senders, hall.outputs, strict=True)]
        assert 0.0004 < min(waits) < max(waits) < 0.003
    assert 0 < hall.longest_hold < 0.002


def test_steady_senders_and_their_outputs_are_seldom_looked_at(monkeypatch):
    hall = hall_of(monkeypatch, 20)
    hall.run(4)
    hall.calls.clear()
    hall.run(30)
    assert hall.calls["showing"] == hall.calls["rhythm"] < 20 * 30 / 4


@pytest.mark.parametrize("shift", [-0.0005, 0.0005, 0.005])
def test_a_trusted_sender_that_shifts_is_followed(monkeypatch, shift):
    hall = hall_of(monkeypatch, 1)
    (sender,), (output,) = hall.senders, hall.outputs
    sender.jitter = 0.00001
    hall.run(4)
    sender.next += shift
    hall.run(4)
    wait = sender.wait_on(output)
    assert wait == pytest.approx(0.00055, abs=0.00015)


def test_the_margin_of_a_trusted_sender_widens_and_narrows(monkeypatch):
    hall = hall_of(monkeypatch, 1)
    (sender,), (output,) = hall.senders, hall.outputs
    waits = []
    for jitter in (0.0001, 0.001, 0.0001):
        sender.jitter = jitter
        hall.run(4)
        waits.append(sender.wait_on(output))
    assert max(waits[0], waits[2]) < 0.0015 < 0.003 < waits[1]


def test_a_trusted_sender_that_halves_its_rate_on_the_same_beat_is_measured(monkeypatch):
    sender = Sender(1)
    sender.jitter = 0.00001
    plan = plan_of(sender)
    plan.hardware.timing.period = 1 / 30
    hall = Hall(monkeypatch, [sender], [plan])
    hall.run(4)
    assert hall.outputs[0].strip.clock.beat is None
    sender.period *= 2
    hall.run(5)
    assert hall.outputs[0].strip.clock.beat is not None


@pytest.mark.parametrize("change", ["mute", "mask", "black", "plan"])
def test_the_lead_passes_at_once_though_no_rhythm_has_changed(monkeypatch, change):
    low, high = Sender(1, phase=0.002), Sender(2, phase=0.010)
    low.jitter = high.jitter = 0.00001
    hall = Hall(monkeypatch, [low, high], [plan_of(low, high, transparent_black=change == "black")])
    (output,) = hall.outputs
    hall.run(4)
    wait = high.wait_on(output)
    assert 0 < wait < 0.002
    if change == "mute":
        output.plan = plan_of(low, high)
        below, above = (stack := output.plan.stack).sheets
        output.plan.stack = replace(stack, sheets=(below, above._replace(switch=Ramp(0.0))))
    elif change == "plan":
        output.plan = plan_of(low)
    else:
        driven = np.array([True, False, False, False]) if change == "mask" else None
        high.canvas.publish(b"\xff" * 3 + bytes(9), driven)
        high.canvas.arrivals.pop()  # Its time came from the real clock.
    hall.run(0.3)
    wait = low.wait_on(output)
    assert 0 < wait < 0.002


def test_a_rhythm_is_not_kept_by_frames_that_have_drifted_or_that_often_miss_its_margin():
    rhythm = genlock.Rhythm(genlock.Beat(0, 0.02), 0.0001, margin=0.0005, rate=50, crowded=False)
    ticks = [number * 0.02 for number in range(40)]
    drifted = [each + 0.0003 for each in ticks]
    often_late = [each + 0.002 * (number % 10 == 5) for number, each in enumerate(ticks)]
    kept = [genlock.keeps(rhythm, times) for times in (ticks, drifted, often_late)]
    assert kept == [True, False, False]
