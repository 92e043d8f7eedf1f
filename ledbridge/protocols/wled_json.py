"""What a WLED board says of itself over HTTP, as its `json.cpp` and `cfg.cpp` write it.

Versions differ and anything may answer, so a value that is missing or of another kind is None.
"""

import json
import re
from typing import NamedTuple

INFO_PATH = "/json/info"
SETTINGS_PATH = "/json/cfg"
STATE_PATH = "/json/state"
MULTI_RGB, MULTI_RGBW = 4, 6  # These are the DMX modes in which each pixel has its own channels.

_MOST_PIXELS = 65_535
_MOST_CHARACTERS = 32
_MOST_STRIPS = 64
_WHITE_CAPABILITY = 2
_EACH_ITS_OWN = 255  # With this mode of white for all strips, each has its own.


class Info(NamedTuple):
    name: str
    mac: str  # This is twelve hex digits, or empty.
    pixels: int
    white: bool  # At least one of its strips has white LEDs.
    matrix: tuple[int, int] | None
    is_esp8266: bool
    version: str = ""
    heeds_white: bool = False  # Each segment has a strip that shows a white that it is sent.
    limits_current: bool = False  # A limit for each strip does not show here.
    has_maps: bool = False  # The first map does not show here, as WLED lists it even if absent.

    def is_before(self, major: int, minor: int) -> bool:
        """A version that cannot be read is taken for a recent one."""
        found = re.match(r"v?([0-9]+)\.([0-9]+)", self.version)
        return found is not None and (int(found[1]), int(found[2])) < (major, minor)


class Strip(NamedTuple):
    """One of the LED outputs on WLED's LED Preferences page."""

    pixels: range
    kind: int
    white_mode: int | None  # This is the mode in force, be it the strip's or that for all.
    most_milliamps: int
    led_milliamps: int | None
    address: str  # This means something only for a strip that is another board.


class Leds(NamedTuple):
    """The settings on WLED's LED Preferences page. It has no strips if they are not known."""

    strips: tuple[Strip, ...] = ()
    most_milliamps: int = 0
    led_milliamps: int | None = None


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
    respects_maps: bool | None
    timeout_tenths: int | None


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
        version=_text(root, "ver"),
        heeds_white=_heeds_white(root),
        limits_current=bool(_number(root, "leds.maxpwr")),
        has_maps=any(_number(each, "id") for each in _list(root, "maps")),
    )


def _heeds_white(root: object) -> bool:
    """`lc` joins the capabilities of all segments. Before 0.13 there is only the slider's flag."""
    joined = _number(root, "leds.lc")
    if joined is None:
        return bool(_flag(root, "leds.rgbw")) and _flag(root, "leds.wv") is not False
    segments = [each for each in _list(root, "leds.seglc") if type(each) is int and each]
    return all(each & _WHITE_CAPABILITY for each in [joined, *segments])


def leds(body: bytes | None) -> Leds:
    led = _at(_parse(body), "hw.led")
    mode_for_all = _number(led, "rgbwm")
    strips = []
    for entry in _list(led, "ins")[:_MOST_STRIPS]:
        start = _number(entry, "start") or 0
        pixels = range(start, start + (_number(entry, "len") or 0))
        kind = _number(entry, "type")
        if pixels and kind:
            has_its_own = mode_for_all in (None, _EACH_ITS_OWN)
            # The four "pins" of a network output are the bytes of its address.
            pins = [str(pin) for pin in _list(entry, "pin") if type(pin) is int and 0 <= pin < 256]
            strip = Strip(
                pixels=pixels,
                kind=kind,
                white_mode=_number(entry, "rgbwm") if has_its_own else mode_for_all,
                most_milliamps=_number(entry, "maxpwr") or 0,
                led_milliamps=_number(entry, "ledma"),
                address=".".join(pins) if len(pins) == 4 else "",
            )
            strips.append(strip)
    return Leds(tuple(strips), _number(led, "maxpwr") or 0, _number(led, "ledma"))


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
        respects_maps=_flag(live, "rlm"),
        timeout_tenths=_number(live, "timeout"),
    )


def overrides_streams(state: bytes | None) -> bool | None:
    root = _parse(state)
    return bool(_number(root, "lor")) if isinstance(root, dict) else None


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


def _list(root: object, path: str) -> list[object]:
    value = _at(root, path)
    return value if isinstance(value, list) else []


def _flag(root: object, path: str) -> bool | None:
    value = _at(root, path)
    return bool(value) if isinstance(value, int) else None


def _text(root: object, path: str) -> str:
    value = _at(root, path)
    return value[:_MOST_CHARACTERS] if isinstance(value, str) else ""
