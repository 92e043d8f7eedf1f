"""Controls are kept by name, and follow an output or an input whose name changes.

Each has a place, which says what it is under any name: an output's device, and an input's type and
the pixels that it is routed to.
"""

import os
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from ledbridge.config.model import Config
from ledbridge.outputs.base import Chip

Kept = TypeVar("Kept")


class Places(NamedTuple):
    """The place of each name."""

    outputs: Mapping[str, str]
    inputs: Mapping[str, str]

    @classmethod
    def of(cls, config: Config) -> "Places":
        outputs = {name: _place_of(chip) for name, chip in config.outputs.items()}
        reached = defaultdict(list)
        for route in config.routes:
            first = route.output_pixels.start if route.output_pixels else 0
            reached[route.input].append(f"{outputs[route.output]} from {first}")
        inputs = {
            name: f"{settings.type} to {', '.join(sorted(reached[name]))}"
            for name, settings in config.inputs.items()
        }
        return cls(outputs, inputs)


def _place_of(chip: Chip) -> str:
    """A device counts as it is written, since a link may lead to another number after a reboot."""
    if chip.virtual:
        return f"virtual {chip.type} {chip.pixels}"
    place = _text(chip.place())
    return place.replace(os.path.realpath(chip.device), chip.device) if chip.device else place


def _text(place: object) -> str:
    return " ".join(map(_text, place)) if isinstance(place, tuple) else str(place)


def old_names(
    before: Mapping[str, str], after: Mapping[str, str], may_swap: bool
) -> dict[str, str]:
    """The old name of each that has been renamed. A place that several share tells nothing.

    A name that is still there keeps its controls, unless it `may_swap` and has taken another's.
    """
    left = defaultdict(list)
    taken = defaultdict(list)
    for name, place in before.items():
        if name not in after or (may_swap and after[name] != place):
            left[place].append(name)
    for name, place in after.items():
        if name not in before or (may_swap and before[name] != place):
            taken[place].append(name)
    found = {
        names[0]: left[place][0]
        for place, names in taken.items()
        if len(names) == len(left[place]) == 1
    }
    while stays := [new for new, old in found.items() if old in after and old not in found]:
        for new in stays:
            del found[new]
    return found


def moved(kept: Mapping[str, Kept], renamed: Mapping[str, str]) -> dict[str, Kept]:
    """What is kept by name, under the new names."""
    touched = {*renamed, *renamed.values()}
    others = {name: each for name, each in kept.items() if name not in touched}
    return others | {new: kept[old] for new, old in renamed.items() if old in kept}
