"""Built-in patterns, as pure functions of time."""

import colorsys
import math
import random
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ledbridge.ground.errors import SettingError
from ledbridge.ground.settings import Settings
from ledbridge.ground.values import Color, Rgb, number, whole
from ledbridge.pixels.canvas import Pixels

Pattern = Literal["solid", "rainbow", "blink", "fade", "chase", "candle", "drift"]
Floats = NDArray[np.float64]

MOST_FPS = 60.0
# A frame is drawn this long before an output's tick. Drawn at the tick, it would often miss it.
_LEAD_SECONDS = 0.008

_USUAL_PERIOD = 2.0
_SLOWER_PERIODS = {"candle": 4.0, "drift": 60.0}

# Each row of the wheel is one of the fully saturated colours, in order of hue from red. A channel
# is full within a sixth of the wheel of its own hue, and falls to nothing over the next sixth.
_HUES = 6 * 255
_OWN_HUES = np.array([0, 1, 2]) * _HUES // 3
_FROM_OPPOSITE = np.abs((np.arange(_HUES)[:, None] - _OWN_HUES) % _HUES - _HUES // 2)
_WHEEL = np.clip(_FROM_OPPOSITE - 255, 0, 255)

_FLAME = Rgb(255, 147, 41)
_PIXELS_A_FLAME = 12
_LOWEST_FLAME = 0.45
# Red, green, blue and white are each dimmed to this power, so a low flame is a redder one.
_REDDENING = np.array([1.0, 1.4, 1.8, 1.4])

_LEAST_SATURATION = 0.25  # A paler colour counts as white, and has no hue to keep to.
_NEAR_HUES = 30 / 360
_SHORTEST_WAVE = 60  # A strip with fewer pixels shows only a part of one wave of `drift`.

# The seed is fixed, so every bridge draws the same frame for the same time.
_KNOTS = np.frombuffer(random.Random(0).randbytes(8191), np.uint8) / 255


def _of_kelvin(kelvin: int) -> Rgb:
    """Tanner Helland's fit to a black body, which is the one that Home Assistant uses."""
    heat = kelvin / 100
    if heat <= 66:
        red = 255.0
        green = 99.4708025861 * math.log(heat) - 161.1195681661
    else:
        red = 329.698727446 * (heat - 60) ** -0.1332047592
        green = 288.1221695283 * (heat - 60) ** -0.0755148492
    if heat >= 66:
        blue = 255.0
    elif heat <= 19:
        blue = 0.0
    else:
        blue = 138.5177312231 * math.log(heat - 10) - 305.0447927307
    return Rgb(*(round(min(max(level, 0), 255)) for level in (red, green, blue)))


class Paint(Settings):
    color: Color | None = Field(None, description='"#rrggbb", a name or three levels; white')
    hue: Annotated[float, number(0, 360, "degrees")] | None = Field(
        None, description="A full colour by its angle: 0 red, 120 green, 240 blue"
    )
    kelvin: Annotated[int, whole(1000, 12_000)] | None = Field(
        None, description="A white by its temperature: 2700 is warm, and 6500 is daylight"
    )
    period: Annotated[float, number(0.05, 86_400, "seconds")] | None = Field(
        None, description="The seconds that one cycle takes; 2, but 4 for candle and 60 for drift"
    )

    def model_post_init(self, context: object) -> None:
        given = [key for key in ("color", "hue", "kelvin") if getattr(self, key) is not None]
        if len(given) > 1:
            first, second = given[:2]
            raise SettingError(
                second, f"{first} and {second} both set the colour; keep one of them"
            )

    @property
    def rgb(self) -> Rgb:
        return self.rgb_in("solid")

    def rgb_in(self, pattern: Pattern) -> Rgb:
        """The colour that was given, or else the one that this pattern starts with."""
        if self.hue is not None:
            return Rgb.of_hue(self.hue)
        if self.kelvin is not None:
            return _of_kelvin(self.kelvin)
        return self.color or self._usual_rgb(pattern)

    def levels_in(self, pattern: Pattern) -> tuple[int, ...]:
        """One level for each channel."""
        return self.rgb_in(pattern)

    def period_in(self, pattern: Pattern) -> float:
        return self.period or _SLOWER_PERIODS.get(pattern, _USUAL_PERIOD)

    def _usual_rgb(self, pattern: Pattern) -> Rgb:
        return _FLAME if pattern == "candle" else Rgb(255, 255, 255)


class Look(Paint):
    pattern: Pattern = Field("solid", description="What to draw")
    white: Annotated[int, whole(0, 255)] | None = Field(
        None, description="The level of an RGBW strip's white; with no colour, it shines alone"
    )

    @property
    def rgb(self) -> Rgb:
        return self.rgb_in(self.pattern)

    @property
    def channels(self) -> int:
        return 3 if self.white is None else 4

    @property
    def cycle_seconds(self) -> float:
        return self.period_in(self.pattern)

    def levels_in(self, pattern: Pattern) -> tuple[int, ...]:
        rgb = self.rgb_in(pattern)
        return rgb if self.white is None else (*rgb, self.white)

    def _usual_rgb(self, pattern: Pattern) -> Rgb:
        return super()._usual_rgb(pattern) if self.white is None else Rgb(0, 0, 0)


def next_frame(pattern: Pattern, now: float, fps: float) -> float:
    """When to draw again, for outputs that show `fps` frames a second. That may be none."""
    if pattern == "solid" or fps == 0:
        return math.inf
    fps = min(fps, MOST_FPS)
    return (math.floor((now + _LEAD_SECONDS) * fps) + 1) / fps - _LEAD_SECONDS


def draw(pattern: Pattern, paint: Paint, size: int, seconds: float) -> Pixels:
    """A row for each pixel, with a fourth column if the paint is a look with `white`."""
    cycles = seconds / paint.period_in(pattern)
    levels = paint.levels_in(pattern)
    if pattern == "candle":
        shares = _flames(size, cycles)[:, None] ** _REDDENING[: len(levels)]
    else:
        shares = _shares(pattern, size, cycles % 1)[:, None]
    pixels = np.array(shares * levels + 0.5, np.uint8)
    # Rainbow and drift choose their own colours and never dim, so they leave a white as it is.
    if pattern == "rainbow":
        pixels[:, :3] = _on_wheel(np.arange(size) / size + cycles % 1 + (paint.hue or 0) / 360)
    elif pattern == "drift":
        pixels[:, :3] = _drift(paint, size, cycles)
    return pixels


def _shares(pattern: Pattern, size: int, phase: float) -> Floats:
    """How brightly each pixel shines, from 0 to 1."""
    shares = np.ones(size)
    if pattern == "blink":
        shares *= phase < 0.5
    elif pattern == "fade":
        shares *= (1 - math.cos(2 * math.pi * phase)) / 2
    elif pattern == "chase":
        behind = (int(phase * size) - np.arange(size)) % size
        shares = np.maximum(1 - behind / max(size // 8, 1), 0) ** 2
    return shares


def _on_wheel(turns: Floats) -> Pixels:
    return np.array(_WHEEL[(turns * len(_WHEEL)).astype(np.intp) % len(_WHEEL)], np.uint8)


def _blend(start: Floats, end: Floats, share: Floats) -> Floats:
    """Goes from `start` to `end` with no corner at either."""
    return start + (end - start) * share * share * (3 - 2 * share)


def _noise(places: Floats) -> Floats:
    """A smooth curve between 0 and 1, which meets a random level at each whole number."""
    knots = np.floor(places).astype(np.int64)
    return _blend(_KNOTS[knots % len(_KNOTS)], _KNOTS[(knots + 1) % len(_KNOTS)], places - knots)


def _flames(size: int, cycles: float) -> Floats:
    """Each flame sways slowly, and flutters when a draught comes. Pixels blend two flames.

    The three speeds have no common multiple, so their sum does not repeat.
    """
    speeds = np.array([[math.sqrt(2)], [math.sqrt(29)], [math.sqrt(601)]])
    # Each flame reads the noise at a place of its own, far from its neighbours'.
    starts = np.arange(size // _PIXELS_A_FLAME + 2) * 137.508
    draught, sway, flutter = _noise((starts + cycles) * speeds)
    dip = 0.4 * sway + (0.1 + 0.5 * draught**2) * flutter
    heights = 1 - (1 - _LOWEST_FLAME) * dip
    flames, offsets = np.divmod(np.arange(size), _PIXELS_A_FLAME)
    return _blend(heights[flames], heights[flames + 1], offsets / _PIXELS_A_FLAME)


def _drift(paint: Paint, size: int, cycles: float) -> Pixels:
    """Two waves of hue pass each other along the strip, at speeds with no common multiple."""
    along = np.arange(size) / max(size, _SHORTEST_WAVE)
    forward = np.sin(2 * math.pi * (0.7 * along - cycles / math.sqrt(2)))
    backward = np.sin(2 * math.pi * (1.3 * along + cycles / math.sqrt(5)))
    swing = 0.6 * forward + 0.4 * backward
    hue, saturation, value = colorsys.rgb_to_hsv(*(level / 255 for level in paint.rgb_in("drift")))
    if paint.kelvin is not None or saturation < _LEAST_SATURATION:
        return _on_wheel((cycles + swing / 6) % 1)
    full = _on_wheel((hue + _NEAR_HUES * swing) % 1)
    return np.array(value * (255 - saturation * (255 - full)) + 0.5, np.uint8)
