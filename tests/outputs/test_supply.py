"""Several writers on one supply, a step at a time in any order, and the relay on a fake clock."""

import numpy as np
import pytest

from ledbridge.outputs.relay import Relay, RelaySettings
from ledbridge.outputs.supply import Supply
from tests.pixels.test_colour import stage
from tests.properties import given, st


class Writer:
    """Ten pixels, 600 mA at white. Each step is half of a frame: asking, or finishing the write."""

    def __init__(self, supply, **keys):
        self.share, self.stage = supply.join(0), stage(10, **keys)
        self.stage.allowance = self.share.ask
        self.aim(0)
        self.shown, self.writing = 0.0, None

    def aim(self, level):
        self.source = np.full((10, 3), level, np.uint8)

    def step(self):
        if self.writing is None:
            self.writing = self.stage.milliamps(self.stage.apply(self.source, 0))
        else:
            self.shown, self.writing = self.writing, None
            self.share.settle(self.shown)

    @property
    def drawing(self):
        return max(self.shown, self.writing or 0)


def supply_of(limit, clock=(0,)):
    supply = Supply(lambda: clock[0])
    supply.limit = limit
    return supply


def settle(*writers):
    for _ in range(8):
        for writer in writers:
            writer.step()
    return [writer.shown for writer in writers]


@given(
    st.lists(
        st.tuples(st.integers(0, 2), st.none() | st.none() | st.integers(0, 255), st.floats(0, 1)),
        min_size=20,
        max_size=80,
    ),
    st.integers(1, 1500),
)
def test_no_interleaving_of_writers_overdraws_a_supply(events, limit):
    supply = supply_of(limit, clock := [0])
    writers = [Writer(supply), Writer(supply, dither=True, gamma=2), Writer(supply, bits=7)]
    for index, level, seconds in events:
        clock[0] += seconds
        writers[index].step() if level is None else writers[index].aim(level)
        assert sum(writer.drawing for writer in writers) <= limit + 1e-6


def test_one_strip_may_use_it_all_and_two_are_dimmed_by_the_same_factor():
    supply = supply_of(600)
    one, other = Writer(supply), Writer(supply, max_milliamps=300)
    one.aim(255)
    assert settle(one, other) == pytest.approx([600, 0])
    other.aim(255)
    assert settle(one, other) == pytest.approx([400, 200], abs=3)
    one.aim(0)
    assert settle(one, other) == pytest.approx([0, 300], abs=3)


def test_a_hung_strip_keeps_only_what_it_shows_and_wakes_go_to_those_who_must_change():
    supply, woken = supply_of(600, clock := [0]), []
    hung, other = Writer(supply), Writer(supply)
    other.share.wake = lambda: woken.append(True)
    other.aim(255), settle(other), hung.aim(255), hung.step()
    assert woken
    clock[0] += 2
    assert settle(other) == pytest.approx([600])


def test_a_relay_warms_up_and_opens_only_when_all_have_been_dark_for_long_enough():
    relay = Relay(RelaySettings(line="GPIO17", off_after=10, warm_up=1), virtual=True)
    assert (relay.powered("a", False, 0), relay.closed) == (False, False)
    assert (relay.powered("a", True, 1), relay.powered("b", False, 1.9)) == (False, False)
    for writer in "ab":
        assert relay.powered(writer, writer == "a", 2)
        relay.written(writer, writer == "a", 2)
    relay.tick(50)
    assert relay.closed and relay.powered("a", True, 50)
    relay.written("a", False, 50)
    assert [relay.tick(now) or relay.closed for now in (59.9, 60)] == [True, False]
