"""What the controls remember, and looks that last for a while."""

import pytest
from pydantic import ValidationError

from ledbridge.controls import wiring
from ledbridge.controls.model import LightChange
from ledbridge.pixels.patterns import Look
from ledbridge.status import output_status
from tests.bench import bridge_of


class Light:
    def __init__(self):
        self.bridge = bridge_of("outputs: {a: {type: ws2801, device: virtual, pixels: 1}}")
        self.controls, self.wait = self.bridge.controls, self.bridge.reactor.advance

    def change(self, **keys):
        self.controls.change_light("a", LightChange.model_validate(keys))
        return output_status(self.bridge, self.bridge.outputs["a"])

    @property
    def drawn(self):
        stack = self.bridge.outputs["a"].plan.stack
        frame = stack.frame_of(stack.sheets[-1]) if stack.sheets else None
        return frame and frame.pixels[0].tolist()


def test_brightness_0_reads_as_off_and_on_brings_the_last_level_back():
    light = Light()
    light.change(brightness=0.4)
    seen = [light.change(brightness=0)["on"] for _ in range(2)]
    assert seen == [False, False]
    light.change(on=False)
    state = light.change(on=True)
    assert (state["on"], state["brightness"]) == (True, 0.4)
    light.change(brightness=0)
    state = light.change(brightness=0.2)
    assert state["on"]


def test_the_last_colour_outlasts_live_and_patterns_with_colours_of_their_own():
    light = Light()
    light.change(look={"kelvin": 2700})
    for look in (None, {"pattern": "rainbow"}, {"pattern": "candle"}, None):
        state = light.change(look=look)
        assert state["last_colour"] == {"kelvin": 2700}


def test_a_timed_look_lies_over_the_stored_one_which_comes_back():
    light = Light()
    light.change(look={"color": "red"})
    state = light.change(look={"color": "blue"}, seconds=5)
    assert (state["look"]["color"], state["timed_look"]["seconds_left"]) == ("#ff0000", 5)
    light.change(brightness=0.5)
    light.wait(4.9)
    assert light.drawn == [0, 0, 255]
    light.wait(0.2)
    assert light.drawn == [255, 0, 0]
    with pytest.raises(ValidationError, match="give a look too"):
        light.change(on=True, seconds=5)


def test_only_a_flash_shows_while_the_light_is_off_and_leaves_it_off():
    light = Light()
    light.change(on=False)
    light.change(look={"color": "blue"}, seconds=5)
    assert light.drawn is None
    light.controls.flash("a", Look(color="red"), 2)
    assert light.drawn == [255, 0, 0]
    light.wait(2.1)
    assert (light.drawn, light.controls.light("a").on) == (None, False)


def test_a_pattern_moves_until_it_has_faded_out():
    light = Light()
    light.change(look={"pattern": "rainbow"})
    (canvas,) = light.bridge.outputs["a"].plan.stack.canvases
    light.change(on=False, transition=1)
    counts = []
    for _ in range(3):
        light.bridge.reactor.pump([0.02] * 40)
        counts.append(canvas.frames)
    assert 30 < counts[0] < counts[1] == counts[2]


def test_a_colour_that_is_chosen_for_a_candle_is_the_last_one():
    light = Light()
    light.change(look={"color": "red"})
    light.change(look={"pattern": "candle", "color": "blue"})
    state = light.change(look=None)
    assert state["last_colour"] == {"color": "#0000ff"}


def test_a_fade_takes_over_from_a_timed_look_which_cannot_itself_fade():
    light = Light()
    light.controls.flash("a", Look(color="red"), 2)
    state = light.change(brightness=0.5, transition=60)
    assert state["timed_look"] is None
    with pytest.raises(ValidationError, match="cannot fade"):
        light.change(look={"color": "red"}, seconds=5, transition=1)


def test_a_pattern_goes_on_moving_under_a_dragged_colour_wheel():
    light = Light()
    light.change(look={"pattern": "rainbow"})
    (canvas,) = light.bridge.outputs["a"].plan.stack.canvases
    for hue in range(8):
        light.change(look={"hue": hue}, transition=600)
    light.bridge.reactor.pump([0.02] * 40)
    assert canvas.frames > 30


def test_a_wiring_test_shows_at_brightness_0_as_it_does_while_off():
    light = Light()
    light.change(brightness=0.4)
    light.change(brightness=0)
    light.controls.start_test("a", wiring.TestSettings(), 1, None)
    assert light.bridge.outputs["a"].plan.stack.brightness.target == 0.4


def test_off_ends_a_timed_look():
    light = Light()
    light.change(look={"color": "blue"}, seconds=5)
    state = light.change(on=False)
    assert state["timed_look"] is None
