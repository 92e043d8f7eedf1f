"""Lights and fades, from the controls to the frames, on a fake clock."""

import itertools
import random

import numpy as np
import pytest

from ledbridge.controls.wiring import TestSettings as Wiring
from ledbridge.pixels.patterns import Look
from tests.strips.rig import Rig, supply
from tests.strips.room import Room
from tests.strips.test_renderer import BOARD

HALVES = {"left": {"output_pixels": 0}, "right": {"output_pixels": 1}}
WHOLE = {"lamp": {}}


def assert_straight(rows, start=None, end=None, within=4, gamma=1):
    """The rows lie on a line before gamma. A frame's wait at the start is allowed for."""
    ends = np.array([rows[0] if start is None else start, rows[-1] if end is None else end])
    line = np.linspace(*(ends / 255) ** (1 / gamma), len(rows)) ** gamma * 255
    assert np.abs(rows - line).max() <= within, (rows[::10], line[::10].round())
    assert_one_way(rows)


def assert_one_way(rows, slack=0):
    for column in rows.T:
        rising = column if column[-1] >= column[0] else -column
        assert (np.maximum.accumulate(rising) - rising).max() <= slack, column


def lit(room, name="strip", **keys):
    return room.change(name, on=True, **keys).run(0.5)


@pytest.mark.parametrize("keys", [{}, {"pacing": "immediate"}, {"smoothing_ms": 900}], ids=str)
def test_off_and_on_fade_in_a_straight_line_and_smoothing_does_not_hold_them_up(keys):
    room = Room(**keys).play(240, 0, 0).run(1)
    room.change(on=False, transition=2)
    rows = room.watch(2)
    assert_straight(rows, [240, 0, 0], [0, 0, 0])
    room.run(0.1).change(on=True, brightness=0.5, transition=2)
    rows = room.watch(2)
    assert_straight(rows, [0, 0, 0], [120, 0, 0])
    room.mute(transition=2)
    rows = room.watch(2)
    assert_straight(rows, [120, 0, 0], [0, 0, 0])


@pytest.mark.parametrize("name", ["strip", "lamp"])
@pytest.mark.parametrize(("change", "end"), [({"on": False}, 0), ({"brightness": 0.2}, 51)])
def test_a_fade_is_straight_before_gamma(name, change, end):
    room = lit(Room(lights=WHOLE, gamma=2.2), name, look={"color": "red"})
    rows = room.change(name, transition=4, **change).watch(4)
    assert_straight(rows, [255, 0, 0], [end, 0, 0], gamma=2.2)


@pytest.mark.parametrize("change", [{"on": False}, {"look": {"color": "black"}}, "mute"], ids=str)
def test_a_change_with_no_seconds_passes_through_smoothing(change):
    room = Room(smoothing_ms=2000).play(240, 0, 0).run(3)
    room.mute() if change == "mute" else room.change(**change)
    rows = room.watch(2)
    assert_straight(rows, [240, 0, 0], [0, 0, 0], within=5)


def test_a_sender_goes_on_moving_as_it_fades_out():
    room = Room().play(200, 0, 0).run(1).change(on=False, transition=10)
    room.run(2).play(0, 200, 0).run(3.001)
    assert room.levels() == pytest.approx([0, 100, 0], abs=1)


def test_a_moving_stream_is_dark_when_its_fade_ends_however_slow_its_smoothing():
    room = Room(smoothing_ms=5000).play(200, 0, 0).run(6).play(0, 200, 0).run(0.1)
    room.change(on=False, transition=1).run(1.05)
    assert room.levels() == [0, 0, 0]


def test_lights_at_rest_cost_nothing_and_neither_does_a_fade_that_is_over():
    room = lit(Room(2, lights=HALVES, pacing="immediate"), "left", look={"pattern": "rainbow"})
    lit(room, "right").change("left", on=False, transition=1).run(1.1)
    steps, drawn = room.steps, room.controls._lights["left"]._drawings[0].canvas
    frames = drawn.frames
    room.run(9)
    assert room.steps - steps <= 11
    assert drawn.frames == frames


