"""A fade from whatever a strip shows to a new stack of layers, at a new brightness.

What shows is a sum of scenes: each is the light of one stack at full brightness, times an amount.
The amounts move in a straight line, to the new brightness for the new stack and to nothing for the
others. Every scene goes on being composed, so a sender goes on moving as it fades, and a fade that
is interrupted hands its scenes to the next.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ledbridge.pixels.colour import Recipe
from ledbridge.pixels.composer import Composer, Snapshot
from ledbridge.pixels.light import Light
from ledbridge.pixels.stack import Stack

Levels = NDArray[np.float64]

MOST_LEAVING = 3  # Any further scenes, which are the faintest, stand still as they fade.


@dataclass
class Scene:
    composer: Composer
    light: Light
    amount: float  # This is its amount at the start of the fade.

    def times(self, amount: float) -> Levels:
        return np.asarray(self.light.levels) * amount


class Fade:
    def __init__(
        self,
        present: Scene,
        interrupted: "Fade | None",
        stack: Stack,
        recipe: Recipe,
        now: float,
        seconds: float,
    ) -> None:
        """`present` has the brightness that it was to reach, if it `interrupted` a fade."""
        self.ends, self._seconds = now + seconds, seconds
        self._still: Levels | None = None
        self.keeps_a_step = False  # If this is true, a solid look that leaves stays lit to the end.
        scenes = [present]
        if interrupted:
            left = interrupted.share_left(now)
            present.amount = interrupted.arriving_amount(present.amount, now)
            scenes += interrupted.leaving
            for scene in interrupted.leaving:
                scene.amount *= left
            self._still = None if interrupted._still is None else interrupted._still * left
        at_full = recipe._replace(brightness=1.0)
        self.arriving = next(
            (each for each in scenes if each.composer.stack == stack), None
        ) or Scene(Composer(stack, recipe.channels), Light(at_full, fades_in=False), 0.0)
        others = [each for each in scenes if each is not self.arriving and each.amount]
        others.sort(key=lambda each: -each.amount)
        self.leaving: list[Scene] = others[:MOST_LEAVING]
        for scene in others[MOST_LEAVING:]:
            if not scene.light.stale:
                faded = scene.times(scene.amount)
                self._still = faded if self._still is None else self._still + faded
        for scene in self.leaving:
            scene.light.follow(at_full)

    def share_left(self, now: float) -> float:
        return min(max(self.ends - now, 0.0) / self._seconds, 1.0)

    def arriving_amount(self, brightness: float, now: float) -> float:
        return brightness + (self.arriving.amount - brightness) * self.share_left(now)

    def shine(self, frames: Snapshot, now: float) -> None:
        """Work out the light of the scenes that leave. The strip does the one that arrives."""
        for scene in self.leaving:
            composer, light = scene.composer, scene.light
            if composer.has_news(frames):
                composer.paint(frames)
                light.feed(composer.pixels, composer.marks, now)
            if light.stale or light.moving:
                light.shine(now)

    def mix(self, brightness: float, now: float) -> Levels:
        left = self.share_left(now)
        levels = self.arriving.times(self.arriving_amount(brightness, now))
        for scene in self.leaving:
            levels += scene.times(scene.amount * left)
        if self._still is not None:
            levels += self._still * left
        return levels
