import errno
import json
import os
from unittest.mock import ANY

import pytest
from twisted.internet.task import Clock

from ledbridge.config.loader import parse
from ledbridge.controls import state
from ledbridge.controls.model import InputChange, InputControls, LightChange
from ledbridge.controls.state import Retained, StateFile
from ledbridge.controls.store import Controls

FORMAT_1 = {
    "version": 1,
    "outputs": {
        "strip": {
            "on": False,
            "brightness": 0.25,
            "look": {"pattern": "fade", "color": "#ff0040", "period": 3.0},
        }
    },
    "inputs": {"tv": {"enabled": False, "hdr": True}},
}


CONFIG = """
inputs: {other: {type: pattern}, shelf: {type: light, pixels: 1}}
outputs: {strip: {type: ws2801, device: /dev/spidev0.0, pixels: 1}}
routes: [{input: shelf, output: strip}]
"""


class Rig:
    def __init__(self, path, load=True, config=CONFIG):
        self.clock = Clock()
        self.controls, self.retained = Controls(self.clock), Retained()
        self.file = StateFile(str(path), self.controls, self.retained, self.clock)
        if load:
            self.file.load()
        self.controls.reload(config := parse(config.encode()), dict.fromkeys(config.outputs, 60))

    def change(self, seconds=2, **keys):
        self.controls.change_light("strip", LightChange(**keys))
        self.wait(seconds)

    def wait(self, seconds):
        self.clock.advance(seconds)
        if self.file._thread:
            self.file._thread.join()

    @property
    def hints(self):
        return " ".join(notice.text for notice in self.file.notices.current())


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state.json"


def test_format_1_is_read_and_written_whole(path):
    path.write_text(json.dumps(FORMAT_1))
    rig = Rig(path)
    strip = rig.controls.light("strip")
    assert (strip.on, strip.brightness, tuple(strip.look.rgb)) == (False, 0.25, (255, 0, 64))
    assert rig.controls.input("tv") == InputControls(enabled=False, hdr=True)
    path.unlink()
    rig.controls.change_input("other", InputChange())
    rig.file.close()
    saved = json.loads(path.read_text())
    popped = saved["inputs"].pop("other")
    assert popped == {"enabled": True, "hdr": None}
    popped = saved.pop("places")
    assert popped["outputs"] == {"strip": "/dev/spidev0.0"}
    assert saved == FORMAT_1


def test_a_dragged_slider_is_saved_seldom_and_its_last_place_within_two_seconds(path, monkeypatch):
    rig, writes, replace = Rig(path), [], os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: writes.append(replace(*paths)))
    for step in range(101):
        rig.change(0.06, brightness=step / 100)
    rig.wait(1.9)
    assert json.loads(path.read_text())["outputs"]["strip"]["brightness"] == 1
    rig.wait(3600)
    assert len(writes) == 1


@pytest.mark.parametrize(("apart", "most"), [(0.5, 61), (2, 71)])
def test_a_remote_that_never_rests_costs_about_a_save_a_minute(path, monkeypatch, apart, most):
    rig, writes = Rig(path), []
    monkeypatch.setattr(state, "_replace", lambda *written: writes.append(written))
    for step in range(int(3600 / apart)):
        rig.change(apart, look={"hue": step % 360})
    assert 55 <= len(writes) <= most


def test_a_light_outlasts_a_restart_and_a_bad_switch_leaves_it_off(path):
    rig = Rig(path)
    rig.controls.change_light("shelf", LightChange(on=True, brightness=0.5, look={"hue": 9}))
    rig.wait(2)
    shelf = Rig(path).controls.light("shelf")
    assert (shelf.on, shelf.brightness, shelf.look.hue) == (True, 0.5, 9)
    path.write_text(path.read_text().replace("true", '"yes"'))
    shelf = Rig(path).controls.light("shelf")
    assert (shelf.on, shelf.brightness) == (False, 0.5)


def test_controls_follow_what_was_renamed_while_the_bridge_was_stopped(path):
    rig = Rig(path)
    rig.controls.change_light("shelf", LightChange(on=True))
    rig.change(on=False)
    rig = Rig(path, config=CONFIG.replace("strip", "bedroom").replace("shelf", "nook"))
    assert (rig.controls.light("bedroom").on, rig.controls.light("nook").on) == (False, True)
    rig.wait(2)
    assert "strip" not in path.read_text()
    assert "shelf" not in path.read_text()


