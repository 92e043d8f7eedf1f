"""The colour stage of one strip, which joins its two halves: `light`, and then `steps`.

Between the halves, a supply reads what each of its strips wants to draw, and allows it a current.
With every setting at its default, the stage hands its input back.
"""

import math
from collections.abc import Collection

from ledbridge.pixels.canvas import Mask, Pixels
from ledbridge.pixels.colour import Recipe
from ledbridge.pixels.fade import Fade
from ledbridge.pixels.light import Light, shine
from ledbridge.pixels.steps import Steps, quantise
from ledbridge.pixels.white import convert, make_white

_STEP_TOLERANCE = 1e-7  # Float division can leave a whole number of steps just short.


class ColourStage:
    def __init__(self, recipe: Recipe, fades_in: bool = True) -> None:
        """With smoothing, it starts from black if it `fades_in`, and else at its first pixels."""
        self.light, self.steps = Light(recipe, fades_in), Steps(recipe)
        self.levels = self.light.levels  # These are the light's, after any fade.
        self.total = 0.0
        self.result: Pixels = self.steps.pixels  # It is replaced whenever it changes.
        self.allowed_milliamps = math.inf  # A supply sets this between the two halves.
        self.fade: Fade | None = None
        self.fade_is_hidden = False  # A hidden fade's time goes on, but it has no effect.
        self._mixed_from: object = None
        self._lit_for: object = None
        self._lit = False
        self.follow(recipe)

    def follow(self, recipe: Recipe) -> None:
        """Take a recipe for the same size and channels. What is moving goes on."""
        self.recipe, self.bypassed = recipe, recipe.changes_nothing and not self.fade
        self._step_milliamps = recipe.milliamps_per_step
        self._own_limit = recipe.settings.max_milliamps or math.inf
        self.allowed_milliamps, self._lit_for = math.inf, None
        self.light.follow(recipe._replace(brightness=1.0) if self.fade else recipe)
        self.steps.follow(recipe)
        if self.bypassed:
            self.light.moving = False
            self._bypass()

    def set_fade(self, fade: Fade | None, recipe: Recipe) -> None:
        self.fade = fade
        if fade:
            self.light = fade.arriving.light
        self.follow(recipe)

    def feed(self, pixels: Pixels, from_rgb: Mask | None, began: float) -> None:
        """`from_rgb` flags the pixels of an RGBW strip whose sender gave no white of its own."""
        self.light.feed(pixels, from_rgb, began)
        if self.bypassed:
            self._bypass()

    @property
    def changing(self) -> bool:
        """Whether its light will change with no new input."""
        return self.light.moving or self.fade is not None

    @property
    def moving(self) -> bool:
        """Whether the next frame may differ with no new input."""
        return self.light.moving or self.steps.moving or self.fade is not None

    @property
    def wants_light(self) -> bool:
        """Whether any LED would be lit, if there were current enough."""
        levels = self.result if self.bypassed else self.levels
        if levels is not self._lit_for:
            peak = levels.max() if len(levels) else 0
            # The dim end of a fade counts too, so that a relay is held until it is over.
            self._lit = bool(peak > 0 if self.fade else peak >= self.steps.least_light)
            self._lit_for = levels
        return self._lit

    def mix(self, now: float) -> None:
        """Work out `levels` and `total`, once its light and a fade's scenes are up to date."""
        light, recipe = self.light, self.recipe
        if light.levels is self._mixed_from and not self.fade:
            return
        self._mixed_from = levels = light.levels
        keeps_a_step = recipe.keeps_a_step
        if self.fade_is_hidden and self.fade:
            levels = levels * recipe.brightness
        elif self.fade:
            levels = self.fade.mix(levels, recipe.brightness, now)
            keeps_a_step = keeps_a_step or self.fade.keeps_a_step
        if keeps_a_step:
            peak, first_step = levels.max(), 255 / recipe.top_step
            if 0 < peak < first_step:
                levels = levels * (first_step / peak)
        self.levels = levels
        self.total = light.total if levels is light.levels else float(levels.sum())

    def wish(self) -> tuple[float, float]:
        """The milliamps that it wants, and the most that rounding can add to those."""
        steps = self.total * self.steps.steps_per_level
        wanted = min(steps * self._step_milliamps, self._own_limit)
        if not wanted:
            return 0.0, 0.0
        return wanted, min(self.light.length * self._step_milliamps, self._own_limit - wanted)

    def budget(self, allowed_milliamps: float) -> int | None:
        """The most steps that a frame may have."""
        limit = min(allowed_milliamps, self._own_limit)
        return None if limit == math.inf else int(limit / self._step_milliamps + _STEP_TOLERANCE)

    def _bypass(self) -> None:
        pixels, from_rgb = self.light.pixels, self.light.from_rgb
        if from_rgb is None:
            self.result = convert(pixels, self.recipe.channels)
        else:
            self.result = make_white(pixels, self.recipe.white, from_rgb)
        self.steps.count = None


def find_light(stages: Collection[ColourStage], now: float) -> None:
    working = [each for each in stages if not each.bypassed]
    lights = [each.light for each in working]
    for stage in working:
        if stage.fade:
            lights += [scene.light for scene in stage.fade.leaving]
    shine(lights, now)
    for stage in working:
        stage.mix(now)


def find_results(stages: Collection[ColourStage]) -> None:
    working = [each for each in stages if not each.bypassed]
    for stage in working:
        stage.steps.feed(stage.levels, stage.total, stage.budget(stage.allowed_milliamps))
    quantise([each.steps for each in working])
    for stage in working:
        stage.result = stage.steps.pixels
