"""How a strip runs through a picture: as a matrix of panels, or by a map of every pixel."""

import hashlib
from collections.abc import Iterator, Sequence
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

# For each pixel of the strip, an order holds the pixel of the picture that it shows.
Order = NDArray[np.intp]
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
    """A map, read as WLED reads it. Maps compare by digest, which costs the same at any size."""

    # For each pixel of the picture, this holds the one of the strip.
    lights: NDArray[np.int32] = field(compare=False)
    width: int | None
    complete: bool  # A complete map has width times height entries, and no pixel follows them.
    highest: int
    digest: bytes
    warnings: tuple[str, ...]  # These warnings apply on any route.

    def reach(self, offered: int, size: int) -> int:
        """How many of the offered pixels it lays on a strip of this size."""
        if self.complete:
            return min(offered, len(self.lights))
        return min(offered, max(len(self.lights), size))

    def order(self, count: int, size: int) -> Order:
        """The order for `count` picture pixels. Those past the last entry keep their places."""
        lights = np.concatenate([self.lights[:count], np.arange(len(self.lights), count)])
        order = np.full(size, NO_PIXEL)
        wired = (lights != NO_PIXEL) & (lights < size)
        # Where a pixel is named twice, numpy keeps the later value, as WLED does.
        order[lights[wired]] = np.flatnonzero(wired)
        return order


_ENTRY = whole(-(2**53), 2**53)
_TOO_LOW = NO_PIXEL - 1
_BATCH = 16_384  # Other threads can run between batches of this many entries.
_GAPS = "WLED's 2d-gaps.json (1 for a pixel, 0 for a dead one, -1 for none)"
_GAPS_FIX = (
    "in the order of the wire, number each 1 and 0 from 0 up, then write -1 for each dead pixel"
)


def _numbers(entries: Sequence[Any]) -> NDArray[np.int32]:
    """Entries below -1 become _TOO_LOW, and those past the longest strip become MAX_PIXELS."""
    numbers = np.empty(len(entries), np.int32)
    for start in range(0, len(entries), _BATCH):
        batch = entries[start : start + _BATCH]
        if set(map(type, batch)) != {int}:
            batch = [_number(place, entry) for place, entry in enumerate(batch, start)]
        if min(batch) < _TOO_LOW or max(batch) > MAX_PIXELS:
            batch = [min(max(entry, _TOO_LOW), MAX_PIXELS) for entry in batch]
        numbers[start : start + _BATCH] = batch
    return numbers


def _number(place: int, entry: object) -> int:
    try:
        return int(_ENTRY.parse(entry))
    except ValueError:
        raise ValueError(f"entry {place} (from 0) must be a pixel's number, or -1") from None


def _first_repeat(numbers: NDArray[np.int32]) -> tuple[int, int] | None:
    """Two entries that name the same pixel."""
    repeated = np.flatnonzero(np.bincount(numbers[(numbers >= 0) & (numbers < MAX_PIXELS)]) > 1)
    if not len(repeated):
        return None
    first, second = np.flatnonzero(numbers == repeated[0])[:2]
    return int(first), int(second)


def _warnings(numbers: NDArray[np.int32], is_bare_file: bool) -> Iterator[str]:
    """Raises for a file of gaps, which is a bare list where a ledmap.json has the key "map"."""
    if repeat := _first_repeat(numbers):
        only_flags = numbers.max() <= 1
        if only_flags and is_bare_file:
            raise ValueError(
                f"that file is {_GAPS}, and not a ledmap.json. For a full panel, use matrix. "
                f"Otherwise make a map of it: {_GAPS_FIX}"
            )
        first, second = repeat
        fix = "write -1 for the earlier"
        if only_flags:
            fix += f". If this is {_GAPS}, make a map of it: {_GAPS_FIX}"
        yield (
            f"map entries {first} and {second} both name pixel {numbers[first]}, and the later "
            f"wins; {fix}"
        )
    if numbers.min() == _TOO_LOW:
        yield f"map entry {numbers.argmin()} (from 0) is below -1, so it lights nothing; write -1"


def _side(value: object, most: int) -> int | None:
    """A width or a height. WLED takes 4.0 and "4" for 4."""
    try:
        return int(whole(1, most).parse(value))
    except ValueError:
        return None


def _map(value: object) -> PixelMap:
    found = read_json(value) if isinstance(value, str) else value
    keys = found if isinstance(found, dict) else {"map": found}
    entries = keys.get("map")
    if not isinstance(entries, list | tuple) or not 0 < len(entries) <= MAX_PIXELS:
        raise ValueError('must be a list of pixels, or a file like {"map": [2, -1, 0, 1]}')
    numbers = _numbers(entries)
    warnings = tuple(_warnings(numbers, isinstance(value, str) and found is entries))
    lights = np.maximum(numbers, NO_PIXEL)
    lights.flags.writeable = False
    width = _side(keys.get("width"), len(lights))
    height = _side(keys.get("height"), MAX_PIXELS)
    for key, side, most in ("width", width, len(lights)), ("height", height, MAX_PIXELS):
        if side is None and keys.get(key) is not None:
            warnings += (f"the map's {key} is not used; write a whole number from 1 to {most}",)
    return PixelMap(
        lights,
        width,
        width is not None and height is not None and width * height == len(lights),
        int(lights.max()),
        hashlib.sha256(lights.data).digest(),
        warnings,
    )


ParsedMap = Annotated[
    PixelMap,
    Parsed(
        lambda value: parse_once(_map, value), {"type": ["array", "string"], "items": _ENTRY.schema}
    ),
]
