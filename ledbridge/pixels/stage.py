"""The colour stage of one strip, which joins its two halves: `light`, and then `steps`.

Between the halves, a supply reads what each of its strips wants to draw, and allows it a current.
With every setting at its default, the stage hands its input back.
"""

import math
from collections.abc import Collection

from ledbridge.pixels.canvas import Mask, Pixels
from ledbridge.pixels.colour import Recipe
from ledbridge.pixels.light import Light, shine
from ledbridge.pixels.steps import Steps, quantise
from ledbridge.pixels.white import convert, make_white


class ColourStage:
    def __init__(self, recipe: Recipe, fades_in: bool = True) -> None:
        """With smoothing, it starts from black if it `fades_in`, and else at its first pixels."""
        self.light, self.steps = Light(recipe, fades_in), Steps(recipe)
        self.result: Pixels = self.steps.pixels  # It is replaced whenever it changes.
        self.allowed_milliamps = math.inf  # A supply sets this between the two halves.
        self._lit_for: object = None
        self._lit = False
        self.follow(recipe)

    def follow(self, recipe: Recipe) -> None:
        """Take a recipe for the same size and channels. A fade that is under way goes on."""
        self.recipe, self.bypassed = recipe, recipe.changes_nothing
        self._step_milliamps = recipe.milliamps_per_step
        self._own_limit = recipe.settings.max_milliamps or math.inf
        self.allowed_milliamps, self._lit_for = math.inf, None
        self.light.follow(recipe)
        self.steps.follow(recipe)
        if self.bypassed:
            self.light.moving = False
            self._bypass()

    def feed(self, pixels: Pixels, from_rgb: Mask | None, began: float) -> None:
        """`from_rgb` flags the pixels of an RGBW strip whose sender gave no white of its own."""
        self.light.feed(pixels, from_rgb, began)
        if self.bypassed:
            self._bypass()

    @property
    def moving(self) -> bool:
        """Whether the next frame may differ with no new input."""
        return self.light.moving or self.steps.moving

    @property
    def wants_light(self) -> bool:
        """Whether any LED would be lit, if there were current enough."""
        levels = self.result if self.bypassed else self.light.levels
        if levels is not self._lit_for:
            self._lit_for = levels
            self._lit = bool(len(levels) and levels.max() >= self.steps.least_light)
        return self._lit

    def wish(self) -> tuple[float, float]:
        """The milliamps that it wants, and the most that rounding can add to those."""
        steps = self.light.total * self.steps.steps_per_level
        wanted = min(steps * self._step_milliamps, self._own_limit)
        if not wanted:
            return 0.0, 0.0
        return wanted, min(self.light.length * self._step_milliamps, self._own_limit - wanted)

    def budget(self, allowed_milliamps: float) -> int | None:
        """The most steps that a frame may have."""
        limit = min(allowed_milliamps, self._own_limit)
        return None if limit == math.inf else int(limit / self._step_milliamps + 1e-7)

    def _bypass(self) -> None:
        pixels, from_rgb = self.light.pixels, self.light.from_rgb
        if from_rgb is None:
            self.result = convert(pixels, self.recipe.channels)
        else:
            self.result = make_white(pixels, self.recipe.white, from_rgb)
        self.steps.count = None


def find_light(stages: Collection[ColourStage], now: float) -> None:
    shine([each.light for each in stages if not each.bypassed], now)


def find_results(stages: Collection[ColourStage]) -> None:
    working = [each for each in stages if not each.bypassed]
    for stage in working:
        light = stage.light
        stage.steps.feed(light.levels, light.total, stage.budget(stage.allowed_milliamps))
    quantise([each.steps for each in working])
    for stage in working:
        stage.result = stage.steps.pixels
