"""The payloads of command topics, as changes of the controls. A bad one raises Drop."""

import json
from typing import Any

from ledbridge.controls.store import OutputControls
from ledbridge.ground.errors import Drop
from ledbridge.mqtt.entities import EFFECTS, LIVE
from ledbridge.pixels.patterns import Look


def switch(payload: bytes) -> bool:
    word = payload.decode(errors="replace").strip().upper()
    if word not in ("ON", "OFF"):
        raise Drop("bad_command")
    return word == "ON"


def _level(value: Any) -> int:
    if type(value) is not int or not 0 <= value <= 255:
        raise Drop("bad_command")
    return value


def light(payload: bytes, now: Look | None) -> OutputControls:
    """Home Assistant's JSON schema, with only the keys that were asked for."""
    try:
        asked = json.loads(payload)
        if not isinstance(asked, dict):
            raise Drop("bad_command")
        change: dict[str, Any] = {}
        if "state" in asked:
            change["on"] = switch(asked["state"].encode())
        if "brightness" in asked:
            change["brightness"] = _level(asked["brightness"]) / 255
        if "color" in asked or "effect" in asked:
            change["look"] = _look(asked, now)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise Drop("bad_command") from None
    if not change:
        raise Drop("bad_command")
    return OutputControls.model_construct(**change)


def _look(asked: dict[str, Any], now: Look | None) -> Look | None:
    """A colour keeps a pattern that can show it, and a pattern keeps the colour."""
    keeps = now.pattern if now and now.pattern != "rainbow" else "solid"
    colour = (
        [_level(asked["color"][each]) for each in "rgb"] if "color" in asked else now and now.rgb
    )
    if (effect := asked.get("effect", keeps)) not in EFFECTS:
        raise Drop("bad_command")
    if effect == LIVE:
        return None
    return Look.model_validate(
        {"pattern": effect, "color": colour} | ({"period": now.period} if now else {})
    )
