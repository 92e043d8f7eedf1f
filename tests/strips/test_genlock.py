"""A fixed clock and its senders, on a fake clock."""

import bisect
import itertools
import math
import random
import re
import statistics
from types import SimpleNamespace

import pytest
from twisted.internet.task import Clock

from ledbridge.pixels.canvas import Canvas
from ledbridge.pixels.router import Layer, Route
from ledbridge.strips.leaders import Leaders
from tests.strips import rig as strips
from tests.strips.rig import BEGAN


def stream(fps, seconds, start=0.0, jitter=0.0002, loss=0.0, seed=1):
    """When a sender's frames come. A network only ever makes them later."""
    rng, count = random.Random(seed), round(fps * seconds)
    times = (start + number / fps + rng.expovariate(1 / jitter) for number in range(count))
    return sorted(each for each in times if rng.random() >= loss)


class Rig:
    """One output, under the senders in the order of their priority."""

    def __init__(self, *streams, fps=60, pixels=1, start=0.0, routes=(), **keys):
        self._rig = rig = strips.Rig()
        self._events, self.locked, inputs, layers = [], [], [], []
        for index, (times, route) in enumerate(itertools.zip_longest(streams, routes)):
            (canvas := Canvas(pixels)).publish(bytes(3 * pixels))
            canvas.arrivals.clear()
            name = f"in{index}"
            inputs.append(SimpleNamespace(name=name, canvas=canvas, has_a_beat=True, senders=list))
            self._events += [(when, canvas) for when in times]
            given = {"input": "a", "output": "b", "priority": index} | (route or {})
            layers.append(Layer(Route.model_validate(given), canvas, pixels))
        rig.run(start).reload(rig.plan(layers=layers, fps=fps, pixels=pixels, **keys)).run(0)
        self.output, self._reactor = rig.planner.outputs["strip"], Clock()
        self._reactor.advance(BEGAN)
        Leaders(self._reactor, rig.planner.set_beat).watch(inputs, [self.output])

    def _arrive(self, when, canvas):
        canvas.arrivals.append(BEGAN + when)
        canvas.frames += 1

    def run(self, seconds):
        rig, reactor, clock = self._rig, self._reactor, self.output.strip.clock
        events = [(when, lambda w=when, c=c: self._arrive(w, c)) for when, c in self._events]
        for pulse in (each / 5 + 1e-5 for each in range(1, 5 * seconds)):
            events.append((pulse, lambda p=pulse: reactor.advance(BEGAN + p - reactor.seconds())))
        writes = rig.device().writes
        rig.check = lambda: self.locked.extend([clock.locked] * (len(writes) - len(self.locked)))
        rig.run(seconds - rig.elapsed + 1e-6, *((at - rig.elapsed, call) for at, call in events))
        self.ticks = [when for when, _ in writes[1:]]
        periods = [later - earlier for earlier, later in itertools.pairwise(self.ticks)]
        assert max(abs(each / clock.period - 1) for each in periods) <= 0.02
        return self

    def figures(self, times, after):
        """The share of frames that are shown, and their median wait."""
        times = [each for each in times if after < each < self.ticks[-1]]
        shown = {self.ticks[bisect.bisect(self.ticks, each)]: each for each in times}
        return len(shown) / len(times), statistics.median(a - b for a, b in shown.items())

    @property
    def hints(self):
        return " ".join(notice.text for notice in self.output.notices.current())


@pytest.mark.parametrize("phase", [0, 0.004, 0.008, 0.012, 0.0162])
@pytest.mark.parametrize("rate", [60, 59.94, 59.4, 60.6, 30, 29.97, 20.1])
def test_a_sender_that_fits_is_shown_just_after_it_arrives(rate, phase):
    rig = Rig(times := stream(rate, 20, phase, loss=0.05)).run(20)
    shown, wait = rig.figures(times, after=3)
    assert (shown > 0.995, wait < 0.002, all(rig.locked[180:]), rig.hints) == (True, True, True, "")


def test_the_margin_follows_the_jitter():
    waits = []
    for jitter in (0.0001, 0.0004, 0.001):
        shown, wait = Rig(times := stream(60.1, 30, jitter=jitter)).run(30).figures(times, 3)
        assert shown >= 0.985
        waits.append(wait)
    assert waits[0] < 0.001 < waits[1] < 0.003 < waits[2] < 0.005


