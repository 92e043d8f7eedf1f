"""What the doctor makes of a WLED board's answers."""

import json
import threading

import pytest

from ledbridge.config.loader import parse
from ledbridge.doctor import network, wled
from ledbridge.protocols import wled_json
from tests.properties import damaged, given
from tests.waiting import PATIENCE
from tests.wled_pages import (
    ACCURATE,
    BRIGHTER,
    DUAL,
    NONE,
    OTHER_BOARD,
    RELAY,
    RGB,
    RGBW,
    VERSIONS,
    WHITE_ONLY,
    Firmware,
)

DDP, SACN = "type: ddp, pixels: 300", "type: sacn, pixels: 300, universes: 1-2"


def complaints(keys, leds=(), live=(), dmx=(), state=b"{}", alone=True, kind=RGB):
    info = {"ver": "0.15.1", "arch": "esp8266", "leds": {"count": 300, **dict(leds)}}
    settings = {"port": 5568, "maxbri": True, "no-gc": True, "offset": 0, **dict(live)}
    settings["dmx"] = {"uni": 1, "addr": 1, "mode": 4, **dict(dmx)}
    answers = wled.Report(
        wled_json.info(json.dumps(info).encode()),
        wled_json.realtime(json.dumps({"if": {"live": settings}}).encode()),
        wled_json.overrides_streams(state),
        leds=wled_json.Leds((wled_json.Strip(range(300), kind, NONE, 0, None, ""),)),
    )
    chip = parse(f"outputs: {{far: {{host: 192.0.2.9, {keys}}}}}".encode()).outputs["far"]
    return [each for each in wled.findings(chip, answers, alone) if each.level != "ok"]


def test_a_board_that_agrees_draws_no_complaint():
    assert complaints(DDP, live={"en": False}, dmx={"mode": 0, "addr": 2}) == []
    assert complaints(SACN) == []
    assert complaints(DDP, live={"rlm": False, "timeout": 5}, leds={"maxpwr": 850}) == []
    assert complaints(f"{DDP}, when_idle: black", live={"timeout": 650}) == []
    assert complaints("type: sacn, pixels: 130, universes: 2", alone=False) == []


