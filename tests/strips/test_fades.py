"""Fades between controls, on a fake clock."""

import itertools
import random

import pytest

from ledbridge.pixels.canvas import Canvas
from ledbridge.pixels.router import Layer, Route
from ledbridge.pixels.stack import Stack
from ledbridge.strips.plan import Plan
from tests.strips.rig import Rig, supply
from tests.strips.test_renderer import BOARD, frames, one_strip


def reds(device, since):
    return [frame[0] for frame in frames(device, since)]


def lamp(levels):
    (canvas := Canvas(1, len(levels))).publish(bytes(levels))
    return Stack([Layer(Route.model_validate({"input": "a", "output": "b"}), canvas, 1)], 1)


def fade_to(rig, stack, seconds, **keys):
    plan = rig.plans["strip"]
    rig.planner.replan(Plan.of("strip", plan.hardware, stack, plan.supply, **keys), seconds)


@pytest.mark.parametrize("keys", [{}, {"pacing": "immediate"}, {"smoothing_ms": 60}], ids=str)
def test_off_and_on_fade_in_a_straight_line_at_the_strips_rate(keys):
    rig, device = one_strip(**keys)
    rig.show([240, 0, 0])
    rig.run(1).control("strip", on=False, transition=1)
    assert reds(rig.run(0.999) and device, 1.01) == pytest.approx(list(range(236, 0, -4)), abs=1)
    rig.run(1.001).control("strip", on=True, brightness=0.5, transition=2)
    assert reds(rig.run(1.999) and device, 3.01) == pytest.approx(list(range(1, 120)), abs=1)
    assert rig.run(1) and device.levels == bytes([120, 0, 0])


def test_a_sender_goes_on_moving_as_it_fades_out():
    rig, device = one_strip()
    rig.show([200, 0, 0])
    rig.run(1).control("strip", on=False, transition=10)
    rig.run(2).show([0, 200, 0])
    assert rig.run(3.001) and device.levels == bytes([0, 100, 0])


def test_a_fade_costs_nothing_once_it_is_over():
    rig, _ = one_strip(pacing="immediate")
    rig.run(1).control("strip", on=False, transition=1)
    before = rig.run(1.1).steps
    assert rig.run(9).steps - before <= 10
    assert rig.planner.outputs["strip"].strip.pipeline.colour.bypassed


@pytest.mark.parametrize("seed", range(8))
def test_any_interruptions_are_continuous_keep_to_the_limit_and_end_at_the_last_look(seed):
    chance, rig = random.Random(seed), Rig()
    keys = {"type": "sk6812", "gamma": 2.2} if seed % 2 else {"smoothing_ms": 40}
    rig.reload(rig.plan(supply=supply(limit=45), **keys)).run(0.1)
    output, seen = rig.planner.outputs["strip"], []
    rig.check = lambda: seen.append((output.shown[0].astype(int), output.milliamps))
    stacks = [Stack([], 1), *(lamp(chance.randbytes(size)) for size in (3, 3, 3, 4, 4, 3))]
    for _ in range(40):
        brightness = chance.choice([1, 1, 0.4])
        fade_to(rig, chance.choice(stacks), chance.choice([1, 3]), brightness=brightness)
        rig.run(chance.choice([0, 0.02, 0.2, 1.2]))
    fade_to(rig, lamp([255, 0, 0]), 1)
    rig.run(1.1)
    assert max(abs(a - b).max() for (a, _), (b, _) in itertools.pairwise(seen)) <= 7
    assert (max(each for _, each in seen) <= 45.001, seen[-1][0][:3].tolist()) == (
        True,
        [255, 0, 0],
    )


def test_a_change_with_no_transition_ends_a_fade_and_a_reload_does_not():
    rig, device = one_strip()
    rig.show([200, 0, 0])
    rig.run(1).control("strip", brightness=0.1, transition=10)
    plan = rig.plans["strip"]
    rig.run(2).reload(Plan.of("renamed", plan.hardware, plan.stack, brightness=0.1))
    assert rig.run(3.001) and device.levels[0] == 110
    rig.control("renamed", brightness=0.1, transition=0)
    assert rig.run(0.05) and device.levels[0] == 20


def test_a_flash_shows_in_full_and_the_fade_is_further_on_afterwards():
    rig, device = one_strip()
    red = lamp([200, 0, 0])
    fade_to(rig.run(1), red, 10)
    fade_to(rig.run(1), lamp([0, 0, 255]), None, interlude=True)
    assert rig.run(1) and device.levels == bytes([0, 0, 255])
    fade_to(rig, red, None)
    assert rig.run(3.001) and device.levels == bytes([100, 0, 0])


def test_a_relay_and_a_board_are_held_until_the_fade_ends():
    rig = Rig()
    rig.reload(rig.plan(supply=supply(line=17, off_after=0), **BOARD)).show([2, 0, 0])
    fade_to(rig.run(1), Stack([], 1), 20)
    rig.run(30)
    (board,) = rig.devices.values()
    assert rig.switched[-1][0] == pytest.approx(21, abs=0.05) == board.writes[-1][0]


@pytest.mark.parametrize("chip", ["ws2801", "lpd8806"])
def test_a_solid_look_keeps_one_step_and_black_stays_black(chip):
    rig, _ = one_strip(type=chip, gamma=2.8)
    output = rig.run(0.1).planner.outputs["strip"]
    for levels, lit in (([128, 0, 128], [True, False, True]), ([0, 0, 0], [False] * 3)):
        fade_to(rig, lamp(levels), 0, brightness=0.01, solid=True)
        assert rig.run(0.1) and [0 < each < 3 for each in output.shown[0]] == lit


def test_a_dim_solid_look_is_lit_until_its_fade_ends():
    rig, device = one_strip(gamma=2.8)
    fade_to(rig.run(0.1), lamp([128, 0, 0]), 0, brightness=0.01, solid=True)
    fade_to(rig.run(1), Stack([], 1), 3, brightness=0.01, on=False)
    assert rig.run(2.9) and device.levels == bytes([1, 0, 0])
    assert rig.run(0.2) and device.levels == bytes(3)
