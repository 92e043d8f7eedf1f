"""How a strip runs through a picture: as a matrix of panels, or by a map of every pixel."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ledbridge.ground.errors import SettingError
from ledbridge.ground.explain import block
from ledbridge.ground.files import parse_once, read_json
from ledbridge.ground.settings import Settings
from ledbridge.ground.values import MAX_PIXELS, Parsed, PixelCount, whole

Order = NDArray[np.intp]  # for each pixel of the strip, the one of the picture that it shows
NO_PIXEL = -1


class Panel(Settings):
    width: PixelCount
    height: PixelCount
    runs: Literal["rows", "columns"] = Field("rows", description="Which way the strip runs")
    start: Literal["top-left", "top-right", "bottom-left", "bottom-right"] = Field(
        "top-left", description="The corner of its first pixel, as seen from the front"
    )
    serpentine: bool = Field(False, description="Every second run goes back the other way")

    def walk(self, width: int, height: int) -> tuple[Order, Order]:
        """The column and the row of each step through a grid of this size."""
        by_rows = self.runs == "rows"
        length = width if by_rows else height
        run, step = np.divmod(np.arange(width * height), length)
        if self.serpentine:
            step = np.where(run % 2, length - 1 - step, step)
        x, y = (step, run) if by_rows else (run, step)
        return (
            width - 1 - x if self.start.endswith("right") else x,
            height - 1 - y if self.start.startswith("bottom") else y,
        )


class Matrix(Panel):
    panel: Annotated[Panel, block(Panel)] | None = Field(
        None, description="One of the equal panels that it is made of; the other keys order those"
    )

    def model_post_init(self, context: object) -> None:
        if (panel := self.panel) and (self.width % panel.width or self.height % panel.height):
            raise SettingError(
                "panel",
                f"panels of {panel.width} by {panel.height} do not tile {self.width} by "
                f"{self.height}; give width and height for the whole wall, in pixels",
            )

    def order(self) -> Order:
        wide, high = (self.panel.width, self.panel.height) if self.panel else (1, 1)
        inner_x, inner_y = (self.panel or self).walk(wide, high)
        x, y = self.walk(self.width // wide, self.height // high)
        return ((y[:, None] * high + inner_y) * self.width + x[:, None] * wide + inner_x).ravel()


@dataclass(frozen=True)
class PixelMap:
    """Maps are compared by their digests, which costs the same at any size."""

    # For each pixel of the picture, this holds the one of the strip.
    lights: NDArray[np.int32] = field(compare=False)
    width: int | None
    highest: int
    digest: bytes

    def order(self, size: int) -> Order:
        order, wired = np.full(size, NO_PIXEL), self.lights != NO_PIXEL
        order[self.lights[wired]] = np.flatnonzero(wired)
        return order


_ENTRY = whole(NO_PIXEL, MAX_PIXELS - 1)
_BATCH = 16_384  # Other threads can run between batches of this many entries.


def _lights(entries: Sequence[Any]) -> NDArray[np.int32]:
    lights = np.empty(len(entries), np.int32)
    for start in range(0, len(entries), _BATCH):
        batch = entries[start : start + _BATCH]
        if set(map(type, batch)) == {int} and min(batch) >= NO_PIXEL and max(batch) < MAX_PIXELS:
            lights[start : start + _BATCH] = batch
            continue
        for number, entry in enumerate(batch, start):
            try:
                lights[number] = _ENTRY.parse(entry)
            except ValueError:
                raise ValueError(
                    f"entry {number} (from 0) must be a pixel's number, or -1"
                ) from None
    lights.flags.writeable = False
    return lights


def _refuse_repeats(lights: NDArray[np.int32]) -> None:
    repeated = np.flatnonzero(np.bincount(lights[lights != NO_PIXEL]) > 1)
    if len(repeated):
        first, second = np.flatnonzero(lights == repeated[0])[:2]
        raise ValueError(f"entries {first} and {second} both name pixel {repeated[0]}; keep one")


def _map(value: object) -> PixelMap:
    found = read_json(value) if isinstance(value, str) else value
    entries, width = (
        (found.get("map"), found.get("width")) if isinstance(found, dict) else (found, 0)
    )
    if not isinstance(entries, list | tuple) or not 0 < len(entries) <= MAX_PIXELS:
        raise ValueError('must be a list of pixels, or a file like {"map": [2, -1, 0, 1]}')
    lights = _lights(entries)
    _refuse_repeats(lights)
    return PixelMap(
        lights,
        width if type(width) is int and 0 < width <= len(lights) else None,
        int(lights.max()),
        hashlib.sha256(lights.data).digest(),
    )


ParsedMap = Annotated[
    PixelMap,
    Parsed(
        lambda value: parse_once(_map, value), {"type": ["array", "string"], "items": _ENTRY.schema}
    ),
]