def test_a_command_leaves_alone_what_it_does_not_name():
    room = Room().change(on=False).run(0.1)
    room.change(on=True, look={"color": "red"}, brightness=1, transition=100).run(20)
    rows = room.change(on=True, look={"color": "blue"}, transition=1).watch(1)
    assert_straight(rows, [51, 0, 0], [0, 0, 54], within=2)
    room.change(on=True).run(29)
    assert room.levels() == pytest.approx([0, 0, 127], abs=1)
    room.change(brightness=0.2, transition=2)
    rows = room.watch(2)
    assert_straight(rows, end=[0, 0, 51])


def test_from_dark_the_look_and_the_brightness_jump():
    room = lit(Room(), look={"color": "red"}).change(brightness=0.1, transition=60).change(on=False)
    room.run(0.1).change(on=True, look={"color": "blue"}, transition=2)
    rows = room.watch(2)
    assert_straight(rows, [0, 0, 0], [0, 0, 26], within=1)


def test_a_new_look_and_a_new_brightness_together_are_one_line():
    room = lit(Room(), look={"color": "red"}, brightness=0.1)
    rows = room.change(look={"color": "blue"}, brightness=1, transition=4).watch(4)
    assert_straight(rows, [26, 0, 0], [0, 0, 255], within=2)


@pytest.mark.parametrize("gamma", [1, 2.2])
def test_each_led_of_an_rgbw_strip_moves_one_way_only(gamma):
    looks = [
        {"color": "red"},
        {"color": "cyan"},
        {"color": "white"},
        {"white": 255},
        {"kelvin": 2700},
    ]
    for before, after in itertools.permutations(looks, 2):
        room = lit(Room(type="sk6812", gamma=gamma), look=before)
        room.change(look=after, transition=1)
        rows = room.watch(1.02)
        assert_straight(rows, within=15, gamma=gamma)


@pytest.mark.parametrize(
    "limit", [{"max_milliamps": 40}, {"supply": {"max_milliamps": 40}}], ids=str
)
@pytest.mark.parametrize("name", ["strip", "lamp"])
@pytest.mark.parametrize("gamma", [1, 2.2])
@pytest.mark.parametrize(
    ("change", "end"),
    [
        ({"on": False}, [0, 0, 0]),
        ({"brightness": 0.1}, [26] * 3),
        ({"brightness": 0.6}, [85] * 3),
        ({"look": {"color": "red"}}, [255, 0, 0]),
    ],
    ids=str,
)
def test_under_a_limit_a_fade_runs_between_its_ends_as_the_limit_leaves_them(
    limit, name, gamma, change, end
):
    room = lit(Room(2, lights=WHOLE, gamma=gamma, **limit), name, look={"color": "white"})
    there = room.change(name, transition=4, **change).watch(4)
    room.run(0.1).change(name, on=True, look={"color": "white"}, brightness=1, transition=4)
    for rows, ends in ((there, ([85] * 3, end)), (room.watch(4), (end, [85] * 3))):
        line = np.linspace(*(np.array(ends) / 255) ** (1 / gamma), len(rows)) ** gamma * 255
        assert np.abs(rows[:, :3] - line).max() <= 5
        assert_one_way(rows, slack=1)


def test_the_parts_of_a_scene_fade_evenly_under_a_tight_limit():
    room = lit(lit(Room(2, lights=HALVES, max_milliamps=24), "left"), "right")
    room.change("left", on=False, transition=4).run(0.02).change("right", on=False, transition=4)
    rows = room.watch(4)
    assert rows[120] == pytest.approx([25] * 6, abs=2)
    assert_one_way(rows, slack=1)


