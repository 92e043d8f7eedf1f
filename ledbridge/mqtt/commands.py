"""The payloads of command topics, as changes of the controls. A bad one raises Drop."""

import json
from typing import Any, NamedTuple

from ledbridge.controls.looks import Colour, choose_look, colour_fields
from ledbridge.controls.model import LightChange, LightControls
from ledbridge.ground.errors import Drop
from ledbridge.ground.values import LONGEST_TRANSITION, as_float
from ledbridge.mqtt.entities import EFFECTS, LIVE
from ledbridge.pixels.patterns import Look

_NO_EFFECT = "none", "off", ""  # Scenes and groups of lights send these.
_FLASH_SECONDS = {"short": 2, "long": 10}
_FLASH_PERIOD = 1.0
_LOWEST_KELVIN = 1000
_HIGHEST_KELVIN = 12_000


class LightCommand(NamedTuple):
    change: LightChange | None
    flash: LightChange | None = None  # This timed look shows even while the light is off.
    unknown_effect: str | None = None
    colour: Look | None = None  # A scene that is `live` has a colour too, which is remembered.


def switch(payload: bytes, now: bool) -> bool:
    return _state(payload.decode(errors="replace"), now)


def light(payload: bytes, now: LightControls, is_output: bool = True) -> LightCommand:
    """Home Assistant's JSON schema, with only the keys that were asked for; or a bare word."""
    try:
        text = payload.decode().strip()
        asked = json.loads(text) if text.startswith("{") else {"state": text}
        given = {key: value for key, value in asked.items() if value is not None}
        return _command(given, now, is_output)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise Drop("bad_command") from None


def _command(asked: dict[str, Any], now: LightControls, is_output: bool) -> LightCommand:
    change: dict[str, Any] = {}
    if "state" in asked:
        change["on"] = _state(asked["state"], now.is_on)
    if "brightness" in asked:
        change["brightness"] = _number(asked["brightness"], 0, 255) / 255
    colour = _colour(asked)
    unknown = None
    effect = asked["effect"].strip().lower() if "effect" in asked else None
    # A group offers the effects of all its members, so an input is sent its strip's `live` too.
    if effect in _NO_EFFECT or (effect == LIVE and not is_output):
        effect = "solid" if colour or now.look else None
    elif effect is not None and effect not in EFFECTS:
        effect = None
        unknown = asked["effect"]
    kept = None
    if effect == LIVE:
        change["look"] = None
        kept = Look.model_validate(colour) if colour else None
    elif effect or colour:
        change["look"] = choose_look(now.look, now.colour, effect, colour)
    transition = None
    if "transition" in asked:  # A longer fade than is offered is cut short, as that beats none.
        transition = min(_number(asked["transition"], 0, 1e9), LONGEST_TRANSITION)
    flash = None
    if asked.get("flash") and change.get("on", True):
        # A flash leaves the light on or off, and in its colour, as it was.
        flash = _flash(asked["flash"], colour, now)
        change = {key: value for key, value in change.items() if key == "brightness"}
    if change:
        return LightCommand(
            LightChange.model_construct(**change, transition=transition), flash, unknown, kept
        )
    if not flash and unknown is None:
        raise Drop("bad_command")
    return LightCommand(None, flash, unknown)


def _flash(length: Any, colour: Colour | None, now: LightControls) -> LightChange:
    seconds = _FLASH_SECONDS.get(str(length).lower()) or _number(length, 0.001, 3600)
    colour = colour or (colour_fields(now.colour) if now.colour else {})
    look = Look.model_validate({"pattern": "blink", "period": _FLASH_PERIOD, **colour})
    return LightChange.model_construct(look=look, seconds=seconds)


def _state(word: Any, now: bool) -> bool:
    states = {"ON": True, "TRUE": True, "OFF": False, "FALSE": False, "TOGGLE": not now}
    state = states.get(str(word).strip().upper())
    if state is None:
        raise Drop("bad_command")
    return state


def _number(value: Any, low: float, high: float) -> float:
    """Other clients than Home Assistant send fractions, and numbers as text."""
    number = as_float(value)
    if not low <= number <= high:
        raise Drop("bad_command")
    return number


def _colour(asked: dict[str, Any]) -> Colour | None:
    # A state that is sent back as a command has both, and its mode says which was chosen.
    by_temperature = asked.get("color_mode") == "color_temp" and "color_temp" in asked
    if "color" in asked and not by_temperature:
        levels = asked["color"]
        colour: Colour = {"color": [round(_number(levels[each], 0, 255)) for each in "rgb"]}
        return colour | {"white": round(_number(levels["w"], 0, 255))} if "w" in levels else colour
    if "color_temp" in asked:
        temperature = _number(asked["color_temp"], 1, 1e9)
        # Older Home Assistants and other clients give mireds, which no lamp's kelvins are near.
        kelvin = temperature if temperature >= _LOWEST_KELVIN else 1e6 / temperature
        return {"kelvin": round(min(kelvin, _HIGHEST_KELVIN))}
    return None
