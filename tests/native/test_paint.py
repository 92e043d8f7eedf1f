"""`paint`, against a plain model."""

from array import array

import pytest

from ledbridge import _native
from tests.native.shapes import binary, lists, refuses_each_change
from tests.properties import given, st

CHANNELS = st.sampled_from([1, 3, 4])


def rows(levels, width):
    return [list(levels[start : start + width]) for start in range(0, len(levels), width)]


def painted(strip, marks, first, runs, order, levels, driven, channels, black_is_clear, mark):
    columns, pixels = len(strip) // len(marks), rows(levels, channels)
    strip, marks = rows(strip, columns), list(marks)
    for place, (start, count) in enumerate(rows(runs, 2), first):
        run = (order or range(len(pixels)))[start : start + count]
        taken = [pixels[each] for each in run if driven is None or driven[each]]
        mean = [int(sum(each) / len(taken) + 0.5) for each in zip(*taken, strict=True)]
        if taken and not marks[place] and (any(mean) or not black_is_clear):
            rgbw = [*(mean * 3 if channels == 1 else mean), 0]
            strip[place] = [max(rgbw[:3])] if columns == 1 else rgbw[:columns]
            marks[place] = mark
    return bytes(level for pixel in strip for level in pixel), bytes(marks)


@st.composite
def calls(draw):
    size, pixels, channels = draw(st.integers(1, 9)), draw(st.integers(1, 9)), draw(CHANNELS)
    first = draw(st.integers(0, size - 1))
    order = draw(st.none() | st.lists(st.integers(0, pixels - 1), min_size=1, max_size=9))
    places, runs = len(order or range(pixels)), []
    for _ in range(draw(st.integers(1, size - first))):
        runs.append(start := draw(st.integers(0, places - 1)))
        runs.append(draw(st.integers(0, places - start)))
    return [
        bytearray(draw(binary(size * draw(CHANNELS)))),
        bytearray(draw(lists(st.sampled_from([0, 0, 2]), size))),
        first,
        array("I", runs),
        order and array("I", order),
        bytes(draw(lists(st.sampled_from([0, 0, 1, 100, 255]), pixels * channels))),
        draw(st.none() | lists(st.integers(0, 1), pixels).map(bytes)),
        channels,
        draw(st.booleans()),
        draw(st.integers(1, 255)),
    ]


@given(calls())
def test_each_free_pixel_gets_the_mean_of_its_runs_driven_pixels(call):
    strip, marks, free = call[0], call[1], call[1].count(0)
    expected = painted(*call)
    count = _native.paint(*call)
    assert (strip, marks) == expected
    assert count == free - marks.count(0)


@given(calls(), st.data())
def test_a_wrong_size_is_refused(call, data):
    sized = [3] + [5] * (call[7] > 1) + [6] * (call[6] is not None)
    refuses_each_change(data, _native.paint, call, sized)
    size = len(call[1])
    wrongs = [(0, bytearray(2 * size)), (1, bytearray()), (2, size), (2, -1), (7, 0), (9, 0)]
    for place, wrong in [*wrongs, (3, array("I", [0, 1] * (size + 1)))]:
        with pytest.raises(ValueError):
            _native.paint(*call[:place], wrong, *call[place + 1 :])


@pytest.mark.parametrize(
    ("run", "order"), [((2, 1), None), ((1, 2**32 - 1), None), ((0, 2), [0]), ((0, 1), [2])]
)
def test_a_run_beyond_the_frame_is_refused(run, order):
    runs, order = array("I", run), order and array("I", order)
    with pytest.raises(ValueError, match="beyond"):
        _native.paint(bytearray(3), bytearray(1), 0, runs, order, bytes(6), None, 3, False, 1)
