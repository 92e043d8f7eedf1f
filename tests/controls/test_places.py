import pytest
from twisted.internet import task

from ledbridge.config.loader import parse
from ledbridge.controls.model import InputChange, LightChange
from ledbridge.controls.places import old_names
from ledbridge.controls.store import Controls
from tests.bench import apply, bridge_of


@pytest.mark.parametrize(
    ("before", "after", "renamed"),
    [
        ({"a": "1"}, {"b": "1"}, {"b": "a"}),
        ({"a": "1"}, {"a": "2"}, {}),
        ({"a": "1", "b": "2"}, {"a": "2", "b": "1"}, {"a": "b", "b": "a"}),
        ({"a": "1", "b": "2"}, {"b": "1", "c": "2"}, {"b": "a", "c": "b"}),
        ({"a": "1"}, {"a": "2", "new": "1"}, {}),
        ({"a": "1", "b": "1"}, {"c": "1", "d": "1"}, {}),
    ],
)
def test_a_name_is_followed_only_where_its_place_leaves_no_doubt(before, after, renamed):
    assert old_names(before, after, may_swap=True) == renamed


def test_a_renamed_input_stays_muted_and_a_renamed_output_keeps_its_timed_look():
    config = """{inputs: {idle: {type: pattern}}, routes: [{input: idle, output: strip}],
        outputs: {strip: {type: ws2801, device: virtual, pixels: 1}}}"""
    bridge = bridge_of(config)
    controls = bridge.controls
    controls.change_input("idle", InputChange(enabled=False))
    controls.change_light("strip", LightChange(look={"color": "red"}, seconds=5, brightness=0.5))
    apply(bridge, config.replace("idle", "night").replace("strip", "hall"))
    assert (list(controls.inputs), list(controls.outputs)) == (["night"], ["hall"])
    assert controls.opacity_of("night").target == 0
    assert bridge.outputs["hall"].plan.stack.has_interlude
    bridge.reactor.advance(6)
    assert not bridge.outputs["hall"].plan.stack.has_interlude


def test_controls_stay_put_when_the_kernel_numbers_two_linked_devices_the_other_way(tmp_path):
    config = f"""{{inputs: {{idle: {{type: pattern}}}}, routes: [{{input: idle, output: a}}],
        outputs: {{a: {{type: ws2801, device: {tmp_path}/a, pixels: 1}},
                   b: {{type: ws2801, device: {tmp_path}/b, pixels: 1}}}}}}"""
    controls = Controls(task.Clock())
    for devices in (["usb0", "usb1"], ["usb1", "usb0"]):
        for name, device in zip("ab", devices, strict=True):
            (tmp_path / name).unlink(missing_ok=True)
            (tmp_path / name).symlink_to(device)
        controls.reload(parse(config.encode()), {"a": 60, "b": 60})
        if not controls.outputs:
            controls.change_light("a", LightChange(on=False))
    assert (controls.light("a").on, controls.light("b").on) == (False, True)
