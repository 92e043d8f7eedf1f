"""The timetable and changes by hand, in a whole bridge whose two clocks are fake."""

import json
import threading

import pytest

from ledbridge.controls import timekeeper
from ledbridge.status import status
from ledbridge.timetable import sun
from tests.strips.room import Room
from tests.waiting import until

MIDNIGHT = 1_800_057_600
HOUR = 3600
EVENING = {"from": "18:00", "to": "23:00"}
LIT, DARK = [255, 0, 0], [0, 0, 0]


class Porch(Room):
    def __init__(self, hour, state=None, **keys):
        self._ahead = 0
        self._extra = {"place": {"zone": "UTC"}} | ({"state_file": str(state)} if state else {})
        self._first_hour = hour
        super().__init__(**keys)
        self.play(*LIT).run(0.1)

    def apply(self):
        if self.bridge.is_starting:
            self.controls.timekeeper.wall_clock = lambda: self.time + self._ahead
            self.set_clock(self._first_hour)
        self.config |= self._extra
        super().apply()

    def set_clock(self, hour):
        self._ahead = MIDNIGHT + hour * HOUR - self.time
        return self

    def at(self, hour):
        return self.set_clock(hour).run(1.1).levels()

    def shut_down(self):
        self.bridge._state.close()


KINDS = {
    "output": ({"when": EVENING}, lambda porch, on: porch.change(on=on)),
    "input": ({"film": {"when": EVENING}}, lambda porch, on: porch.mute(not on)),
}
either = pytest.mark.parametrize(("keys", "switch"), KINDS.values(), ids=KINDS)


@either
def test_it_starts_inside_a_span_and_follows_a_clock_that_jumps_either_way(keys, switch):
    porch = Porch(19, **keys)
    assert porch.levels() == LIT
    hours = 23.5, 22, 17, 24 * 400 + 19, -24 * 4000 + 3
    levels = [porch.at(hour) for hour in hours]
    assert levels == [DARK, LIT, DARK, LIT, DARK]


def test_an_edge_comes_on_its_second_and_fades_by_the_transition_but_a_start_does_not():
    assert Porch(19, when=EVENING, transition=4).levels() == LIT
    porch = Porch(17, when=EVENING, transition=4).set_clock(18 - 1.37 / HOUR)
    porch.run(1.35)
    assert porch.levels() == DARK
    porch.run(2.02)
    assert porch.levels()[0] == pytest.approx(127, abs=2)


@either
def test_a_change_by_hand_holds_until_the_next_edge_and_through_a_reload(keys, switch):
    porch = Porch(19, **keys)
    switch(porch, False)
    porch.config["fps"] = 50
    porch.apply()
    levels = [porch.at(hour) for hour in (20, 23.5, 24 + 19)]
    assert levels == [DARK, DARK, LIT]
    porch.at(48 + 12)
    switch(porch, True)
    levels = [porch.at(48 + hour) for hour in (13, 19, 23.5)]
    assert levels == [LIT, LIT, DARK]


@either
def test_a_change_by_hand_outlasts_a_boot_with_a_wrong_clock_but_no_edge(keys, switch, tmp_path):
    porch = Porch(19, tmp_path / "state", **keys)
    switch(porch, False)
    porch.shut_down()
    assert Porch(20, tmp_path / "state", **keys).levels() == DARK
    assert Porch(24 + 20, tmp_path / "state", **keys).levels() == LIT
    porch = Porch(-24 + 20, tmp_path / "state", **keys)
    seen = [porch.levels(), porch.at(20)]
    assert seen == [LIT, DARK]


def test_the_timetable_saves_nothing_and_a_brightness_switches_nothing(tmp_path):
    porch = Porch(12, tmp_path / "state", when=EVENING, film={"when": EVENING})
    seen = [porch.at(19), porch.at(23.5)]
    assert seen == [LIT, DARK]
    porch.change(brightness=0.2).shut_down()
    saved = json.loads((tmp_path / "state").read_text())
    assert saved["outputs"] == {"strip": {"on": True, "brightness": 0.2, "look": None}}
    seen = (saved["inputs"], porch.at(23.6), porch.at(24 + 19))
    assert seen == ({}, DARK, [51, 0, 0])


def test_what_was_dimmed_to_nothing_comes_back_at_the_next_start():
    porch = Porch(19, when=EVENING).change(brightness=0.2).change(brightness=0)
    seen = [porch.at(20), porch.at(24 + 19)]
    assert seen == [DARK, [51, 0, 0]]


def test_a_reload_that_adds_or_removes_a_when_applies_at_once():
    porch = Porch(19).change(on=False)
    porch.config["outputs"]["strip"]["when"] = EVENING
    porch.apply()
    porch.run(0.1)
    assert porch.levels() == LIT
    del porch.change(on=False).config["outputs"]["strip"]["when"]
    porch.apply()
    porch.run(0.1)
    assert porch.levels() == LIT


