"""The files of every Hyperion and HyperHDR as layouts, and the JSON that they are written in."""

import contextlib
import json
import random
import sqlite3
import subprocess
import sys

import pytest

from ledbridge.config.loader import load
from ledbridge.ground.errors import ConfigError
from ledbridge.ground.files import JsonText
from tests.waiting import PATIENCE

CONFIG = """inputs:
  tv: {type: picture, layout: %s}
outputs:
  wall: {type: ws2812, device: virtual, pixels: 4, %s}
routes:
  - {input: tv, output: wall}
"""
LEFT, RIGHT = (0, 0.4, 0, 0.1, 0), (0.6, 1, 0, 0.1, 0)


def today(zone, **more):
    return dict(zip(("hmin", "hmax", "vmin", "vmax"), zone, strict=False), **more)


def alpha(zone):
    return {"h": {"min": zone[0], "max": zone[1]}, "v": {"min": zone[2], "max": zone[3]}}


def first(zone, **more):
    return {
        "hscan": {"minimum": zone[0], "maximum": zone[1]},
        "vscan": {"minimum": zone[2], "maximum": zone[3]},
        **more,
    }


@pytest.fixture
def read(tmp_path):
    def read(content, inline=False, output=""):
        text = content if isinstance(content, str) else json.dumps(content)
        (tmp_path / "old.json").write_text(text)
        (tmp_path / "config.yaml").write_text(CONFIG % (text if inline else "old.json", output))
        tv = load(f"{tmp_path}/config.yaml").inputs["tv"]
        return list(tv.layout.zones), [text for key, text in tv.warnings() if key == "layout"]

    return read


@pytest.mark.parametrize("inline", [False, True])
@pytest.mark.parametrize(
    "zones",
    [
        [today(LEFT, name="left", group=0, disabled=False), today(RIGHT, index=1)],
        [alpha(LEFT), alpha(RIGHT)],
        [first(LEFT), first(RIGHT)],
        [first(RIGHT, index=1), first(LEFT, index=0)],
        [first(RIGHT, index=2), first(LEFT, index=1, clone=-1)],
    ],
)
def test_every_generation_gives_the_same_zones(read, zones, inline):
    assert read(zones, inline) == ([LEFT, RIGHT], [])


def test_a_list_may_be_a_string_of_json(read):
    assert read({"leds": json.dumps([today(LEFT)])}) == ([LEFT], [])


def test_further_instances_are_named(read):
    hyperion = {"instances": [{"settings": {"leds": [today(each)]}} for each in (LEFT, RIGHT)]}
    rows = [
        {"type": "leds", "hyperhdr_instance": number, "config": json.dumps([today(zone)])}
        for number, zone in ((1, RIGHT), (0, LEFT))
    ]
    for export in hyperion, {"settings": rows}:
        zones, [warning] = read(export)
        assert zones == [LEFT] and "has 2 instances" in warning


def test_gaps_and_repeats_in_the_index_close_up(read):
    zones, [warning] = read([first(RIGHT, index=7), first(LEFT, index=0), first(LEFT, index=7)])
    assert zones == [LEFT, RIGHT, LEFT] and "repeats a number (zones 1-2)" in warning


def test_todays_form_is_never_sorted(read):
    zones, [warning] = read([today(RIGHT, index=1), today(LEFT, index=0)])
    assert zones == [RIGHT, LEFT] and '"index" (zones 0-1)' in warning


def test_a_clone_shows_the_zone_of_its_original(read):
    listed = [{"index": 2, "clone": 0}, first(LEFT, index=0), first(RIGHT, index=1)]
    assert read(listed) == ([LEFT, RIGHT, LEFT], [])


def test_an_edge_just_outside_is_cut_off(read):
    zones, [warning] = read([first((-0.01, 0.4, 0, 0.1)), first((1.02, 0.6, 0, 0.1))])
    assert zones == [LEFT, RIGHT] and "outside the picture (zones 0-1)" in warning


def test_colour_orders_become_sections_that_can_be_pasted(read):
    listed = [today(LEFT)] + [today(LEFT, colorOrder=each) for each in ("rgb", "rgb", "BGR")]
    _, [warning] = read(listed)
    sections = "sections: [{pixels: 1-2, order: rgb}, {pixels: 3, order: bgr}]"
    assert "colorOrder" in warning and warning.endswith(sections)
    read(listed, output=sections)