@pytest.mark.parametrize(
    ("keys", "board", "level", "words"),
    [
        (DDP, {"leds": {"count": 144}}, "fault", "pixels: 144"),
        (DDP, {"leds": {"count": 400}}, "note", "stay dark"),
        (DDP, {"leds": {"lc": 3}, "kind": RGBW}, "note", "order: rgbw"),
        (f"{DDP}, order: rgbw", {}, "fault", "no white"),
        (f"{DDP}, order: grb", {}, "note", "Color Order"),
        (f"{DDP}, gamma: 2.2", {"live": {"no-gc": False}}, "note", "Disable realtime gamma"),
        (DDP, {"live": {"maxbri": False}}, "note", "Force max brightness"),
        (DDP, {"live": {"mso": True}}, "note", "Use main segment only"),
        (DDP, {"live": {"offset": -2}}, "fault", "Realtime LED offset"),
        (DDP, {"live": {"timeout": 650}}, "note", "never"),
        (DDP, {"live": {"timeout": 4}}, "fault", "Timeout"),
        (DDP, {"live": {"timeout": 0}}, "fault", "Timeout"),
        (
            DDP,
            {"live": {"rlm": False}, "leds": {"matrix": {"w": 30, "h": 10}}},
            "note",
            "Respect LED Maps",
        ),
        (f"{DDP}, max_milliamps: 900", {"leds": {"maxpwr": 850}}, "note", "limiter"),
        (DDP, {"state": None}, "note", "not checked"),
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


def said(monkeypatch, board, keys="", pages=(), **limits):
    """All findings for a board that is asked as a real one is. A page may be an exception."""
    served = {"info": board.info(), "cfg": board.cfg(**limits), "state": {}} | dict(pages)

    def get(address, path):
        page = served[path.removeprefix("/json/")]
        if isinstance(page, Exception):
            raise page
        return None if page is None else json.dumps(page).encode()

    monkeypatch.setattr(wled.fetch, "get", get)
    keys = keys if "type" in keys else f"type: ddp, {keys}"
    text = f"outputs: {{far: {{host: 192.0.2.9, pixels: {10 * len(board.strips)}, {keys}}}}}"
    found = wled.findings(parse(text.encode()).outputs["far"], wled.ask("192.0.2.9"), alone=True)
    return "\n".join(f"{each.level}: {each.text}" for each in found)


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("second", [(RGBW, DUAL), (RGBW, BRIGHTER), (RGB, NONE)])
@pytest.mark.parametrize("for_all", [255, NONE, ACCURATE])
def test_rgbw_is_advised_and_passed_only_where_it_shows(monkeypatch, version, second, for_all):
    board = Firmware(version, (RGBW, NONE), second, for_all=for_all)
    shows = board.shows_a_white_sent_by_ddp()
    assert ("Write order: rgbw" in said(monkeypatch, board)) == shows
    verdict = said(monkeypatch, board, "order: rgbw")
    assert ("settings agree" in verdict) == shows
    assert ("fault: order has a w" in verdict and "Remove order" in verdict) != shows


def test_wled_0_13_takes_rgbw_by_universes(monkeypatch):
    board = Firmware("0.13.3", (RGBW, NONE))
    assert "order has a w" not in said(monkeypatch, board, "type: sacn, universes: 1, order: rgbw")


def test_a_relay_is_no_reason_to_leave_the_white_out(monkeypatch):
    board = Firmware("0.15.3", (RGBW, NONE), (RELAY, NONE))
    assert "settings agree" in said(monkeypatch, board, "order: rgbw")


@pytest.mark.parametrize(("kind", "level"), [(RGBW, "note"), (WHITE_ONLY, "fault")])
def test_white_leds_that_rgb_leaves_dark_are_named(monkeypatch, kind, level):
    board = Firmware("0.15.3", (RGB, NONE), (kind, NONE))
    assert f"{level}: the white LEDs of pixels 10-19 stay dark" in said(monkeypatch, board)


@pytest.mark.parametrize(("mode", "is_lost"), [(NONE, False), (ACCURATE, True)])
def test_with_no_settings_the_segments_tell_and_nothing_is_ok(monkeypatch, mode, is_lost):
    verdict = said(monkeypatch, Firmware("0.15.3", (RGBW, mode)), "order: rgbw", {"cfg": None})
    assert ("order has a w" in verdict) == is_lost
    assert "not checked" in verdict and "ok:" not in verdict


@pytest.mark.parametrize("page", ["info", "cfg", "state"])
def test_a_board_that_stays_busy_is_a_fault(monkeypatch, page):
    verdict = said(monkeypatch, Firmware("0.15.3", (RGB, NONE)), pages={page: wled.fetch.Busy()})
    assert verdict.startswith("fault: the board stays busy") and "ok:" not in verdict


@pytest.mark.parametrize(
    ("version", "limits", "limited"),
    [
        *((version, {"milliamps": 850}, True) for version in VERSIONS),
        *((version, {"milliamps": 850, "led_milliamps": 0}, False) for version in VERSIONS),
        *((version, {}, False) for version in VERSIONS),
        ("0.14.4", {"milliamps": 100}, False),
        ("0.15.3", {"strip_milliamps": 850}, True),
        ("16.0.1", {"strip_milliamps": 850}, True),
    ],
)
def test_a_limiter_on_both_sides_is_named(monkeypatch, version, limits, limited):
    verdict = said(monkeypatch, Firmware(version, (RGB, NONE)), "max_milliamps: 900", **limits)
    assert ("limiter" in verdict) == limited


@pytest.mark.parametrize("version", VERSIONS)
def test_pixels_that_belong_to_another_board_are_named(monkeypatch, version):
    verdict = said(monkeypatch, Firmware(version, (RGB, NONE), (OTHER_BOARD, NONE)))
    assert "pixels 10-19 on to another board, at 192.0.2.7" in verdict


@given(damaged(json.dumps(Firmware("0.15.3", (RGBW, NONE), (OTHER_BOARD, NONE)).cfg()).encode()))
def test_damaged_settings_give_only_strips_that_have_pixels(body):
    assert all(strip.pixels for strip in wled_json.leds(body).strips)


def test_all_boards_are_asked_at_once(monkeypatch):
    hosts = [f"127.0.0.{number}" for number in range(1, 5)]
    asked = []
    everyone = threading.Barrier(len(hosts), timeout=PATIENCE)

    def ask(address):
        everyone.wait()
        asked.append(address)

    monkeypatch.setattr(wled, "ask", ask)
    outputs = {f"o{n}": {"type": "ddp", "host": host, "pixels": 1} for n, host in enumerate(hosts)}
    network.examine(parse(json.dumps({"outputs": outputs}).encode()).outputs, "note")
    assert sorted(asked) == hosts