def test_strips_of_one_supply_fade_evenly_together_and_beside_each_other():
    room = Room(others=["other"], supply={"max_milliamps": 40}).play(255, 255, 255).run(1)
    rows = room.change(on=False, transition=4).watch(4, "strip", "other")
    assert rows[[0, 120, 240], ::3] == pytest.approx(
        np.array([[85, 85], [42, 127], [0, 170]]), abs=3
    )
    room.run(0.1).change(on=True).run(1)
    room.change(on=False, transition=4).run(0.02).change("other", on=False, transition=4)
    rows = room.watch(4, "strip", "other")
    assert rows[120] == pytest.approx([42] * 6, abs=3)


def test_a_sunrise_under_a_limit_keeps_its_pace_through_a_new_colour():
    room = Room(max_milliamps=20).change(on=False).run(0.1)
    room.change(on=True, look={"color": "white"}, transition=20).run(10)
    assert room.levels() == pytest.approx([42] * 3, abs=1)
    room.change(on=True, look={"color": "red"}, transition=1).run(1)
    assert room.levels() == pytest.approx([140, 0, 0], abs=6)
    rows = room.watch(9)
    assert_straight(rows, end=[255, 0, 0])


def test_a_stream_beside_a_slow_fade_is_limited_as_usual():
    room = Room(2, lights={"left": HALVES["left"]}, max_milliamps=20)
    room.play(0, 0, 0, 255, 255, 255).run(0.1)
    room.change("left", on=True, look={"color": "#000001"}, transition=600).run(1)
    room.play(0, 0, 0, 200, 0, 0).run(0.1)
    assert room.levels()[3] == pytest.approx(200, abs=2)
    room.play(0, 0, 0, 255, 255, 255).run(0.1)
    seen = []
    room.check = lambda: seen.append(room.levels()[3:])
    room.play(0, 0, 0, 200, 0, 0).run(0.1)
    assert {red for red, green, _ in seen if not green} == {200}


@pytest.mark.parametrize("seed", range(8))
def test_any_interruptions_are_continuous_keep_to_the_limit_and_end_at_the_last_look(seed):
    chance = random.Random(seed)
    keys = {"type": "sk6812", "gamma": 2.2} if seed % 2 else {"smoothing_ms": 40}
    room = Room(lights=WHOLE, supply={"max_milliamps": 45}, **keys).play(40, 90, 200).run(1)
    output, seen = room.bridge.outputs["strip"], []
    room.check = lambda: seen.append((output.shown[0].astype(int), output.milliamps))
    colours = [{"color": list(chance.randbytes(3))} for _ in range(4)]
    looks = [None, *colours, colours[0] | {"white": 200}, {"white": 255}]
    for _ in range(40):
        change = chance.choice(
            [{"on": False}, {"on": True}, {"brightness": chance.choice([1, 0.4])}]
        )
        change |= chance.choice([{}, {"look": chance.choice(looks)}])
        name = chance.choice(["strip", "lamp"])
        if name == "lamp":  # It would switch the strip on with no fade.
            room.change(on=True, transition=1)
        room.change(name, transition=chance.choice([1, 3]), **change)
        room.run(chance.choice([0, 0.02, 0.2, 1.2]))
    room.change(on=True, look={"color": "red"}, brightness=1, transition=3).run(3.1)
    assert max(abs(a - b).max() for (a, _), (b, _) in itertools.pairwise(seen)) <= 14
    assert max(each for _, each in seen) <= 45.001
    assert seen[-1][0][:3].tolist() == [255, 0, 0]


def test_a_dragged_colour_wheel_with_a_long_fade_has_no_jump():
    room, rows = lit(Room(), look={"hue": 0}), []
    for hue in range(0, 360, 3):
        rows += list(room.change(look={"hue": hue}, transition=5).watch(0.1))
    assert np.abs(np.diff(rows, axis=0)).max() <= 5


