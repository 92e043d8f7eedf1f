"""Supplies and relays, on a fake clock."""

import pytest

from tests.strips.devices import BOARD_MODES
from tests.strips.rig import Rig, supply

WHITE, DARK = [255] * 30, [0] * 30
PACINGS = pytest.mark.parametrize("pacing", ["fixed", "immediate"])


def strips(main, *keys, fault=None, **shared):
    """Each has ten pixels, which draw 600 mA at white. Its device can have the `fault`."""
    rig = Rig(kind="board" if fault in BOARD_MODES else "spi")
    rig.plans_on = lambda main: [
        rig.plan("abc"[bus], bus, main, **{"pixels": 10} | shared | each)
        for bus, each in enumerate(keys)
    ]
    for bus in range(len(keys)):
        rig.device(bus).line = main.relay and main.relay.line
    return rig.reload(*rig.plans_on(main))


def draws(rig, *levels, seconds=0.2):
    if levels:
        rig.show(level for each in levels for level in each)
    return [round(each.milliamps) for each in rig.run(seconds).devices.values()]


def contacts(rig):
    return [closed for _, _, closed in rig.switched]


@PACINGS
def test_one_strip_may_use_it_all_and_two_are_dimmed_by_the_same_factor(pacing):
    rig = strips(supply(limit=600), {}, {"max_milliamps": 300}, pacing=pacing)
    drawn = draws(rig, WHITE, DARK)
    assert drawn == [600, 0]
    drawn = draws(rig, WHITE, WHITE)
    assert drawn == pytest.approx([400, 200], abs=3)
    drawn = draws(rig, DARK, WHITE)
    assert drawn == pytest.approx([0, 300], abs=3)


def test_under_its_limit_a_supply_changes_no_level():
    limited, free = (strips(supply(limit=each), {}, {}, gamma=2.2) for each in (2000, 1e999))
    for rig in (limited, free):
        draws(rig, range(100, 160))
    assert limited.device(1).levels == free.device(1).levels != bytes(30)


@PACINGS
@pytest.mark.parametrize("fault", ["fails", "hangs", "skips"])
def test_a_strip_whose_frames_do_not_arrive_keeps_what_it_shows_and_no_more(fault, pacing):
    rig = strips(supply(limit=600), {}, {}, pacing=pacing, fault=fault)
    drawn = draws(rig, [85] * 30, DARK)
    assert drawn == [200, 0]
    rig.device(0).set(fault)
    drawn = draws(rig, DARK, WHITE, seconds=3)
    assert drawn == pytest.approx([200, 400], abs=3)
    rig.device(0).set("works")
    drawn = draws(rig, seconds=1)
    assert drawn == [0, 600]


@pytest.mark.parametrize("fault", ["fails", "hangs", "skips"])
def test_a_device_that_has_never_worked_takes_nothing(fault):
    rig = strips(supply(limit=600), {}, {}, fault=fault)
    rig.device(0).set(fault)
    drawn = draws(rig, WHITE, WHITE, seconds=2)
    assert drawn == [0, 600]


def test_a_strip_that_was_left_lit_counts_through_a_renaming_until_it_is_back():
    rig = strips(supply(limit=600), {}, {"on_exit": "hold"})
    drawn = draws(rig, DARK, [85] * 30)
    assert drawn == [0, 200]
    for name in ("main", "second", "third"):
        rig.reload(rig.plans_on(supply(name, 600))[0])
        drawn = draws(rig, WHITE, DARK)
        assert drawn == pytest.approx([400, 200], abs=3)
    rig.reload(*rig.plans_on(supply("fourth", 600)))
    drawn = draws(rig)
    assert drawn == [600, 0]


def test_a_lower_limit_dims_every_strip_and_blanks_none():
    rig = strips(supply(limit=1200), {}, {})
    draws(rig, WHITE, WHITE)
    rig.reload(*rig.plans_on(supply(limit=200)))
    drawn = draws(rig)
    assert drawn == pytest.approx([100] * 2, abs=3)
    assert all(any(frame) for when, frame in rig.device(0).writes if when > 0.1)


@PACINGS
def test_a_relay_warms_up_and_opens_only_when_all_have_been_dark_for_long_enough(pacing):
    rig = strips(supply(line=17, off_after=10, warm_up=1), {}, {}, pacing=pacing)
    drawn = draws(rig, seconds=5)
    assert (drawn, contacts(rig), rig.device().opens) == ([0, 0], [], 0)
    drawn = draws(rig, WHITE, DARK, seconds=0.99)
    assert (drawn, contacts(rig)) == ([0, 0], [True])
    drawn = draws(rig, seconds=0.05)
    assert drawn == [600, 0]
    drawn = draws(rig, DARK, WHITE, seconds=50)
    assert (drawn, contacts(rig)) == ([0, 600], [True])
    drawn = draws(rig, DARK, DARK, seconds=9.9)
    assert (drawn, contacts(rig)) == ([0, 0], [True])
    drawn = draws(rig)
    assert (drawn, contacts(rig), rig.device().is_open) == ([0, 0], [True, False], False)


