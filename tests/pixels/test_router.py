from types import SimpleNamespace

import numpy as np
import pytest

from ledbridge.pixels.canvas import Canvas
from ledbridge.pixels.colour import ColourSettings, Recipe
from ledbridge.pixels.composer import Snapshot
from ledbridge.pixels.curves import Curves
from ledbridge.pixels.router import Layer, Route
from ledbridge.pixels.white import convert
from tests.bench import composer_for, stack_of
from tests.properties import given, st


def canvas_of(values):
    """Grey pixels; None is one that is not driven."""
    canvas = Canvas(len(values))
    paint(canvas, values)
    return canvas


def paint(canvas, values):
    driven = np.array([value is not None for value in values])
    canvas.publish(bytes(value or 0 for value in values for _ in range(3)), driven)


def composer_of(size, *routes):
    layers = [
        Layer(Route.model_validate({"input": "a", "output": "b", **keys}), canvas, size)
        for canvas, keys in routes
    ]
    composer = composer_for(stack := stack_of(layers, size), Curves(Recipe(ColourSettings(), size)))

    def compose():
        if composer.has_news(frames := Snapshot()):
            composer.paint(frames)
        return composer.pixels

    return SimpleNamespace(compose=compose, owners=stack.owners, size=size)


def greys(composer):
    levels = composer.compose()
    return list(levels if len(levels) == 3 * composer.size else memoryview(levels).cast("d"))[::3]


@pytest.mark.parametrize(
    ("keys", "size", "shown"),
    [
        (
            {"matrix": {"width": 3, "height": 2, "runs": "columns"}, "reverse": True},
            6,
            [6, 3, 5, 2, 4, 1],
        ),
        ({"map": [2, -1, 0, 4, -1, -1]}, 6, [3, 0, 1, 0, 4, 0]),
        ({"map": [1, 0], "stretch": True, "output_pixels": "1-2"}, 3, [0, 5, 2]),
        ({}, 8, [1, 2, 3, 4, 5, 6, 0, 0]),
        ({"input_pixels": "2-3", "output_pixels": "1-2"}, 4, [0, 3, 4, 0]),
        ({"reverse": True}, 4, [4, 3, 2, 1]),
        ({"rotate": 2}, 6, [5, 6, 1, 2, 3, 4]),
        ({"rotate": -7}, 6, [2, 3, 4, 5, 6, 1]),
        ({"serpentine": 2}, 6, [1, 2, 4, 3, 5, 6]),
        ({"serpentine": 4}, 6, [1, 2, 3, 4, 6, 5]),
        ({"reverse": True, "rotate": 1, "serpentine": 3}, 6, [1, 6, 5, 2, 3, 4]),
        ({"stretch": True, "input_pixels": "0-1"}, 4, [1, 1, 2, 2]),
        ({"stretch": True}, 2, [2, 5]),
    ],
)
def test_a_route_lays_pixels_as_its_options_say(keys, size, shown):
    assert greys(composer_of(size, (canvas_of([1, 2, 3, 4, 5, 6]), keys))) == shown


def test_pixels_fall_through_when_an_input_stops():
    low, high = canvas_of([1, 1]), canvas_of([2, 2])
    composer = composer_of(2, (high, {"priority": 200}), (low, {}))
    seen = [greys(composer)]
    for step in (
        lambda: paint(high, [None, 3]),
        low.clear,
        high.clear,
    ):
        step()
        seen.append(greys(composer))
    assert seen == [[2, 2], [1, 3], [0, 3], [0, 0]]


def test_a_frame_that_has_not_changed_is_not_composed_again():
    canvas = canvas_of([1, 2])
    composer = composer_of(2, (canvas, {"reverse": True}))
    first = composer.compose()
    paint(canvas, [1, 2])
    assert composer.compose() is first


@pytest.mark.parametrize(
    ("pixel", "channels", "result"),
    [
        ([200, 100, 50], 4, [200, 100, 50, 0]),
        ([200, 100, 0, 100], 4, [200, 100, 0, 100]),
        ([200, 100, 0, 100], 3, [255, 200, 100]),
        ([20, 100, 50], 1, [100]),
    ],
)
def test_white_is_kept_or_folded_in(pixel, channels, result):
    assert convert(np.array([pixel], np.uint8), channels).tolist() == [result]


@pytest.mark.parametrize(
    "mask", [np.array([1, 0, 1]), [1.0, 0, 7], np.array([True, False, True, False])], ids=str
)
def test_a_plugins_mask_may_be_numbers_or_too_long(mask):
    (canvas := Canvas(3)).publish(bytearray([9] * 9), mask)
    assert greys(composer_of(3, (canvas_of([1, 1, 1]), {}), (canvas, {}))) == [9, 1, 9]


def test_a_buffer_that_a_plugin_goes_on_changing_leaves_its_frame_alone():
    canvas, levels = Canvas(2), np.full((2, 3), 9, np.uint8)
    canvas.publish(levels, np.array([True]))
    levels[:] = 5
    assert greys(composer_of(2, (canvas, {}))) == [9, 0]


def laid(values, keys, length):
    """One route's pixels over its range, one at a time."""
    row = []
    for index in range(length):
        start, stop = (each * len(values) // length for each in (index, index + 1))
        group = [value for value in values[start : max(stop, start + 1)] if value is not None]
        row.append(int(sum(group) / len(group) + 0.5) if group else None)
    row = row[::-1] if keys["reverse"] else row
    row = [row[(index - keys["rotate"]) % length] for index in range(length)]
    runs = [
        row[start : start + keys["serpentine"]] for start in range(0, length, keys["serpentine"])
    ]
    row = [value for number, run in enumerate(runs) for value in run[:: -1 if number % 2 else 1]]
    return [value or None if keys["transparent_black"] else value for value in row]


@st.composite
def routes(draw):
    first = draw(st.just(0) | st.integers(0, 7))
    length = draw(st.just(8 - first) | st.integers(1, 8 - first))
    count = draw(st.just(length) | st.integers(1, 12))
    looks = st.lists(st.sampled_from([9, 0, 200, None]), min_size=count, max_size=count)
    keys = {
        "output_pixels": f"{first}-{first + length - 1}",
        "stretch": True,
        "priority": draw(st.integers(0, 2)),
        "reverse": draw(st.booleans()),
        "rotate": draw(st.just(0) | st.integers(-9, 9)),
        "serpentine": draw(st.just(9) | st.integers(1, 9)),
        "transparent_black": draw(st.booleans()),
    }
    return [draw(looks) for _ in range(3)], keys, first, length


@given(st.lists(routes(), max_size=4))
def test_the_router_agrees_with_a_plain_reference_frame_after_frame(drawn):
    canvases = [canvas_of(looks[0]) for looks, *_ in drawn]
    composer = composer_of(8, *zip(canvases, [keys for _, keys, *_ in drawn], strict=True))
    for frame in range(3):
        best = [(-1, 0)] * 8
        for canvas, (looks, keys, first, length) in zip(canvases, drawn, strict=True):
            paint(canvas, looks[frame])
            for place, value in enumerate(laid(looks[frame], keys, length), first):
                if value is not None and keys["priority"] >= best[place][0]:
                    best[place] = keys["priority"], value
        assert greys(composer) == [value for _, value in best]
        assert [owner >= 0 for owner in composer.owners()] == [rank >= 0 for rank, _ in best]