@pytest.mark.parametrize("reload", ["rename", "resize", "colour"])
def test_a_fade_goes_on_through_a_reload(reload):
    room, name = Room(2).play(200, 0, 0, 0, 0, 0), "strip"
    room.run(1).change(brightness=0.1, transition=10).run(2)
    outputs = room.config["outputs"]
    if reload == "rename":
        name = room.config["routes"][0]["output"] = "renamed"
        outputs[name] = outputs.pop("strip")
    else:
        outputs[name] |= {"pixels": 1} if reload == "resize" else {"dither": True}
    room.apply()
    room.run(3.001)
    assert room.levels(name)[0] == pytest.approx(110, abs=1)


@pytest.mark.parametrize(
    "keys", [{"gamma": 2.2}, {"max_milliamps": 20}, {"supply": {"max_milliamps": 20}}], ids=str
)
def test_an_interrupted_fade_goes_on_unchanged_when_its_strip_is_resized(keys):
    seen = []
    for pixels in (1, 2):
        room = Room(**keys).play(255, 255, 255).run(0.1).change(brightness=0.01, transition=4)
        room.run(2).change(brightness=0.1, transition=4).run(1)
        room.config["outputs"]["strip"]["pixels"] = pixels
        room.apply()
        seen.append(room.run(0.05).watch(3)[:, :3])
    assert np.abs(seen[0] - seen[1]).max() <= 1


def test_a_flash_shows_in_full_and_the_fade_is_further_on_afterwards():
    room = Room().change(look={"color": [200, 0, 0]}, transition=10).run(1)
    room.controls.flash("strip", Look(color="blue"), 1)
    room.run(0.5)
    assert room.levels() == [0, 0, 255]
    room.run(3.501)
    assert room.levels() == pytest.approx([100, 0, 0], abs=1)


def test_the_configs_transition_is_for_changes_that_name_none():
    room = Room(transition=2, film={"transition": 4})
    room.play(200, 0, 0).run(0.02)
    assert room.levels() == [200, 0, 0]
    room.mute().run(2)
    assert room.levels() == pytest.approx([100, 0, 0], abs=2)
    room.mute(False, transition=0).run(0.02)
    assert room.levels() == [200, 0, 0]
    room.change(look={"color": "blue"}, seconds=3).run(0.02)
    assert room.levels() == [0, 0, 255]
    room.change(brightness=0.2).run(1)
    assert room.levels() == [0, 0, 51]
    room.run(3).change(on=False).run(1)
    assert room.levels() == pytest.approx([20, 0, 0], abs=1)
    room.controls.start_test("strip", Wiring(color="green"), 1, None)
    room.run(0.02)
    assert room.levels() == [0, 51, 0]


def test_a_new_transition_in_the_config_costs_an_input_nothing():
    room = Room().play(200, 0, 0)
    room.config["inputs"]["film"]["transition"] = 2
    room.apply()
    room.run(0.1).mute().run(1)
    assert room.levels() == pytest.approx([100, 0, 0], abs=2)


def test_a_light_fades_over_what_lies_beneath_and_beside_another():
    room = Room(2, lights=HALVES).play(0, 0, 200, 0, 0, 200).run(0.1)
    room.change("left", on=True, look={"color": "red"}, transition=4).run(1)
    room.change("right", on=True, brightness=0.2, transition=0.5).run(1)
    assert room.levels() == pytest.approx([127, 0, 100, 51, 51, 51], abs=1)
    room.change("left", on=False).run(0.02)
    assert room.levels()[:3] == [0, 0, 200]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"gamma": [2, 2.2, 2.8]},
        {"gamma": "log"},
        {"type": "sk6812", "gamma": 2.2, "white_balance": [1, 0.8, 0.7]},
    ],
    ids=str,
)
def test_the_same_brightness_gives_the_same_light_as_on_an_output(keys):
    chance, room = random.Random(1), Room(lights=WHOLE, **keys)
    for _ in range(30):
        wanted = {"look": {"color": list(chance.randbytes(3))}, "brightness": chance.random() ** 3}
        as_output = room.change(**wanted).run(0.02).levels()
        room.change(look=None, brightness=None).change("lamp", on=True, **wanted)
        room.run(0.02)
        assert room.levels() == as_output


