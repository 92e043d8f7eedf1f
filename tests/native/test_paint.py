"""`paint` and `blend`, against plain models."""

from array import array

import pytest

from ledbridge import _native
from tests.native.shapes import WILD, alike, doubles, lists, refuses_each_change, whole_or_fine
from tests.properties import given, st

CHANNELS = st.sampled_from([1, 3, 4])


def rows(levels, width):
    return [list(levels[start : start + width]) for start in range(0, len(levels), width)]


def painted(runs, order, levels, driven, channels, columns, black_is_clear, bright):
    pixels, window, flags = rows(levels, channels), [], []
    for start, count in rows(runs, 2):
        run = (order or range(len(pixels)))[start : start + count]
        taken = [pixels[each] for each in run if driven is None or driven[each]]
        mean = [int(sum(each) / len(taken) + 0.5) for each in zip(*taken, strict=True)]
        rgbw = [*(mean * 3 if channels == 1 else mean), 0, 0, 0, 0]
        window += [max(rgbw[:3])] if columns == 1 else rgbw[:columns]
        shows = taken and (any(mean) or not black_is_clear)
        flags.append(1 + (max(mean) >= bright) if shows else 0)
    return bytes(window), bytes(flags)


@st.composite
def calls(draw):
    pixels, channels = draw(st.integers(1, 9)), draw(CHANNELS)
    order = draw(st.none() | st.lists(st.integers(0, pixels - 1), min_size=1, max_size=9))
    places, runs = len(order or range(pixels)), []
    for _ in range(draw(st.integers(0, 9))):
        runs.append(start := draw(st.integers(0, places - 1)))
        runs.append(draw(st.integers(0, places - start)))
    return [
        array("I", runs),
        order and array("I", order),
        bytes(draw(lists(st.sampled_from([0, 0, 1, 100, 255]), pixels * channels))),
        draw(st.none() | lists(st.integers(0, 1), pixels).map(bytes)),
        channels,
        draw(CHANNELS),
        draw(st.booleans()),
        draw(st.sampled_from([1, 100, 101, 256])),
    ]


@given(calls())
def test_each_pixel_gets_the_mean_of_its_runs_driven_pixels(call):
    assert _native.paint(*call) == painted(*call)


@given(calls(), st.data())
def test_a_wrong_size_is_refused(call, data):
    sized = [0] + [2] * (call[4] > 1) + [3] * (call[3] is not None)
    refuses_each_change(data, _native.paint, call, sized)
    for place, wrong in [(4, 0), (4, 2), (5, 2), (5, 5), (7, 0)]:
        with pytest.raises(ValueError):
            _native.paint(*call[:place], wrong, *call[place + 1 :])


@pytest.mark.parametrize(
    ("run", "order"), [((2, 1), None), ((1, 2**32 - 1), None), ((0, 2), [0]), ((0, 1), [2])]
)
def test_a_run_beyond_the_frame_is_refused(run, order):
    runs, order = array("I", run), order and array("I", order)
    with pytest.raises(ValueError, match="beyond"):
        _native.paint(runs, order, bytes(6), None, 3, 3, False, 1)


@given(st.data(), st.integers(1, 7), CHANNELS, st.sampled_from([0.0, 0.3, 1.0]), st.floats(0, 1))
def test_a_coat_takes_its_share_of_what_is_left_uncovered(data, size, columns, opacity, dimming):
    first = data.draw(st.integers(0, size - 1))
    flags = bytes(data.draw(lists(st.integers(0, 2), data.draw(st.integers(1, size - first)))))
    strip = data.draw(lists(st.floats(0, 255) | WILD, size * columns))
    covers = data.draw(lists(st.sampled_from([0.0, 0.5, 1.0]) | WILD, size))
    marks = data.draw(lists(st.integers(0, 2), size))
    levels = data.draw(whole_or_fine(len(flags) * columns))
    call = [
        doubles(strip),
        doubles(covers),
        bytearray(marks),
        first,
        flags,
        levels,
        opacity,
        dimming,
    ]
    refuses_each_change(data, _native.blend, call, sized=[1, 2, 5], numbers=[6, 7])
    closed = 0
    for pixel, flag in enumerate(flags, first):
        if flag and covers[pixel] < 1:
            share = (1 - covers[pixel]) * opacity
            for place in range(pixel * columns, (pixel + 1) * columns):
                strip[place] += levels[place - first * columns] * share * dimming
            covers[pixel] = 1 if opacity == 1 else covers[pixel] + share
            marks[pixel] = max(marks[pixel], flag)
            closed += covers[pixel] >= 1
    assert _native.blend(*call) == closed
    assert alike([*call[0], *call[1], *call[2]], strip + covers + marks)
    with pytest.raises(ValueError, match="do not fit"):
        _native.blend(*call[:3], size, *call[4:])
