"""What a WLED board's strips make of a stream, as its `bus_manager` and `e131.cpp` have it.

A board has one or more strips, which its pages call LED outputs. One stream feeds them all, so it
may carry a white channel only if each of them would show that white.
"""

from collections.abc import Sequence

from ledbridge.ground.values import range_text
from ledbridge.protocols.wled_json import Info, Leds, Strip

LED_PAGE = "in WLED's Config > LED Preferences (or LED & Hardware)"

# These are the types of strip in WLED's `const.h`.
_WHITE_ONLY = {18, 19, 20, 21, 41, 42}
_WITH_WHITE = _WHITE_ONLY | {28, 29, 30, 31, 32, 34, 44, 45, 88, 89}
_RELAY = 40  # Any channel switches it on.
_DIGITAL = {*range(16, 40), *range(48, 64)}
_OTHER_BOARDS = range(80, 96)

# These are the choices of "Auto-calculate W channel from RGB" that keep a white that is sent.
_NONE = 0
_DUAL = 3
_LEAST_OLD_LIMIT = 150  # Before 0.15, fewer milliamps than this turn the limiter off.


def reads_rgbw_by_ddp(info: Info) -> bool:
    """The first betas of 0.14 know RGBW only by a data type that DDP has since changed."""
    return not (info.is_before(0, 14) or info.version in ("0.14.0-b0", "0.14.0-b1"))


def why_white_is_lost(info: Info, strips: Sequence[Strip]) -> str | None:
    """Why a white channel that reaches the board would not show on every strip, if that is so."""
    lights = [strip for strip in strips if strip.kind != _RELAY]
    plain = [strip for strip in lights if strip.kind not in _WITH_WHITE]
    if len(plain) == len(lights) and (lights or not info.white):
        return "the board has no white channel"
    if plain:
        return f"the board's pixels {_spans(plain)} have no white channel"
    if lights and all(strip.white_mode is not None for strip in lights):
        heeded = all(strip.white_mode in (_NONE, _DUAL) for strip in lights)
        return None if heeded else "the board makes its own white, and drops one that it is sent"
    return None if info.heeds_white else "the board does not take a white for all of its pixels"


def why_not_rgbw(info: Info, strips: Sequence[Strip], by_ddp: bool) -> str | None:
    """Why the board must be sent RGB, or None if it may be sent RGBW."""
    if by_ddp and not reads_rgbw_by_ddp(info):
        return f"WLED {info.version} reads DDP as three bytes a pixel"
    return why_white_is_lost(info, strips)


def unlit_by_rgb(strips: Sequence[Strip], white_only: bool) -> str | None:
    """What to say of white LEDs that RGB leaves dark, on strips with or without other colours."""
    kinds = _WHITE_ONLY if white_only else _WITH_WHITE - _WHITE_ONLY
    if dark := [strip for strip in strips if strip.kind in kinds and strip.white_mode == _NONE]:
        choice = "Brighter" if white_only else "Accurate"
        return (
            f"the white LEDs of pixels {_spans(dark)} stay dark, as the board is sent RGB. "
            f"Set Auto-calculate white (or W channel) to {choice} {LED_PAGE}."
        )
    return None


def passed_on(strips: Sequence[Strip]) -> list[str]:
    """A sentence for each part of the board's count that is really another board."""
    return [
        f"the board passes its pixels {_spans([strip])} on to another board, at "
        f"{strip.address or 'an unknown address'}. If the bridge sends there too, the two streams "
        f"fight: remove one of them, here or among the network outputs {LED_PAGE}."
        for strip in strips
        if strip.kind in _OTHER_BOARDS
    ]


def limits_current(info: Info, leds: Leds) -> bool:
    """A strip whose LEDs are said to draw nothing is never limited."""
    if info.limits_current:
        return True
    if info.is_before(0, 15):
        return leds.most_milliamps >= _LEAST_OLD_LIMIT and leds.led_milliamps != 0
    return any(
        (leds.most_milliamps or strip.most_milliamps) and strip.led_milliamps != 0
        for strip in leds.strips
        if strip.kind in _DIGITAL
    )


def _spans(strips: Sequence[Strip]) -> str:
    return ", ".join(range_text(strip.pixels) for strip in strips)
