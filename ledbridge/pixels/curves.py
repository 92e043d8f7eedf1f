"""The curves of one strip, which lead from levels to light and back.

Fades and smoothing are straight lines between levels, but light adds up only after the curve. So a
source that is dimmed, or whose white is to be made or folded in, is first shaded: it is bent,
changed, and bent back into fine levels of the strip's own channels. A line between two such levels
then moves each LED one way only.
"""

import functools
import math
from array import array

import numpy as np

from ledbridge import _native
from ledbridge.pixels.colour import Gamma, Recipe

Levels = bytes | bytearray | memoryview  # There is a byte for each level, or else a double.

_UNSCALED = {columns: array("d", [1.0] * columns).tobytes() for columns in (1, 3, 4)}


@functools.lru_cache(32)
def _table(gamma: Gamma, one_colour: bool) -> bytes:
    """The curves of red, green, blue and white end to end, or one for all. Each runs up to 1."""
    share = np.linspace(0, 1, _native.CURVE_ENTRIES)
    if gamma == "log":
        return bytes(((256**share - 1) / 255).data)
    exponents = [*gamma, sum(gamma) / 3]
    if one_colour:
        exponents = exponents[3:]
    elif len(set(gamma)) == 1:
        exponents = exponents[:1]
    return b"".join((share**exponent).tobytes() for exponent in exponents)


def doubles(count: int) -> memoryview:
    """The zeros take no memory until they are written."""
    return np.zeros(count).data


class Curves:
    def __init__(self, recipe: Recipe) -> None:
        gamma = recipe.settings.gamma
        balance = recipe.settings.white_balance
        self.channels = recipe.channels
        self.table = _table(gamma, recipe.channels == 1)
        self._exponent = None if gamma == "log" else sum(gamma) / 3
        self._balance = (1,) if recipe.channels == 1 else (*balance, 1)[: recipe.channels]
        self._white = recipe.white if recipe.channels == 4 else "none"

    def gains(self, brightness: float) -> bytes:
        """What each channel's curve is multiplied by, for light that runs from 0 to 255."""
        return array("d", [each * (255.0 * brightness) for each in self._balance]).tobytes()

    def bend(self, level: float) -> float:
        """The light of a level, by the curve of white. Both run from 0 to 1."""
        if self._exponent is None:
            return (math.pow(256, level) - 1) / 255
        return math.pow(level, self._exponent)

    def unbend(self, light: float) -> float:
        if self._exponent is None:
            return math.log(255 * light + 1, 256)
        return math.pow(light, 1 / self._exponent)

    def columns_for(self, channels: int) -> int:
        """A source with so many channels is painted in this many columns."""
        return 4 if channels == 4 else self.channels

    def must_shade(self, channels: int, brightness: float) -> bool:
        changes_white = self.channels < 4 if channels == 4 else self._white != "none"
        return changes_white or brightness != 1

    def shade(self, painted: bytes, channels: int, brightness: float) -> Levels:
        """The levels of the strip's own channels, for a source with so many `channels`."""
        columns = self.columns_for(channels)
        room = memoryview(bytearray(8 * len(painted))).cast("d")
        _native.glide(room, painted, None, 0.0)
        _native.bend(room, self.table, _UNSCALED[columns])
        if columns > self.channels:
            _native.fold_white(room, self.channels)
            room = room[: len(room) // columns * self.channels]
        elif channels < 4 and self._white != "none":
            taken = 1.0 if self._white == "subtract" else 0.0
            _native.make_white(room, array("d", self._balance[:3]).tobytes(), taken)
        _native.unbend(room, self.table, self.channels, brightness)
        return room.cast("B")
