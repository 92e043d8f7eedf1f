"""The writer's loop, run on the test's own thread against a fake clock and a fake device."""

import itertools
import math

import pytest

from ledbridge.outputs.writer import Output
from ledbridge.outputs.ws2801 import Ws2801
from ledbridge.pixels.canvas import Canvas
from ledbridge.pixels.composer import Composer
from ledbridge.pixels.router import Layer, Route


class Rig:
    """Time passes only in sleeps and writes. `events` are (time, function)."""

    def __init__(self, monkeypatch, write_seconds=0.001, **keys):
        self.time, self.events, self.writes, self.woken = 100.0, [], [], False
        self.write_seconds, self.broken, self.opens = write_seconds, False, 0
        monkeypatch.setattr(Ws2801, "open", lambda _: self.open())
        given = {"type": "ws2801", "device": "/dev/spidev0.0", "pixels": 1, **keys}
        self.output = Output("strip", chip := Ws2801.model_validate(given), self)
        self.canvas = Canvas(1)
        route = Route.model_validate({"input": "a", "output": "strip"})
        self.output.composer = Composer([Layer(route, self.canvas, chip.pixels)], chip.pixels)
        self.canvas.watchers = [self.wake] * (chip.pacing == "immediate")

    def now(self):
        return self.time

    def wake(self):
        self.woken = True

    def sleep(self, seconds, wakeable=False):
        ends = self.time + seconds + 1e-9
        while self.events and self.events[0][0] <= ends and not (wakeable and self.woken):
            when, happen = self.events.pop(0)
            self.time = max(self.time, when)
            happen()
        if not (wakeable and self.woken):
            self.time = ends

    def wait(self, seconds):
        self.sleep(seconds, wakeable=True)
        self.woken = False

    def open(self):
        self.opens += 1
        return self

    def write(self, frame):
        if self.broken:
            raise OSError(5, "Input/output error")
        self.writes.append((self.time - 100, frame))
        self.sleep(self.write_seconds)

    def close(self):
        self.closed_at = self.time - 100

    def run(self, seconds, *events, black=True):
        events = [*events, (seconds, lambda: self.output.stop(black))]
        self.events = [(100 + when, happen) for when, happen in events]
        self.output.run()
        return [when for when, _ in self.writes]

    def show(self, when, levels):
        return when, lambda: self.canvas.publish(bytes(levels))

    def set(self, when, **values):
        return when, lambda: vars(self).update(values)


@pytest.fixture
def make(monkeypatch):
    return lambda **keys: Rig(monkeypatch, **keys)


def test_a_fixed_clock_does_not_drift(make):
    times = make(fps=60, write_seconds=0.007).run(100.001, black=False)
    assert times == pytest.approx([tick / 60 for tick in range(6001)], abs=1e-6)


def test_frames_missed_in_a_stall_are_counted_and_not_sent_in_a_burst(make):
    rig = make(fps=10)
    times = rig.run(
        1.05, rig.set(0.15, write_seconds=0.45), rig.set(0.3, write_seconds=0), black=False
    )
    assert times == pytest.approx([0, 0.1, 0.2, 0.651, 0.7, 0.8, 0.9, 1.0], abs=1e-6)
    assert rig.output.clock.late == 3


@pytest.mark.parametrize("pacing", ["fixed", "immediate"])
def test_the_latch_time_holds_at_any_rate_and_after_the_last_frame(make, pacing):
    rig = make(fps=1000, pacing=pacing, write_seconds=0.002)
    times = rig.run(0.1, *(rig.show(tick / 2000, [tick, 0, 0]) for tick in range(199)))
    gaps = [later - earlier for earlier, later in itertools.pairwise([*times, rig.closed_at])]
    assert len(gaps) > 30
    assert min(gaps) >= 0.003 - 1e-9


