"""How a strip runs through a picture: as a matrix of panels, or by a map of every pixel."""

from typing import Annotated, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ledbridge.ground.errors import SettingError
from ledbridge.ground.explain import block
from ledbridge.ground.files import read_json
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


class PixelMap(NamedTuple):
    lights: tuple[int, ...]  # for each pixel of the picture, the one of the strip
    width: int | None = None

    def order(self, size: int) -> Order:
        order, lights = np.full(size, NO_PIXEL), np.array(self.lights)
        order[lights[lights != NO_PIXEL]] = np.flatnonzero(lights != NO_PIXEL)
        return order


_ENTRY = whole(NO_PIXEL, MAX_PIXELS - 1)


def _map(value: object) -> PixelMap:
    found = read_json(value) if isinstance(value, str) else value
    entries, width = (
        (found.get("map"), found.get("width")) if isinstance(found, dict) else (found, 0)
    )
    if not isinstance(entries, list | tuple) or not 0 < len(entries) <= MAX_PIXELS:
        raise ValueError('must be a list of pixels, or a file like {"map": [2, -1, 0, 1]}')
    first_named: dict[int, int] = {}
    lights = []
    for number, entry in enumerate(entries):
        try:
            lights.append(light := _ENTRY.parse(entry))
        except ValueError:
            raise ValueError(f"entry {number} (from 0) must be a pixel's number, or -1") from None
        if light != NO_PIXEL and (first := first_named.setdefault(light, number)) != number:
            raise ValueError(f"entries {first} and {number} both name pixel {light}; keep one")
    return PixelMap(
        tuple(lights), width if type(width) is int and 0 < width <= len(lights) else None
    )


ParsedMap = Annotated[PixelMap, Parsed(_map, {"type": ["array", "string"], "items": _ENTRY.schema})]
