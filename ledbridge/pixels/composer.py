"""Paints the sheets of a stack from the top down, when one of their frames is new."""

import math
from typing import NamedTuple

from ledbridge import _native
from ledbridge.pixels.canvas import Canvas, Frame
from ledbridge.pixels.curves import Curves, Levels
from ledbridge.pixels.router import NEVER_BRIGHT, Layer
from ledbridge.pixels.stack import Stack


class Snapshot(dict[Canvas, Frame | None]):
    """Reads each canvas once, so that all of its routes, on every strip, get the same frame."""

    __slots__ = ("_now",)

    def __init__(self, now: float = 0.0) -> None:
        self._now = now

    def __missing__(self, canvas: Canvas) -> Frame | None:
        self[canvas] = frame = canvas.frame_at(self._now)
        return frame


class Strength(NamedTuple):
    """How strongly one canvas shows."""

    opacity: float = 1.0
    dimming: float = 1.0  # The output's switch multiplies its levels by this.
    brightness: float = 1.0  # This multiplies its light.


_IN_FULL = Strength()


class _Coat:
    """One canvas as one layer lays it on the strip. It is painted once for each frame."""

    def __init__(self, layer: Layer, canvas: Canvas, bright: int, curves: Curves) -> None:
        self.canvas = canvas
        self.first = layer.lit.start
        self.strength = Strength(0.0)
        self.is_bare = False  # This is true if it shows in full, with its levels as they are.
        self.plain_part: slice | None = None  # The strip may be just this part of a frame.
        self.frame: Frame | None = None  # The next two were made from this.
        self.levels: Levels = b""
        self.flags = b""
        self._layer = layer
        self._bright = bright
        self._curves = curves

    def weigh(self, strength: Strength) -> None:
        if strength.brightness != self.strength.brightness:
            self.frame = None
        self.strength = strength
        channels = self.canvas.channels
        taken = self._layer.taken
        self.is_bare = (
            strength == _IN_FULL
            and self._bright == NEVER_BRIGHT
            and not self._curves.must_shade(channels, 1.0)
        )
        self.plain_part = None
        if self.is_bare and self._layer.is_plain and channels == self._curves.channels:
            self.plain_part = slice(taken.start * channels, taken.stop * channels)

    def paint(self, frame: Frame) -> None:
        curves = self._curves
        brightness = self.strength.brightness
        columns = curves.columns_for(frame.channels)
        self.levels, self.flags = self._layer.paint(frame, columns, self._bright)
        if curves.must_shade(frame.channels, brightness):
            self.levels = curves.shade(self.levels, frame.channels, brightness)
        self.frame = frame


class Composer:
    def __init__(self, stack: Stack, curves: Curves) -> None:
        """It shows nothing until it has been told to `weigh` its canvases."""
        self._size = stack.size
        self._black = bytes(stack.size * curves.channels)
        self.pixels: Levels = self._black
        self.marks: bytearray | None = None  # If pixels were blended, these are their flags.
        self.driving = False  # This is true if any of the pixels is driven.
        self.news_at = -math.inf  # This is when the newest of the frames that changed it came.
        self._coats = [
            _Coat(sheet.layer, part.canvas, part.bright, curves)
            for sheet in reversed(stack.sheets)
            for part in sheet.parts
            if part.canvas
        ]
        self._visible: list[_Coat] = []
        # These frames were painted, from the top down until every pixel had its colour.
        self._seen: dict[Canvas, Frame | None] | None = None

    def weigh(self, strengths: list[Strength]) -> bool:
        """Take a strength for each part with a canvas, from the top. Returns whether any is new."""
        changed = False
        for coat, strength in zip(self._coats, strengths, strict=True):
            if strength != coat.strength:
                coat.weigh(strength)
                changed = True
        if changed:
            self._visible = [
                each for each in self._coats if each.strength.opacity and each.strength.dimming
            ]
        return changed

    def has_news(self, frames: Snapshot) -> bool:
        if self._seen is None:
            return True
        for canvas, seen in self._seen.items():  # noqa: SIM110 (a generator takes twice as long)
            if frames[canvas] is not seen:
                return True
        return False

    def paint(self, frames: Snapshot) -> None:
        before = self._seen
        self._seen = seen = {}
        self.news_at = -math.inf
        mix: _Mix | None = None
        for coat in self._visible:
            canvas = coat.canvas
            seen[canvas] = frame = frames[canvas]
            if frame is None:
                continue
            if before and frame is not before.get(canvas) and frame.published > self.news_at:
                self.news_at = frame.published
            if mix is None and coat.plain_part and not frame.flags:
                return self._show(frame.levels[coat.plain_part], None, True)
            if frame is not coat.frame:
                coat.paint(frame)
            if mix is None:
                if coat.is_bare and coat.flags.count(1) == self._size:
                    return self._show(coat.levels, None, True)
                mix = _Mix(self._size, len(self._black))
            if mix.add(coat):
                break
        if mix is None:
            return self._show(self._black, None, False)
        return self._show(mix.levels, mix.marks, mix.marks.count(0) < self._size)

    def _show(self, pixels: Levels, marks: bytearray | None, driving: bool) -> None:
        self.pixels = pixels
        self.marks = marks
        self.driving = driving


class _Mix:
    """Fine levels, which coats are added to from the top down."""

    def __init__(self, size: int, length: int) -> None:
        self.levels = bytearray(8 * length)
        self.marks = bytearray(size)
        self._covers = bytearray(8 * size)
        self._open = size

    def add(self, coat: _Coat) -> bool:
        """Returns whether nothing beneath it can show."""
        opacity, dimming, _ = coat.strength
        self._open -= _native.blend(
            self.levels,
            self._covers,
            self.marks,
            coat.first,
            coat.flags,
            coat.levels,
            opacity,
            dimming,
        )
        return not self._open
