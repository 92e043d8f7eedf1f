"""Built-in patterns, as pure functions of time."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ledbridge.ground.errors import SettingError
from ledbridge.ground.settings import Settings
from ledbridge.ground.values import Color, Rgb, number
from ledbridge.pixels.canvas import Pixels

Pattern = Literal["solid", "rainbow", "blink", "fade", "chase"]

FPS = 60

_WHEEL = np.clip(np.abs((np.arange(1530)[:, None] + [0, 1020, 510]) % 1530 - 765) - 255, 0, 255)


class Paint(Settings):
    color: Color | None = Field(None, description='"#rrggbb", a name or three levels; white')
    hue: Annotated[float, number(0, 360, "degrees")] | None = Field(
        None, description="A full colour by its angle: 0 red, 120 green, 240 blue"
    )
    period: Annotated[float, number(0.05, 86_400, "seconds")] = Field(
        2.0, description="The seconds that one cycle takes"
    )

    def model_post_init(self, context: object) -> None:
        if self.color is not None and self.hue is not None:
            raise SettingError("hue", "color and hue both set the colour; keep one of them")

    @property
    def rgb(self) -> Rgb:
        return self.color or (Rgb(255, 255, 255) if self.hue is None else Rgb.of_hue(self.hue))


class Look(Paint):
    pattern: Pattern = Field("solid", description="What to draw")


def next_frame(pattern: Pattern, now: float) -> float:
    return math.inf if pattern == "solid" else (math.floor(now * FPS) + 1) / FPS


def draw(pattern: Pattern, paint: Paint, size: int, seconds: float) -> Pixels:
    phase = seconds / paint.period % 1
    if pattern == "rainbow":
        angles = np.arange(size) / size + phase + (paint.hue or 0) / 360
        return np.array(_WHEEL[(angles * len(_WHEEL)).astype(np.intp) % len(_WHEEL)], np.uint8)
    shares = np.ones(size)
    if pattern == "blink":
        shares *= phase < 0.5
    elif pattern == "fade":
        shares *= (1 - math.cos(2 * math.pi * phase)) / 2
    elif pattern == "chase":
        behind = (int(phase * size) - np.arange(size)) % size
        shares = np.maximum(1 - behind / max(size // 8, 1), 0) ** 2
    return np.array(shares[:, None] * paint.rgb + 0.5, np.uint8)
