"""The dark end of the zones: what counts as black, and the least light while a picture shows."""

import numpy as np

from ledbridge.ground.values import Rgb
from ledbridge.pixels.canvas import Mask, Pixels

HYSTERESIS = 4  # A zone that is black stays so until it is this many levels past `black_level`.


class Floor:
    def __init__(self, black_level: int, backlight: Rgb | None, has_area: Mask) -> None:
        self._black_level = black_level
        self._lit = np.ones(len(has_area), np.bool_)
        self._when_lit = np.uint8(black_level)
        self._when_black = np.uint8(min(black_level + HYSTERESIS, 254))
        # A zone with no area was switched off on purpose.
        self._least = np.array(backlight, np.uint8) * has_area[:, None] if backlight else None

    def apply(self, levels: bytes) -> bytes:
        if not self._black_level and self._least is None:
            return levels
        colours: Pixels = np.ndarray((len(self._lit), 3), np.uint8, levels)
        if self._black_level:
            self._lit = colours.max(axis=1) > np.where(self._lit, self._when_lit, self._when_black)
            if not self._lit.all():
                colours = colours * self._lit[:, None]
        return (colours if self._least is None else np.maximum(colours, self._least)).tobytes()
