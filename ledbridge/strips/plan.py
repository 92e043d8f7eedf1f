"""Plans: all that the renderer is told about a strip. They never change, and are swapped whole."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from ledbridge import _native
from ledbridge.config.supplies import RelaySettings
from ledbridge.outputs import BUILT_IN
from ledbridge.outputs.base import Chip
from ledbridge.pixels.colour import Recipe
from ledbridge.pixels.stack import Stack
from ledbridge.strips.clock import Timing

HUNG_SECONDS = 1.0

_LEVEL = np.dtype(np.uint8)


@dataclass(frozen=True)
class SupplyPlan:
    name: str
    max_milliamps: float = math.inf
    relay: RelaySettings | None = None

    @property
    def line(self) -> tuple[str, bool] | None:
        """What makes its relay the same one as before a reload."""
        return (self.relay.line, self.relay.active_low) if self.relay else None


@dataclass(frozen=True, eq=False)
class Hardware:
    """An output's settings, and what follows from them alone."""

    chip: Chip
    timing: Timing
    shape: tuple[int, int]  # A frame has this many pixels, and this many levels for each.
    places: bytes | None  # These indices put the levels in the order of the wire.
    latch_seconds: float
    patience: float  # A write that takes longer is said to hang.
    writes_whole_frames: bool
    is_plugin: bool

    @classmethod
    def of(cls, chip: Chip) -> "Hardware":
        shortest = 0.0 if chip.virtual else chip.shortest_period()
        places = chip.wire_places()
        return cls(
            chip,
            Timing(chip.fps, shortest, chip.pacing == "immediate", chip.repeat_seconds),
            (chip.pixels, chip.colours),
            None if places is None else places.astype(np.uint32).tobytes(),
            0.0 if chip.virtual else chip.rest_seconds(),
            HUNG_SECONDS + 2 * shortest,
            chip.writes_whole_frames,
            chip.type not in BUILT_IN,
        )

    @property
    def length(self) -> int:
        return math.prod(self.shape)

    def encode(self, levels: bytes) -> bytes:
        """The bytes for the wire. A plugin's encoder may be slow or raise, so its wire runs it."""
        if self.places:
            levels = _native.reorder(levels, self.places)
        if self.is_plugin:
            return levels
        return self.chip.encode(np.ndarray(self.shape, _LEVEL, levels))


@dataclass(frozen=True)
class Plan:
    name: str
    hardware: Hardware
    stack: Stack
    recipe: Recipe
    supply: SupplyPlan | None
    releases: bool  # This is true if its board is let go while nothing drives it.
    milliamps_per_step: float = field(init=False)  # This is the recipe's, at hand for each frame.

    def __post_init__(self) -> None:
        object.__setattr__(self, "milliamps_per_step", self.recipe.milliamps_per_step)

    @property
    def identity(self) -> Hashable:
        """A key that is equal for all plans of one strip. A virtual strip has only its name."""
        chip = self.hardware.chip
        return self.name if chip.virtual else chip.place()

    @classmethod
    def of(
        cls, name: str, hardware: Hardware, stack: Stack, supply: SupplyPlan | None = None
    ) -> "Plan":
        chip = hardware.chip
        recipe = Recipe(
            chip,
            chip.pixels,
            chip.colours,
            chip.bits,
            chip.white_from_rgb,
            hardware.timing.real_fps,
            supply is not None and supply.max_milliamps < math.inf,
        )
        return cls(name, hardware, stack, recipe, supply, chip.releases)
