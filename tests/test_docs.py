"""The docs, against the product."""

import functools
import json
import re
import socket
import subprocess
from itertools import chain

import jsonschema
import pytest
import yaml

from ledbridge import inputs, outputs
from ledbridge.config import hyperion, mqtt
from ledbridge.config.loader import load, parse
from ledbridge.config.model import INPUTS
from ledbridge.config.schema import schema
from ledbridge.ground.values import DEFAULT_WEB
from ledbridge.protocols.pictures import protobuf
from tests import shows
from tests.outputs.test_chips import chip
from tests.packets import BLACK, BLUE, GREEN, RED, WHITE, Desk, flat
from tests.pixels.test_router import canvas_of, composer_of, greys
from tests.process import ROOT, ledbridge, send
from tests.system.rig import needs
from tests.web.test_api import CONFIG

PAGES = {path: path.read_text() for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def page(name):
    return PAGES[ROOT / "docs" / f"{name}.md"]


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@functools.cache
def validator():
    made = json.loads(json.dumps(schema()))
    jsonschema.Draft202012Validator.check_schema(made)
    return jsonschema.Draft202012Validator(made)


# A block that starts with a file's name belongs to another program.
SHOWN = [each for text in PAGES.values() for each in blocks(text, "yaml") if each[0] != "#"]
FILES = [
    ROOT / "config.example.yaml",
    ROOT / "examples/capture/config.yaml",
    *sorted(ROOT.glob("examples/*.yaml")),
]


def test_the_manual_is_under_its_word_limit():
    assert sum(len(text.split()) for text in PAGES.values()) < 19_000


@pytest.mark.parametrize("text", SHOWN + [path.read_text() for path in FILES], ids=lambda _: "")
def test_every_config_that_is_shown_loads_and_fits_the_schema(text, tmp_path):
    shows.write(tmp_path / "look.fseq", [bytes(900)])
    config = parse(text.encode(), f"{tmp_path}/config.yaml")
    assert config.warnings == [] or not config.routes
    validator().validate(yaml.safe_load(text))


def test_every_link_leads_somewhere():
    for path, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
            other = (path.parent / target).resolve() if target else path
            assert other.exists(), f"{path.name}: {target}"
            headings = re.findall(r"^#+ (.*)", PAGES.get(other, ""), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert not anchor or anchor in anchors, f"{path.name}: {target}#{anchor}"


def test_every_page_is_in_the_readme():
    linked = set(re.findall(r"\(docs/([\w-]+\.md)", PAGES[ROOT / "README.md"]))
    assert linked == {path.name for path in ROOT.glob("docs/*.md")}


def test_every_page_that_the_product_names_is_there():
    sources = [*ROOT.glob("ledbridge/**/*.py"), *ROOT.glob("compose*.yaml"), *FILES]
    named = {name for path in sources for name in re.findall(r"docs/[\w-]+\.md", path.read_text())}
    assert named
    assert [name for name in named if ROOT / name not in PAGES] == []


def test_every_type_and_key_is_documented():
    for kind in (*inputs.BUILT_IN, *outputs.BUILT_IN):
        assert f"`{kind}`" in PAGES[ROOT / "README.md"]
    keys = set()
    json.loads(
        json.dumps(schema()), object_hook=lambda n: keys.update(n.get("properties", ())) or n
    )
    assert len(keys) > 40
    assert [key for key in keys if f"`{key}`" not in page("config")] == []


def table_rows(text):
    lines = (line for line in text.splitlines() if line.startswith("|") and "| ---" not in line)
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def usual_ports():
    found = {
        kind: getattr(INPUTS.load(kind).Settings, "default_port", None) for kind in inputs.BUILT_IN
    }
    return {kind: port for kind, port in found.items() if port}


def test_every_port_that_is_named_is_the_codes():
    ports = usual_ports()
    listed = {
        row[0].strip("`"): " ".join(row) for row in reversed(table_rows(PAGES[ROOT / "README.md"]))
    }
    for kind, port in ports.items():
        assert re.search(r"(?:UDP|TCP|HTTP) (\d+)", listed[kind])[1] == str(port), kind
    known = {
        *ports.values(),
        protobuf.PORT,
        DEFAULT_WEB.port,
        mqtt.PORT,
        hyperion.HTTP_PORT,
        hyperion.TCP_PORT,
        3030,
        3031,
    }  # the last two are the examples' own
    named = r"(?:\b(?:UDP|TCP|HTTP|[Pp]ort|to)[ ,|]+|(?:\d|THE_PI|localhost):)(\d{4,5})\b"
    named += r"(?![,.]\d| [a-z]+s\b)"  # not a count of something
    for path, text in {**PAGES, **{each: each.read_text() for each in FILES}}.items():
        assert {int(each) for each in re.findall(named, text)} - {3600} <= known, path.name
    headings = {"artnet": "Art-Net", "udp": "Raw UDP", "picture": "Pictures"}
    for kind, port in ports.items():
        assert re.search(rf"(?im)^## {headings.get(kind, kind)}.* {port}$", page("protocols")), kind


def stated_default(section, kind, key):
    """What the config page gives as the default of a key, for one type."""
    text, types, found = page("config").split(f"\n## {section}\n")[1].split("\n## ")[0], "", None
    for *heads, _, default in table_rows(text):
        types = (heads[0] or types) if len(heads) == 2 else ""
        keys = re.findall(r"`(\w+)`", heads[-1]) if heads else []
        if key in keys and ("`" not in types or f"`{kind}`" in types):
            choices = default.split("; ")
            if len(keys) == len(choices) > 1:
                choices = [choices[keys.index(key)]]
            found = next((each for each in choices if f"`{kind}`" in each), choices[0])
    return found and yaml.safe_load(found.split(" for ")[0].replace("`", ""))


def test_every_default_on_the_config_page_is_the_codes():
    top = json.loads(json.dumps(schema()))["properties"]
    blocks = [("Top level", "", top), ("Routes", "", top["routes"]["items"]["properties"])]
    for section in ("inputs", "outputs"):
        for branch in top[section]["additionalProperties"]["allOf"]:
            kind = branch["if"]["properties"]["type"]["const"]
            blocks.append((section.title(), kind, branch["then"]["properties"]))
    compared = 0
    for section, kind, keys in blocks:
        for key, about in keys.items():
            if "default" in about and (section, key) != ("Outputs", "fps"):  # the top-level one
                stated, real = stated_default(section, kind, key), about["default"]
                assert real in (stated, [stated], [stated] * 3), (kind, key)
                compared += 1
    assert compared > 100
    for kind in ("firmata", "adalight"):
        assert stated_default("Inputs", kind, "baud") == INPUTS.load(kind).Settings.default_baud
    chips = table_rows(page("hardware").split("## Chips")[1].split("\n#")[0])[1:]
    for kinds, order, hz, *_ in chips:
        made = chip(kinds.split("`")[1], 1)
        assert (order, hz.split(";")[0]) == (made.wire_order, f"{made.hz:,}")


def test_every_metric_is_documented(run):
    found = set(re.findall(r"# TYPE (ledbridge\w+)", run(CONFIG).ask("/metrics")[1]))
    assert found == set(re.findall(r"`(ledbridge_\w+)`", page("monitoring")))


def test_the_worked_routes_are_right():
    rows = re.findall(r"^\| `(.*)` \| `([A-F.]{6})` \|$", page("config"), re.MULTILINE)
    assert len(rows) == 5
    for keys, strip in rows:
        composer = composer_of(6, (canvas_of(b"ABCDEF"), yaml.safe_load(f"{{{keys}}}")))
        assert bytes(map(int, greys(composer))).replace(b"\0", b".").decode() == strip


def test_the_table_of_frame_rates_is_what_check_would_say():
    table = page("performance").split("## Pixels against frame rate")[1]
    counts, _, *rows = [line.split("|")[1:-1] for line in table.splitlines() if line[:1] == "|"]
    for name, *rates in rows:
        kind, keys = name.split("`")[1], {"khz": 400} if "400" in name else {}
        periods = [chip(kind, int(count), **keys).shortest_period() for count in counts[1:]]
        assert list(map(int, rates)) == [min(int(1 / period), 1000) for period in periods]


def curl(line, usual, port):
    command = line.replace(f":{usual}/", f":{port}/").replace("curl", "curl -sSf --noproxy '*'", 1)
    return json.loads(subprocess.check_output(command, shell=True))


@needs("curl")
def test_the_ptlshelf_lines_do_what_they_say(run):
    (config,), (script,) = blocks(page("protocols"), "yaml"), blocks(page("protocols"), "sh")
    config = config.replace("ptlshelf,", "ptlshelf, listen: '127.0.0.1:%(shelf)s',")
    bridge, shelf = run(config + "web: {listen: '127.0.0.1:%(web)s'}", "--virtual"), [BLACK] * 120
    effects = [
        ([56], RED),
        ([led for led in range(120) if led // 15 in (1, 2, 5)], GREEN),
        ([led for led in range(120) if led % 15 in (2, 3, 10)], BLUE),
        ([0, 31, 44, 110], WHITE),
        (range(60), RED),
        (range(60, 120), BLUE),
        (range(120), BLACK),
    ]
    for line, (leds, colour) in zip(script.splitlines(), effects, strict=True):
        curl(line, 8080, bridge.ports["shelf"])
        shelf = [colour if led in leds else pixel for led, pixel in enumerate(shelf)]
        bridge.shows(shelf)


@needs("curl")
def test_the_api_lines_do_what_they_say(run):
    bridge = run(CONFIG.replace("inputs:", "inputs:\n      reading: {type: light, pixels: 3}"))
    (script,) = blocks(page("web"), "sh")
    test = {"pattern": "solid", "pixels": "0-9", "seconds_left": pytest.approx(30, abs=5)}
    soon = pytest.approx(2, abs=1)
    answers = [
        ("healthy", True),
        ("brightness", 0.5),
        ("look", {"pattern": "solid", "kelvin": 2700, "period": 2}),
        ("timed_look", {"pattern": "solid", "color": "#ff0000", "period": 2, "seconds_left": soon}),
        ("enabled", False),
        ("brightness", 0.4),
        ("test", test),
        ("test", None),
        ("reloaded", True),
    ]
    for line, (key, value) in zip(script.splitlines(), answers, strict=True):
        assert curl(line, 8088, bridge.ports["web"])[key] == value


def on_loopback(name, kind):
    text = (ROOT / "examples" / name).read_text()
    text = text.replace(f"type: {kind},", f"type: {kind}, listen: '127.0.0.1:%(input)s',")
    return text + "web: {listen: '127.0.0.1:%(web)s'}"


def test_the_hyperion_example_puts_the_top_left_zone_at_its_corner(run):
    bridge = run(on_loopback("hyperion.yaml", "udp"), "--virtual")
    send(bridge.ports["input"], flat([RED] * 32 + [BLACK] * 68))  # the top edge
    bridge.shows([BLACK] * 75 + [RED] * 48 + [BLACK] * 27)


def test_the_desk_example_is_patched_as_its_guide_says(run):
    bridge = run(on_loopback("desk.yaml", "sacn"), "--virtual")
    send(bridge.ports["input"], Desk().data(1, flat([BLACK] * 16 + [RED])), Desk().data(3, GREEN))
    bridge.shows([BLACK] * 31 + [RED] + [BLACK] * 224)
    bridge.shows([(0, 0, 48)] * 149 + [GREEN], output=1)
    described = load(str(ROOT / "examples/desk.yaml")).inputs["matrix"].describe()
    assert [line.strip() for line in blocks(page("desk"), "text")[0].splitlines()[1:]] == described[
        1:
    ]


@needs("curl")
def test_the_remotes_lines_do_what_they_say(run):
    ports = "\n    hyperion: {listen: '127.0.0.1:%(rpc)s', tcp: false}"
    bridge, (script,) = run(CONFIG + ports), blocks(page("remotes"), "sh")
    doorbell, off = script.replace("THE_PI", "127.0.0.1").splitlines()
    assert curl(doorbell, 8090, bridge.ports["rpc"])["success"]
    bridge.shows([RED] * 12)
    assert curl(off, 8090, bridge.ports["rpc"])["success"]
    bridge.shows([BLACK] * 12)


def test_the_lamp_shows_under_the_film(run):
    lamp, route = re.findall(r"`((?:lamp: )?\{.*?\})`", page("ambilight").split("## A lamp")[1])
    config = yaml.safe_load(blocks(page("ambilight"), "yaml")[0])
    config["inputs"]["screen"] |= {"listen": "127.0.0.1:%(screen)s", "protobuf": False}
    config["inputs"] |= yaml.safe_load(lamp)
    config["routes"].append(yaml.safe_load(route))
    config["web"] = {"listen": "127.0.0.1:%(web)s"}
    del config["outputs"]["tv"]["max_milliamps"]
    bridge = run(yaml.safe_dump(config), "--virtual")
    bridge.ask("/api/inputs/lamp", "PATCH", {"on": True, "look": {"color": "red"}, "transition": 0})
    bridge.shows([RED] * 142)
    with socket.create_connection(("127.0.0.1", bridge.ports["screen"])) as grabber:
        grabber.sendall(b"P6 160 90 255\n" + flat([BLUE] * 160 * 90))
        bridge.shows([BLUE] * 142)


def test_every_ledbridge_command_succeeds(run, tmp_path):
    """`init` is left to tests/survey and `make appliance`, as it listens on every interface."""
    panel = "      - {input: desk, output: strip, matrix: {width: 4, height: 3}}\n"
    bridge = run(CONFIG + panel)
    send(bridge.ports["sacn"], Desk().data(1, RED))
    ours = {
        "THE_PI": "127.0.0.1",
        "[CONFIG]": bridge.config,
        "[OUTPUT]": "strip",
        "INPUT": "desk",
        "/etc/ledbridge/look.fseq": tmp_path / "look.fseq",
    }
    files = {"check": bridge.config, "record": tmp_path / "other.fseq"}
    brief = ["--seconds", 0.1]
    added = {"test": brief, "record": brief, "send": [*brief, "--port", bridge.ports["sacn"]]}
    command = r"(?m)(?:^|`|sudo |exec ledbridge )ledbridge ([a-z]+(?: [^`\n]+)?)(?=`|$)"
    code = [re.findall(r"(?s)```.*?```|`[^`]*`", text) for text in PAGES.values()]
    lines = {line for each in chain(*code) for line in re.findall(command, each)}
    assert len(lines) > 15
    for line in sorted(lines):
        name, *words = line.split()
        if name != "init":
            words = [files[name] if word == "FILE" else ours.get(word, word) for word in words]
            words += added.get(name, [])
            done = ledbridge(name, *words, LEDBRIDGE_CONFIG=str(bridge.config))
            assert done.returncode == 0, (line, done.stdout, done.stderr)
