"""One strip's clock, faults and life, on a fake clock."""

import itertools

import pytest

from ledbridge.pixels.canvas import Canvas
from ledbridge.pixels.router import Layer, Route
from ledbridge.strips.strip import Life
from tests.strips.rig import Rig

BOARD = {"type": "ddp", "host": "127.0.0.1"}


def one_strip(write_seconds=0.001, **keys):
    rig = Rig()
    rig.reload(plan := rig.plan(**keys))
    device = rig.device(plan.hardware.chip.target)
    device.write_seconds = write_seconds
    device.kind = "board" if "host" in keys else device.kind
    return rig, device


def times(device):
    return [when for when, _ in device.writes]


def frames(device, since=0):
    return [frame for when, frame in device.writes if when >= since]


def showing(rig, when, levels):
    return when, lambda: rig.show(levels)


def test_a_fixed_clock_does_not_drift_and_takes_one_step_a_frame():
    rig, device = one_strip(0.007, fps=60)
    rig.run(100.001)
    assert times(device) == pytest.approx([tick / 60 for tick in range(6001)], abs=1e-6)
    assert rig.steps < 6005


def test_frames_missed_in_a_stall_are_counted_and_not_sent_in_a_burst():
    rig, device = one_strip(fps=10)
    slow, quick = (lambda s=s: setattr(device, "write_seconds", s) for s in (0.45, 0))
    rig.run(1.05, (0.15, slow), (0.3, quick))
    assert times(device) == pytest.approx([0, 0.1, 0.2, 0.651, 0.7, 0.8, 0.9, 1.0], abs=1e-6)
    assert rig.planner.outputs["strip"].strip.late_frames == 3


def test_a_newer_frame_replaces_one_that_waits_for_the_wire():
    rig, device = one_strip(0.3, pacing="immediate")
    rig.run(0.5, showing(rig, 0.1, b"old"), showing(rig, 0.2, b"new"))
    assert frames(device) == [bytes(3), b"new"]


@pytest.mark.parametrize("pacing", ["fixed", "immediate"])
def test_the_latch_time_holds_at_any_rate_and_after_the_last_frame(pacing):
    rig, device = one_strip(0.002, fps=1000, pacing=pacing)
    rig.run(0.1, *(showing(rig, tick / 2000, [tick, 0, 0]) for tick in range(199))).stop()
    gaps = [b - a for a, b in itertools.pairwise([*times(device), device.closed_at])]
    assert len(gaps) > 30
    assert min(gaps) >= 0.003 - 1e-8


def test_immediate_pacing_writes_at_once_but_within_fps_and_at_least_once_a_second():
    rig, device = one_strip(fps=10, pacing="immediate")
    rig.run(3, showing(rig, 0.53, b"aaa"), showing(rig, 0.55, b"bbb"), showing(rig, 0.56, b"ccc"))
    assert [(round(when, 3), frame) for when, frame in device.writes[1:]] == [
        (0.53, b"aaa"),
        (0.63, b"ccc"),
        (1.53, b"ccc"),
        (2.43, b"ccc"),
    ]


@pytest.mark.parametrize("pacing", ["fixed", "immediate"])
@pytest.mark.parametrize(("on_exit", "last"), [("black", bytes(3)), ("hold", b"bac")])
def test_a_strip_starts_black_and_ends_as_asked_in_its_colour_order(on_exit, last, pacing):
    rig, device = one_strip(order="GRB", on_exit=on_exit, pacing=pacing)
    rig.show(b"abc")
    rig.run(0.1).stop()
    assert [frames(device)[index] for index in (0, 1, -1)] == [bytes(3), b"bac", last]
    assert not device.is_open


def test_a_still_frame_is_encoded_once():
    rig, device = one_strip(order="grb", gamma=2)
    rig.run(1, showing(rig, 0.1, b"abc"))
    assert len({id(frame) for frame in frames(device, 0.2)}) == 1


@pytest.mark.parametrize("keys", [{}, {"pacing": "immediate"}, {"fps": 1}], ids=str)
def test_a_failing_device_is_logged_once_retried_and_recovers(caplog, keys):
    rig, device = one_strip(**keys)
    rig.run(0.99)
    device.set("fails")
    for _ in range(10):
        rig.run(1)
        assert "Input/output error" in rig.notices()
    assert len([each for each in caplog.records if each.levelname == "ERROR"]) == 1
    assert 18 <= device.opens <= 22
    device.set("works")
    rig.run(0.6, showing(rig, 0, b"abc"))
    assert rig.notices() == ""
    assert device.levels == b"abc"


@pytest.mark.parametrize("pacing", ["fixed", "immediate"])
def test_a_write_that_hangs_is_noticed_and_holds_up_no_other_strip(pacing):
    rig = Rig()
    rig.reload(rig.plan(pacing=pacing), rig.plan("other", 1)).run(1)
    rig.device().set("hangs")
    rig.run(0.9)
    assert "hangs" not in rig.notices()
    rig.run(1.1)
    assert "hangs" in rig.notices()
    rig.show(b"abc")
    rig.device().set("works")
    rig.run(0.1)
    assert (rig.notices(), rig.device().levels) == ("", b"abc")
    assert len(rig.device(1).writes) in (186, 187)


