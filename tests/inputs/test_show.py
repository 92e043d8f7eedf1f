"""Shows in a whole bridge on a fake clock. Only the thread that reads ahead is real."""

import itertools
import math
import os
import threading

import pytest
from twisted.internet.defer import ensureDeferred

from ledbridge.controls.model import InputChange
from ledbridge.ground.errors import ConfigError
from ledbridge.inputs.show import input as show_input
from ledbridge.inputs.show.read_ahead import ReadAhead
from ledbridge.inputs.show.reader import Reader
from ledbridge.status import status
from ledbridge.web import metrics
from tests import shows
from tests.bench import look, notices
from tests.controls.test_timetable import EVENING, HOUR, Porch
from tests.packets import RED
from tests.waiting import until


class Prompt(ReadAhead):
    """The fake clock waits for the thread, unless its disk is said to be slow."""

    waits = True

    def take(self, present, latest):
        taken = super().take(present, latest)
        while self.waits and self._next <= latest and not self.bug:
            threading.Event().wait(0.0002)
            taken += super().take(present, latest)
        return taken + super().take(present, latest)


class Stage(Porch):
    """The red level of each frame says which one it is."""

    def __init__(self, files, hour=12, strip=None, **keys):
        super().__init__(hour, **{"fps": 100} | (strip or {}))
        self.film.clear()
        self.config["inputs"]["show"] = {"type": "show", "files": files, **keys}
        self.config["routes"].append({"input": "show", "output": "strip"})
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(show_input.time, "time", self.controls.timekeeper.wall_clock)
            self.set_clock(hour).apply()

    @property
    def source(self):
        return self.bridge.inputs["show"]

    def enable(self, enabled, **keys):
        self.controls.change_input("show", InputChange(enabled=enabled, **keys))
        return self

    def reds(self, seconds):
        """Each level that shows, and for how many hundredths of a second."""
        levels = [self.run(0.01).levels()[0] for _ in range(round(100 * seconds))]
        return [(level, len(list(run))) for level, run in itertools.groupby(levels)]


@pytest.fixture
def stage(monkeypatch):
    monkeypatch.setattr(show_input, "ReadAhead", Prompt)
    made = []
    yield lambda *files, **keys: made.append(Stage(list(files), **keys)) or made[-1]
    for each in made:
        assert "bug" not in notices(each.source)
        each.source.close()
    until(lambda: "show" not in [each.name for each in threading.enumerate()])


@pytest.fixture
def counting(tmp_path):
    def write(first, last, name=None, **keys):
        frames = [(level, 0, 0) for level in range(first, last + 1)]
        return shows.write(tmp_path / f"{name or first}.fseq", frames, **keys)

    return write


def test_files_play_in_turn_at_their_own_steps_with_no_blink_between_or_at_the_loop(
    stage, counting
):
    seen = stage(counting(1, 3, packing="zstd"), counting(11, 12, step=20)).reds(0.7)
    levels, lengths = zip(*seen[1:11], strict=True)
    assert (levels, lengths) == ((1, 2, 3, 11, 12) * 2, pytest.approx([5, 5, 5, 2, 2] * 2, abs=1))


def test_no_time_is_lost_at_a_step_that_is_no_whole_rate_and_the_strip_locks(stage, counting):
    playing = stage(counting(1, 250, step=17), strip={"fps": 1000 / 17}).run(0.05 + 17 * 0.25 * 3)
    playing.run(1.7 + 0.008)
    assert playing.levels()[0] == 101
    assert status(playing.bridge)["outputs"]["strip"]["locked"]
    assert b'ledbridge_output_locked{output="strip"} 1' in metrics.render(status(playing.bridge))
    assert playing.source.drops == {}


def test_the_lock_ends_with_the_show_and_a_pattern_does_not_take_it_over(stage, counting):
    playing = stage(counting(1, 200), strip={"fps": 20})
    playing.config["inputs"]["bow"] = {"type": "pattern", "pattern": "rainbow"}
    playing.config["routes"].append({"input": "bow", "output": "strip", "priority": 0})
    playing.apply()
    playing.run(9)
    assert status(playing.bridge)["outputs"]["strip"]["locked"]
    playing.enable(False).run(9)
    assert not status(playing.bridge)["outputs"]["strip"]["locked"]


