import json

import numpy as np
import pytest

from ledbridge.config.loader import parse
from ledbridge.ground.errors import ConfigError
from ledbridge.pixels.canvas import Canvas
from ledbridge.pixels.router import Layer
from ledbridge.pixels.scaling import Shape
from tests.properties import given, st


def config_of(source, size, route):
    return parse(
        f"web: false\ninputs: {{a: {{{source}}}}}\n"
        f"outputs: {{b: {{type: ws2801, device: virtual, pixels: {size}}}}}\n"
        f"routes: [{{input: a, output: b, {route}}}]\n".encode()
    )


def shown(config, levels):
    """The level on each pixel of the strip, or None where the route drives nothing."""
    source = config.inputs["a"]
    canvas = Canvas(source.size)
    canvas.publish(np.repeat(np.array(levels, np.uint8), 3).tobytes())
    layer = Layer(config.routes[0], canvas, config.outputs["b"].pixels, source.canvas_shape)
    painted = zip(*layer.paint(canvas.frame, 1), strict=True)
    return [level if flag else None for level, flag in painted]


def grid(columns, rows):
    return f"type: picture, layout: {{columns: {columns}, rows: {rows}}}"


@given(st.lists(st.integers(-3, 9), min_size=1, max_size=9), st.integers(1, 9), st.integers(1, 9))
def test_any_map_lights_what_writing_each_pixel_in_turn_would(entries, canvas, size):
    strip = [None] * size
    for pixel in range(canvas):
        place = entries[pixel] if pixel < len(entries) else pixel
        if 0 <= place < size:
            strip[place] = pixel
    config = config_of(f"type: udp, pixels: {canvas}", size, f"map: {entries}")
    assert shown(config, range(canvas)) == strip


@pytest.mark.parametrize(
    ("entries", "warning"),
    [
        ([1, 0], "pixels 2-3 keep their places"),
        ([0, 1, 3, 3], "entries 2 and 3 both name pixel 3"),
        ([0, 1, 2, 4], "names pixel 4"),
        ([0, 1, 2, 10**12], "past any strip"),
        ([0, -7, 2, 3], "entry 1 (from 0) is below -1"),
        ([0, 1, 2, 3, -1], "the other entries light nothing"),
        ([1, 1, -1, 1], "2d-gaps.json"),
    ],
)
def test_a_map_that_does_not_fit_gets_one_warning(entries, warning):
    config = config_of("type: udp, pixels: 4", 4, f"map: {entries}")
    assert [warning in each for each in config.warnings] == [True]


def test_no_pixel_follows_a_map_that_fills_its_width_and_height(tmp_path):
    (path := tmp_path / "m.json").write_text('{"width": 2, "height": 2, "map": [0, 1, 4, 3]}')
    config = config_of("type: udp, pixels: 5", 5, f"map: {path}")
    assert (shown(config, range(5)), list(config.warnings)) == ([0, 1, None, 3, 2], [])


def test_a_file_of_gaps_is_refused_by_name(tmp_path):
    (path := tmp_path / "m.json").write_text("[-1, 1, 0, 1]")
    with pytest.raises(ConfigError, match="2d-gaps"):
        config_of("type: udp, pixels: 4", 3, f"map: {path}")


@pytest.mark.parametrize(
    ("old", "levels", "new", "expected"),
    [
        ((4, 2), [0, 2, 10, 12, 4, 6, 14, 16], (2, 1), [3, 13]),
        ((2, 1), [1, 2], (4, 2), [1, 1, 2, 2, 1, 1, 2, 2]),
        ((4, 1), [0, 2, 10, 12], (2, 2), [1, 11, 1, 11]),
        ((1, 4), [0, 2, 10, 12], (2, 2), [1, 1, 11, 11]),
        ((2, 2), [1, 2, 3, 4], (2, 2), [1, 2, 3, 4]),
    ],
)
def test_stretch_scales_a_grid_in_two_dimensions(tmp_path, old, levels, new, expected):
    size = len(expected)
    (path := tmp_path / "m.json").write_text(json.dumps({"width": new[0], "map": [*range(size)]}))
    for wiring in (f"matrix: {{width: {new[0]}, height: {new[1]}}}", f"map: {path}"):
        config = config_of(grid(*old), size, f"stretch: true, {wiring}")
        assert (shown(config, levels), list(config.warnings)) == (expected, [])


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ("stretch: false", "is scrambled; add stretch: true, or use layout: {columns: 2, rows: 2}"),
        ("stretch: true, input_pixels: 1-8", "take whole rows of 4"),
    ],
)
def test_a_grid_that_is_not_scaled_gets_a_warning(keys, warning):
    config = config_of(grid(4, 4), 4, f"{keys}, matrix: {{width: 2, height: 2}}")
    assert [warning in each for each in config.warnings] == [True]


def test_a_grid_of_the_same_size_but_another_shape_needs_a_new_layer():
    route = config_of(grid(4, 1), 4, "stretch: true, matrix: {width: 2, height: 2}").routes[0]
    layer = Layer(route, Canvas(4), 4, Shape(4, 1))
    assert layer.serves(route, layer.canvas, 4, Shape(4, 1))
    assert not layer.serves(route, layer.canvas, 4, Shape(1, 4))


@pytest.mark.parametrize(("run", "warned"), [(4, True), (8, False)])
def test_a_grid_on_serpentine_runs_of_another_width_gets_a_warning(run, warned):
    text = f"""
        inputs: {{tv: {{type: picture, layout: {{columns: 8, rows: 4}}}}}}
        outputs: {{panel: {{type: ws2801, device: virtual, pixels: 32}}}}
        routes: [{{input: tv, output: panel, serpentine: {run}}}]
    """
    assert ("scrambled" in str(parse(text.encode()).warnings)) == warned