def test_other_keys_are_named_once_and_as_plain_text(read):
    _, [warning] = read([today(LEFT, colorOrder="\x1b[2J", **{"a\x1b\nb": 1})] * 300)
    assert '"colorOrder" (zones 0-299)' in warning and warning.isprintable()


@pytest.mark.parametrize(
    ("zone", "fault"),
    [
        (first((0, 50, 0, 1)), "hscan and vscan, with minimum and maximum, each from 0 to 1"),
        (first(LEFT, index="x"), "a whole number as its index"),
        ({"index": 1, "clone": 1}, "a clone below 1"),
    ],
)
def test_a_bad_zone_is_refused_with_its_line(read, zone, fault):
    text = f'// {{\n{{"a": "}}", "leds": [\n{json.dumps(first(LEFT))},\n{json.dumps(zone)},\n]}}'
    with pytest.raises(ConfigError, match=f"zone 1 .* needs {fault}.*line 4 of that file"):
        read(text)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("/* a\nb */ [1 2]", "line 2, column 9: .* missing comma"),
        ("[1,\n /* a ]", "line 2, column 2: this comment never ends"),
        ("[,]", "line 1, column 2"),
        ("[1,,]", "not valid JSON"),
        ("[1/**/2]", "line 1, column 7"),
        ("[1, // ]", "ends too early"),
    ],
)
def test_bad_json_is_refused_with_its_place(text, fault):
    with pytest.raises(ValueError, match=fault):
        JsonText(text, "that file")


