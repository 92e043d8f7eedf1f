"""The first half of the colour stage: from composed pixels to the light that a strip wants.

Pixels are smoothed, bent by the gamma curve, and scaled by white balance and brightness. Light is
a float from 0 to 255, so that nothing is rounded before the second half, in `steps`. Light adds up
only after the curve, so that is where white is made for an RGBW strip, or folded into the colours
of another.
"""

import functools
from array import array

import numpy as np

from ledbridge import _native
from ledbridge.pixels.colour import Gamma, Recipe
from ledbridge.pixels.router import FROM_RGB
from ledbridge.pixels.smoothing import Glide
from ledbridge.pixels.white import convert

_UNSCALED = array("d", [1.0] * 4).tobytes()


@functools.lru_cache(32)
def _curves(gamma: Gamma, one_colour: bool) -> bytes:
    """The curves of red, green, blue and white end to end, or one for all. Each runs up to 1."""
    share = np.linspace(0, 1, _native.CURVE_ENTRIES)
    if gamma == "log":
        return bytes(((256**share - 1) / 255).data)
    exponents = [*gamma, sum(gamma) / 3]
    if one_colour:
        exponents = exponents[3:]
    elif len(set(gamma)) == 1:
        exponents = exponents[:1]
    return b"".join((share**exponent).tobytes() for exponent in exponents)


def _doubles(count: int) -> memoryview:
    """The zeros take no memory until they are written."""
    return np.zeros(count).data


class Light:
    """The light of one strip. `feed` it pixels, and have it `shine` before reading `levels`."""

    _glide: Glide

    def __init__(self, recipe: Recipe, fades_in: bool) -> None:
        """With smoothing, it starts from black if it `fades_in`, and else at its first pixels."""
        self.stale = True  # This is true if `levels` lag behind the pixels or the recipe.
        self.moving = False  # This is true if `levels` will change with no new pixels.
        self._recipe = recipe
        self._jumps = not fades_in
        self._start_at(bytes(recipe.size * recipe.channels))
        # An RGBW strip also smooths how brightly RGB and RGBW senders light each pixel. That
        # says how much of its white is made here, all through a cross-fade.
        pairs = 2 * recipe.size if recipe.channels == 4 else 0
        self._origins = Glide(bytes(pairs))
        self._origin_levels = _doubles(pairs)
        self.follow(recipe)

    @property
    def pixels(self) -> bytes:
        """The newest pixels that it was fed."""
        return self._glide.targets

    def follow(self, recipe: Recipe) -> None:
        """Take a recipe for the same size and channels. What is moving goes on."""
        settings = recipe.settings
        self._recipe = recipe
        self.stale = True
        self._curves = _curves(settings.gamma, recipe.channels == 1)
        balance = (1,) if recipe.channels == 1 else (*settings.white_balance, 1)[: recipe.channels]
        self._gains = array("d", [each * (255.0 * recipe.brightness) for each in balance]).tobytes()
        self._makes_white = recipe.channels == 4 and recipe.white != "none"
        self._seconds = settings.smoothing_ms / 1000
        if not self._seconds:
            self._glide = Glide(self._glide.targets)
            self._origins = Glide(self._origins.targets)
            self.moving = False

    def feed(self, pixels: bytes, marks: bytearray, began: float) -> None:
        """`began` is when the pixels came, and smoothing counts from then."""
        seconds = 0.0 if self._jumps else self._seconds
        if len(pixels) != len(self._room):
            pixels = self._match_channels(pixels, began, smoothly=seconds > 0)
        self._glide.aim(pixels, began, seconds)
        if self._recipe.channels == 4:
            self._origins.aim(_native.origins(pixels, marks, FROM_RGB), began, seconds)
        self._jumps = False
        self.stale = True

    def shine(self, now: float) -> None:
        room = self._room
        self._glide.read(now, room)
        if room is self.levels:
            _native.bend(room, self._curves, self._gains)
        else:
            _native.bend(room, self._curves, _UNSCALED)
            _native.fold_white(room, self._gains)
        if self._makes_white:
            self._origins.read(now, self._origin_levels)
            taken = 1.0 if self._recipe.white == "subtract" else 0.0
            _native.make_white(room, self._origin_levels, self._gains, taken)
        self.stale = False
        self.moving = now < self._glide.ends or now < self._origins.ends

    def _start_at(self, pixels: bytes) -> None:
        self._glide = Glide(pixels)
        self._room = _doubles(len(pixels))
        # The room is wider than the strip's own levels if a sender has a white that it lacks.
        length = self._recipe.size * self._recipe.channels
        self.levels = self._room if len(pixels) == length else self._room[:length]

    def _match_channels(self, pixels: bytes, began: float, smoothly: bool) -> bytes:
        """The strip has gained its first RGBW sender, or lost its last. Returns what to aim at."""
        if not smoothly:
            self._start_at(pixels)
        elif len(pixels) < len(self._room):
            return self._with_white(pixels)  # The sender's white has yet to fade out.
        else:
            self._glide.read(began, self._room)
            self._start_at(self._with_white(_native.round_down(self._room, 1, 0.5, 255)[0]))
        return pixels

    def _with_white(self, pixels: bytes) -> bytes:
        rows = np.frombuffer(pixels, np.uint8).reshape(self._recipe.size, -1)
        return convert(rows, 4).tobytes()
