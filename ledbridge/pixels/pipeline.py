"""One strip's way from canvases to light: its composer, its colour stage, and a fade in them."""

from ledbridge.pixels.colour import Recipe
from ledbridge.pixels.composer import Composer, Snapshot
from ledbridge.pixels.fade import Fade, Scene
from ledbridge.pixels.stack import Stack
from ledbridge.pixels.stage import ColourStage


class Pipeline:
    def __init__(self, stack: Stack, recipe: Recipe, fades_in: bool = True) -> None:
        self.composer = Composer(stack, recipe.channels)
        self.colour = ColourStage(recipe, fades_in)
        self._shone_at = 0.0

    def fits(self, recipe: Recipe) -> bool:
        own = self.colour.recipe
        return recipe.size == own.size and recipe.channels == own.channels

    def change(
        self, stack: Stack, recipe: Recipe, interlude: bool, transition: float | None, now: float
    ) -> None:
        """Take layers and a recipe that fits. With no `transition`, a fade under way goes on."""
        colour = self.colour
        if transition and not interlude:
            self._begin_fade(stack, recipe, transition, now)
        else:
            if transition is not None and colour.fade:
                colour.set_fade(None, recipe)
            elif recipe != colour.recipe:
                colour.follow(recipe)
            if stack != self.composer.stack:
                self.composer = Composer(stack, recipe.channels)
        colour.fade_is_hidden = interlude

    def shine(self, frames: Snapshot, now: float, period: float) -> None:
        """Take in new frames, and work out the light that the strip wants."""
        composer, colour = self.composer, self.colour
        if fade := colour.fade:
            if now >= fade.ends:
                colour.set_fade(None, colour.recipe)
            else:
                fade.shine(frames, now)
        if composer.has_news(frames):
            composer.paint(frames)
            # Smoothing starts when the frame came, which keeps the rate out of its timing.
            came = composer.news_at
            began = max(came, now - period) if self._shone_at <= came <= now else now
            colour.light.feed(composer.pixels, composer.marks, began)
        self._shone_at = now
        colour.shine(now)

    def _begin_fade(self, stack: Stack, recipe: Recipe, seconds: float, now: float) -> None:
        colour = self.colour
        present = Scene(self.composer, colour.light, colour.recipe.brightness)
        interrupted = None if colour.fade_is_hidden else colour.fade
        fade = Fade(present, interrupted, stack, recipe, now, seconds)
        fade.keeps_a_step = colour.recipe.keeps_a_step or bool(
            interrupted and interrupted.keeps_a_step
        )
        self.composer = fade.arriving.composer
        colour.set_fade(fade, recipe)