def test_with_no_loop_it_plays_once_each_time_that_it_is_enabled(stage, counting):
    playing = stage(counting(1, 2), loop=False)
    reds = playing.reds(1)
    assert [level for level, _ in reds] == [0, 1, 2, 0]
    assert look(playing.source) == [None]
    playing.enable(True)
    reds = playing.reds(0.3)
    assert reds == [(0, 30)]
    playing.enable(False).enable(True)
    reds = playing.reds(1)
    assert [level for level, _ in reds] == [0, 1, 2, 0]


def test_it_plays_on_as_it_fades_out_and_then_rests(stage, counting):
    playing = stage(counting(100, 250), transition=2).run(0.07).enable(False).run(1)
    assert playing.levels()[0] == pytest.approx(60, abs=2)
    frames = playing.run(1.1).source.canvas.frames
    playing.run(1)
    assert (playing.source.canvas.frames, look(playing.source)) == (frames, [None])


def test_a_span_is_joined_where_the_clock_says_even_after_it_jumps(stage, counting):
    playing = stage(counting(1, 200, packing="zlib"), hour=18 + 1003 / HOUR, when=EVENING)
    playing.run(0.53)
    assert playing.levels()[0] == 71
    playing.set_clock(18 + 1 / HOUR).run(0.53)
    assert playing.levels()[0] == 31
    playing.set_clock(24 + 18 - 2 / HOUR).run(1.9)
    assert playing.levels()[0] == 0
    playing.run(0.13)
    assert playing.levels()[0] == 1


def test_one_that_is_started_by_hand_begins_at_its_first_frame_until_the_span_does(stage, counting):
    playing = stage(counting(1, 200), hour=18 - 3 / HOUR, when=EVENING).enable(True)
    playing.run(0.08)
    assert playing.levels()[0] == 1
    playing.run(3.95)
    assert playing.levels()[0] == 21
    playing.enable(False).enable(True).run(0.08)
    assert playing.levels()[0] == 1


@pytest.mark.parametrize(
    ("keys", "pixels"),
    [
        ({}, [None, (4, 5, 6), None, (1, 2, 3)]),
        ({"start_channel": 10, "pixels": 2}, [(1, 2, 3), None]),
        ({"start_channel": 4, "format": "rgbw"}, [(4, 5, 6, 7), None]),
        ({"start_channel": 7, "format": "w", "pixels": 2}, [(7, 7, 7), None]),
    ],
)
def test_channels_that_a_file_lacks_drive_nothing(stage, tmp_path, keys, pixels):
    sparse = shows.write(tmp_path / "a.fseq", [range(1, 8)], ranges=[(9, 3), (3, 4)])
    playing = stage(sparse, **keys).run(0.2)
    assert look(playing.source) == pixels


def test_a_file_with_none_of_the_shows_channels_leaves_it_with_no_frame(stage, counting, tmp_path):
    elsewhere = shows.write(tmp_path / "elsewhere.fseq", [RED] * 20, ranges=[(30, 3)])
    playing = stage(counting(1, 20), elsewhere, pixels=1).run(0.5)
    assert status(playing.bridge)["inputs"]["show"]["state"] == "live"
    playing.run(1)
    assert status(playing.bridge)["inputs"]["show"]["state"] == "silent"
    assert playing.source.drops == {}


@pytest.mark.parametrize("words", ["has changed", "cannot be read"])
def test_a_file_that_is_replaced_costs_only_itself_until_a_reload(stage, counting, words):
    playing = stage(counting(1, 2, "one"), counting(11, 12)).run(1)
    path = counting(21, 23, "one")
    if words == "cannot be read":
        os.unlink(path)
    playing.run(1.5)
    reds = playing.reds(1)
    assert set(reds[1:-1]) == {(0, 10), (11, 5), (12, 5)}
    assert f"one.fseq {words}" in notices(playing.source)
    counting(21, 23, "one")
    playing.apply()
    playing.run(0.2)
    reds = playing.reds(1)
    assert {level for level, _ in reds} == {21, 22, 23, 11, 12}
    assert notices(playing.source) == ""


