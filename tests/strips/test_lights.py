"""Lights through reloads, timed looks and tests, on a fake clock."""

import pytest

from ledbridge.controls.wiring import TestSettings as Wiring
from tests.strips.room import Room

RED = {"color": "red"}


def rename(room, old, new):
    room.config["inputs"][new] = room.config["inputs"].pop(old)
    for route in room.config["routes"]:
        if route["input"] == old:
            route["input"] = new
    room.apply()


def test_a_fade_to_the_configs_brightness_follows_a_new_one_in_its_own_time():
    room = Room().change(look=RED, brightness=0.2).change(brightness=None, transition=4).run(2)
    room.config["outputs"]["strip"]["brightness"] = 0.2
    room.apply()
    room.run(1)
    assert room.levels()[0] == pytest.approx(102, abs=2)


def test_a_look_fills_a_strip_that_has_grown():
    room = Room().change(look=RED)
    room.config["outputs"]["strip"]["pixels"] = 2
    room.apply()
    room.run(0.1)
    assert room.levels() == [255, 0, 0] * 2


def test_an_input_that_is_renamed_as_it_is_muted_goes_on_fading():
    room = Room(film=RED).mute(transition=4).run(1)
    rename(room, "film", "show")
    room.run(1)
    assert room.levels()[0] == pytest.approx(127, abs=2)


def test_a_pattern_moves_for_as_long_as_it_fades_out():
    room = Room()
    room.config["inputs"]["film"]["pattern"] = "rainbow"
    del room.config["inputs"]["film"]["color"]
    room.apply()
    before = room.mute(transition=1).film.frames
    room.run(3)
    assert room.film.frames - before == pytest.approx(60, abs=2)


def test_a_light_that_is_removed_takes_its_timed_look_along():
    room, told = Room(lights={"lamp": {}}).change("lamp", look=RED, seconds=1), []
    del room.config["inputs"]["lamp"], room.config["routes"][-1]
    room.apply()
    room.controls.listeners.append(told.append)
    room.run(2)
    assert (room.levels(), told) == ([0, 0, 0], [])


def test_a_light_inherits_nothing_from_an_output_that_had_its_name():
    room = Room(others=["lamp"]).change("lamp", look=RED, seconds=9)
    del room.config["outputs"]["lamp"]
    room.config["inputs"]["lamp"] = {"type": "light", "pixels": 1}
    room.config["routes"][-1] = {"input": "lamp", "output": "strip"}
    room.apply()
    room.run(0.1)
    assert room.levels() == [0, 0, 0]


def test_a_change_during_a_wiring_test_does_not_fade():
    room = Room(transition=60).play(200, 0, 0)
    room.controls.start_test("strip", Wiring(color="green"), 1, None)
    room.change(brightness=0.5).run(0.1).controls.end_test("strip")
    room.run(0.1)
    assert room.levels() == [100, 0, 0]


def test_a_brightness_that_switches_a_light_on_switches_its_output_on():
    room = Room(lights={"lamp": {}}).change("lamp", on=True, brightness=0).change(on=False)
    room.change("lamp", brightness=0.2).run(0.1)
    assert room.levels() == [51] * 3


def test_a_timed_look_has_its_lights_brightness():
    room = Room(lights={"lamp": {}}).change("lamp", brightness=0.2)
    room.change("lamp", look=RED, seconds=1).run(0.1)
    assert room.levels() == [51, 0, 0]


@pytest.mark.parametrize(
    ("keys", "level"), [({"transition": 0}, 0), ({"transition": 60}, 127), ({}, 127)]
)
def test_only_an_off_that_names_a_shorter_time_hurries_a_fade_out(keys, level):
    room = Room().change(look=RED).change(on=False, transition=4).run(1)
    room.change(on=False, **keys).run(1)
    assert room.levels()[0] == pytest.approx(level, abs=2)


def test_the_frames_of_a_muted_input_wake_nothing():
    room = Room(pacing="immediate").mute().run(0.1)
    before = room.steps
    for level in range(50):
        room.play(level, 0, 0).run(0.01)
    assert room.steps - before <= 2
