"""The loops of smoothing and of light, against plain models."""

import math
import random

import pytest

from ledbridge import _native
from tests.native.shapes import WILD, alike, binary, doubles, lists, refuses_each_change
from tests.properties import given, st

SIZES = st.integers(0, 11)
LEVEL = st.floats(0, 255)
TIME = st.floats(0, 3)
ENTRIES = _native.CURVE_ENTRIES
CURVES = doubles(map(random.Random(0).uniform, [0] * 4 * ENTRIES, [1] * 4 * ENTRIES))


def on_line(now, target, speed, arrival):
    return target + ((arrival - now) * speed if arrival > now else 0)


def pixels(levels, width=4):
    return [list(levels[start : start + width]) for start in range(0, len(levels), width)]


@given(st.data(), SIZES, TIME, st.floats(0.001, 3) | st.just(5e-324))
def test_a_level_whose_target_changes_starts_a_new_line_from_where_it_is(
    data, count, began, seconds
):
    before, after = (bytes(data.draw(lists(st.sampled_from([0, 9, 255]), count))) for _ in range(2))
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
    targets, levels = data.draw(binary(count)), doubles([0] * count)
    speeds, arrivals = (data.draw(lists(TIME | WILD, count)) for _ in range(2))
    call = [doubles(speeds + arrivals), targets, now, levels]
    refuses_each_change(data, _native.glide, call, sized=[0, 1, 3], numbers=[2])
    _native.glide(*call)
    assert alike(levels, map(on_line, [now] * count, targets, speeds, arrivals))
    _native.glide(None, *call[1:])
    assert list(levels) == list(targets)


@given(st.data(), SIZES, st.sampled_from([1, 3, 4]), st.sampled_from([1, 4]))
def test_each_level_takes_the_nearest_entry_of_its_curve(data, size, columns, curves):
    levels = data.draw(lists(LEVEL | WILD, size * columns))
    gains = data.draw(lists(LEVEL | WILD, columns))
    call = [doubles(levels), CURVES[: curves * ENTRIES], doubles(gains)]
    refuses_each_change(data, _native.bend, call, sized=[1] + [0, 2] * (columns == 4))
    expected = []
    for place, level in enumerate(levels):
        entry = 0 if math.isnan(level) else int(min(max(level, 0), 255) * 16 + 0.5)
        channel = place % columns
        expected.append(CURVES[channel % curves * ENTRIES + entry] * gains[channel])
    _native.bend(*call)
    assert alike(call[0], expected)


@given(st.data(), SIZES, st.sampled_from([1, 3]))
def test_white_is_added_to_the_colours_up_to_full(data, size, channels):
    levels = data.draw(lists(st.floats(0, 1) | WILD, 4 * size))
    gains = data.draw(lists(LEVEL, channels))
    call = [doubles(levels), doubles(gains)]
    refuses_each_change(data, _native.fold_white, call, sized=[0, 1])
    expected = []
    for *colours, white in pixels(levels):
        folded = [min(1, each + white) for each in colours]
        expected += map(float.__mul__, gains, folded if channels == 3 else [max(folded)])
    _native.fold_white(*call)
    assert alike(call[0][: size * channels], expected)


@given(st.data(), SIZES)
def test_a_pixels_brightest_level_goes_to_the_origin_that_its_mark_names(data, size):
    levels, marks = data.draw(binary(4 * size)), bytes(data.draw(lists(st.integers(0, 2), size)))
    refuses_each_change(data, _native.origins, [levels, marks, 1], sized=[0, 1])
    expected = []
    for pixel, mark in zip(pixels(levels), marks, strict=True):
        expected += [max(pixel), 0] if mark == 1 else [0, max(pixel)]
    assert list(_native.origins(levels, marks, 1)) == expected


@given(st.data(), SIZES, st.sampled_from([0.0, 1.0]))
def test_white_takes_its_share_of_what_the_colours_have_in_common(data, size, taken):
    levels, origins, gains = (data.draw(lists(LEVEL, each)) for each in (4 * size, 2 * size, 4))
    call = [doubles(levels), doubles(origins), doubles(gains), taken]
    refuses_each_change(data, _native.make_white, call, sized=[0, 1, 2], numbers=[3])
    expected = []
    for (*colours, white), (rgb, rgbw) in zip(pixels(levels), pixels(origins, 2), strict=True):
        common = min(colours) * (rgb / max(rgb + rgbw, 1e-9))
        expected += map(min, [each - common * taken for each in colours] + [white + common], gains)
    _native.make_white(*call)
    assert alike(call[0], expected)
    wild = doubles(data.draw(lists(WILD, 4 * size)))
    _native.make_white(wild, doubles(data.draw(lists(WILD, 2 * size))), *call[2:])
    assert all(level <= gains[place % 4] for place, level in enumerate(wild))


@given(st.data(), st.lists(LEVEL | st.sampled_from([math.nan, math.inf]), max_size=13))
def test_the_sum_and_the_highest_level_are_found(data, levels):
    refuses_each_change(data, _native.measure, [doubles(levels)])
    total, peak = _native.measure(doubles(levels))
    assert total == pytest.approx(sum(levels), nan_ok=True)
    assert peak == max([0, *levels])


def test_doubles_must_be_whole_aligned_and_writable():
    for wrong in (bytearray(9), memoryview(bytearray(9))[1:]):
        with pytest.raises(ValueError, match="whole items"):
            _native.measure(wrong)
    with pytest.raises(BufferError):
        _native.glide(None, b"a", 0, bytes(8))
