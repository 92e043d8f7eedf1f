"""Routes lay ranges of canvases over a strip.

Each route is compiled once into a layer: a slice or an index array.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ledbridge.ground.errors import SettingError
from ledbridge.ground.explain import block
from ledbridge.ground.settings import Settings
from ledbridge.ground.values import MAX_PIXELS, PixelCount, PixelRange, range_text, whole
from ledbridge.pixels.canvas import Canvas, Frame, Mask, Pixels
from ledbridge.pixels.wiring import NO_PIXEL, Matrix, Order, ParsedMap


class Route(Settings):
    input: str = Field(description="The name of an input")
    output: str = Field(description="The name of an output")
    input_pixels: PixelRange | None = Field(None, description="first-last; the whole canvas")
    output_pixels: PixelRange | None = Field(None, description="first-last; the whole strip")
    priority: Annotated[int, whole(-1_000_000, 1_000_000)] = Field(100, description="Higher wins")
    stretch: bool = Field(False, description="Repeat or average pixels to fill the range")
    reverse: bool = Field(False, description="Flip the range")
    rotate: Annotated[int, whole(-MAX_PIXELS, MAX_PIXELS)] = Field(
        0, description="Move this many pixels up the range, and wrap"
    )
    serpentine: PixelCount | None = Field(None, description="Flip every second run of this length")
    matrix: Annotated[Matrix, block(Matrix)] | None = Field(
        None, description="The canvas is a picture, and the strip runs through it like this"
    )
    map: ParsedMap | None = Field(None, description="For each canvas pixel, the one that it lights")
    transparent_black: bool = Field(False, description="Black pixels let lower routes through")

    def model_post_init(self, context: object) -> None:
        wirings = [key for key in ("serpentine", "matrix", "map") if getattr(self, key)]
        if len(wirings) > 1:
            text = f"{' and '.join(wirings)} each say how the strip runs; keep one of them"
            raise SettingError(wirings[-1], text)
        taken, lit = self.input_pixels, self.output_pixels
        if taken and lit and len(taken) != len(lit) and not (self.stretch or self.map):
            raise SettingError(
                "output_pixels",
                f"input_pixels {range_text(taken)} is {len(taken)} pixels and output_pixels "
                f"{range_text(lit)} is {len(lit)}; make them equally long, or add stretch: true",
            )

    def ranges(self, canvas_size: int, strip_size: int) -> tuple[range, range]:
        """The pixels taken from the canvas, and those lit on the strip."""
        taken = self.input_pixels or range(canvas_size)
        lit = self.output_pixels or range(strip_size)
        if self.stretch:
            return taken, lit
        if self.map:
            return taken[: len(self.map.lights)], lit
        return taken[: len(lit)], lit[: len(taken)]

    def misfit(self, canvas_size: int, strip_size: int) -> tuple[str, str] | None:
        """The key and the message, if a matrix or a map does not fit its ranges."""
        _, lit = self.ranges(canvas_size, strip_size)
        if self.matrix and (count := self.matrix.width * self.matrix.height) != len(lit):
            fix = f"narrow output_pixels to {count}" if len(lit) > count else "lengthen its ranges"
            size = f"{self.matrix.width} by {self.matrix.height} is {count} pixels"
            return (
                "matrix",
                f"a matrix of {size}, but the route lights {len(lit)}; correct it, or {fix}",
            )
        if self.map and (highest := self.map.highest) >= len(lit):
            valid = range_text(range(len(lit)))
            return "map", f"map names pixel {highest}, but the route's range has {valid}; use those"
        if self.map and not self.stretch:
            count, offered = len(self.map.lights), len(self.input_pixels or range(canvas_size))
            # A longer canvas is no mistake once the map has an entry for each pixel of the strip.
            if count > offered or (count < offered and (self.input_pixels or count < len(lit))):
                text = f"map has {count} entries, but the route takes {offered} pixels of its input"
                return "map", f"{text}; give each one an entry (-1 for none), or set input_pixels"
        return None

    @property
    def picture_width(self) -> int | None:
        return self.matrix.width if self.matrix else self.map.width if self.map else None


def _wiring(route: Route, size: int) -> Order:
    """For each pixel that is lit, its place in the row or picture that the route makes."""
    if route.map:
        return route.map.order(size)
    if route.matrix:
        return route.matrix.order()
    place, run = np.arange(size), route.serpentine or size
    start = place // run * run
    return np.where(place // run % 2, start + np.minimum(start + run, size) - 1 - place, place)


class Layer:
    """A compiled route."""

    def __init__(self, route: Route, canvas: Canvas, strip_size: int) -> None:
        self.route = route
        self.canvas = canvas
        self._strip_size = strip_size
        self.taken, self.lit = taken, lit = route.ranges(canvas.size, strip_size)
        self.window = slice(lit.start, lit.stop)
        self.source = slice(taken.start, taken.stop)
        count = len(route.map.lights) if route.map else len(lit)
        starts = np.arange(count, dtype=np.int64) * len(taken) // count
        turned = np.roll(np.arange(count)[:: -1 if route.reverse else 1], route.rotate)
        self.wiring = _wiring(route, len(lit))
        order = np.append(turned, NO_PIXEL)[self.wiring]
        self._wired = None if order.min() >= 0 else order >= 0
        # For each lit pixel, its (first) canvas pixel.
        self.feeds = np.where(order >= 0, taken.start + starts[order], NO_PIXEL)
        self._groups = starts.astype(np.intp) if len(taken) > count else None
        pick = order if self._groups is not None else starts[order].astype(np.intp)
        same = np.array_equal(pick, np.arange(min(len(taken), count)))
        self._pick = None if same else pick

    def serves(self, route: Route, canvas: Canvas, strip_size: int) -> bool:
        """Whether compiling these would give the same layer."""
        return (
            canvas is self.canvas and strip_size == self._strip_size and route.same_as(self.route)
        )

    def hides(self, other: "Layer") -> bool:
        """Whether none of the other shows through, while this one's canvas is fully driven."""
        within = self.lit.start <= other.lit.start and other.lit.stop <= self.lit.stop
        opaque = self._wired is None and not self.route.transparent_black
        return within and opaque and self.canvas is not other.canvas

    def sample(self, frame: Frame) -> tuple[Pixels, Mask | None]:
        """The frame as it lies on the strip, and which of those pixels it drives."""
        pixels = frame.pixels[self.source]
        driven = None if frame.driven is None else frame.driven[self.source]
        if self._groups is not None:
            pixels, driven = _average(pixels, driven, self._groups)
        if self._pick is not None:
            pixels = pixels.take(self._pick, axis=0)
            driven = None if driven is None else driven.take(self._pick)
        if self._wired is not None:
            driven = self._wired if driven is None else driven & self._wired
        if self.route.transparent_black:
            coloured: Mask = np.logical_or.reduce(pixels, axis=1)
            driven = coloured if driven is None else driven & coloured
        return pixels, None if driven is None or driven.all() else driven


def _average(pixels: Pixels, driven: Mask | None, groups: NDArray[np.intp]) -> tuple[Pixels, Mask]:
    """The mean of each group's driven pixels."""
    if driven is None:
        driven = np.ones(len(pixels), np.bool_)
    counts = np.add.reduceat(driven, groups, dtype=np.uint32)[:, None]
    sums = np.add.reduceat(pixels * driven[:, None], groups, dtype=np.uint32)
    return ((sums + counts // 2) // np.maximum(counts, 1)).astype(np.uint8), counts[:, 0] > 0
