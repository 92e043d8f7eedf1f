"""The first half of the colour stage: from composed pixels to the light that a strip wants.

Pixels are smoothed, bent by the gamma curve, and scaled by white balance and brightness. Light is
a float from 0 to 255, so that nothing is rounded before the second half, in `steps`. Light adds up
only after the curve, so that is where white is made for an RGBW strip, or folded into the colours
of another.
"""

import functools
from collections.abc import Hashable, Iterable

import numpy as np

from ledbridge.pixels.batches import Levels, batches, joined, starts_of
from ledbridge.pixels.canvas import Mask, Pixels
from ledbridge.pixels.colour import Gamma, Recipe
from ledbridge.pixels.smoothing import Glide, advance
from ledbridge.pixels.white import convert, make_white

_FINE = 16  # A curve has this many entries for each level, as smoothing lands between the levels.
_ENTRIES = 255 * _FINE + 1


@functools.lru_cache(32)
def _curves(gamma: Gamma, one_colour: bool) -> Levels:
    """The curves of red, green, blue and white, end to end. Each runs from 0 to 1."""
    share = np.linspace(0, 1, _ENTRIES)
    if gamma == "log":
        curves = [(256**share - 1) / 255] * 4
    else:
        curves = [share**exponent for exponent in (*gamma, sum(gamma) / 3)]
    return np.concatenate([curves[3]] * 4 if one_colour else curves)


@functools.lru_cache(16)
def _curve_starts(columns: int, length: int) -> Levels:
    """Where the curve of each value starts, plus a half that rounds the value's place on it."""
    return np.tile(np.arange(columns) * float(_ENTRIES) + 0.5, length // columns)


class Light:
    """The light of one strip. `feed` it pixels, and then call `shine` on all strips together."""

    kind: Hashable

    def __init__(self, recipe: Recipe, fades_in: bool) -> None:
        self._jumps = not fades_in  # If this is true, the next pixels are not smoothed.
        self.length = recipe.size * recipe.channels
        self.levels: Levels = np.zeros(0)  # It is flat, and is replaced whenever it changes.
        self.total = 0.0  # This is the sum of the levels, kept only under a current limit.
        self.moving = False  # This is true if the levels will change with no new pixels.
        self.pixels: Pixels = np.zeros((recipe.size, recipe.channels), np.uint8)
        self.from_rgb: Mask | None = None
        self.glide: Glide | None = None
        # An RGBW strip also smooths how brightly RGB and RGBW senders light each pixel. That
        # says how much of its white is made here, all through a cross-fade.
        self.origins: Glide | None = None
        self.follow(recipe)

    def follow(self, recipe: Recipe) -> None:
        """Take a recipe for the same size and channels. A fade that is under way goes on."""
        settings = recipe.settings
        self.recipe, self.stale = recipe, True
        self.limited = bool(settings.max_milliamps or recipe.shares_a_limit)
        self._seconds = settings.smoothing_ms / 1000
        balance = (1,) if recipe.channels == 1 else (*settings.white_balance, 1)[: recipe.channels]
        self.gains = np.tile(np.array(balance) * (255.0 * recipe.brightness), recipe.size)
        if not self._seconds:
            self.glide = self.origins = None
        elif self.glide is None:
            self._start_glides()
        self._find_kind()

    def feed(self, pixels: Pixels, from_rgb: Mask | None, began: float) -> None:
        """`began` is when the pixels came, and smoothing counts from then."""
        columns = self.pixels.shape[1]
        if self.glide and pixels.shape[1] < columns:
            pixels = convert(pixels, columns, "none")  # A sender's white has yet to fade out.
        elif self.glide and pixels.shape[1] > columns:
            present = (advance([self.glide], began) + 0.5).astype(np.uint8).reshape(-1, columns)
            self.glide = Glide(convert(present, pixels.shape[1], "none").tobytes())
        self.pixels, self.from_rgb, self.stale = pixels, from_rgb, True
        if pixels.shape[1] != columns:
            self._find_kind()
        if self._jumps and self.glide:
            self._start_glides()
        self._jumps = False
        if self.glide:
            self.glide.aim(pixels.tobytes(), began, self._seconds)
        if self.origins:
            self.origins.aim(self._origins(), began, self._seconds)

    def _start_glides(self) -> None:
        self.glide = Glide(self.pixels.tobytes())
        self.origins = Glide(self._origins()) if self.recipe.channels == 4 else None

    def _find_kind(self) -> None:
        recipe, columns = self.recipe, self.pixels.shape[1]
        smoothed = self.glide is not None
        self.kind = recipe.settings.gamma, columns, recipe.channels, recipe.white, smoothed

    def _origins(self) -> bytes:
        origins = np.zeros((len(self.pixels), 2), np.uint8)
        if self.from_rgb is not None:
            brightest = self.pixels.max(axis=1)
            origins[:, 0] = brightest * self.from_rgb
            origins[:, 1] = brightest - origins[:, 0]
        return origins.tobytes()


def shine(lights: Iterable[Light], now: float) -> None:
    """Bring the levels of these strips up to date."""
    for batch in batches([each for each in lights if each.stale or each.moving]):
        levels = _levels(batch, now)
        starts = starts_of([each.length for each in batch])
        limited = any(each.limited for each in batch)
        totals = np.add.reduceat(levels, starts).tolist() if limited else [0.0] * len(batch)
        for light, start, total in zip(batch, starts, totals, strict=True):
            light.levels, light.total = levels[start : start + light.length], total
            light.stale = False
            light.moving = light.glide is not None and now < light.glide.ends
            if light.origins and now < light.origins.ends:
                light.moving = True


def _levels(batch: list[Light], now: float) -> Levels:
    recipe, columns = batch[0].recipe, batch[0].pixels.shape[1]
    if glides := [each.glide for each in batch if each.glide]:
        places = advance(glides, now)
    else:
        places = joined([each.pixels.reshape(-1) for each in batch]).astype(np.float64)
    places *= float(_FINE)
    places += _curve_starts(columns, len(places))
    levels = _curves(recipe.settings.gamma, recipe.channels == 1).take(places.astype(np.intp))
    if columns > recipe.channels:
        levels = _fold_white(levels, recipe.channels)
    gains = joined([each.gains for each in batch])
    levels *= gains
    if recipe.channels == 4:
        levels = make_white(levels.reshape(-1, 4), recipe.white, _rgb_shares(batch, now)).ravel()
        np.minimum(levels, gains, out=levels)
    return levels


def _fold_white(levels: Levels, channels: int) -> Levels:
    """Add a sender's white to the colours of a strip that has no white LED."""
    pixels = levels.reshape(-1, 4)
    folded: Levels = np.minimum(pixels[:, :3] + pixels[:, 3:], 1.0)
    return folded.max(axis=1) if channels == 1 else folded.reshape(-1)


def _rgb_shares(batch: list[Light], now: float) -> Levels | Mask:
    """For each pixel, the share of its light that comes from senders with no white of their own."""
    if origins := [each.origins for each in batch if each.origins]:
        rgb, rgbw = advance(origins, now).reshape(-1, 2).T
        shares: Levels = rgb / np.maximum(rgb + rgbw, 1e-9)
        return shares
    flags = [
        np.zeros(each.recipe.size, np.bool_) if each.from_rgb is None else each.from_rgb
        for each in batch
    ]
    return joined(flags)
