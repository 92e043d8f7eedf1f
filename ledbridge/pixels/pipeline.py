"""One strip's way from canvases to light: its composer, its colour stage, and their dimmers."""

from ledbridge.pixels.ceiling import Ceiling
from ledbridge.pixels.colour import Recipe
from ledbridge.pixels.composer import Composer, Snapshot
from ledbridge.pixels.dimmers import Dimmers
from ledbridge.pixels.ramp import Ramp
from ledbridge.pixels.stack import Stack
from ledbridge.pixels.stage import ColourStage


class Pipeline:
    def __init__(self, stack: Stack, recipe: Recipe, now: float, fades_in: bool = True) -> None:
        self.colour = ColourStage(recipe, fades_in)
        self.ceiling: Ceiling | None = None  # It has one while it fades under a current limit.
        self._shone_at = 0.0
        self._take(Dimmers(stack, self.colour.curves, now, None))

    def change(self, stack: Stack, recipe: Recipe, now: float, fades_in: bool) -> None:
        """Fades go on, and whatever jumps passes through smoothing, which a new size restarts."""
        self._move(now)
        own = self.colour.recipe
        if recipe.size != own.size or recipe.channels != own.channels:
            self.colour = ColourStage(recipe, fades_in)
            if self.ceiling:
                self.ceiling.take_stage(self.colour)
        elif recipe != own:
            self.colour.take_recipe(recipe)
        self._take(Dimmers(stack, self.colour.curves, now, self._dimmers))

    @property
    def is_on(self) -> bool:
        """Whether the output is on, has yet to fade out, or shows an interlude."""
        stack = self._dimmers.stack
        return bool(stack.switch.target or self._dimmers.value(stack.switch) or stack.has_interlude)

    def shine(self, frames: Snapshot, now: float, period: float) -> None:
        """Take in new frames, and work out the light that the strip wants."""
        composer = self.composer
        colour = self.colour
        if composer.has_news(frames):
            composer.paint(frames)
            # Smoothing starts when the frame came, which keeps the rate out of its timing.
            came = composer.news_at
            began = now
            if self._shone_at <= came <= now:
                began = came if came > now - period else now - period
            colour.feed(composer.pixels, composer.marks, began)
        if colour.fading:
            self._fade(frames, now)
        self._shone_at = now
        colour.shine(now)

    def _take(self, dimmers: Dimmers) -> None:
        stack = dimmers.stack
        recipe = self.colour.recipe
        self._dimmers = dimmers
        self._brightness = stack.brightness or Ramp(recipe.settings.brightness)
        self.composer = Composer(stack, self.colour.curves)
        self.composer.weigh(dimmers.strengths())
        if dimmers.moving and recipe.is_limited:
            self.ceiling = self.ceiling or Ceiling(self.colour)
            self.ceiling.aim(dimmers, self._brightness.target)
        else:
            self.ceiling = None
        self._dim()

    def _fade(self, frames: Snapshot, now: float) -> None:
        dimmers = self._dimmers
        composer = self.composer
        before = dimmers.value(dimmers.stack.switch)
        self._move(now)
        if composer.weigh(dimmers.strengths()):
            composer.paint(frames)
            fall = dimmers.value(dimmers.stack.switch) / before if before else 1.0
            self.colour.shift(composer.pixels, composer.marks, fall)
        if not dimmers.moving:
            self.ceiling = None
        if self.ceiling:
            self.ceiling.measure(frames)
        self._dim()

    def _move(self, now: float) -> None:
        if self.ceiling:
            self.ceiling.settle()
        self._dimmers.move(now, self.ceiling.gaps if self.ceiling else [])

    def _dim(self) -> None:
        dimmers = self._dimmers
        colour = self.colour
        colour.fading = bool(dimmers.moving)
        if dimmers.stack.has_interlude:
            colour.dim(self._brightness.target)
        else:
            colour.dim(
                dimmers.light(self._brightness), self.ceiling.factor if self.ceiling else 1.0
            )
