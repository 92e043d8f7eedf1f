"""Paints an output's layers from the lowest priority up, when one of their frames is new."""

import operator
from collections import Counter
from collections.abc import Callable, Container, Iterable

import numpy as np
from numpy.typing import NDArray

from ledbridge.pixels.canvas import Canvas, Frame, Mask, Pixels
from ledbridge.pixels.router import Layer
from ledbridge.pixels.white import convert


class Composer:
    """The layers of one output. `compose` belongs to that output's writer thread."""

    def __init__(self, layers: Iterable[Layer], size: int, channels: int = 3) -> None:
        """`channels` are the strip's. White is made or folded in later, by the colour stage."""
        # The sort is stable, so the later of two equal routes is painted last.
        self.layers = sorted(layers, key=lambda layer: layer.route.priority)
        self.changed_at = 0.0  # when the newest frame that was composed was published
        self.driving = False  # whether a route drove any pixel of that frame
        self._size, self._has_white = size, channels == 4
        white = self._has_white or any(layer.canvas.channels == 4 for layer in self.layers)
        self._channels = 4 if white else channels
        # For an RGBW strip: the pixels whose sender gave no white of its own.
        self.from_rgb: Mask | None = np.zeros(size, np.bool_) if self._has_white else None
        self._lowest = 0  # the layers below this one were hidden
        self._canvases = [layer.canvas for layer in self.layers]
        self._frames: list[Frame | None] = [None] * len(self.layers)
        self._pixels: Pixels = np.zeros((size, self._channels), np.uint8)
        self.black = self._pixels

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

    def leader(self, among: Container[Canvas]) -> Canvas | None:
        """Which of these canvases lights most pixels. The higher one wins a tie."""
        showing = [canvas for canvas in self._canvases if canvas.frame]
        if not any(canvas in among for canvas in showing):
            return None
        if len(set(showing)) == 1:
            return showing[0]
        counts = Counter[Canvas]()
        for index, count in reversed(list(enumerate(np.bincount(self.owners() + 1)[1:]))):
            if count and self._canvases[index] in among:
                counts[self._canvases[index]] += int(count)
        return max(counts, key=counts.__getitem__, default=None)

    def _snapshot(self) -> list[Frame | None]:
        """Read until nothing moves, or two routes of one canvas could get different frames."""
        frames = [canvas.frame for canvas in self._canvases]
        while len(frames) > 1:
            before, frames = frames, [canvas.frame for canvas in self._canvases]
            if all(map(operator.is_, before, frames)):
                break
        return frames

    def _paint(self, frames: list[Frame | None]) -> Pixels:
        visible: list[tuple[Layer, Pixels, Mask | None]] = []
        self.changed_at, self.driving, covered = 0.0, False, False
        for index in reversed(range(len(frames))):
            layer, frame, before = self.layers[index], frames[index], self._frames[index]
            self._lowest = index
            if frame is None:
                continue
            if frame is not before and frame.published > self.changed_at:
                self.changed_at = frame.published
            pixels, driven = layer.sample(frame)
            self.driving = self.driving or driven is None or bool(driven.any())
            visible.append((layer, convert(pixels, self._channels, "none"), driven))
            if covered := driven is None and len(pixels) == self._size:
                break
        if self._has_white:
            self.from_rgb = flags = np.zeros(self._size, np.bool_)
            for layer, _, driven in reversed(visible):
                flags[layer.window][slice(None) if driven is None else driven] = (
                    layer.canvas.channels < 4
                )
        if covered and len(visible) == 1:
            return visible[0][1]
        strip = np.zeros((self._size, self._channels), np.uint8)
        for layer, pixels, driven in reversed(visible):
            np.copyto(
                strip[layer.window], pixels, where=True if driven is None else driven[:, None]
            )
        return strip