@pytest.mark.parametrize("fault", ["works", "fails", "hangs", "skips"])
@pytest.mark.parametrize("keys", [{}, {"fps": 1000}, {"fps": 1}, {"pacing": "immediate"}], ids=str)
def test_a_relay_follows_what_a_strip_wants_whatever_becomes_of_its_frames(fault, keys):
    rig = strips(supply(line=17, off_after=0), keys, fault=fault)
    draws(rig, WHITE, seconds=3)
    rig.device().set(fault)
    rig.run(3)
    assert contacts(rig) == [True]
    rig.control("a", on=False)
    rig.run(2)
    assert contacts(rig) == [True, False]
    before = rig.steps
    rig.run(1)
    assert rig.steps - before <= 62


def test_a_level_that_rounds_to_black_closes_no_relay():
    rig = strips(supply(line=17), {"gamma": 2.2}, {"gamma": 2.2, "dither": True})
    draws(rig, [6] * 60)
    assert contacts(rig) == []


def test_a_line_that_cannot_be_had_is_retried_and_its_strips_stay_dark():
    rig = strips(supply(line=17), {})
    rig.line_mode = "fails"
    drawn = draws(rig, WHITE, seconds=3)
    assert drawn == [0]
    assert rig.renderer.supplies["main"].relay.problem == "the line is taken."
    rig.line_mode = "works"
    drawn = draws(rig, seconds=1.5)
    assert drawn == [600]


@pytest.mark.parametrize(("on_exit", "last"), [("black", False), ("hold", True)])
def test_a_relay_opens_at_exit_unless_a_look_is_held(on_exit, last):
    rig = strips(supply(line=17, off_after=0), {}, {"on_exit": on_exit})
    draws(rig, WHITE, WHITE, seconds=1)
    rig.stop()
    seen = (contacts(rig)[-1], draws(rig, seconds=0))
    assert seen == (last, [0, 600 * last])


def test_off_opens_the_relay_at_exit_even_with_hold():
    rig = strips(supply(line=17), {"on_exit": "hold"})
    draws(rig, WHITE, seconds=1)
    rig.control("a", on=False)
    rig.run(0.1).stop()
    assert contacts(rig) == [True, False]


def test_a_board_that_seems_to_be_away_gets_the_current_that_no_other_wants():
    rig = strips(supply(limit=800), {}, {}, fault="refuses")
    rig.device(0).set("refuses")
    drawn = draws(rig, WHITE, DARK)
    assert drawn == [600, 0]
    drawn = draws(rig, WHITE, WHITE)
    assert drawn == pytest.approx([200, 600], abs=6)


@pytest.mark.parametrize(("before", "left"), [("works", 0), ("refuses", 600)])
def test_a_board_that_is_unheard_since_a_reload_counts_for_what_had_reached_it(before, left):
    rig = strips(main := supply(limit=600), {}, {}, fault="refuses")
    rig.device(0).set(before)
    draws(rig, WHITE, DARK, seconds=0.21)
    rig.device(0).set("refuses")
    rig.device(0).write = lambda frame: None
    rig.reload(rig.plan("a", 0, main, pixels=10, order="grb"), rig.plans["b"])
    drawn = draws(rig, DARK, WHITE, seconds=1)
    assert drawn[1] == left
    del rig.device(0).write
    rig.device(0).set("works")
    drawn = draws(rig)
    assert drawn == [0, 600]


def test_a_failed_strip_still_counts_after_its_chip_has_changed():
    rig = strips(main := supply(limit=600), {}, {})
    draws(rig, WHITE, DARK)
    rig.device(0).set("fails")
    rig.reload(rig.plan("a", 0, main, type="apa102", pixels=10), rig.plans["b"])
    drawn = draws(rig, WHITE, WHITE, seconds=3)
    assert drawn == [600, 0]


def test_a_board_that_was_removed_with_hold_still_counts():
    rig, main = Rig(), supply(limit=600)
    board = rig.plan("a", 0, main, type="ddp", host="127.0.0.1", pixels=10, on_exit="hold")
    rig.reload(board, strip := rig.plan("b", 1, main, pixels=10))
    drawn = draws(rig, WHITE, WHITE)
    rig.reload(strip)
    after_reload = draws(rig)
    assert drawn == after_reload == pytest.approx([300] * 2, abs=2)
