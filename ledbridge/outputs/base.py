"""What every type of output is: its settings, a pure encoder, and a way to open its device."""

import enum
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Annotated, Any, ClassVar, Final, Literal, Protocol, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator

from ledbridge.ground.controlled import Controlled
from ledbridge.ground.errors import SettingError
from ledbridge.ground.explain import inner
from ledbridge.ground.json_schema import schema_of
from ledbridge.ground.settings import Claim, Settings
from ledbridge.ground.values import (
    FilePath,
    Fps,
    Parsed,
    PixelCount,
    PixelRange,
    range_text,
)
from ledbridge.pixels.canvas import Pixels
from ledbridge.pixels.colour import ColourSettings
from ledbridge.pixels.white import White

VIRTUAL = "virtual"


class Device(Protocol):
    """Both methods run on a thread of the device's own, and may block or raise."""

    def write(self, frame: bytes, /) -> None: ...
    def close(self) -> None: ...


class Outcome(enum.Enum):
    """What became of a frame."""

    WRITTEN = enum.auto()
    SKIPPED = enum.auto()  # None of it left, so the strip shows what it did before.
    UNSURE = enum.auto()  # It may have reached the strip, in whole or in part.
    UNHEARD = enum.auto()  # It may have arrived, but no other has since the device was opened.


# Python 3.11 is slow to find a member in its enum, so those of every turn have names of their own.
WRITTEN: Final = Outcome.WRITTEN


class FarDevice(ABC):
    """A device that runs by itself: it may be switched off, or go back to its own effects."""

    @property
    @abstractmethod
    def trouble(self) -> str | None:
        """Why frames do not arrive, with the fix. That is no fault of the bridge."""

    @abstractmethod
    def send(self, frame: bytes) -> Outcome: ...

    @abstractmethod
    def close(self) -> None: ...

    def let_go(self, black: bytes) -> Outcome:
        """Leave it dark, as nothing more will come for now."""
        return self.send(black)

    def probe(self) -> Outcome:
        """Bring `trouble` up to date with nothing sent. WRITTEN says that a frame could be."""
        return Outcome.SKIPPED if self.trouble else Outcome.WRITTEN


class VirtualDevice:
    def write(self, frame: bytes, /) -> None:
        """There is no wire: the page and the demo read the pixels from the output."""

    def close(self) -> None:
        pass


class Section(Settings):
    pixels: PixelRange
    order: str = Field(description="The order of the colours on this part of the wire")


def _sections(value: object) -> tuple[Section, ...]:
    if not isinstance(value, list | tuple) or not all(isinstance(each, dict) for each in value):
        raise ValueError("must be a list, such as [{pixels: 60-119, order: rgb}]")
    return tuple(inner(Section, each, f", entry {n}") for n, each in enumerate(value, 1))


def _sections_schema() -> dict[str, Any]:
    return {"type": "array", "items": schema_of(Section, {})}