def test_immediate_pacing_writes_at_once_but_within_fps_and_at_least_once_a_second(make):
    rig = make(fps=10, pacing="immediate")
    rig.run(3, rig.show(0.53, b"aaa"), rig.show(0.55, b"bbb"), rig.show(0.56, b"ccc"), black=False)
    assert [(round(when, 3), frame) for when, frame in rig.writes[1:]] == [
        (0.53, b"aaa"),
        (0.63, b"ccc"),
        (1.53, b"ccc"),
        (2.43, b"ccc"),
    ]


@pytest.mark.parametrize(("black", "last"), [(True, bytes(3)), (False, b"bac")])
def test_a_strip_starts_black_and_ends_as_asked_in_its_colour_order(make, black, last):
    rig = make(order="GRB")
    rig.canvas.publish(b"abc")
    rig.run(0.1, black=black)
    assert [rig.writes[index][1] for index in (0, 1, -1)] == [bytes(3), b"bac", last]


def test_a_still_frame_is_encoded_once(make):
    rig = make(order="grb", gamma=2)
    rig.run(1, rig.show(0.1, b"abc"), black=False)
    assert len({id(frame) for when, frame in rig.writes if when > 0.2}) == 1


def test_a_failing_device_is_logged_once_retried_and_recovers(make, caplog):
    rig, faults = make(), []
    note = (9, lambda: faults.extend(rig.output.notices.current()))
    rig.run(12, rig.set(1, broken=True), note, rig.set(11, broken=False))
    assert ["Input/output error" in fault.text for fault in faults] == [True]
    assert len([each for each in caplog.records if each.levelname == "ERROR"]) == 1
    assert 20 <= rig.opens <= 22
    assert rig.output.notices.current() == []
    assert math.isclose(rig.writes[-1][0], 12, abs_tol=0.05)


def test_a_write_that_hangs_is_noticed_from_outside(make):
    rig, seen = make(), []

    def watch():
        rig.output.watch()
        seen.append(["hangs" in notice.text for notice in rig.output.notices.current()])

    hang = rig.set(1, write_seconds=5), rig.set(1.2, write_seconds=0)
    rig.run(8, *hang, (1.5, watch), (3, watch), (7, watch))
    assert seen == [[], [True], []]


def test_a_frame_that_changes_nothing_on_this_strip_does_not_make_the_next_one_wait(make):
    rig = make(fps=10, pacing="immediate")
    rig.canvas = Canvas(2)
    route = Route.model_validate({"input": "a", "output": "strip"})
    rig.output.composer = Composer([Layer(route, rig.canvas, 1)], 1)
    rig.canvas.watchers = [rig.output.waker(rig.canvas)]
    shows = rig.show(0.3, b"aaa111"), rig.show(0.5, b"aaa222"), rig.show(0.52, b"bbb222")
    assert rig.run(0.7, *shows, black=False) == pytest.approx([0, 0.3, 0.52], abs=1e-6)


def test_a_hidden_or_muted_canvas_wakes_no_writer(make):
    rig, top = make(pacing="immediate"), Canvas(1)
    route = Route.model_validate({"input": "a", "output": "strip"})
    rig.output.composer = Composer([Layer(route, rig.canvas, 1), Layer(route, top, 1)], 1)
    rig.canvas.watchers, woken = [rig.output.waker(rig.canvas)], []
    steps = [lambda: top.publish(b"top"), top.clear, lambda: setattr(rig.canvas, "muted", True)]
    for number, step in enumerate(steps):
        step()
        rig.woken = False
        rig.canvas.publish(bytes([number] * 3))
        woken.append(rig.woken)
    assert woken == [False, True, False]


def test_each_section_has_its_own_colour_order(make):
    rig = make(pixels=3, order="grb", sections=[{"pixels": 1, "order": "BGR"}])
    rig.canvas = Canvas(3)
    route = Route.model_validate({"input": "a", "output": "strip"})
    rig.output.composer = Composer([Layer(route, rig.canvas, 3)], 3)
    rig.run(0.1, rig.show(0, b"rgb" * 3), black=False)
    assert rig.writes[-1][1] == b"grbbgrgrb"
