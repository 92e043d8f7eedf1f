"""The second half of the colour stage: from light to whole steps of a chip, within a current limit.

A frame that would pass its budget is dimmed by one factor, which keeps its hues. Then each level is
rounded, or dithered: rounded down, with the remainder carried over until it makes up a step.
"""

import math
from collections.abc import Hashable, Iterable

import numpy as np
from numpy.typing import NDArray

from ledbridge.pixels.batches import Levels, batches, joined, spread, starts_of
from ledbridge.pixels.canvas import Pixels
from ledbridge.pixels.colour import Recipe

SLOWEST_FLASH_HZ = 15  # The eye sees an LED that comes out of the dark less often than this.

Fractions = NDArray[np.int32]  # These count steps in units of 1 / _ONE.

_FRACTION_BITS = 16
_ONE = 1 << _FRACTION_BITS
_BELOW_ONE = _ONE - 1
# Float arithmetic can leave a level that should be whole a hair short of its step.
_HAIR = 1e-9
_GOLDEN_SHARE = 0.6180339887  # Multiples of the golden ratio spread evenly between 0 and 1.


class Steps:
    """The steps of one strip. `feed` it light, and then call `quantise` on all strips together."""

    kind: Hashable

    def __init__(self, recipe: Recipe) -> None:
        self.length = recipe.size * recipe.channels
        self.pixels: Pixels = np.zeros((recipe.size, recipe.channels), np.uint8)
        self.count: int | None = None  # This is the sum of the steps, kept only under a budget.
        self.moving = False  # This is true if the pixels will change with no new light.
        self.light: Levels = np.zeros(0)
        self.budget: int | None = None
        self.factor = 1.0  # The budget dims the light by this.
        self.carry: Fractions = np.zeros(0, np.int32)
        self.follow(recipe)

    def follow(self, recipe: Recipe) -> None:
        """Take a recipe for the same size and channels."""
        self.stale, self.moving = True, False
        self.bits, self.dither = recipe.bits, recipe.settings.dither
        self.steps_per_level = recipe.top_step / 255
        # A fainter level would light its LED so seldom that it twinkles.
        self.faintest = min(SLOWEST_FLASH_HZ / recipe.fps, 1.0)
        # The sum of a dithered frame scatters by less than this, so few frames have to give way.
        self._headroom = math.sqrt(self.length) if self.dither else 0.0
        self.kind = self.bits, (self.faintest if self.dither else None)
        if self.dither and not len(self.carry):
            # Neighbours start out of step, or a plain colour would flicker as one.
            phases = (np.arange(recipe.size) * _GOLDEN_SHARE % 1 * _ONE).astype(np.int32)
            self.carry = phases.repeat(recipe.channels)

    @property
    def least_light(self) -> float:
        """The lowest level that ever lights an LED."""
        if self.dither:
            return min(self.faintest, 0.5) / self.steps_per_level
        return (1 << (8 - self.bits)) - 0.5

    def feed(self, light: Levels, total: float, budget: int | None) -> None:
        """`total` is the sum of the light, and `budget` the most steps that the frame may have."""
        if light is not self.light or budget != self.budget:
            self.light, self.budget, self.stale = light, budget, True
            wanted = total * self.steps_per_level
            if budget is not None and wanted > budget + 1000 * _HAIR:
                self.factor = (budget - min(self._headroom, budget / 1000)) / wanted * (1 - _HAIR)
            else:
                self.factor = 1.0


def quantise(strips: Iterable[Steps]) -> None:
    """Bring the pixels of these strips up to date."""
    for batch in batches([each for each in strips if each.stale or each.moving]):
        lengths = [each.length for each in batch]
        starts, light = starts_of(lengths), joined([each.light for each in batch])
        steps = (_dither if batch[0].dither else _round)(batch, light, lengths, starts)
        unused = 8 - batch[0].bits
        if unused:
            # The top bits are repeated below, so that the highest step reads as 255.
            steps = steps << np.uint8(unused) | steps >> np.uint8(8 - 2 * unused)
        for strip, start in zip(batch, starts, strict=True):
            strip.pixels = steps[start : start + strip.length].reshape(strip.pixels.shape)
            strip.stale = False


def _over_budget(
    batch: list[Steps], steps: Pixels | Fractions, starts: list[int]
) -> list[tuple[Steps, slice, int]]:
    """Count the steps of each strip. Returns those with too many, their place, and the excess."""
    if all(each.budget is None for each in batch):
        for strip in batch:
            strip.count = None
        return []
    over = []
    counts = np.add.reduceat(steps, starts, dtype=np.int32).tolist()
    for strip, start, count in zip(batch, starts, counts, strict=True):
        strip.count = count
        if strip.budget is not None and count > strip.budget:
            over.append((strip, slice(start, start + strip.length), count - strip.budget))
    return over


def _round(batch: list[Steps], light: Levels, lengths: list[int], starts: list[int]) -> Pixels:
    """Round to the nearest step, or down for a strip that would then pass its budget."""
    step = float(1 << (8 - batch[0].bits))
    scales = [
        1 / step if each.factor == 1 else each.factor * each.steps_per_level for each in batch
    ]
    halves = [(0.5 + _HAIR) / step if each.factor == 1 else 0.0 for each in batch]
    precise = light * spread(scales, lengths)
    precise += spread(halves, lengths)
    steps = precise.astype(np.uint8)
    for strip, own, _ in _over_budget(batch, steps, starts):
        steps[own] = strip.light * strip.steps_per_level + _HAIR
        strip.count = int(steps[own].sum())
    return steps


def _dither(batch: list[Steps], light: Levels, lengths: list[int], starts: list[int]) -> Pixels:
    scales = [each.factor * each.steps_per_level * _ONE * (1 + _HAIR / 1000) for each in batch]
    wanted = (light * spread(scales, lengths)).astype(np.int32)
    _round_faint(wanted, round(batch[0].faintest * _ONE))
    carry = joined([each.carry for each in batch])
    carry += wanted
    steps = carry >> _FRACTION_BITS
    carry &= _BELOW_ONE
    for strip, own, excess in _over_budget(batch, steps, starts):
        _give_way(strip, steps[own], carry[own], excess)
        strip.count = strip.budget
    all_bits = np.bitwise_or.reduceat(wanted, starts).tolist()
    for strip, start, bits in zip(batch, starts, all_bits, strict=True):
        strip.carry = carry[start : start + strip.length]
        strip.moving = bool(bits & _BELOW_ONE)
    return steps.astype(np.uint8)


def _round_faint(levels: Fractions, faintest: int) -> None:
    """Levels that are too faint to dither go to the nearer of dark and the first step."""
    if faintest > _ONE // 2:
        np.putmask(levels, (levels < faintest) & (levels >= _ONE // 2), _ONE)
    np.putmask(levels, levels < faintest, 0)


def _give_way(strip: Steps, steps: Fractions, carry: Fractions, excess: int) -> None:
    """Of the levels that were rounded up, those that have waited least do so a frame later."""
    precise = strip.light * (strip.factor * strip.steps_per_level) + _HAIR
    waited = np.where(steps > precise, carry, _ONE)
    chosen = waited.argpartition(excess - 1)[:excess]
    steps[chosen] -= 1
    carry[chosen] = _BELOW_ONE
