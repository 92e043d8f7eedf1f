"""What the doctor makes of a WLED board's answers."""

import json

import pytest

from ledbridge.config.loader import parse
from ledbridge.doctor import wled
from ledbridge.protocols import wled_json

DDP, SACN = "type: ddp, pixels: 300", "type: sacn, pixels: 300, universes: 1-2"


def complaints(keys, leds=(), live=(), dmx=(), state=b"{}", alone=True):
    info = {"ver": "0.15.1", "arch": "esp8266", "leds": {"count": 300, **dict(leds)}}
    settings = {"port": 5568, "maxbri": True, "no-gc": True, "offset": 0, **dict(live)}
    settings["dmx"] = {"uni": 1, "addr": 1, "mode": 4, **dict(dmx)}
    answers = wled.Answers(
        wled_json.info(json.dumps(info).encode()),
        wled_json.realtime(json.dumps({"if": {"live": settings}}).encode()),
        wled_json.overrides_streams(state),
    )
    chip = parse(f"outputs: {{far: {{host: 192.0.2.9, {keys}}}}}".encode()).outputs["far"]
    return [each for each in wled.findings(chip, answers, alone) if each.level != "ok"]


def test_a_board_that_agrees_draws_no_complaint():
    assert complaints(DDP, live={"en": False}, dmx={"mode": 0, "addr": 2}) == []
    assert complaints(SACN) == []
    assert complaints("type: sacn, pixels: 130, universes: 2", alone=False) == []


@pytest.mark.parametrize(
    ("keys", "board", "level", "words"),
    [
        (DDP, {"leds": {"count": 144}}, "fault", "pixels: 144"),
        (DDP, {"leds": {"count": 400}}, "note", "stay dark"),
        (DDP, {"leds": {"lc": 3}}, "note", "order: rgbw"),
        (f"{DDP}, order: rgbw", {}, "fault", "no white"),
        (f"{DDP}, order: grb", {}, "note", "Color Order"),
        (f"{DDP}, gamma: 2.2", {"live": {"no-gc": False}}, "note", "Disable realtime gamma"),
        (DDP, {"live": {"maxbri": False}}, "note", "Force max brightness"),
        (DDP, {"live": {"mso": True}}, "note", "Use main segment only"),
        (DDP, {"live": {"offset": -2}}, "fault", "Realtime LED offset"),
        (DDP, {"dmx": {"addr": 3}}, "fault", "DMX start address"),
        (DDP, {"state": b'{"lor": 2}'}, "fault", "override"),
        (SACN, {"dmx": {"addr": 2}}, "fault", "DMX start address"),
        (SACN, {"dmx": {"uni": 5}}, "fault", "Start universe to 1"),
        (SACN, {"dmx": {"mode": 6}}, "fault", "Multi RGB "),
        (SACN, {"dmx": {"e131prio": 150}}, "fault", "port priority"),
        (f"{SACN}, channels_per_universe: 512", {}, "fault", "whole pixels"),
        ("type: sacn, pixels: 300, universes: [1, 3]", {}, "fault", "universes: 1-2"),
        ("type: sacn, universes: 1-10", {"leds": {"count": 1700}}, "fault", "at most 9"),
        ("type: artnet, pixels: 300, universes: 1-2", {}, "fault", "to Art-Net"),
    ],
)
def test_each_disagreement_names_its_setting(keys, board, level, words):
    (found,) = complaints(keys, **board)
    assert found.level == level and words in found.text


@pytest.mark.parametrize(
    "count", ["true", '"9"', "0", "-1", "1e3", "65536", "9" * 5000, "[" * 9999]
)
def test_a_length_that_no_board_has_is_not_from_wled(count):
    assert wled_json.info(b'{"ver": "1", "leds": {"count": %b}}' % count.encode()) is None


def test_a_later_output_may_not_run_past_the_boards_end():
    (found,) = complaints("type: sacn, pixels: 170, universes: 2", alone=False)
    assert "end at pixel 340" in found.text