def test_a_file_that_comes_back_plays_again_and_its_fault_ends(stage, counting):
    playing = stage(path := counting(1, 40)).run(0.5)
    os.rename(path, f"{path}.away")
    playing.run(3)
    assert (playing.levels()[0], playing.source.drops["unreadable"] > 0) == (0, True)
    os.rename(f"{path}.away", path)
    playing.run(3)
    assert playing.levels()[0] and notices(playing.source)
    playing.run(4)
    assert notices(playing.source) == ""


def test_a_reload_leaves_it_playing(stage, counting):
    playing = stage(counting(1, 200)).run(1.07)
    playing.config["inputs"]["show"] |= {"loop": False}
    playing.apply()
    reds = playing.reds(0.2)
    assert [level for level, _ in reds] == [21, 22, 23, 24, 25]


def test_a_disk_that_hangs_holds_the_look_and_the_show_goes_on_in_step(
    stage, counting, monkeypatch
):
    playing, disk, read = stage(counting(1, 250)).run(0.57), threading.Event(), Reader.read
    monkeypatch.setattr(Reader, "read", lambda *given: disk.wait(30) and read(*given))
    monkeypatch.setattr(Prompt, "waits", False)
    playing.run(3)
    assert 10 < playing.levels()[0] < 40
    disk.set()
    monkeypatch.setattr(Prompt, "waits", True)
    playing.run(1)
    assert playing.levels()[0] == 91
    assert playing.source.drops["late"] > 30


def test_only_a_few_megabytes_are_read_ahead(stage, tmp_path):
    large = shows.write(tmp_path / "a.fseq", [bytes(900_000)] * 30, packing="zstd", step=20)
    ahead = stage(large).run(0.1).source._ahead
    until(lambda: ahead._most // 2 < len(ahead._shots) or ahead._next == math.inf)
    assert len(ahead._shots) <= ahead._most == 4


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"start_channel": 2}, "end at channel 3"),
        ({"timeout": 3}, "loop: false"),
        ({"files": "/dev/null"}, "/dev/null is not a file"),
        ({"files": ["/none/a.fseq", "/none/b.fseq"]}, "b.fseq cannot be read"),
        ({"files": []}, "1 to 256 files"),
    ],
)
def test_a_show_that_cannot_play_is_refused(stage, counting, keys, words):
    playing = stage(counting(1, 2))
    playing.config["inputs"]["show"] |= keys
    with pytest.raises(ConfigError, match=words):
        playing.apply()


def test_with_no_loop_a_fault_stands_until_it_has_played_through_without_it(stage, counting):
    playing = stage(path := counting(1, 4), loop=False).run(1)
    os.rename(path, f"{path}.away")
    playing.enable(False).enable(True).run(9)
    assert "cannot be read" in notices(playing.source)
    os.rename(f"{path}.away", path)
    playing.enable(False).enable(True).run(1)
    assert notices(playing.source) == ""


def test_a_reload_with_other_files_starts_them_with_no_blink(stage, counting):
    playing = stage(counting(1, 200)).run(1.07)
    playing.config["inputs"]["show"]["files"] = [counting(101, 200)]
    playing.apply()
    levels = [level for level, _ in playing.reds(0.2)]
    assert (0 in levels, levels[-3:]) == (False, [101, 102, 103])


def test_a_show_that_a_reload_has_closed_is_not_started_by_a_late_switch(stage, counting):
    playing = stage(counting(1, 200)).run(0.1).enable(False).run(0.1)
    ensureDeferred(playing.source.stop())
    frames = playing.source.canvas.frames
    playing.enable(True).run(1)
    assert playing.source.canvas.frames == frames
    playing.source.start()
    playing.run(0.1)
    assert playing.levels()[0]


def test_its_first_frame_is_ready_as_its_span_begins(stage, counting, monkeypatch):
    playing = stage(counting(1, 200), hour=18 - 3 / HOUR, when=EVENING).run(1.5)
    assert playing.source._ahead is None
    playing.play(255, 0, 0).run(1.45)
    disk, read = threading.Event(), Reader.read
    monkeypatch.setattr(Reader, "read", lambda *given: disk.wait(30) and read(*given))
    monkeypatch.setattr(Prompt, "waits", False)
    seen = playing.reds(0.13)
    disk.set()
    assert [level for level, _ in seen] == [255, 1, 2]