class Chip(ColourSettings, Controlled):
    """A type of output. Its fields are its keys in the config."""

    default_order: ClassVar[str] = "rgb"
    bits: ClassVar[int] = 8  # The chip shows only this many top bits of each level.
    latch_seconds: ClassVar[float] = 0.0  # The chip needs this much silence after a frame.
    repeat_seconds: ClassVar[float | None] = None  # The device needs a frame at least this often.
    is_board: ClassVar[bool] = False  # A board has a look of its own, for when it gets no frames.
    way_to_go_faster: ClassVar[str] = "spread the pixels over more buses"
    # Each set of colours that it lacks may name a like type of chip that has them.
    relatives: ClassVar[dict[str, str]] = {}

    type: str
    device: FilePath = Field(description="A path, or virtual")
    pixels: PixelCount = Field(description="The length of the strip")
    order: str | None = Field(None, description="The order of the colours on the wire")
    sections: Annotated[tuple[Section, ...], Parsed(_sections, _sections_schema)] = Field(
        default_factory=tuple, description="Ranges of the strip with another order"
    )
    fps: Fps = Field(60.0, description="Frames a second; the top-level fps")
    pacing: Literal["fixed", "immediate"] = Field(
        "fixed", description="Write on a steady clock, or as soon as a frame is complete"
    )
    on_exit: Literal["black", "hold"] = Field("black", description="What a stopped bridge leaves")

    @field_validator("device")
    @classmethod
    def _virtual_or_a_path(cls, device: str) -> str:
        if device.lower() == VIRTUAL:
            return VIRTUAL
        if "/" not in device:
            raise ValueError('must be a path such as /dev/spidev0.0, or "virtual"')
        return device

    @field_validator("order")
    @classmethod
    def _each_colour_once(cls, order: str) -> str:
        order = order.strip().lower()
        choices = cls.colour_sets()
        if sorted(order) not in map(sorted, choices):
            letters = " or ".join(choices)
            raise ValueError(f"must be the letters {letters}, in any order{cls._relative(order)}")
        return order

    @classmethod
    def _relative(cls, order: str) -> str:
        """The end of a message about an order, if another type of chip has its colours."""
        for colours, kind in cls.relatives.items():
            if sorted(colours) == sorted(order.strip().lower()):
                return f"; for an {colours.upper()} strip, set type: {kind}"
        return ""

    @model_validator(mode="after")
    def _sections_fit(self) -> Self:
        end = 0
        for section in sorted(self.sections, key=lambda each: each.pixels.start):
            what = f"section {range_text(section.pixels)}"
            if section.pixels.stop > self.pixels:
                fault = f"is out of bounds; the strip has {range_text(range(self.pixels))}"
            elif section.pixels.start < end:
                fault = "overlaps another; give each pixel one order"
            elif sorted(section.order.strip().lower()) != sorted(self.wire_order):
                fault = f"needs an order with the letters {self.wire_order}, as the strip has"
                fault += self._relative(section.order)
            else:
                end = section.pixels.stop
                continue
            raise SettingError("sections", f"{what} {fault}")
        return self

    @model_validator(mode="after")
    def _plugin_is_sound(self) -> Self:
        """These are checked on each output, as a plugin may work them out from its keys."""
        bits = self.bits
        latch = self.latch_seconds
        if not (isinstance(bits, int) and 4 <= bits <= 8):
            fault = f"bits is {bits!r}, and must be a whole number from 4 to 8"
        elif not (isinstance(latch, int | float) and 0 <= latch < math.inf):
            fault = f"latch_seconds is {latch!r}, and must be 0 or more"
        else:
            return self
        raise SettingError("type", f'the plugin "{self.type}" needs repair: its {fault}')

    def wire_places(self) -> NDArray[np.intp] | None:
        """For each level on the wire, its place in the RGB(W) pixels; None if that is the same."""
        colours = "rgbw" if self.colours > 1 else "w"
        places = np.empty((self.pixels, self.colours), np.intp)
        parts = [
            (range(self.pixels), self.wire_order),
            *((s.pixels, s.order) for s in self.sections),
        ]
        for span, order in parts:
            places[span.start : span.stop] = [colours.index(each) for each in order.strip().lower()]
        places += np.arange(self.pixels)[:, None] * self.colours
        return None if np.array_equal(places.ravel(), np.arange(places.size)) else places

    @classmethod
    def colour_sets(cls) -> list[str]:
        return [cls.default_order]

    @abstractmethod
    def encode(self, pixels: Pixels) -> bytes:
        """One frame for the device. The columns of `pixels` are in wire order."""

    @abstractmethod
    def open(self) -> Device | FarDevice:
        """Open the device. After any exception it is tried again."""

    def check_host(self) -> None:
        """Raise HostError if this machine can never drive the output, before anything starts."""

    def wire_seconds(self) -> float:
        """How long one frame takes to send."""
        return 0.0

    @property
    def virtual(self) -> bool:
        return self.device == VIRTUAL

    @property
    def target(self) -> str:
        """Where its frames go, for people."""
        return self.device

    @property
    def releases(self) -> bool:
        """Whether it falls silent while no route drives it."""
        return False

    @property
    def may_block(self) -> bool:
        """Whether its device needs a thread of its own."""
        return True

    @property
    def writes_whole_frames(self) -> bool:
        """Whether a write that fails has left the strip as it was."""
        return False

    @property
    def times_out(self) -> bool:
        """Whether a board leaves the stream by itself, if it has missed the last black."""
        return False

    def place(self) -> Hashable:
        """Where its strip is, whatever its length or its chip."""
        return os.path.realpath(self.device)

    def overlaps(self, other: "Chip") -> bool:
        """Whether the two cannot be driven at once."""
        return self.clashes_with(other)

    def pixels_kept_of(self, before: "Chip") -> int:
        """How many of the pixels that another output drove in this place it goes on driving."""
        same_chip = (self.type, self.colours) == (before.type, before.colours)
        return self.pixels if same_chip else 0

    def same_device(self, other: "Chip") -> bool:
        """Whether a device that was opened for the other serves this one too."""
        return self.runs_like(other)

    @property
    def wire_order(self) -> str:
        return self.order or self.default_order

    @property
    def colours(self) -> int:
        return len(self.wire_order)

    @property
    def white_from_rgb(self) -> White:
        return "subtract"

    def black(self) -> Pixels:
        return np.zeros((self.pixels, self.colours), np.uint8)

    def frame_bytes(self) -> int:
        return len(self.encode(self.black()))

    def rest_seconds(self) -> float:
        """The silence after each frame."""
        return self.latch_seconds

    def shortest_period(self) -> float:
        return self.wire_seconds() + self.rest_seconds()

    def claims(self) -> list[Claim]:
        return [] if self.virtual else [Claim("device", "file", self.device)]

    def describe(self) -> list[str]:
        period = self.shortest_period()
        frame = f"a frame is {self.frame_bytes()} bytes"
        if period:
            frame += f"; the wire carries at most {1 / period:.1f} fps"
        return [
            f"{self.target}, order {self.wire_order}, {self.fps:g} fps, {self.pacing} pacing",
            frame,
        ]

    def warnings(self) -> list[tuple[str, str]]:
        if self.virtual:
            return []
        period = self.shortest_period()
        if period * self.fps <= 1:
            return []
        message = (
            f"the wire carries at most {1 / period:.1f} fps, not {self.fps:g}, and will run as "
            f"fast as it can; lower fps, or {self.way_to_go_faster}"
        )
        return [("fps", message)]


class WhiteChip(Chip):
    """A chip that has, or may have, a white channel."""

    white: White = Field("subtract", description="How an RGB input lights the white channel")

    @property
    def white_from_rgb(self) -> White:
        return self.white


class Board(WhiteChip):
    """A controller with a strip of its own. An `order` with a w says that the strip is RGBW."""

    is_board = True
    repeat_seconds = 0.4  # Some boards go back to their own effects after a second with no frame.

    @classmethod
    def colour_sets(cls) -> list[str]:
        return ["rgb", "rgbw"]


def vet_chip(candidate: Any) -> None:
    if not (isinstance(candidate, type) and issubclass(candidate, Chip)):
        raise TypeError("it is not a subclass of ledbridge.plugin.Chip")
    if missing := sorted(candidate.__abstractmethods__):
        raise TypeError(f"it does not define {' and '.join(missing)}")
    candidate.model_rebuild()