def test_a_frame_that_changes_nothing_on_this_strip_does_not_make_the_next_one_wait():
    rig, device = one_strip(fps=10, pacing="immediate")
    shows = (0.3, b"aaa111"), (0.5, b"aaa222"), (0.52, b"bbb222")
    rig.run(0.7, *(showing(rig, *each) for each in shows))
    assert times(device) == pytest.approx([0, 0.3, 0.52], abs=1e-6)


def test_a_hidden_canvas_gives_its_strip_no_turn():
    rig, top = Rig(1), Canvas(1)
    route = Route.model_validate({"input": "a", "output": "strip"})
    layers = [Layer(route, rig.canvas, 1), Layer(route, top, 1)]
    rig.reload(rig.plan(pacing="immediate", layers=layers)).show(b"top", top)
    composer = rig.run(0.1).planner.outputs["strip"].strip.pipeline.composer
    composer.paint = None  # Painting again would now fail the strip.
    rig.run(0.5, showing(rig, 0, b"low"))
    assert rig.device().levels == b"top"


def test_each_section_has_its_own_colour_order():
    rig, device = one_strip(pixels=3, order="grb", sections=[{"pixels": 1, "order": "BGR"}])
    rig.run(0.1, showing(rig, 0, b"rgb" * 3))
    assert device.levels == b"grbbgrgrb"


def test_a_renamed_strip_keeps_its_device_its_clock_and_its_fade():
    rig, device = one_strip(smoothing_ms=1000)
    rig.run(0.505, showing(rig, 0, [240] * 3)).reload(rig.plan("renamed", smoothing_ms=1000))
    rig.run(0.5)
    assert times(device) == pytest.approx([tick / 60 for tick in range(61)], abs=1e-6)
    assert ([frame[0] for frame in frames(device)], device.opens) == (list(range(0, 244, 4)), 1)


@pytest.mark.parametrize("keys", [{}, {"on_exit": "hold"}, {"smoothing_ms": 50}], ids=str)
def test_a_shortened_strip_loses_its_tail_and_the_rest_does_not_blink(keys):
    rig, device = one_strip(pixels=2, **keys)
    rig.run(0.2, showing(rig, 0, b"abcdef")).reload(rig.plan(**keys)).run(0.2)
    assert device.levels == b"abc\0\0\0"
    assert {frame[:3] for frame in frames(device, 0.1)} == {b"abc"}


def test_a_strip_is_darkened_as_its_old_chip_before_another_takes_the_device():
    rig, device = one_strip()
    rig.run(0.105, showing(rig, 0, b"\xff\xff\xff")).reload(rig.plan(type="lpd8806")).run(0.05)
    assert frames(device, 0.105)[:2] == [bytes(3), b"\xff\xff\xff\0"]


def test_a_strip_waits_for_one_that_holds_some_of_its_channels():
    rig, pwm = Rig(), {"type": "pwm", "device": "/sys/pwmchip0", "on_exit": "hold"}
    rig.reload(rig.plan(channels=[0, 1, 2], **pwm)).run(0.1, showing(rig, 0, b"abc"))
    (device := rig.device("/sys/pwmchip0")).set("hangs")
    rig.run(0.1).reload(rig.plan(channels=1, **pwm)).run(2)
    assert "hangs" in rig.notices()
    device.set("works")
    rig.run(0.05)
    assert frames(device, 1)[:4] == [b"abc", bytes(3), b"\0", b"c"]


def test_a_removed_strip_goes_dark_and_is_forgotten_unless_it_is_held():
    rig = Rig()
    rig.reload(rig.plan(), rig.plan("held", 1, on_exit="hold"), kept := rig.plan("kept", 2))
    rig.run(0.1, showing(rig, 0, [9] * 90)).reload(kept).run(0.1)
    assert [rig.device(bus).levels for bus in (0, 1)] == [bytes(3), b"\t\t\t"]
    rig.reload(kept).run(0.1)
    assert [each.life for each in rig.renderer.strips] == [Life.DRIVEN, Life.LEFT_LIT]


@pytest.mark.parametrize("pacing", ["fixed", "immediate"])
def test_a_board_that_is_off_is_sent_black_and_only_an_idle_one_is_let_go(pacing):
    rig, board = one_strip(pacing=pacing, **BOARD)
    rig.run(1)
    assert board.writes == []
    rig.run(1, showing(rig, 0, b"abc")).control("strip", on=False)
    rig.run(10)
    assert set(frames(board, 2.1)) == {bytes(3)}
    assert max(b - a for a, b in itertools.pairwise([*times(board), 12])) < 0.41
    rig.canvas.clear()
    rig.control("strip", on=True)
    rig.run(5)
    assert frames(board, 12.1) == []


def test_a_board_that_seems_to_be_away_still_gets_its_last_black():
    rig, board = one_strip(**BOARD)
    board.set("refuses")
    rig.run(1, showing(rig, 0, b"abc")).stop()
    assert frames(board)[-2:] == [b"abc", bytes(3)]


def test_a_board_that_is_shortened_while_in_doubt_gets_new_frames_at_its_old_length():
    rig, board = one_strip(pixels=2, **BOARD)
    rig.run(0.2, showing(rig, 0, b"abcdef"))
    board.set("doubts")
    rig.reload(rig.plan(**BOARD)).run(0.2, showing(rig, 0.1, b"xyz"))
    assert frames(board)[-1] == b"xyz\0\0\0"
    board.set("works")
    rig.run(0.2)
    assert frames(board)[-1] == b"xyz"
