"""Paints a strip's layers from the lowest priority up, when one of their frames is new."""

import numpy as np

from ledbridge.pixels.canvas import Canvas, Frame, Mask, Pixels
from ledbridge.pixels.router import Layer
from ledbridge.pixels.stack import Stack
from ledbridge.pixels.white import convert


class Snapshot(dict[Canvas, Frame | None]):
    """Reads each canvas once, so that all of its routes, on every strip, get the same frame."""

    def __init__(self, now: float = 0.0) -> None:
        self._now = now

    def __missing__(self, canvas: Canvas) -> Frame | None:
        self[canvas] = frame = canvas.frame_at(self._now)
        return frame


class Composer:
    def __init__(self, stack: Stack, channels: int = 3) -> None:
        """`channels` are the strip's. White is made or folded in later, by the colour stage."""
        self.changed_at = 0.0  # This is when the newest composed frame was published.
        self.driving = False  # This is true if a route drove any of the composed pixels.
        self._stack, self._has_white = stack, channels == 4
        white = self._has_white or any(canvas.channels == 4 for canvas in stack.canvases)
        self._channels = 4 if white else channels
        # On an RGBW strip, this flags the pixels whose sender gave no white of its own.
        self.from_rgb: Mask | None = np.zeros(stack.size, np.bool_) if self._has_white else None
        # These are the frames that were composed, from the top down to the first that hid the rest.
        self._seen: dict[Canvas, Frame | None] = dict.fromkeys(stack.canvases)
        self._pixels: Pixels = np.zeros((stack.size, self._channels), np.uint8)

    def has_news(self, frames: Snapshot) -> bool:
        for canvas, seen in self._seen.items():  # noqa: SIM110 (a generator takes twice as long)
            if frames[canvas] is not seen:
                return True
        return False

    def compose(self, frames: Snapshot) -> Pixels:
        """The strip's pixels: the very same array for as long as no frame is new."""
        if self.has_news(frames):
            self._pixels = self._paint(frames)
        return self._pixels

    def _paint(self, frames: Snapshot) -> Pixels:
        size, before = self._stack.size, self._seen
        visible: list[tuple[Layer, Pixels, Mask | None]] = []
        self.changed_at, self.driving, self._seen, covered = 0.0, False, {}, False
        for layer in reversed(self._stack.layers):
            self._seen[layer.canvas] = frame = frames[layer.canvas]
            if frame is None:
                continue
            if frame is not before.get(layer.canvas) and frame.published > self.changed_at:
                self.changed_at = frame.published
            pixels, driven = layer.sample(frame)
            self.driving = self.driving or driven is None or bool(driven.any())
            visible.append((layer, convert(pixels, self._channels, "none"), driven))
            covered = driven is None and len(pixels) == size
            if covered:
                break
        if self._has_white:
            self.from_rgb = flags = np.zeros(size, np.bool_)
            for layer, _, driven in reversed(visible):
                flags[layer.window][slice(None) if driven is None else driven] = (
                    layer.canvas.channels < 4
                )
        if covered and len(visible) == 1:
            return visible[0][1]
        strip = np.zeros((size, self._channels), np.uint8)
        for layer, pixels, driven in reversed(visible):
            np.copyto(
                strip[layer.window], pixels, where=True if driven is None else driven[:, None]
            )
        return strip