def test_a_light_switches_its_outputs_on_but_its_timed_look_does_not():
    room = Room(lights=WHOLE).change("lamp", look={"color": "red"}, seconds=1).run(0.1)
    assert (room.levels(), room.controls.light("lamp").on) == ([255, 0, 0], False)
    room.change(on=False).change("lamp", look={"color": "red"}, seconds=1).run(0.1)
    assert room.levels() == [0, 0, 0]
    room.run(1).change("lamp", on=True).run(0.1)
    assert room.levels() == [255, 255, 255]
    assert room.controls.light("strip").on


def test_a_light_comes_on_from_dark_if_only_its_output_was_off():
    room = lit(Room(lights=WHOLE), "lamp").change(on=False).run(0.1)
    room.change("lamp", on=True, look={"color": "red"}, brightness=0.8, transition=4)
    rows = room.watch(4)
    assert_straight(rows, [0, 0, 0], [204, 0, 0])


def test_a_light_stays_lit_on_one_output_as_it_switches_another_on():
    room = Room(lights=WHOLE, others=["other"])
    room.config["routes"].append({"input": "lamp", "output": "other"})
    room.apply()
    lit(room, "lamp").change("other", on=False).run(0.1).change("lamp", on=True, transition=4)
    rows = room.watch(1)
    assert rows.min() == 255


def test_a_relay_and_a_board_are_held_until_the_fade_ends():
    rig = Rig()
    rig.reload(rig.plan(supply=supply(line=17, off_after=0), **BOARD)).show([2, 0, 0])
    rig.run(1).control("strip", on=False, transition=20)
    rig.run(30)
    (board,) = rig.devices.values()
    assert rig.switched[-1][0] == pytest.approx(21, abs=0.05) == board.writes[-1][0]


@pytest.mark.parametrize("pacing", ["fixed", "immediate"])
def test_a_board_stays_released_through_a_fade_and_is_black_once_it_is_off(pacing):
    rig = Rig()
    rig.reload(rig.plan(**BOARD | {"pacing": pacing})).run(1)
    (board,) = rig.devices.values()
    rig.control("strip", brightness=0.5, transition=5)
    rig.run(6).control("strip", on=False, transition=5)
    rig.run(4.9)
    assert not board.writes
    rig.run(0.2)
    assert board.writes


@pytest.mark.parametrize("name", ["strip", "left"])
@pytest.mark.parametrize("chip", ["ws2801", "lpd8806"])
@pytest.mark.parametrize("pattern", ["solid", "candle", "blink", "rainbow"])
def test_no_look_is_dimmed_to_black(name, chip, pattern):
    room = Room(2, lights=HALVES, type=chip, gamma=2.8).play(0, 0, 0, 255, 0, 0)
    look = {"pattern": pattern, "color": [0, 0, 100], "period": 1}
    rows = lit(room, name, look=look, brightness=0.001).watch(2)[:, :3]
    assert rows.max() in (1, 2)
    assert rows.any(axis=1).mean() == pytest.approx(0.5 if pattern == "blink" else 1, abs=0.03)
    assert lit(room, name, look={"color": "black"}).levels()[:3] == [0, 0, 0]


@pytest.mark.parametrize("keys", [{}, {"max_milliamps": 1}, {"dither": True}], ids=str)
def test_a_look_is_lit_from_the_start_of_its_fade_until_the_end(keys):
    room = Room(gamma=2.8, **keys).change(on=False).run(0.1)
    room.change(on=True, look={"color": "red"}, transition=3).run(0.05)
    rows = room.watch(3)
    assert rows[:, 0].min() == 1
    room.change(on=False, transition=3)
    rows = room.watch(2.95)
    assert rows[:, 0].min() == 1
    room.run(0.1)
    assert room.levels() == [0, 0, 0]