def test_a_hold_up_does_not_move_the_clock():
    times = [5.15 if 5 < each < 5.15 else each for each in stream(60, 10, 0.005)]
    rig = Rig(times).run(10)
    assert all(rig.locked[120:])
    assert rig.figures(times, after=5.2)[1] < 0.002


@pytest.mark.parametrize(("rate", "pause"), [(60.2, 0.008), (30, 0.008), (59.9, 2.003)])
def test_a_new_sender_is_followed(rate, pause):
    times = stream(60, 5, 0.001) + stream(rate, 12, 5 + pause)
    shown, wait = (rig := Rig(times).run(17)).figures(times, after=6.7 + pause)
    assert (shown > 0.995, wait < 0.002, rig.locked[-1], rig.hints) == (True, True, True, "")


def test_the_sender_that_lights_most_of_the_strip_leads():
    low, high = stream(60, 6, 0.002), stream(60, 6, 0.010)
    for span, leader in (("0-9", high), ("0-4", high), ("0-2", low)):
        rig = Rig(low, high, pixels=10, routes=[{}, {"output_pixels": span}]).run(6)
        assert rig.figures(leader, after=3)[1] < 0.002


def test_outputs_of_one_sender_write_together_and_still_do_when_it_has_gone():
    times = stream(30.1, 8, 0.007)
    one, late = Rig(times).run(14), Rig(times, start=2.5).run(14)
    assert one.ticks[-500:] == pytest.approx(late.ticks[-500:], abs=2e-5)
    assert one.ticks[-60:] == pytest.approx([round(t * 60) / 60 for t in one.ticks[-60:]], abs=1e-6)
    assert not one.locked[-1]


@pytest.mark.parametrize(
    ("rate", "advice"), [(44, "44"), (40, "40"), (25, "50"), (62.5, "62.5"), (100, "100")]
)
def test_a_sender_that_does_not_fit_leaves_the_clock_free_and_gets_a_hint(rate, advice):
    rig = Rig(stream(rate, 6, 0.003)).run(6)
    assert rig.ticks == pytest.approx([tick / 60 for tick in range(1, 361)], abs=1e-6)
    assert (any(rig.locked), f"Set fps: {advice} on" in rig.hints) == (False, True)
    advised = Rig(stream(rate, 6), fps=float(advice)).run(6)
    assert advised.locked[-1]


def test_no_hint_names_a_rate_that_the_wire_cannot_carry_or_a_sender_with_no_rate():
    rng = random.Random(1)
    for rig in (
        Rig(stream(100, 9), pixels=600),
        Rig(sorted(rng.uniform(0, 9) for _ in range(500))),
    ):
        rig.run(9)
        assert (any(rig.locked), rig.hints) == (False, "")


@pytest.mark.parametrize("fps", [60, 100])
@pytest.mark.parametrize("rate", [25, 33, 40, 44, 50, 60, 70])
def test_a_hint_never_costs_a_frame_of_a_sender_on_a_coarse_timer(rate, fps):
    times = [math.ceil(number * 64 / rate) / 64 for number in range(10 * rate)]
    for advice in re.findall(r"Set fps: ([\d.]+)", Rig(times, fps=fps).run(10).hints):
        assert float(advice) >= rate


@pytest.mark.parametrize("rate", [24, 25, 40, 44])
@pytest.mark.parametrize("jitter", [0.002, 0.005, 0.008, 0.012])
def test_a_hint_promises_only_a_lock_that_comes(rate, jitter):
    rng = random.Random(rate)
    times = [number / rate + rng.uniform(0, jitter) for number in range(12 * rate)]
    advice = re.findall(r"Set fps: ([\d.]+)", Rig(times).run(12).hints)
    assert advice or jitter > 0.002
    for fps in advice:
        rig = Rig(times, fps=float(fps)).run(12)
        assert statistics.mean(rig.locked[-200:]) > 0.95


def test_no_hint_costs_another_input_of_the_strip_its_frames():
    rig = Rig(stream(55, 6), stream(44, 6), pixels=10, routes=[{}, {"output_pixels": "0-7"}])
    rig.run(6)
    assert rig.hints == ""


@pytest.mark.parametrize("apart", [0.1, 0.3, 0.8])
def test_a_sender_that_has_gone_over_to_keep_alives_is_not_locked_to(apart):
    gaps = (apart + 0.037 * (number * 7 % 8) for number in range(50))
    rig = Rig([*stream(60, 4), *itertools.accumulate(gaps, initial=4)]).run(8)
    assert (rig.locked[200], any(rig.locked[-150:])) == (True, False)