def test_a_light_follows_its_timetable_but_leaves_its_output_off():
    porch = Porch(12, lights={"lamp": {}})
    porch.config["inputs"]["lamp"]["when"] = EVENING
    porch.apply()
    seen = [porch.at(19), porch.at(23.5)]
    assert seen == [[255] * 3, LIT]
    porch.change(on=False)
    levels = porch.at(24 + 19)
    assert levels == DARK


def test_the_status_has_the_next_edge_and_listeners_hear_of_each():
    porch, heard = Porch(12, when=EVENING), []
    porch.controls.listeners.append(heard.append)
    porch.at(19)
    assert heard == [("output", "strip")]
    expected = {"on": True, "by_hand": True, "next_edge": "2027-01-16T23:00:00+00:00"}
    porch.change(on=False)
    assert status(porch.bridge)["outputs"]["strip"]["when"] == expected


def test_an_edge_to_off_ends_a_timed_look_as_a_hand_would():
    porch = Porch(19, lights={"lamp": {}})
    porch.config["inputs"]["lamp"]["when"] = EVENING
    porch.apply()
    porch.change("lamp", look={"color": "blue"}, seconds=7200)
    seen = [porch.at(22), porch.at(23.1)]
    assert seen == [[0, 0, 255], LIT]


def test_a_mute_by_hand_outlasts_a_restart_though_a_light_once_had_the_name(tmp_path):
    keys = {"film": {"when": EVENING}}
    (state := tmp_path / "state").write_text('{"version": 1, "inputs": {"film": {"on": true}}}')
    Porch(19, state, **keys).mute().shut_down()
    assert Porch(20, state, **keys).levels() == DARK


def test_at_one_edge_what_comes_on_is_laid_before_what_goes_off_is_taken_away():
    porch, heard = Porch(22, lights={"lamp": {}}, film={"when": EVENING}), []
    porch.config["inputs"]["lamp"]["when"] = {"from": "23:00", "to": "18:00"}
    porch.apply()
    porch.controls.listeners.append(lambda changed: heard.append(changed.name))
    seen = [porch.at(23.5), porch.at(24 + 19)]
    assert seen == [[255] * 3, LIT]
    assert heard == ["lamp", "film", "film", "lamp"]


def test_a_command_that_switches_nothing_leaves_no_mute_behind_when_the_when_goes():
    porch = Porch(12, film={"when": EVENING}).mute()
    del porch.config["inputs"]["film"]["when"]
    porch.apply()
    porch.run(0.1)
    assert porch.levels() == LIT


@either
def test_a_hand_rules_again_once_the_when_has_gone(keys, switch):
    porch = Porch(19, **keys)
    switch(porch, False)
    for block in porch.config["inputs"]["film"], porch.config["outputs"]["strip"]:
        block.pop("when", None)
    porch.apply()
    switch(porch, False)
    porch.apply()
    porch.run(0.1)
    assert porch.levels() == DARK


def test_a_reload_that_changes_only_a_when_keeps_the_input():
    porch = Porch(19, film={"when": EVENING})
    source = porch.bridge.inputs["film"]
    porch.config["inputs"]["film"]["when"] = EVENING | {"to": "22:00"}
    porch.apply()
    seen = (porch.bridge.inputs["film"], porch.at(21), porch.at(22.5))
    assert seen == (source, LIT, DARK)


def test_no_edge_comes_after_a_stop():
    porch, heard = Porch(12, when=EVENING), []
    porch.controls.listeners.append(heard.append)
    porch.controls.stop()
    porch.at(19)
    assert heard == []


def test_an_edge_that_was_over_a_year_away_is_found_in_time():
    porch = Porch(24 * 410, when=EVENING | {"dates": "Feb 29"})  # This is 1 March 2028.
    levels = [porch.at(24 * (409 + 1461) + hour) for hour in (12, 19)]
    assert levels == [DARK, LIT]


def test_the_sun_is_worked_out_ahead_of_an_edge_and_off_the_reactor(monkeypatch):
    porch, threads = Porch(16.9), []
    porch.config["outputs"]["strip"]["when"] = {"from": "sunset", "to": "17:00", "dates": "Jan 16"}
    porch._extra = {"place": {"zone": "UTC", "latitude": 51.25, "longitude": 0}}
    porch.apply()
    until(lambda: not any("_prepare" in each.name for each in threading.enumerate()))
    monkeypatch.setattr(sun, "_height", lambda *_: threads.append(threading.get_ident()) or 0)
    monkeypatch.setattr(timekeeper, "_prepare", lambda *_: None)
    porch.run(0.1)
    seen = [porch.levels(), porch.at(17), threads]
    assert seen == [LIT, DARK, []]
