"""Routes lay ranges of canvases over a strip.

Each route is compiled once into a layer, which has a run of canvas pixels for each pixel it lights.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ledbridge import _native
from ledbridge.ground.errors import SettingError
from ledbridge.ground.explain import block
from ledbridge.ground.settings import Settings
from ledbridge.ground.values import MAX_PIXELS, PixelCount, PixelRange, range_text, whole
from ledbridge.pixels.canvas import Canvas, Frame
from ledbridge.pixels.scaling import Scaling, Shape, scale_picture, scale_row
from ledbridge.pixels.wiring import NO_PIXEL, Matrix, Order, ParsedMap

BRIGHT = 2  # A painted pixel has this flag if it is bright, 1 if it is not, and 0 if undriven.
NEVER_BRIGHT = 256

_TOO_FEW = "lengthen its ranges, or add stretch: true if the input is the shorter"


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
            return taken[: self.map.reach(len(taken), len(lit))], lit
        return taken[: len(lit)], lit[: len(taken)]

    def misfit(self, canvas_size: int, strip_size: int) -> tuple[str, str] | None:
        """The key and the message, if a matrix does not fit its ranges."""
        _, lit = self.ranges(canvas_size, strip_size)
        if not self.matrix:
            return None
        count = self.matrix.width * self.matrix.height
        if count != len(lit):
            fix = f"narrow output_pixels to {count}" if len(lit) > count else _TOO_FEW
            size = f"{self.matrix.width} by {self.matrix.height} is {count} pixels"
            return (
                "matrix",
                f"a matrix of {size}, but the route lights {len(lit)}; correct it, or {fix}",
            )
        return None

    def picture_size(self, taken: range, lit: range) -> int:
        """The pixels in the row or picture that the route makes, before that is wired."""
        if self.map:
            return len(self.map.lights) if self.stretch else len(taken)
        return len(lit)

    def picture_shape(self, count: int) -> Shape | None:
        """The shape of the route's picture, if it makes one. A map's last row may be short."""
        width = self.picture_width
        return Shape(width, math.ceil(count / width)) if width else None

    def taken_shape(self, grid: Shape) -> Shape | None:
        """The part of an input's grid that is offered, or None if that is not whole rows."""
        span = self.input_pixels or range(grid.width * grid.height)
        if span.start % grid.width or span.stop % grid.width:
            return None
        return Shape(grid.width, len(span) // grid.width)

    @property
    def picture_width(self) -> int | None:
        if self.matrix:
            return self.matrix.width
        return self.map.width if self.map else None


def _scaling(route: Route, grid: Shape | None, taken: int, count: int) -> Scaling:
    if route.stretch and grid:
        old, new = route.taken_shape(grid), route.picture_shape(count)
        if old and new:
            return scale_picture(old, new)
    return scale_row(taken, count)


def _wiring(route: Route, count: int, size: int) -> Order:
    """For each pixel that is lit, its place in the row or picture that the route makes."""
    if route.map:
        return route.map.order(count, size)
    if route.matrix:
        return route.matrix.order()
    place = np.arange(size)
    run = route.serpentine or size
    start = place // run * run
    return np.where(place // run % 2, start + np.minimum(start + run, size) - 1 - place, place)


class Layer:
    """A compiled route. `grid` is the shape of the canvas, if that is a picture."""

    def __init__(
        self, route: Route, canvas: Canvas, strip_size: int, grid: Shape | None = None
    ) -> None:
        self.route = route
        self.canvas = canvas
        self._strip_size = strip_size
        self._grid = grid
        self.taken, self.lit = taken, lit = route.ranges(canvas.size, strip_size)
        self.window = slice(lit.start, lit.stop)
        self.picture_size = count = route.picture_size(taken, lit)
        scaling = _scaling(route, grid, len(taken), count)
        turned = np.roll(np.arange(count)[:: -1 if route.reverse else 1], route.rotate)
        self.wiring = _wiring(route, count, len(lit))
        order = np.append(turned, NO_PIXEL)[self.wiring]
        # For each lit pixel, this holds the first canvas pixel that it shows.
        self.feeds = np.where(order >= 0, taken.start + scaling.firsts[order], NO_PIXEL)
        self._runs = _runs(scaling, order, taken).tobytes()
        self._gather = None
        if scaling.gather is not None:
            self._gather = (taken.start + scaling.gather).astype(np.uint32).tobytes()
        in_order = len(taken) == strip_size and np.array_equal(
            self.feeds, np.arange(taken.start, taken.stop)
        )
        # This is true if the whole strip is just the pixels that are `taken`.
        self.is_plain = in_order and scaling.groups is None and not route.transparent_black

    def serves(
        self, route: Route, canvas: Canvas, strip_size: int, grid: Shape | None = None
    ) -> bool:
        """Whether compiling these would give the same layer."""
        same_ends = canvas is self.canvas and (strip_size, grid) == (self._strip_size, self._grid)
        return same_ends and route.same_as(self.route)

    def paint(self, frame: Frame, columns: int, bright: int = NEVER_BRIGHT) -> tuple[bytes, bytes]:
        """The levels of the pixels that it lights, and a flag for each. See `BRIGHT`."""
        return _native.paint(
            self._runs,
            self._gather,
            frame.levels,
            frame.flags,
            frame.channels,
            columns,
            self.route.transparent_black,
            bright,
        )


def _runs(scaling: Scaling, order: Order, taken: range) -> NDArray[np.uint32]:
    """For each lit pixel, where the pixels that it averages start, and how many they are."""
    starts = scaling.picks[order]
    counts = np.ones_like(starts)
    if scaling.groups is not None:
        counts = np.diff(scaling.groups, append=len(taken))[starts]
        starts = scaling.groups[starts]
    if scaling.gather is None:
        starts = starts + taken.start
    return np.stack([starts, counts * (order >= 0)], axis=1).astype(np.uint32)
