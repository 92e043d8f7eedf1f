"""Where each universe lies on a row of pixels, for inputs and outputs alike."""

from abc import abstractmethod
from typing import Annotated, ClassVar, NamedTuple

from pydantic import Field

from ledbridge.ground.errors import SettingError
from ledbridge.ground.settings import Settings
from ledbridge.ground.values import RANGE_SCHEMA, Parsed, parse_range, range_text, whole

MAX_UNIVERSES = 4096


def parse_universes(value: object) -> tuple[int, ...]:
    entries = value if isinstance(value, list | tuple) else str(value).split(",")
    spans = [parse_range(entry) for entry in entries]
    if not 0 < sum(map(len, spans)) <= MAX_UNIVERSES:
        raise ValueError(f"must list from 1 to {MAX_UNIVERSES} universes")
    numbers = tuple(number for span in spans for number in span)
    if len(set(numbers)) < len(numbers):
        raise ValueError("it names a universe twice; give each one once")
    return numbers


_SCHEMA = {
    "anyOf": [
        {"type": ["integer", "string"]},
        {"type": "array", "items": RANGE_SCHEMA, "minItems": 1},
    ]
}


class Span(NamedTuple):
    """The channels of one universe that are used, counted from 0."""

    universe: int
    first: int
    width: int
    offset: int  # This is the place of its first used channel among the canvas's channels.


class Patch(Settings):
    valid_universes: ClassVar[range]

    universes: Annotated[tuple[int, ...], Parsed(parse_universes, _SCHEMA)] = Field(
        description="A number, a range, or a list of both, joined in that order"
    )
    channels_per_universe: Annotated[int, whole(1, 512)] | None = Field(
        None, description="The channels used in each universe: 510, or 512 for rgbw and w"
    )
    start_channel: Annotated[int, whole(1, 512)] = Field(
        1, description="The channel of pixel 0, in the first universe"
    )

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of pixels."""

    @property
    @abstractmethod
    def channels(self) -> int:
        """The number of channels in one pixel."""

    @property
    def width(self) -> int:
        """The channels used in each universe. By default, no pixel is split between two."""
        if self.channels_per_universe:
            return self.channels_per_universe
        return 510 if self.channels == 3 else 512

    @property
    def capacity(self) -> int:
        return (len(self.universes) * self.width - self.start_channel + 1) // self.channels

    def check_patch(self) -> None:
        valid = self.valid_universes
        if stray := [number for number in self.universes if number not in valid]:
            fault = f"there is no universe {stray[0]}; use {range_text(valid)}"
            if stray[0] == 0:
                fault += (
                    ". sACN counts from 1, and Art-Net from 0: add 1 to each, or set type: artnet"
                )
            raise SettingError("universes", fault)
        if self.start_channel > self.width or self.capacity < 1:
            raise SettingError(
                "start_channel",
                f"start_channel {self.start_channel} leaves no room for a pixel in {self.width} "
                "channels; lower it, or raise channels_per_universe",
            )
        if self.size > self.capacity:
            last_channel = self.size * self.channels + self.start_channel - 1
            needed = (last_channel + self.width - 1) // self.width
            raise SettingError(
                "pixels",
                f"pixels is {self.size}, but its universes hold {self.capacity}; "
                f"list {needed} universes, or lower pixels",
            )

    def spans(self) -> list[Span]:
        """A span for each universe. Those past the last pixel have no width."""
        spans = []
        offset = 0
        total = self.size * self.channels
        for index, number in enumerate(self.universes):
            first = 0 if index else self.start_channel - 1
            spans.append(Span(number, first, min(self.width - first, total - offset), offset))
            offset += spans[-1].width
        return spans

    def channels_of(self, pixel: int) -> str:
        start = pixel * self.channels + self.start_channel - 1
        (index, first), (end_index, last) = (
            divmod(channel, self.width) for channel in (start, start + self.channels - 1)
        )
        if self.channels == 1:
            return f"universe {self.universes[index]}, channel {first + 1}"
        if index == end_index:
            return f"universe {self.universes[index]}, channels {first + 1}-{last + 1}"
        return (
            f"universe {self.universes[index]}, channel {first + 1} to "
            f"universe {self.universes[end_index]}, channel {last + 1}"
        )

    def describe_patch(self, arrow: str = "->") -> list[str]:
        lines = []
        for number, first, width, offset in self.spans():
            pixels = range(offset // self.channels, (offset + width - 1) // self.channels + 1)
            use = (
                f"channels {first + 1}-{first + width} {arrow} pixels {range_text(pixels)}"
                if width
                else "unused"
            )
            lines.append(f"universe {number}: {use}")
        return lines