@pytest.mark.parametrize(
    "text",
    [
        "",
        "\0" * 99,
        "[]",
        '{"version": 2, "a": 1}',
        '{"outputs": {"a": {"type": "ddp"}}}',
        "[" * 9999,
    ],
    ids=range(6),
)
def test_a_damaged_file_is_set_aside(path, text):
    path.write_text(text)
    rig = Rig(path)
    assert rig.controls.light("strip").on
    assert f"moved to {path}.damaged" in rig.hints
    assert path.with_name("state.json.damaged").read_text() == text


def test_a_bad_value_costs_only_itself_and_is_named(path):
    text = json.dumps(FORMAT_1).replace("0.25", "7").replace('"fade"', '"\\u001b[2J"')
    path.write_text(text)
    strip = (rig := Rig(path)).controls.light("strip")
    assert (strip.on, strip.brightness, strip.look.pattern, strip.look.period) == (
        False,
        None,
        "solid",
        3,
    )
    assert 'brightness is "7"' in rig.hints
    assert 'pattern is "\\x1b[2J"' in rig.hints


def test_a_later_format_applies_and_outlasts_a_save(path):
    strip = {"on": False, "brightness": 0.5, "new": 1, "look": {"pattern": "snow", "new": 2}}
    path.write_text(json.dumps({"version": 2, "scenes": [1], "outputs": {"strip": strip}}))
    rig = Rig(path)
    assert not rig.controls.light("strip").on
    rig.change(brightness=0.1)
    outputs = {"strip": strip | {"brightness": 0.1}}
    assert json.loads(path.read_text()) == {
        "places": ANY,
        "version": 2,
        "scenes": [1],
        "outputs": outputs,
        "inputs": {},
    }


def test_a_reload_saves_even_default_controls_over_stale_ones(path):
    path.write_text(json.dumps(FORMAT_1))
    (rig := Rig(path, load=False)).wait(2)
    assert rig.controls.outputs == {}
    assert json.loads(path.read_text()) == {"version": 1, "outputs": {}, "inputs": {}}


def test_a_reload_sets_a_foreign_file_aside_when_it_first_saves(path):
    path.write_text("mine")
    rig = Rig(path, load=False)
    assert path.read_text() == "mine"
    rig.change(on=False)
    assert path.with_name("state.json.damaged").read_text() == "mine"
    assert not Rig(path).controls.light("strip").on


def test_a_full_disk_is_a_hint_keeps_the_old_file_and_is_tried_again(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (rig := Rig(path)).change(brightness=0.5)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        rig.change(brightness=0.1)
    assert "Make room" in rig.hints
    assert (os.listdir(path.parent), Rig(path).controls.light("strip").brightness) == (
        ["state.json"],
        0.5,
    )
    rig.wait(31)
    assert (rig.hints, Rig(path).controls.light("strip").brightness) == ("", 0.1)


def test_a_missing_folder_is_a_hint(path):
    assert "folder is missing or read-only" in Rig(path / "deeper").hints


def test_the_topics_that_a_broker_retains_outlast_a_restart(path):
    (rig := Rig(path)).retained.replace(["a/b", "c"])
    rig.wait(2)
    assert Rig(path).retained.topics == {"a/b", "c"}
    path.write_text(json.dumps(FORMAT_1 | {"retained_topics": ["a/#", 7, "", "d"]}))
    assert Rig(path).retained.topics == {"d"}


def test_the_last_colour_and_level_outlast_a_restart_and_a_timed_look_does_not(path):
    (rig := Rig(path)).change(look={"color": "red", "white": 9}, brightness=0.3)
    rig.change(look=None, brightness=0)
    rig.change(look={"pattern": "drift"})
    rig.controls.change_light("strip", LightChange(look={"color": "green"}, seconds=99))
    rig.wait(2)
    strip = Rig(path).controls.light("strip")
    assert (strip.look.pattern, strip.colour.white, strip.level) == ("drift", 9, 0.3)
