"""Routes lay ranges of canvases over a strip.

Each route is compiled once into a layer: a slice or an index array. An output's composer paints
its layers from the lowest priority up, and only when one of their frames is new.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ledbridge.ground.errors import SettingError
from ledbridge.ground.settings import Settings
from ledbridge.ground.values import MAX_PIXELS, PixelCount, PixelRange, range_text, whole
from ledbridge.pixels.canvas import Canvas, Frame, Mask, Pixels

White = Literal["none", "subtract", "add"]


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
    transparent_black: bool = Field(False, description="Black pixels let lower routes through")

    def model_post_init(self, context: object) -> None:
        taken, lit = self.input_pixels, self.output_pixels
        if taken and lit and len(taken) != len(lit) and not self.stretch:
            raise SettingError(
                "output_pixels",
                f"input_pixels {range_text(taken)} is {len(taken)} pixels and output_pixels "
                f"{range_text(lit)} is {len(lit)}; make them equally long, or add stretch: true",
            )

    def ranges(self, canvas_size: int, strip_size: int) -> tuple[range, range]:
        """The pixels taken from the canvas, and those lit on the strip."""
        taken = self.input_pixels or range(canvas_size)
        lit = self.output_pixels or range(strip_size)
        return (taken, lit) if self.stretch else (taken[: len(lit)], lit[: len(taken)])


def convert(pixels: Pixels, channels: int, white: White = "subtract") -> Pixels:
    """RGB or RGBW pixels, for a strip of one, three or four channels."""
    if pixels.shape[1] == channels:
        return pixels
    if pixels.shape[1] == 4:
        colour, extra = pixels[:, :3], pixels[:, 3:]
        return convert(colour + np.minimum(extra, 255 - colour), channels)
    red, green, blue = pixels.T
    if channels == 1:
        brightest: Pixels = np.maximum(np.maximum(red, green), blue)
        return brightest[:, None]
    common = np.minimum(np.minimum(red, green), blue)[:, None]
    if white == "none":
        return np.hstack([pixels, np.zeros_like(common)])
    return np.hstack([pixels - common if white == "subtract" else pixels, common])


def _arrangement(route: Route, count: int) -> NDArray[np.intp]:
    """For each pixel of the range, which one it shows."""
    order = np.arange(count)
    order = np.roll(order[::-1] if route.reverse else order, route.rotate)
    if run := route.serpentine:
        place = np.arange(count)
        start = place // run * run
        flipped = start + np.minimum(start + run, count) - 1 - place
        order = order[np.where(place // run % 2, flipped, place)]
    return order


class Layer:
    """A compiled route."""

    def __init__(self, route: Route, canvas: Canvas, strip_size: int) -> None:
        self.route = route
        self.canvas = canvas
        self.taken, self.lit = taken, lit = route.ranges(canvas.size, strip_size)
        self.window = slice(lit.start, lit.stop)
        self.source = slice(taken.start, taken.stop)
        starts = np.arange(len(lit), dtype=np.int64) * len(taken) // len(lit)
        order = _arrangement(route, len(lit))
        self.feeds = taken.start + starts[order]  # for each lit pixel, its (first) canvas pixel
        self._groups = starts.astype(np.intp) if len(taken) > len(lit) else None
        pick = order if self._groups is not None else starts[order].astype(np.intp)
        self._pick = None if np.array_equal(pick, np.arange(len(lit))) else pick

    def hides(self, other: "Layer") -> bool:
        """Whether none of the other shows through, while this one's canvas is fully driven."""
        within = self.lit.start <= other.lit.start and other.lit.stop <= self.lit.stop
        return within and not self.route.transparent_black and self.canvas is not other.canvas

    def sample(self, frame: Frame) -> tuple[Pixels, Mask | None]:
        """The frame as it lies on the strip, and which of those pixels it drives."""
        pixels = frame.pixels[self.source]
        driven = None if frame.driven is None else frame.driven[self.source]
        if self._groups is not None:
            pixels, driven = _average(pixels, driven, self._groups)
        if self._pick is not None:
            pixels = pixels.take(self._pick, axis=0)
            driven = None if driven is None else driven.take(self._pick)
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


class Composer:
    """The layers of one output. `compose` belongs to that output's writer thread."""

    def __init__(
        self, layers: Iterable[Layer], size: int, channels: int = 3, white: White = "subtract"
    ) -> None:
        # The sort is stable, so the later of two equal routes is painted last.
        self.layers = sorted(layers, key=lambda layer: layer.route.priority)
        self.changed_at = 0.0  # when the newest frame that was composed was published
        self.driving = False  # whether a route drove any pixel of that frame
        self._size, self._channels, self._white = size, channels, white
        self._lowest = 0  # the layers below this one were hidden
        self._canvases = [layer.canvas for layer in self.layers]
        self._frames: list[Frame | None] = [None] * len(self.layers)
        self._pixels: Pixels = np.zeros((size, channels), np.uint8)

    def compose(self) -> Pixels:
        """The strip's pixels: the very same array for as long as no frame is new."""
        frames = self._snapshot()
        if not all(map(operator.is_, frames[self._lowest :], self._frames[self._lowest :])):
            self._pixels = self._paint(frames)
            self._frames = frames
        return self._pixels

    def hidden(self, canvas: Canvas) -> Callable[[], bool]:
        """A check, for the reactor's thread, of whether higher routes hide all of a canvas."""
        above = [
            [over.canvas for over in self.layers[index + 1 :] if over.hides(layer)]
            for index, layer in enumerate(self.layers)
            if layer.canvas is canvas
        ]
        if not all(above):
            return lambda: False
        return lambda: all(any(c.frame and c.frame.driven is None for c in each) for each in above)

    def owners(self) -> NDArray[np.int32]:
        """For each pixel, the index of the layer that it shows, or -1."""
        owners = np.full(self._size, -1, np.int32)
        for index, (layer, frame) in enumerate(zip(self.layers, self._snapshot(), strict=True)):
            if frame is not None:
                driven = layer.sample(frame)[1]
                owners[layer.window][slice(None) if driven is None else driven] = index
        return owners

    def _snapshot(self) -> list[Frame | None]:
        """Read until nothing moves, or two routes of one canvas could get different frames."""
        frames = [canvas.frame for canvas in self._canvases]
        while len(frames) > 1:
            before, frames = frames, [canvas.frame for canvas in self._canvases]
            if all(map(operator.is_, before, frames)):
                break
        return frames

    def _paint(self, frames: list[Frame | None]) -> Pixels:
        visible: list[tuple[slice, Pixels, Mask | None]] = []
        self.changed_at, self.driving = 0.0, False
        for index in reversed(range(len(frames))):
            layer, frame, before = self.layers[index], frames[index], self._frames[index]
            self._lowest = index
            if frame is None:
                continue
            if frame is not before and frame.published > self.changed_at:
                self.changed_at = frame.published
            pixels, driven = layer.sample(frame)
            self.driving = self.driving or driven is None or bool(driven.any())
            pixels = convert(pixels, self._channels, self._white)
            covers_all = driven is None and len(pixels) == self._size
            if covers_all and not visible:
                return pixels
            visible.append((layer.window, pixels, driven))
            if covers_all:
                break
        strip = np.zeros((self._size, self._channels), np.uint8)
        for window, pixels, driven in reversed(visible):
            np.copyto(strip[window], pixels, where=True if driven is None else driven[:, None])
        return strip
