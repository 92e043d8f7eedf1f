import pytest

from ledbridge.config.loader import load, parse
from ledbridge.ground.errors import ConfigError
from ledbridge.pixels.wiring import Matrix
from tests.pixels.test_router import canvas_of, composer_of, greys
from tests.properties import given, st


def walked(width, height, runs, start, serpentine):
    """A finger that follows the wire, one step at a time."""
    place = [width - 1 if "right" in start else 0, height - 1 if "bottom" in start else 0]
    way, size = [-1 if place[0] else 1, -1 if place[1] else 1], (width, height)
    along, across = (0, 1) if runs == "rows" else (1, 0)
    for _ in range(width * height):
        yield tuple(place)
        if 0 <= place[along] + way[along] < size[along]:
            place[along] += way[along]
            continue
        place[across] += way[across]
        if serpentine:
            way[along] *= -1
        else:
            place[along] = size[along] - 1 - place[along]


grids = st.fixed_dictionaries(
    {
        "width": st.integers(1, 5),
        "height": st.integers(1, 5),
        "runs": st.sampled_from(["rows", "columns"]),
        "start": st.sampled_from(["top-left", "top-right", "bottom-left", "bottom-right"]),
        "serpentine": st.booleans(),
    }
)


@given(grids, st.none() | grids)
def test_every_matrix_is_a_permutation_that_a_walk_along_the_wiring_agrees_with(outer, panel):
    wide, high = (panel["width"], panel["height"]) if panel else (1, 1)
    width, height = outer["width"] * wide, outer["height"] * high
    keys = outer | {"width": width, "height": height} | ({"panel": panel} if panel else {})
    order = Matrix.model_validate(keys).order().tolist()
    assert sorted(order) == list(range(width * height))
    assert order == [
        (y * high + down) * width + x * wide + right
        for x, y in walked(**outer)
        for right, down in (walked(**panel) if panel else [(0, 0)])
    ]


def test_a_lower_route_shows_through_what_a_map_leaves_out():
    low, high = canvas_of([9, 9, 9]), canvas_of([1, 2, 3])
    composer = composer_of(3, (low, {}), (high, {"map": [2, -1, 0]}))
    assert greys(composer) == [3, 9, 1]


CONFIG = """\
inputs: {a: {type: udp, pixels: 6}}
outputs: {b: {type: ws2801, device: virtual, pixels: 6, %s}, c: {type: pwm, device: virtual}}
routes:
  - {input: a, output: b, %s}
%s
"""


@pytest.mark.parametrize(("side", "taken"), [("2.0", 2), ('"2"', 2), ("2.5", None), ("true", None)])
def test_a_maps_sides_are_taken_in_any_spelling_or_else_named(tmp_path, side, taken):
    text = f'{{"width": {side}, "height": {side}, "map": [3, 2, 1, 0]}}'
    (tmp_path / "ledmap.json").write_text(text)
    (tmp_path / "config.yaml").write_text(CONFIG % ("", "map: ledmap.json", ""))
    found = load(f"{tmp_path}/config.yaml").routes[0].map
    assert (found.width, found.complete) == (taken, bool(taken))
    assert len(found.warnings) == (0 if taken else 2)


def test_a_wled_map_file_is_found_beside_the_config(tmp_path):
    (tmp_path / "ledmap.json").write_bytes(b'\xef\xbb\xbf{"width": 3, "map": [5, 4, 3, -1, 1, 0]}')
    (tmp_path / "config.yaml").write_text(CONFIG % ("", "map: ledmap.json", ""))
    found = load(f"{tmp_path}/config.yaml").routes[0].map
    assert (found.lights.tolist(), found.width) == ([5, 4, 3, -1, 1, 0], 3)


@pytest.mark.parametrize(
    ("output", "route", "more", "fault"),
    [
        ("", "matrix: {width: 2, height: 2}", "", ":4: route 1: a matrix of 2 by 2 is 4 pixels"),
        ("", "matrix: {width: 3, height: 2, panel: {width: 2, height: 2}}", "", "do not tile"),
        (
            "",
            "matrix: {width: 3, height: 2, panel: {widht: 1, height: 1}}",
            "",
            'matrix: panel has no key "widht"',
        ),
        ("", "matrix: {width: 3, height: 2}, serpentine: 3", "", "keep one of them"),
        ("", "map: [0, x]", "", "entry 1 (from 0)"),
        ("sections: [{pixels: 4-6, order: grb}]", "", "", ':2: output "b": section 4-6 is out of'),
        ("sections: [{pixels: 1, order: grbw}]", "", "", "the letters rgb"),
        ("sections: [{pixels: 0-2, order: grb}, {pixels: 2, order: bgr}]", "", "", "overlaps"),
        (
            "",
            "",
            "supplies: {s: {outputs: [bb], max_milliamps: 9}}",
            ':5: supply "s": there is no output "bb"',
        ),
        ("", "", "supplies: {s: &s {outputs: b, max_milliamps: 9}, t: *s}", 'is on supply "s" too'),
        ("", "", "supplies: {s: {outputs: b}}", "needs max_milliamps, a relay, or both"),
        (
            "",
            "",
            "supplies: {s: {outputs: b, relay: {line: 7}}, t: {outputs: c, relay: {line: gpio7}}}",
            "one supply",
        ),
    ],
)
def test_what_does_not_fit_is_refused_with_its_line(output, route, more, fault):
    with pytest.raises(ConfigError) as refusal:
        parse((CONFIG % (output, route, more)).encode())
    assert [fault in each for each in refusal.value.faults] == [True]
