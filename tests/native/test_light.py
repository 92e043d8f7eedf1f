"""The loops of smoothing and of light, against plain models."""

import math
import random

import pytest

from ledbridge import _native
from tests.native.shapes import (
    WILD,
    alike,
    doubles,
    lists,
    refuses_each_change,
    whole_or_fine,
)
from tests.properties import given, st

SIZES = st.integers(0, 11)
LEVEL = st.floats(0, 255)
TIME = st.floats(0, 3)
ENTRIES = _native.CURVE_ENTRIES
CURVES = doubles(map(random.Random(0).uniform, [0] * 4 * ENTRIES, [1] * 4 * ENTRIES))
POWERS = 1, 2.2, 0.5, 10
RISING = doubles((entry / (ENTRIES - 1)) ** power for power in POWERS for entry in range(ENTRIES))


def on_line(now, target, speed, arrival):
    return target + ((arrival - now) * speed if arrival > now else 0)


def pixels(levels, width=4):
    return [list(levels[start : start + width]) for start in range(0, len(levels), width)]


@given(st.data(), SIZES, TIME, st.floats(0.001, 3) | st.just(5e-324))
def test_a_level_whose_target_changes_starts_a_new_line_from_where_it_is(
    data, count, began, seconds
):
    targets = lists(st.sampled_from([0, 9, 255]), count)
    before, after = (data.draw(targets.map(bytes) | targets.map(doubles)) for _ in range(2))
    speeds, arrivals = (data.draw(lists(TIME | WILD, count)) for _ in range(2))
    call = [doubles(speeds + arrivals), before, after, began, seconds]
    refuses_each_change(data, _native.aim, call, sized=[0, 1, 2], numbers=[3, 4])
    for each in range(count):
        if before[each] != after[each]:
            present = on_line(began, before[each], speeds[each], arrivals[each])
            speeds[each] = (present - after[each]) * (1 / seconds)
            arrivals[each] = began + seconds
    _native.aim(*call)
    assert alike(call[0], speeds + arrivals)


def test_a_line_must_take_time():
    with pytest.raises(ValueError, match="take time"):
        _native.aim(doubles([0, 0]), b"a", b"b", 0, 0)


@given(st.data(), SIZES, TIME)
def test_each_level_is_read_off_its_line(data, count, now):
    targets, levels = data.draw(whole_or_fine(count)), doubles([0] * count)
    speeds, arrivals = (data.draw(lists(TIME | WILD, count)) for _ in range(2))
    call = [levels, targets, doubles(speeds + arrivals), now]
    refuses_each_change(data, _native.glide, call, sized=[0, 1, 2], numbers=[3])
    _native.glide(*call)
    assert alike(levels, map(on_line, [now] * count, targets, speeds, arrivals))
    _native.glide(levels, targets, None, now)
    assert alike(levels, targets)


@given(st.data(), SIZES, st.sampled_from([1, 3, 4]), st.sampled_from([1, 4]))
def test_each_level_is_read_between_two_entries_of_its_curve(data, size, columns, curves):
    levels = data.draw(lists(LEVEL | WILD, size * columns))
    gains = data.draw(lists(LEVEL | st.sampled_from([math.nan, math.inf]), columns))
    call = [doubles(levels), CURVES[: curves * ENTRIES], doubles(gains)]
    refuses_each_change(data, _native.bend, call, sized=[1] + [0, 2] * (columns == 4))
    expected = []
    for place, level in enumerate(levels):
        entry, share = divmod(0 if math.isnan(level) else min(max(level, 0), 255) * 16, 1)
        curve = CURVES[place % columns % curves * ENTRIES :][:ENTRIES]
        below, above = curve[int(entry)], curve[min(int(entry) + 1, ENTRIES - 1)]
        expected.append((below + share * (above - below)) * gains[place % columns])
    total, peak = _native.bend(*call)
    assert alike(call[0], expected)
    assert total == pytest.approx(sum(expected), nan_ok=True)
    assert peak == max([0, *expected])


@given(st.data(), SIZES, st.sampled_from([1, 3, 4]), st.floats(0, 1))
def test_a_light_is_turned_into_the_level_that_bends_to_it(data, size, columns, gain):
    lights = data.draw(lists(st.floats(0, 1) | WILD, size * columns))
    call = [doubles(lights), RISING, columns, gain]
    refuses_each_change(data, _native.unbend, call, sized=[1] + [0] * (columns > 1), numbers=[3])
    _native.unbend(*call)
    assert all(0 <= level <= 255 for level in call[0])
    _native.bend(call[0], RISING, doubles([1] * columns))
    expected = [min(each * gain, 1) if each > 0 and gain else 0 for each in lights]
    assert list(call[0]) == pytest.approx(expected, rel=1e-9, abs=1e-12)


@given(st.data(), SIZES, st.sampled_from([1, 3]))
def test_white_is_added_to_the_colours_up_to_full(data, size, columns):
    levels = data.draw(lists(st.floats(0, 1) | WILD, 4 * size))
    call = [doubles(levels), columns]
    refuses_each_change(data, _native.fold_white, call, sized=[0])
    expected = []
    for *colours, white in pixels(levels):
        folded = [min(1, each + white) for each in colours]
        expected += folded if columns == 3 else [max(folded)]
    _native.fold_white(*call)
    assert alike(call[0][: size * columns], expected)


@given(st.data(), SIZES, st.sampled_from([0.0, 1.0]))
def test_white_takes_what_the_balanced_colours_have_in_common(data, size, taken):
    levels, balance = (data.draw(lists(st.floats(0, 1), each)) for each in (4 * size, 3))
    call = [doubles(levels), doubles(balance), taken]
    refuses_each_change(data, _native.make_white, call, sized=[0, 1], numbers=[2])
    expected = []
    for *colours, _ in pixels(levels):
        pairs = list(zip(colours, balance, strict=True))
        common = min(level * factor for level, factor in pairs)
        expected += [level - (common * taken / factor if common else 0) for level, factor in pairs]
        expected.append(common)
    _native.make_white(*call)
    assert alike(call[0], expected)
    _native.make_white(doubles(data.draw(lists(WILD, 4 * size))), *call[1:])


@given(st.data(), st.integers(1, 9), st.sampled_from([1, 3, 4]))
def test_a_faint_pixel_with_the_mark_is_lifted_to_the_floor(data, size, columns):
    levels = data.draw(lists(st.floats(0, 3) | st.sampled_from([1e-320, math.inf]), size * columns))
    marks = bytes(data.draw(lists(st.integers(0, 2), size)))
    call = [doubles(levels), marks, 2, 2.0]
    refuses_each_change(data, _native.lift, call, sized=[0] * (size > 1), numbers=[3])
    expected = []
    for pixel, mark in zip(pixels(levels, columns), marks, strict=True):
        is_faint = mark == 2 and 0 < max(pixel) < 2
        expected += [each / max(pixel) * 2 for each in pixel] if is_faint else pixel
    added = _native.lift(*call)
    assert alike(call[0], expected)
    assert added == pytest.approx(
        sum(a - b for a, b in zip(expected, levels, strict=True) if a != b)
    )


def test_doubles_must_be_whole_aligned_and_writable():
    for wrong in (bytearray(9), memoryview(bytearray(9))[1:]):
        with pytest.raises(ValueError, match="whole items"):
            _native.fold_white(wrong, 3)
        with pytest.raises(ValueError, match="a byte or a double"):
            _native.glide(doubles([0]), wrong, None, 0)
    with pytest.raises(BufferError):
        _native.glide(bytes(8), b"a", None, 0)
