"""The colour stage of one strip, which joins its two halves: `light`, and then `steps`.

Between the halves, a supply reads what each of its strips wants to draw, and allows it a current.
With every setting at its default, the stage hands its input back.
"""

import math

import numpy as np

from ledbridge import _native
from ledbridge.pixels.colour import Recipe
from ledbridge.pixels.fade import Fade
from ledbridge.pixels.light import Light
from ledbridge.pixels.steps import UNLIMITED, Steps

_STEP_TOLERANCE = 1e-7  # Float division can leave a whole number of steps just short.


class ColourStage:
    """Feed its `light` new pixels. For each frame, have it `shine`, and then `finish`."""

    def __init__(self, recipe: Recipe, fades_in: bool = True) -> None:
        """With smoothing, it starts from black if it `fades_in`, and else at its first pixels."""
        self.light = Light(recipe, fades_in)
        self.fade: Fade | None = None
        self.fade_is_hidden = False  # A hidden fade's time goes on, but it has no effect.
        self.result = bytes(recipe.size * recipe.channels)  # It is replaced whenever it changes.
        self.step_count: int | None = None  # This is the sum of the result's steps, if it is known.
        self.budget = UNLIMITED  # The result was made within this many steps.
        self._steps = Steps(recipe)
        self._levels = self.light.levels  # These are the light's, after any fade.
        self._total = self._peak = 0.0
        self._has_new_light = False
        self.follow(recipe)

    def follow(self, recipe: Recipe) -> None:
        """Take a recipe for the same size and channels. What is moving goes on."""
        self.recipe = recipe
        self.allowed_milliamps = math.inf  # A supply sets this between the two halves.
        self.bypassed = False
        self._may_bypass = recipe.changes_nothing and recipe.channels < 4 and not self.fade
        self._step_milliamps = recipe.milliamps_per_step
        self._own_limit = recipe.settings.max_milliamps or math.inf
        self.light.follow(recipe._replace(brightness=1.0) if self.fade else recipe)
        self._steps.follow(recipe)

    def set_fade(self, fade: Fade | None, recipe: Recipe) -> None:
        self.fade = fade
        if fade:
            self.light = fade.arriving.light
        self.follow(recipe)

    @property
    def changing(self) -> bool:
        """Whether its light will change with no new input."""
        return self.light.moving or self.fade is not None

    @property
    def moving(self) -> bool:
        """Whether the next frame may differ with no new input."""
        return self.light.moving or self._steps.moving or self.fade is not None

    @property
    def wants_light(self) -> bool:
        """Whether any LED would be lit, if there were current enough."""
        if self.bypassed:
            return self.result.count(0) < len(self.result)
        # The dim end of a fade counts too, so that a relay is held until it is over.
        return self._peak > 0 if self.fade else self._peak >= self._steps.least_light

    def shine(self, now: float) -> None:
        """The first half: work out the light that the strip wants."""
        light, fade = self.light, self.fade
        self.bypassed = self._may_bypass and len(light.pixels) == len(self.result)
        if self.bypassed:
            self.result = light.pixels
            self.step_count = None
            return
        if light.stale or light.moving:
            light.shine(now)
        elif not fade:
            return
        levels = light.levels
        keeps_a_step = self.recipe.keeps_a_step
        if fade and self.fade_is_hidden:
            levels = (np.asarray(levels) * self.recipe.brightness).data
        elif fade:
            levels = fade.mix(self.recipe.brightness, now).data
            keeps_a_step = keeps_a_step or fade.keeps_a_step
        self._total, self._peak = _native.measure(levels)
        if keeps_a_step and 0 < self._peak < (first_step := 255 / self.recipe.top_step):
            # Dividing comes first, as one over a tiny peak would overflow.
            levels = (np.asarray(levels) / self._peak * first_step).data
            self._total, self._peak = _native.measure(levels)
        self._levels = levels
        self._has_new_light = True

    def finish(self) -> bytes:
        """The second half: the levels for the chip, as the very same bytes if nothing is new."""
        if not self.bypassed:
            budget, steps = self.budget_for(self.allowed_milliamps), self._steps
            if self._has_new_light or steps.moving or budget != self.budget:
                self.result = steps.take(self._levels, self._total, budget)
                self.step_count = steps.count
                self.budget = budget
                self._has_new_light = False
        return self.result

    def wish(self) -> tuple[float, float]:
        """The milliamps that it wants, and the most that rounding can add to those."""
        wanted = self._total * self._steps.per_level * self._step_milliamps
        if wanted >= self._own_limit:
            return self._own_limit, 0.0
        rounding = len(self.result) * self._step_milliamps if wanted else 0.0
        room = self._own_limit - wanted
        return wanted, rounding if rounding < room else room

    def budget_for(self, allowed_milliamps: float) -> int:
        """The most steps that a frame may have."""
        limit = allowed_milliamps if allowed_milliamps < self._own_limit else self._own_limit
        return (
            UNLIMITED if limit == math.inf else int(limit / self._step_milliamps + _STEP_TOLERANCE)
        )
