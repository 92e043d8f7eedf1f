"""Moving looks and patterns are drawn only as often as their outputs can show them."""

import math

import pytest

from ledbridge.controls.model import InputChange, LightChange
from tests.bench import apply, bridge_of


def config(*rates, routed=True, keys=""):
    names = [f"out{number}" for number in range(len(rates))]
    outputs = ", ".join(
        f"{name}: {{type: ws2801, device: virtual, pixels: 1, fps: {fps}}}"
        for name, fps in zip(names, rates, strict=True)
    )
    routes = ", ".join(f"{{input: idle, output: {name}}}" for name in names if routed)
    return f"""{{
        inputs: {{idle: {{type: pattern, pattern: rainbow, {keys}}}}},
        outputs: {{{outputs}}}, routes: [{routes}]}}"""


def frames_in_a_second(bridge, canvas):
    before = canvas.frames
    bridge.reactor.pump([0.001] * 1000)
    return canvas.frames - before


@pytest.mark.parametrize(("rates", "drawn"), [([10], 10), ([10, 25, 5], 25), ([200], 60)])
def test_a_pattern_is_drawn_for_its_fastest_output(rates, drawn):
    bridge = bridge_of(config(*rates))
    assert frames_in_a_second(bridge, bridge.inputs["idle"].canvas) == drawn


def test_a_look_and_a_pattern_follow_a_reload_that_changes_the_rate():
    bridge = bridge_of(config(1, 50))
    change = LightChange.model_validate({"look": {"pattern": "rainbow"}})
    bridge.controls.change_light("out0", change)
    pattern, look = (each.parts[0].canvas for each in bridge.outputs["out0"].plan.stack.sheets)
    assert [frames_in_a_second(bridge, each) for each in (pattern, look)] == [50, 1]
    apply(bridge, config(30, 20))
    assert [frames_in_a_second(bridge, each) for each in (look, pattern)] == [30, 30]


def test_a_muted_pattern_rests_and_comes_back_where_it_would_be():
    muted, other = bridge_of(config(20)), bridge_of(config(20))
    canvas = muted.inputs["idle"].canvas
    muted.controls.change_input("idle", InputChange(enabled=False))
    assert frames_in_a_second(muted, canvas) == 0
    muted.controls.change_input("idle", InputChange(enabled=True))
    other.reactor.advance(muted.reactor.seconds())
    assert canvas.frame.pixels.tolist() == other.inputs["idle"].canvas.frame.pixels.tolist()
    assert frames_in_a_second(muted, canvas) == 20


def test_a_pattern_with_no_route_rests_and_still_times_out():
    bridge = bridge_of(config(20, routed=False, keys="timeout: 1.5"))
    canvas = bridge.inputs["idle"].canvas
    assert frames_in_a_second(bridge, canvas) == 0
    assert canvas.has_frame
    bridge.reactor.advance(1)
    assert not canvas.has_frame


def test_a_frame_is_ready_shortly_before_a_slow_output_takes_it():
    bridge = bridge_of(config(1))
    canvas, drawn_at = bridge.inputs["idle"].canvas, []
    canvas.watchers = [lambda: drawn_at.append(bridge.reactor.seconds())]
    bridge.reactor.pump([0.001] * 2500)
    assert [0.002 < math.ceil(each) - each < 0.02 for each in drawn_at] == [True, True]
