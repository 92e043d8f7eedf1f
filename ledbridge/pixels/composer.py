"""Paints a strip's layers from the highest priority down, when one of their frames is new."""

import math

from ledbridge.pixels.canvas import Canvas, Frame
from ledbridge.pixels.stack import Stack


class Snapshot(dict[Canvas, Frame | None]):
    """Reads each canvas once, so that all of its routes, on every strip, get the same frame."""

    __slots__ = ("_now",)

    def __init__(self, now: float = 0.0) -> None:
        self._now = now

    def __missing__(self, canvas: Canvas) -> Frame | None:
        self[canvas] = frame = canvas.frame_at(self._now)
        return frame


class Composer:
    def __init__(self, stack: Stack, channels: int = 3) -> None:
        """`channels` are the strip's. White is made or folded in later, by the colour stage."""
        self.stack = stack
        self._top_down = stack.layers[::-1]
        self._columns = 4 if any(canvas.channels == 4 for canvas in stack.canvases) else channels
        self.pixels = bytes(stack.size * self._columns)
        # For an RGBW strip, this marks each pixel by the kind of its sender.
        self.marks = bytearray(stack.size)
        self.driving = False  # This is true if a route drove any of the pixels.
        self.news_at = -math.inf  # This is when the newest of the frames that changed it came.
        # These frames were painted, from the top down until every pixel had its colour.
        self._seen: dict[Canvas, Frame | None] | None = None

    def has_news(self, frames: Snapshot) -> bool:
        if self._seen is None:
            return True
        for canvas, seen in self._seen.items():  # noqa: SIM110 (a generator takes twice as long)
            if frames[canvas] is not seen:
                return True
        return False

    def paint(self, frames: Snapshot) -> None:
        before, size, columns = self._seen, self.stack.size, self._columns
        self._seen = seen = {}
        self.news_at = -math.inf
        strip: bytearray | None = None
        painted = 0
        for layer in self._top_down:
            canvas = layer.canvas
            seen[canvas] = frame = frames[canvas]
            if frame is None:
                continue
            if before and frame is not before.get(canvas) and frame.published > self.news_at:
                self.news_at = frame.published
            if strip is None:
                if layer.plain_part and not frame.flags and frame.channels == columns < 4:
                    self.pixels = frame.levels[layer.plain_part]
                    self.driving = True
                    return
                strip = bytearray(size * columns)
                self.marks = bytearray(size)
            painted += layer.paint(frame, strip, self.marks)
            if painted == size:
                break
        self.pixels = bytes(size * columns if strip is None else strip)
        self.driving = painted > 0
