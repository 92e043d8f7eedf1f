import json
import re

import jsonschema
import pytest
import yaml

from ledbridge.config.loader import load, parse
from ledbridge.config.schema import schema
from ledbridge.ground.errors import ConfigError
from tests.properties import damaged, given, st

GOOD = """\
fps: 50
inputs:
  desk: {type: sacn, universes: 1-2}
  night:
    type: pattern
    color: "#201000"
outputs:
  ceiling:
    type: ws2812  # über dem Tisch
    device: /dev/spidev0.0
    pixels: 300
routes:
  - {input: night, output: ceiling, stretch: true}
  - {input: desk, output: ceiling, output_pixels: 10-19}
"""


def edited(*changes):
    text = GOOD
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text.encode()


def faults(raw):
    with pytest.raises(ConfigError) as caught:
        parse(raw)
    assert all(re.fullmatch(r"config\.yaml:\d+: [^\n\x1b]+", each) for each in caught.value.faults)
    return caught.value.faults


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("pixels: 300", "pixles: 300", 11, 'no key "pixles"; did you mean "pixels"?'),
        ("type: sacn", "type: sacm", 3, 'did you mean "sacn"?'),
        ("input: desk", "input: dsek", 14, 'did you mean "desk"?'),
        ("pixels: 300", "pixels: 300\n    pixels: 3", 12, "duplicate key"),
        ("pixels: 300", "pixels: 0", 11, "from 1 to 1000000"),
        ("pixels: 300", "pixels: 1:30", 11, "base 60"),
        ("10-19", "10-300", 14, "0-299"),
        ("10-19", "19-10", 14, "write 10-19"),
        ("10-19", "10-19, input_pixels: 0-4", 14, "stretch: true"),
        ("1-2", "0-2", 3, "1-63999"),
        ("1-2", "1-63999", 3, "4096"),
        ("1-2", "1, pixels: 200", 3, "list 2 universes"),
        ('"#201000"', "#201000", 6, "in quotes"),
        ("    device", "\tdevice", 10, "tab"),
        ("pixels: 300", "pixels: 300\n    order: rgg", 12, "letters grb"),
        ("fps: 50", "```yaml", 1, "remove this ``` line"),
        ("fps: 50", "version: 2", 1, "reads version 1"),
        ("fps: 50", "fps: !!python/name:os.system x", 1, "remove the YAML tag"),
        ("fps: 50", 'web: {token: "a secret"}', 1, "no spaces"),
        ("fps: 50", '"\\e[2J\\n": 1', 1, r"\x1b[2J\n"),
        ("outputs:", "  a: {type: udp, pixels: 1, listen: 5568}\noutputs:", 7, '"desk" uses UDP'),
        ("outputs:", "  a: {type: ptlshelf, listen: 8088}\noutputs:", 7, "web uses TCP"),
        ("outputs:", "  a: {type: firmata, pixels: 1}\noutputs:", 7, "exactly one of"),
        (
            "routes:",
            "  b: {type: ws2801, device: /dev/spidev0.0, pixels: 1}\nroutes:",
            12,
            "own device",
        ),
    ],
)
def test_a_fault_is_given_once_with_its_line_and_its_fix(old, new, line, words):
    (fault,) = faults(edited(old, new))
    assert fault.startswith(f"config.yaml:{line}: ")
    assert words in fault
    assert "a secret" not in fault


def test_every_fault_is_listed_at_once():
    found = faults(edited("50", "fast", "pattern", "patern", "10-19", "290-300, priorty: 1"))
    assert [fault.split(":")[1] for fault in found] == ["1", "5", "14", "14"]


def test_yaml_traps_get_the_meaning_that_was_intended():
    config = parse(
        edited("300", "0300", "night:", "off:", "input: night", "input: off", "fps: 50", "web: no")
    )
    assert (config.outputs["ceiling"].pixels, config.routes[0].input, config.web) == (
        300,
        "off",
        None,
    )


@pytest.mark.parametrize(
    "raw",
    [
        *(GOOD.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        GOOD.replace("\n", "\r\n").encode(),
        edited("ws2812", "WS2812", "sacn", "sACN"),
        edited("    pixels: 300", "    <<: {pixels: 300}"),
    ],
)
def test_a_file_loads_the_same_however_it_was_saved(raw):
    assert parse(raw) == parse(GOOD.encode())


@pytest.mark.parametrize(
    ("raw", "words"),
    [
        (b"", "empty"),
        (b"#" * 2_000_000, "limit of 1048576 bytes"),
        (b"[" * 30 + b"]" * 30, "limit of 16 levels"),
        (b"[" * 100_000, " nest"),
        (b"a: &a [*a]", "no anchor"),
        (
            b"a0: &a0 x\n"
            + b"".join(b"a%d: &a%d [%s]\n" % (n + 1, n + 1, b"*a%d," % n * 9) for n in range(30)),
            "limit of 100000 values",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits_are_named(raw, words):
    assert words in faults(raw)[0]


def test_a_missing_file_or_a_folder_is_explained(tmp_path):
    with pytest.raises(ConfigError, match=r"ledbridge init"):
        load(str(tmp_path / "none.yaml"))
    with pytest.raises(ConfigError, match="Docker makes a folder"):
        load(str(tmp_path))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("fps: 50", "fps: 200", "at most 87.9 fps"),
        (", stretch: true", "", "add stretch: true"),
        (
            "routes:",
            "  b: {type: ws2801, device: /dev/spidev0.1, pixels: 1}\nroutes:",
            "shares SPI bus 0",
        ),
        ("1-2", "1, listen: 192.0.2.1:5568", "takes no multicast"),
    ],
)
def test_what_runs_but_probably_not_as_meant_is_a_warning(old, new, words):
    assert parse(GOOD.encode()).warnings == []
    assert sum(words in warning for warning in parse(edited(old, new)).warnings) == 1


def test_the_schema_takes_a_good_config_and_refuses_bad_ones():
    found = json.loads(json.dumps(schema()))
    jsonschema.validate(yaml.safe_load(GOOD), found)
    for raw in (edited("pixels: 300", "pixles: 300"), edited("300", "0"), edited("sacn", "nope")):
        assert not jsonschema.Draft202012Validator(found).is_valid(yaml.safe_load(raw))


_VALUES = st.sampled_from(
    ["", "[]", "{}", "[[1]]", "{a: b}", "-1", "1e999", ".nan", "no", "٣", "²"]
)


@given(
    damaged(GOOD.encode())
    | st.builds(edited, st.sampled_from(re.findall(r"(?<=: )[^{,}\n]+", GOOD)), _VALUES)
)
def test_a_damaged_file_loads_or_is_refused_by_line(raw):
    try:
        assert parse(raw).outputs
    except ConfigError:
        assert faults(raw)
