import errno
import json
import os

import pytest
from twisted.internet.task import Clock

from ledbridge.controls.state import StateFile
from ledbridge.controls.store import Controls, InputControls, OutputControls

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


class Rig:
    def __init__(self, path):
        self.clock = Clock()
        self.controls = Controls(self.clock)
        self.file = StateFile(str(path), self.controls, self.clock)

    def change(self, seconds=2, **keys):
        self.controls.change_output("strip", OutputControls(**keys))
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
    strip = rig.controls.output("strip")
    assert (strip.on, strip.brightness, tuple(strip.look.rgb)) == (False, 0.25, (255, 0, 64))
    assert rig.controls.input("tv") == InputControls(enabled=False, hdr=True)
    path.unlink()
    rig.controls.change_input("other", InputControls())
    rig.file.close()
    saved = json.loads(path.read_text())
    assert saved["inputs"].pop("other") == {"enabled": True, "hdr": None}
    assert saved == FORMAT_1


def test_a_dragged_slider_is_saved_seldom_and_its_last_place_within_two_seconds(path, monkeypatch):
    rig, writes, replace = Rig(path), [], os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: writes.append(replace(*paths)))
    for step in range(101):
        rig.change(0.06, brightness=step / 100)
    rig.wait(1.9)
    assert json.loads(path.read_text())["outputs"]["strip"]["brightness"] == 1
    rig.wait(3600)
    assert 4 <= len(writes) <= 5


@pytest.mark.parametrize(
    "text",
    ["", "\0" * 99, "[]", '{"version": 2}', json.dumps(FORMAT_1).replace("0.25", "7"), "[" * 9999],
    ids=range(6),
)
def test_a_damaged_file_is_set_aside(path, text):
    path.write_text(text)
    rig = Rig(path)
    assert rig.controls.output("strip").on
    assert f"moved to {path}.damaged" in rig.hints
    assert path.with_name("state.json.damaged").read_text() == text


def test_a_full_disk_is_a_hint_keeps_the_old_file_and_is_tried_again(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (rig := Rig(path)).change(brightness=0.5)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        rig.change(brightness=0.1)
    assert "Make room" in rig.hints
    assert (os.listdir(path.parent), Rig(path).controls.output("strip").brightness) == (
        ["state.json"],
        0.5,
    )
    rig.wait(31)
    assert (rig.hints, Rig(path).controls.output("strip").brightness) == ("", 0.1)


def test_a_missing_folder_is_a_hint(path):
    assert "folder is missing or read-only" in Rig(path / "deeper").hints
