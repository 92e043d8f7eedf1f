"""Looks as plain data, and the look that a remote means by a colour, a pattern, or both."""

from typing import Any, get_args

from ledbridge.pixels.patterns import Look, Pattern

Colour = dict[str, Any]  # It has the colour keys of a look.

COLOUR_KEYS = "color", "hue", "kelvin", "white"
OWN_COLOURS = "rainbow", "candle", "drift"  # These start with colours of their own.
_MANY_COLOURS = "rainbow", "drift"


def patterns_for(colours: int) -> list[Pattern]:
    """The patterns that a strip with one, three or four colours can show."""
    return [each for each in get_args(Pattern) if colours > 1 or each not in _MANY_COLOURS]


def look_fields(look: Look) -> dict[str, Any]:
    """The keys of a look, in the form that the API takes."""
    return {"pattern": look.pattern, **colour_fields(look), "period": look.cycle_seconds}


def colour_fields(look: Look) -> Colour:
    fields: Colour = {"color": f"#{bytes(look.rgb).hex()}"}
    if look.hue is not None:
        fields = {"hue": look.hue}
    elif look.kelvin is not None:
        fields = {"kelvin": look.kelvin}
    return fields if look.white is None else fields | {"white": look.white}


def choose_look(
    now: Look | None, last_colour: Look | None, pattern: Pattern | None, colour: Colour | None
) -> Look:
    """A colour keeps a pattern that can show it, and a pattern keeps the last colour."""
    if pattern is None:
        pattern = now.pattern if now and now.pattern not in _MANY_COLOURS else "solid"
    if colour is None and last_colour and pattern not in OWN_COLOURS:
        colour = colour_fields(last_colour)
    keys = {"pattern": pattern, **(colour or {})}
    # A slow pattern's period would not suit a quick one, nor the other way round.
    if now and (now.pattern == pattern or not {now.pattern, pattern} & {"candle", "drift"}):
        keys["period"] = now.cycle_seconds
    return Look.model_validate(keys)
