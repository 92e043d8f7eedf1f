"""The loops that make steps, against plain models."""

import math
from array import array

import pytest

from ledbridge import _native
from tests.native.shapes import WILD, doubles, lists, refuses_each_change
from tests.properties import given, st

ONE = _native.FRACTIONS
LIGHT = st.lists(st.floats(0, 255) | st.floats(0, 1.5) | WILD, max_size=37)
TOPS = st.sampled_from([15, 127, 255])
CARRY = st.integers(0, ONE - 1) | st.sampled_from([0, 7, ONE - 1])


def whole(value, top):
    return 0 if math.isnan(value) else int(min(max(value, 0), top))


@given(st.data(), LIGHT, st.floats(0, 1), st.sampled_from([0, 0.5]), TOPS)
def test_each_step_is_rounded_down_and_kept_in_range(data, light, scale, offset, top):
    call = [doubles(light), scale, offset, top]
    refuses_each_change(data, _native.round_down, call, numbers=[1, 2])
    steps = bytes(whole(each * scale + offset, top) for each in light)
    assert _native.round_down(*call) == (steps, sum(steps))


@given(st.data(), LIGHT, st.floats(0, ONE) | st.just(ONE), st.integers(0, ONE), TOPS)
def test_dithering_carries_each_remainder_but_for_a_faint_level(data, light, scale, faintest, top):
    carries = data.draw(lists(CARRY, len(light)))
    call = [doubles(light), array("H", carries), scale, faintest, top]
    refuses_each_change(data, _native.dither, call, sized=[0, 1], numbers=[2])
    wanted = [whole(each * scale, top * ONE) for each in light]
    wanted = [each if each >= faintest else ONE * (each >= ONE // 2) for each in wanted]
    owed = list(map(int.__add__, wanted, carries))
    steps = bytes(each // ONE for each in owed)
    assert _native.dither(*call) == (steps, sum(steps), any(each % ONE for each in wanted))
    assert list(call[1]) == [each % ONE for each in owed]


@given(st.data(), st.lists(st.floats(0, 3) | WILD, max_size=37))
def test_the_levels_that_were_rounded_up_and_have_waited_least_give_way(data, light):
    steps = data.draw(lists(st.integers(0, 3), len(light)))
    carries = data.draw(lists(CARRY, len(light)))
    lit = [place for place, step in enumerate(steps) if step]
    excess = data.draw(st.integers(0, len(lit)))
    call = [bytes(steps), doubles(light), array("H", carries), 0.5, 0.25, excess]
    refuses_each_change(data, _native.give_way, call, sized=[0, 1, 2], numbers=[3, 4])
    with pytest.raises(ValueError):
        _native.give_way(*call[:-1], len(lit) + 1)
    lit.sort(key=lambda place: carries[place] if steps[place] > light[place] / 2 + 0.25 else ONE)
    for place in lit[:excess]:
        steps[place] -= 1
        carries[place] = ONE - 1
    lowered = _native.give_way(*call)
    assert (list(lowered), list(call[2])) == (steps, carries)


@given(st.data(), st.binary(max_size=70), st.integers(1, 8))
def test_steps_are_counted_by_the_top_bits(data, levels, bits):
    refuses_each_change(data, _native.count_steps, [levels, bits])
    assert _native.count_steps(levels, bits) == sum(each >> 8 - bits for each in levels)


@pytest.mark.parametrize("wrong", [0, 256, -1])
def test_a_top_step_or_a_count_of_bits_that_no_chip_has_is_refused(wrong):
    for loop, arguments in [
        (_native.round_down, (doubles([1]), 1, 0)),
        (_native.dither, (doubles([1]), bytearray(2), 1, 0)),
        (_native.count_steps, (b"a",)),
    ]:
        with pytest.raises(ValueError, match="out of range"):
            loop(*arguments, wrong)