@pytest.mark.parametrize("piece", ["/* ", '"\\', '\\"', ", ", " ", "[ ", "//\n", "/"])
def test_a_long_run_of_bad_json_is_refused_and_does_not_hang(piece):
    """A search that began again at each piece would take tens of billions of steps."""
    script = "import sys, ledbridge.ground.files as f; f.JsonText(sys.stdin.read(), 'that file')"
    done = subprocess.run(
        [sys.executable, "-c", script],
        input="/**/x," + piece * 300_000,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert done.stderr.splitlines()[-1].startswith("ValueError: ")


def test_comments_and_trailing_commas_never_change_a_value():
    chance = random.Random(1)

    def noise():
        pieces = ["//", "/*", "*/", '"', "\\", ",]", ",}", "{", "\n", "é", " "]
        return "".join(chance.choices(pieces, k=chance.randrange(5)))

    def gap():
        line, block = noise().replace("\n", ""), noise().replace("*/", "* /")
        return chance.choice(["", " \n", f"//{line}\n", f"/* {block} */"])

    def value(depth):
        size = range(chance.randrange(4))
        if not depth or chance.random() < 0.2:
            return chance.choice([noise(), noise(), chance.random(), -3, None, True])
        if chance.random() < 0.5:
            return [value(depth - 1) for _ in size]
        return {noise(): value(depth - 1) for _ in size}

    def write(given):
        if isinstance(given, list):
            brackets, parts = "[]", [write(each) for each in given]
        elif isinstance(given, dict):
            brackets, parts = "{}", [f"{write(key)}:{write(each)}" for key, each in given.items()]
        else:
            return gap() + json.dumps(given) + gap()
        comma = chance.choice(["", ","]) if parts else ""
        return gap() + brackets[0] + ",".join(parts) + comma + gap() + brackets[1] + gap()

    for _ in range(500):
        given = value(3)
        text = write(given)
        assert JsonText(text, "that file").value == given, text
        with pytest.raises(ValueError) as refusal:
            JsonText(text + " ?", "that file")
        lines = (text + " ?").split("\n")
        assert f"line {len(lines)}, column {len(lines[-1])}:" in str(refusal.value)


SECTIONS = {
    "device": {"colorOrder": "grb"},
    "color": {"channelAdjustment": [{"gammaRed": 2.5, "brightness": 100}]},
    "smoothing": {"enable": False, "time_ms": 150},
}
GRABBER = {"grabberV4L2": {"cropLeft": 8, "cropTop": 0}}
UNTAKEN = [
    "not taken from its file: colorOrder grb; see the output's order",
    "not taken from its file: gammaRed 2.5; see the output's gamma",
    "not taken from its file: cropLeft 8; see the input's crop, in %",
]


def input_of(folder, name):
    (folder / "config.yaml").write_text(CONFIG % (name, ""))
    return load(f"{folder}/config.yaml").inputs["tv"]


def untaken(tv):
    return [line for line in tv.describe() if line.startswith("not taken")]


@pytest.mark.parametrize("journal", ["delete", "wal"])
@pytest.mark.parametrize("column", ["hyperion_inst", "hyperhdr_instance"])
def test_a_database_gives_its_first_instance_even_while_in_use(tmp_path, column, journal):
    rows = [("leds", [today(RIGHT)], 1), ("leds", [today(LEFT)], 0)]
    rows += [(*each, 0) for each in SECTIONS.items()] + [(*each, None) for each in GRABBER.items()]
    rows += [("device", {"colorOrder": "bgr"}, 1)]
    with contextlib.closing(sqlite3.connect(tmp_path / "old 100%.db")) as file:
        file.execute(f"PRAGMA journal_mode = {journal}")
        file.execute(f"CREATE TABLE settings (type TEXT, config TEXT, {column} INTEGER)")
        for name, config, number in rows:
            file.execute("INSERT INTO settings VALUES (?,?,?)", (name, json.dumps(config), number))
        file.commit()
        tv = input_of(tmp_path, "old 100%.db")
    assert (list(tv.layout.zones), untaken(tv)) == ([LEFT], UNTAKEN)
    assert "has 2 instances" in tv.layout.warnings[0]


@pytest.mark.parametrize(
    ("colour", "named"),
    [
        (
            {"transform": [{"red": {"whitelevel": 1}, "blue": {"whitelevel": 0.8}}]},
            "whitelevel 0.8",
        ),
        ({"channelAdjustment": [{"temperature": 6600}, {"temperature": 4000}]}, "temperature 4000"),
    ],
)
def test_each_generations_tint_of_white_is_named(tmp_path, colour, named):
    (tmp_path / "old.json").write_text(json.dumps({"leds": [today(LEFT)], "color": colour}))
    assert untaken(input_of(tmp_path, "old.json")) == [
        f"not taken from its file: {named}; see the output's white_balance"
    ]


def test_a_database_that_is_damaged_or_of_another_program_is_explained(tmp_path):
    path = tmp_path / "old.db"
    with contextlib.closing(sqlite3.connect(path)) as file:
        file.execute("CREATE TABLE other (name TEXT)")
    with pytest.raises(ConfigError, match="holds no list of zones; export"):
        input_of(tmp_path, "old.db")
    path.write_bytes(path.read_bytes()[:50])
    with pytest.raises(ConfigError, match="database cannot be read"):
        input_of(tmp_path, "old.db")


@pytest.mark.parametrize(
    "export",
    [
        {"leds": [today(LEFT)], **SECTIONS, **GRABBER},
        {
            "global": {"settings": GRABBER},
            "instances": [{"settings": {"leds": [today(LEFT)], **SECTIONS}}],
        },
    ],
)
def test_what_an_export_sets_beside_its_zones_is_named(tmp_path, export):
    (tmp_path / "old.json").write_text(json.dumps(export))
    assert untaken(input_of(tmp_path, "old.json")) == UNTAKEN


@pytest.mark.parametrize(
    ("section", "name", "neutral", "value"),
    [
        ("color", "red", [255, 0, 0], [200, 0, 0]),
        ("color", "green", [0, 255, 0], [0, 200, 0]),
        ("color", "blue", [0, 0, 255], [0, 0, 200]),
        ("color", "whitelevel", 1.0, 0.8),
        ("color", "temperatureRed", 255, 200),
        ("color", "temperatureBlue", 1.0, 0.6),
        ("color", "luminanceGain", 1.0, 0.5),
        ("color", "brightnessGain", 1.0, 0.5),
        ("smoothing", "updateDelay", 0, 3),
    ],
)
def test_a_calibration_or_a_delay_is_named_unless_neutral(tmp_path, section, name, neutral, value):
    for given, expected in (neutral, []), (value, [f"not taken from its file: {name} {value}"]):
        export = {"leds": [today(LEFT)], section: {name: given}}
        (tmp_path / "old.json").write_text(json.dumps(export))
        assert [line.split(";")[0] for line in untaken(input_of(tmp_path, "old.json"))] == expected


@pytest.mark.parametrize(("kind", "count"), [("none", 0), ("None", 0), ("linear", 1)])
def test_hyperion_1s_smoothing_is_named_only_if_it_is_on(tmp_path, kind, count):
    colour = {"smoothing": {"type": kind, "time_ms": 200}}
    (tmp_path / "old.json").write_text(json.dumps({"leds": [today(LEFT)], "color": colour}))
    assert len(untaken(input_of(tmp_path, "old.json"))) == count
