"""What a file of Hyperion's or HyperHDR's sets beside its zones, and the key for each here.

Each generation nests its settings in another way, but keeps their names, so they are found by name.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

ORDERS = "rgb", "rbg", "grb", "gbr", "brg", "bgr"

_DEEPEST = 4  # Hyperion 1 has color.transform[0].red.gamma.
_MOST_SHOWN = 4
_LARGEST_SHOWN = 1e6
_SIDES = "Left", "Right", "Top", "Bottom"
_TEMPERATURES = "temperatureRed", "temperatureGreen", "temperatureBlue"
_GRABBERS = "framegrabber", "grabber-v4l2", "grabberV4L2", "videoGrabber", "systemGrabber"


class _Setting(NamedTuple):
    sections: tuple[str, ...]
    names: tuple[str, ...]
    neutral: object  # With this value, it asks for nothing.
    here: str
    also_neutral: object = None


_SETTINGS = (
    _Setting(("device",), ("colorOrder",), "rgb", "the output's order"),
    _Setting(("color",), ("gamma", "gammaRed", "gammaGreen", "gammaBlue"), 1, "the output's gamma"),
    _Setting(("color",), ("brightness",), 100, "the output's brightness"),
    _Setting(("color",), ("brightnessGain", "luminanceGain"), 1, "the output's brightness"),
    _Setting(("color",), ("white",), [255] * 3, "the output's white_balance"),
    _Setting(("color",), ("red",), [255, 0, 0], "the output's white_balance"),
    _Setting(("color",), ("green",), [0, 255, 0], "the output's white_balance"),
    _Setting(("color",), ("blue",), [0, 0, 255], "the output's white_balance"),
    _Setting(("color",), ("whitelevel",), 1, "the output's white_balance"),
    _Setting(("color",), ("temperature",), 6600, "the output's white_balance"),
    # HyperHDR has counted these up to 255, and later up to 1.
    _Setting(("color",), _TEMPERATURES, 255, "the output's white_balance", also_neutral=1),
    _Setting(("color",), ("saturationGain",), 1, "the input's saturation"),
    _Setting(("color",), ("backlightThreshold",), 0, "the input's backlight"),
    _Setting(("color", "smoothing"), ("time_ms",), 0, "the output's smoothing_ms"),
    _Setting(("color", "smoothing"), ("updateDelay",), 0, "the input's delay_ms"),
    _Setting(_GRABBERS, tuple(f"crop{side}" for side in _SIDES), 0, "the input's crop, in %"),
    _Setting(_GRABBERS, ("cropWidth", "cropHeight"), 0, "the input's crop, in %"),
)


def untaken(sections: dict[Any, Any]) -> Iterator[str]:
    """A line for each setting that would have changed the light."""
    for setting in _SETTINGS:
        found = {
            f"{name} {text}": None
            for section in setting.sections
            if section in _GRABBERS or _is_enabled(sections.get(section))
            for name, value in _members(sections.get(section), _DEEPEST)
            if name in setting.names and (text := _text(value))
            if value not in (setting.neutral, setting.also_neutral)
        }
        if found:
            yield f"{', '.join(list(found)[:_MOST_SHOWN])}; see {setting.here}"
    if not _is_enabled(sections.get("blackborderdetector")):
        yield "blackborderdetector is off; see the input's crop_bars"


def _is_enabled(section: object) -> bool:
    return not isinstance(section, dict) or section.get("enable") is not False


def _members(block: object, depth: int) -> Iterator[tuple[object, object]]:
    if depth and isinstance(block, dict):
        if str(block.get("type", "")).lower() == "none":  # Hyperion 1 has no smoothing then.
            return
        for name, value in block.items():
            yield name, value
            yield from _members(value, depth - 1)
    elif depth and isinstance(block, list):
        for each in block:
            yield from _members(each, depth - 1)


def _text(value: object) -> str | None:
    """None for anything but a number, three levels or an order of colours."""
    if isinstance(value, str):
        return value if value.lower() in ORDERS[1:] else None
    if isinstance(value, list):
        return str(value) if len(value) == 3 and all(map(_is_number, value)) else None
    return f"{value:g}" if _is_number(value) else None


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < _LARGEST_SHOWN
