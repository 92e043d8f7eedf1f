"""All that lies on one strip, in its order and with its ramps, and which of it shows.

    Stack    the output's switch and brightness, and its sheets, lowest first
      Sheet    a compiled route, or the whole strip, with the switch and brightness of its source
        Part     a canvas and its share of the sheet. There are several while a look changes

A stack never changes, so any thread may read it. Its own methods tell of the state that it is
heading for, as if every ramp had ended.
"""

import enum
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledbridge.pixels.canvas import Canvas, Frame
from ledbridge.pixels.ramp import FULL, Ramp
from ledbridge.pixels.router import NEVER_BRIGHT, Layer


class Role(enum.Enum):
    ROUTE = enum.auto()
    LOOK = enum.auto()  # This is the output's own light, above every route.
    TIMED_LOOK = enum.auto()
    TEST = enum.auto()

    @property
    def is_interlude(self) -> bool:
        """An interlude shows in full, whatever the output's switch and fades are doing."""
        return self in (Role.TIMED_LOOK, Role.TEST)


class Part(NamedTuple):
    canvas: Canvas | None  # With None, its share lets through what lies beneath.
    share: Ramp = FULL
    bright: int = NEVER_BRIGHT  # A pixel with a level as high as this is never dimmed to black.


class Sheet(NamedTuple):
    layer: Layer
    parts: tuple[Part, ...]  # The one that stays comes first.
    switch: Ramp = FULL  # This is its opacity.
    brightness: Ramp = FULL
    role: Role = Role.ROUTE

    @classmethod
    def of(cls, layer: Layer, switch: Ramp = FULL, role: Role = Role.ROUTE) -> "Sheet":
        """The sheet that shows the layer's own canvas."""
        return cls(layer, (Part(layer.canvas),), switch, FULL, role)


@dataclass(frozen=True)
class Stack:
    sheets: tuple[Sheet, ...]
    size: int
    switch: Ramp = FULL
    brightness: Ramp | None = None  # With None, it is that of the output's settings.

    @property
    def canvases(self) -> set[Canvas]:
        """Those of the sheets that are on. While one fades out, its strip has turns anyway."""
        sheets = [each for each in self.sheets if each.switch.target]
        return {part.canvas for sheet in sheets for part in sheet.parts if part.canvas}

    @property
    def has_interlude(self) -> bool:
        return bool(self.sheets) and self.sheets[-1].role.is_interlude

    def frame_of(self, sheet: Sheet) -> Frame | None:
        """What a sheet offers, which is nothing if it or the output is switched off."""
        canvas = sheet.parts[0].canvas
        is_on = sheet.switch.target and (self.switch.target or sheet.role.is_interlude)
        return canvas.frame if canvas and is_on else None

    def owners(self) -> NDArray[np.int32]:
        """For each pixel, the index of the sheet that it shows, or -1."""
        owners = np.full(self.size, -1, np.int32)
        for index, sheet in enumerate(self.sheets):
            if frame := self.frame_of(sheet):
                _, flags = sheet.layer.paint(frame, 1)
                owners[sheet.layer.window][np.frombuffer(flags, np.uint8) > 0] = index
        return owners

    def showing(self) -> Counter[Canvas]:
        """How many pixels each canvas lights, the highest canvas first. A lone one counts as 1."""
        canvases = {
            index: canvas
            for index, sheet in enumerate(self.sheets)
            if (canvas := sheet.parts[0].canvas) and self.frame_of(sheet)
        }
        if len(offered := set(canvases.values())) <= 1:
            return Counter(offered)
        counts = Counter[Canvas]()
        for index, count in reversed(list(enumerate(np.bincount(self.owners() + 1)[1:]))):
            if count and index in canvases:
                counts[canvases[index]] += int(count)
        return counts
