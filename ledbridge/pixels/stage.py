"""The colour stage of one strip: from composed levels to light, and then to the steps of a chip.

Levels are smoothed, bent by the curves, and scaled by white balance and brightness. Light is a
float from 0 to 255, so nothing is rounded before `steps`. Between the two halves, a supply reads
what each of its strips wants to draw, and allows it a current. With every setting at its default,
the stage hands its input back.
"""

import math

from ledbridge import _native
from ledbridge.pixels.colour import Recipe
from ledbridge.pixels.curves import Curves, Levels, doubles
from ledbridge.pixels.router import BRIGHT
from ledbridge.pixels.smoothing import Glide
from ledbridge.pixels.steps import UNLIMITED, Steps

_STEP_TOLERANCE = 1e-7  # Float division can leave a whole number of steps just short.


class ColourStage:
    """`feed` it new pixels. For each frame, have it `shine`, and then `finish`."""

    def __init__(self, recipe: Recipe, fades_in: bool = True) -> None:
        """With smoothing, it starts from black if it `fades_in`, and else at its first pixels."""
        length = recipe.size * recipe.channels
        self.result = bytes(length)  # It is replaced whenever it changes.
        self.step_count: int | None = None  # This is the sum of the result's steps, if it is known.
        self.budget = UNLIMITED  # The result was made within this many steps.
        self.gliding = False  # This is true while smoothing moves the light.
        self.fading = False  # Its owner sets this while a ramp does.
        self.bypassed = False
        self._glide = Glide(length)
        self._jumps = not fades_in
        self._marks: bytearray | None = None
        self._steps = Steps(recipe)
        self._light = doubles(length)
        self._total = self._peak = 0.0
        self._has_new_light = False
        self.take_recipe(recipe)

    def take_recipe(self, recipe: Recipe) -> None:
        """Take a recipe for the same size and channels. What is moving goes on."""
        self.recipe = recipe
        self.curves = Curves(recipe)
        self.allowed_milliamps = math.inf  # A supply sets this between the two halves.
        self.own_limit = recipe.settings.max_milliamps or math.inf
        self._step_milliamps = recipe.milliamps_per_step
        self._seconds = recipe.settings.smoothing_ms / 1000
        self._steps.take_recipe(recipe)
        self.dim(recipe.settings.brightness)

    def dim(self, brightness: float, ceiling: float = 1.0) -> None:
        """The `ceiling` dims it too, but is left out of what it is said to want."""
        self._gains = self.curves.gains(brightness * ceiling)
        self._light_milliamps = self._steps.per_level * self._step_milliamps / ceiling
        self._may_bypass = brightness == 1 and self.recipe.changes_nothing
        self._stale = True

    def feed(self, pixels: Levels, marks: bytearray | None, began: float) -> None:
        """`began` is when the pixels came, and smoothing counts from then."""
        self._glide.aim(pixels, began, 0.0 if self._jumps else self._seconds)
        self._marks = marks
        self._jumps = False
        self._stale = True

    def shift(self, pixels: Levels, marks: bytearray | None, fall: float) -> None:
        """Take pixels that only a fade has changed. Its switch has dimmed them all by `fall`."""
        self._glide.targets = pixels
        if fall < 1 and self.gliding:
            self._glide.shrink(fall)
        self._marks = marks
        self._stale = True

    @property
    def moving(self) -> bool:
        """Whether the next frame may differ with no new input."""
        return self.gliding or self._steps.moving or self.fading

    @property
    def wants_light(self) -> bool:
        """Whether any LED would be lit, if there were current enough."""
        if self.bypassed:
            return self.result.count(0) < len(self.result)
        # The dim end of a fade counts too, so that a relay is held until it is over.
        return self._peak > 0 if self.fading else self._peak >= self._steps.least_light

    def shine(self, now: float) -> None:
        """The first half: work out the light that the strip wants."""
        glide = self._glide
        if self._may_bypass and type(glide.targets) is bytes:
            self.result = glide.targets
            self.step_count = None
            self.gliding = self._steps.moving = False
            self.bypassed = True
        elif self._stale or self.gliding:
            _native.glide(self._light, glide.targets, glide.lines, now)
            self._total, self._peak = _native.bend(self._light, self.curves.table, self._gains)
            if self._marks and BRIGHT in self._marks:
                self._keep_a_step(self._marks)
            self.gliding = now < glide.ends
            self.bypassed = self._stale = False
            self._has_new_light = True

    def finish(self) -> bytes:
        """The second half: the levels for the chip, as the very same bytes if nothing is new."""
        if not self.bypassed:
            budget = self.budget_for(self.allowed_milliamps)
            steps = self._steps
            if self._has_new_light or steps.moving or budget != self.budget:
                self.result = steps.take(self._light, self._total, budget)
                self.step_count = steps.count
                self.budget = budget
                self._has_new_light = False
        return self.result

    @property
    def unlimited_milliamps(self) -> float:
        return self._total * self._light_milliamps

    def wish(self) -> tuple[float, float]:
        """The milliamps that it wants, and the most that rounding can add to those."""
        wanted = self._total * self._light_milliamps
        if wanted >= self.own_limit:
            return self.own_limit, 0.0
        rounding = len(self.result) * self._step_milliamps if wanted else 0.0
        room = self.own_limit - wanted
        return wanted, rounding if rounding < room else room

    def budget_for(self, allowed_milliamps: float) -> int:
        """The most steps that a frame may have."""
        limit = allowed_milliamps if allowed_milliamps < self.own_limit else self.own_limit
        return (
            UNLIMITED if limit == math.inf else int(limit / self._step_milliamps + _STEP_TOLERANCE)
        )

    def _keep_a_step(self, marks: bytearray) -> None:
        """No look is dimmed to black: its bright pixels get at least the chip's first step."""
        first_step = 255 / self.recipe.top_step
        if added := _native.lift(self._light, marks, BRIGHT, first_step):
            self._total += added
            self._peak = max(self._peak, first_step)
