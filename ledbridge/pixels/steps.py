"""The second half of the colour stage: from light to whole steps of a chip, within a current limit.

A frame that would pass its budget is dimmed by one factor, which keeps its hues. Then each level is
rounded, or dithered: rounded down, with the remainder carried over until it makes up a step.
"""

import functools
import math

import numpy as np

from ledbridge import _native
from ledbridge._native import FRACTIONS
from ledbridge.pixels.colour import Recipe

UNLIMITED = 2**30 - 1  # No frame has as many steps as this budget.
SLOWEST_FLASH_HZ = 15  # The eye sees an LED that comes out of the dark less often than this.

# Float arithmetic can leave a level that should be whole a hair short of its step.
_HAIR = 1e-9
_GOLDEN_SHARE = 0.6180339887  # Multiples of the golden ratio spread evenly between 0 and 1.


@functools.cache
def _levels_of_steps(bits: int) -> bytes:
    """The top bits are repeated below, so that the highest step reads as 255."""
    unused = 8 - bits
    return bytes((step << unused | step >> 8 - 2 * unused) & 255 for step in range(256))


class Steps:
    """The steps of one strip."""

    def __init__(self, recipe: Recipe) -> None:
        self.count = 0  # This is the sum of the latest frame's steps.
        self._carries = bytearray()
        self.take_recipe(recipe)

    def take_recipe(self, recipe: Recipe) -> None:
        """Take a recipe for the same size and channels."""
        self.moving = False  # This is true if the steps will change with no new light.
        self.per_level = recipe.top_step / 255
        self._bits = recipe.bits
        self._top = recipe.top_step
        self._dithers = recipe.settings.dither
        # A fainter level would light its LED so seldom that it twinkles.
        faintest = min(SLOWEST_FLASH_HZ / recipe.fps, 1.0)
        self._faintest = round(faintest * FRACTIONS)
        # This is the lowest level that ever lights an LED.
        self.least_light = (1 << (8 - recipe.bits)) - 0.5
        # The sum of a dithered frame scatters by less than this, so few frames have to give way.
        self._headroom = 0.0
        if self._dithers:
            self.least_light = min(faintest, 0.5) / self.per_level
            self._headroom = math.sqrt(recipe.size * recipe.channels)
            self._carries = self._carries or _first_carries(recipe)

    def take(self, light: memoryview, total: float, budget: int) -> bytes:
        """The levels for the chip. `total` is the sum of the light, and `budget` the most steps."""
        factor = 1.0
        wanted = total * self.per_level
        if wanted > budget + 1000 * _HAIR:
            factor = (budget - min(self._headroom, budget / 1000)) / wanted * (1 - _HAIR)
        steps = (self._dither if self._dithers else self._round)(light, factor, budget)
        return steps if self._bits == 8 else steps.translate(_levels_of_steps(self._bits))

    def _round(self, light: memoryview, factor: float, budget: int) -> bytes:
        """Round to the nearest step, or down if the frame is dimmed or would pass its budget."""
        if factor < 1:
            steps, self.count = _native.round_down(light, factor * self.per_level, 0, self._top)
            return steps
        step = 1 << (8 - self._bits)
        steps, self.count = _native.round_down(light, 1 / step, (0.5 + _HAIR) / step, self._top)
        if self.count > budget:
            steps, self.count = _native.round_down(light, self.per_level, _HAIR, self._top)
        return steps

    def _dither(self, light: memoryview, factor: float, budget: int) -> bytes:
        """If too many levels are rounded up, those that have waited least do so a frame later."""
        scale = factor * self.per_level
        steps, self.count, self.moving = _native.dither(
            light, self._carries, scale * FRACTIONS * (1 + _HAIR / 1000), self._faintest, self._top
        )
        if self.count > budget:
            steps = _native.give_way(steps, light, self._carries, scale, _HAIR, self.count - budget)
            self.count = budget
        return steps


def _first_carries(recipe: Recipe) -> bytearray:
    """Neighbours start out of step, or a plain colour would flicker as one."""
    phases = np.arange(recipe.size) * _GOLDEN_SHARE % 1 * FRACTIONS
    return bytearray(phases.astype(np.uint16).repeat(recipe.channels).tobytes())
