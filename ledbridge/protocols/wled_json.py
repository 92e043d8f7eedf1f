"""What a WLED board says of itself over HTTP, as its `json.cpp` and `cfg.cpp` write it.

Versions differ and anything may answer, so a value that is missing or of another kind is None.
"""

import json
import re
from typing import NamedTuple

INFO_PATH, SETTINGS_PATH, STATE_PATH = "/json/info", "/json/cfg", "/json/state"
MULTI_RGB, MULTI_RGBW = 4, 6  # These are the DMX modes in which each pixel has its own channels.

_MOST_PIXELS = 65_535
_MOST_CHARACTERS = 32
_WHITE_CAPABILITY = 2


class Info(NamedTuple):
    name: str
    mac: str  # This is twelve hex digits, or empty.
    pixels: int
    white: bool
    matrix: tuple[int, int] | None
    is_esp8266: bool


class Realtime(NamedTuple):
    """The settings under Realtime on WLED's Sync Interfaces page."""

    port: int | None
    universe: int | None
    start_address: int | None
    mode: int | None
    priority: int | None
    offset: int | None
    main_segment_only: bool | None
    force_max_brightness: bool | None
    gamma_disabled: bool | None


def info(body: bytes | None) -> Info | None:
    """Returns None unless WLED wrote it. The brand is ignored, as vendors change it."""
    root = _parse(body)
    pixels = _number(root, "leds.count")
    if not (_text(root, "ver") and pixels and pixels > 0):
        return None
    capabilities = _number(root, "leds.lc") or 0
    width, height = _number(root, "leds.matrix.w"), _number(root, "leds.matrix.h")
    mac = _text(root, "mac").lower()
    return Info(
        name=_text(root, "name"),
        mac=mac if re.fullmatch("[0-9a-f]{12}", mac) else "",
        pixels=pixels,
        white=bool(_flag(root, "leds.rgbw") or capabilities & _WHITE_CAPABILITY),
        matrix=(width, height) if width and height else None,
        is_esp8266=_text(root, "arch") == "esp8266",
    )


def realtime(body: bytes | None) -> Realtime | None:
    live = _at(_parse(body), "if.live")
    if not isinstance(live, dict):
        return None
    return Realtime(
        port=_number(live, "port"),
        universe=_number(live, "dmx.uni"),
        start_address=_number(live, "dmx.addr"),
        mode=_number(live, "dmx.mode"),
        priority=_number(live, "dmx.e131prio"),
        offset=_number(live, "offset"),
        main_segment_only=_flag(live, "mso"),
        force_max_brightness=_flag(live, "maxbri"),
        gamma_disabled=_flag(live, "no-gc"),
    )


def overrides_streams(state: bytes | None) -> bool:
    return bool(_number(_parse(state), "lor"))


def _parse(body: bytes | None) -> object:
    try:
        # WLED may cut a name in the middle of a character.
        return json.loads((body or b"").decode(errors="replace"), strict=False)
    except (ValueError, RecursionError):
        return None


def _at(value: object, path: str) -> object:
    for key in path.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _number(root: object, path: str) -> int | None:
    """No number that is read here has more than 16 bits on a board."""
    value = _at(root, path)
    return value if type(value) is int and abs(value) <= _MOST_PIXELS else None


def _flag(root: object, path: str) -> bool | None:
    value = _at(root, path)
    return bool(value) if isinstance(value, int) else None


def _text(root: object, path: str) -> str:
    value = _at(root, path)
    return value[:_MOST_CHARACTERS] if isinstance(value, str) else ""
