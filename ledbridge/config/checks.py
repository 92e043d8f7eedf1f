"""What can only be seen between the blocks of a config."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ledbridge.config import fits, pins, timetables
from ledbridge.config.blocks import Block, Report
from ledbridge.config.document import Mapping, Unreadable
from ledbridge.config.hyperion import HyperionSettings
from ledbridge.config.model import WebSettings
from ledbridge.config.mqtt import MqttSettings
from ledbridge.config.supplies import SupplySettings
from ledbridge.ground.settings import Claim
from ledbridge.ground.text import quoted, suggestion
from ledbridge.ground.values import range_text
from ledbridge.inputs.base import CanvasSettings
from ledbridge.outputs.base import Chip
from ledbridge.outputs.spi import SpiChip
from ledbridge.pixels.router import Route
from ledbridge.timetable.place import PlaceSettings

# This limit applies three times: to all inputs, to all outputs, and to all routes.
MAX_TOTAL_PIXELS = 4_000_000


class Parts(NamedTuple):
    """The blocks of a config. A name whose block is at fault maps to None, and is not checked."""

    web: Block[WebSettings] | None
    inputs: dict[str, Block[CanvasSettings] | None]
    outputs: dict[str, Block[Chip] | None]
    routes: list[Block[Route]]
    supplies: dict[str, Block[SupplySettings] | None]
    mqtt: Block[MqttSettings] | None
    hyperion: Block[HyperionSettings] | None
    place: Block[PlaceSettings] | None
    state_file: str | None

    def owners(self) -> list[Block[Any]]:
        blocks = self.web, self.mqtt, *self.controlled(), self.hyperion, self.place
        return [each for each in blocks if each]

    def controlled(self) -> list[Block[Any]]:
        return [each for each in (*self.inputs.values(), *self.outputs.values()) if each]

    def joined(self) -> Iterator[tuple[Block[Route], CanvasSettings, Chip]]:
        for block in self.routes:
            source = self.inputs.get(block.settings.input)
            strip = self.outputs.get(block.settings.output)
            if source and strip:
                yield block, source.settings, strip.settings


class Total:
    """The pixels of one section so far. Reading ends at the block that passes the limit."""

    def __init__(self, plural: str) -> None:
        self._plural = plural
        self._pixels = 0

    def add(self, block: Block[Any], pixels: int) -> None:
        self._pixels += pixels
        if self._pixels > MAX_TOTAL_PIXELS:
            raise Unreadable(
                block.keys.line,
                f"the {self._plural} add up to {self._pixels} pixels by {block.subject}; the limit "
                f"is {MAX_TOTAL_PIXELS}, so use fewer or smaller ones",
            )


def check_names(parts: Parts, subject: str, route: Mapping, report: Report) -> None:
    for kind, known in (("input", parts.inputs), ("output", parts.outputs)):
        if isinstance(name := route.get(kind), str) and name not in known:
            report(
                route.lines[kind],
                f"{subject}: there is no {kind} {quoted(name)}; {suggestion(name, known)}",
            )


def check(parts: Parts, report: Report) -> None:
    _check_claims(parts, report)
    _check_supplies(parts, report)
    _check_lights(parts, report)
    _check_instances(parts, report)
    outputs = [each for each in parts.outputs.values() if each]
    if any(each.settings.is_board for each in outputs):
        # The import is late because most configs have no network output.
        from ledbridge.config import loops

        for line, message in loops.faults(
            outputs, [each for each in parts.inputs.values() if each]
        ):
            report(line, message)


def check_route(parts: Parts, block: Block[Route], total: Total, report: Report) -> None:
    route = block.settings
    source = parts.inputs.get(route.input)
    strip = parts.outputs.get(route.output)
    for key, span, owner, size in (
        ("input_pixels", route.input_pixels, source, source.settings.size if source else 0),
        ("output_pixels", route.output_pixels, strip, strip.settings.pixels if strip else 0),
    ):
        if span and owner and span.stop > size:
            report(
                block.line(key),
                f"{block.subject}: {key} {range_text(span)} is out of bounds; {owner.subject} "
                f"has {size} pixels, which count from 0: {range_text(range(size))}",
            )
    if not (source and strip):
        return
    sizes = source.settings.size, strip.settings.pixels
    pixels = max(map(len, route.ranges(*sizes)))
    if misfit := route.misfit(*sizes):
        report(block.line(misfit[0]), f"{block.subject}: {misfit[1]}")
    if route.map and any(fits.map_warnings(route, *sizes)):
        # The ranges say nothing of the size of a map that does not fit them.
        pixels = max(pixels, len(route.map.lights))
    total.add(block, pixels)


def _check_supplies(parts: Parts, report: Report) -> None:
    powered: dict[str, Block[SupplySettings]] = {}
    switched: dict[str, Block[SupplySettings]] = {}
    for block in filter(None, parts.supplies.values()):
        for name in block.settings.outputs:
            if name not in parts.outputs:
                fault = f"there is no output {quoted(name)}; {suggestion(name, parts.outputs)}"
            elif (first := powered.setdefault(name, block)) is not block:
                fault = f"output {quoted(name)} is on {first.subject} too; list it in one of them"
            else:
                continue
            report(block.line("outputs"), f"{block.subject}: {fault}")
        relay = block.settings.relay
        if not relay:
            continue
        first = switched.setdefault(relay.line, block)
        if first is not block:
            text = (
                f"{first.subject} has its relay on {quoted(relay.line)} too; make them one supply"
            )
            report(block.line("relay"), f"{block.subject}: {text}")


def _check_lights(parts: Parts, report: Report) -> None:
    for name, block in parts.inputs.items():
        if block and block.settings.is_light and name in parts.outputs:
            fault = "an output has this name, and is a light itself; give this one another name"
            report(block.keys.line, f"{block.subject}: {fault}")


def _check_instances(parts: Parts, report: Report) -> None:
    if block := parts.hyperion:
        lights = [name for name, each in parts.inputs.items() if not each or each.settings.is_light]
        known = [*parts.outputs, *lights]
        for name in block.settings.instances or ():
            if name not in known:
                fault = f"there is no output or light {quoted(name)}; {suggestion(name, known)}"
                report(block.line("instances"), f"{block.subject}: {fault}")


def _check_claims(parts: Parts, report: Report) -> None:
    taken: list[tuple[Claim, Block[Any]]] = []
    for block in parts.owners():
        for claim in block.settings.claims():
            owner = next((owner for other, owner in taken if claim.overlaps(other)), None)
            if owner:
                if claim.kind == "file":
                    what = quoted(claim.what)
                    own = claim.key
                else:
                    what = f"{claim.kind} {claim.what}"
                    own = f"port with {claim.key}"
                text = f"{owner.subject} uses {what} too; give each its own {own}"
                report(block.line(claim.key), f"{block.subject}: {text}")
                break
            taken.append((claim, block))


def warnings(parts: Parts) -> list[tuple[int, str]]:
    found = [
        (block.line(key), f"{block.subject}: {message}")
        for block in parts.owners()
        for key, message in block.settings.warnings()
    ]
    for kind, named in (("input", parts.inputs), ("output", parts.outputs)):
        routed = {getattr(block.settings, kind) for block in parts.routes}
        for name, idle in named.items():
            if idle and name not in routed:
                found.append(
                    (idle.keys.line, f"{idle.subject} is in no route, so it shows nothing; add one")
                )
    for block, source, chip in parts.joined():
        route = block.settings
        lit = route.output_pixels or range(chip.pixels)
        if source.size == 1 and len(lit) > 1 and not route.stretch:
            message = (
                "its input has one pixel, so it lights one; add stretch: true to fill the range"
            )
            found.append((block.keys.line, f"{block.subject}: {message}"))
        for message in fits.map_warnings(route, source.size, chip.pixels):
            found.append((block.line("map"), f"{block.subject}: {message}"))
        if grid := source.canvas_shape:
            for message in fits.shape_warnings(route, grid, chip.pixels):
                found.append((block.keys.line, f"{block.subject}: {message}"))
    strips = {name: strip for name, strip in parts.outputs.items() if strip}
    for name, first, bus in shared_buses({name: each.settings for name, each in strips.items()}):
        message = (
            f"{strips[name].subject} shares SPI bus {bus} with {strips[first].subject}. Strips "
            "have no chip select, so each gets the other's data too; move one to another bus"
        )
        found.append((strips[name].line("device"), message))
    found.extend(_relay_warnings(parts))
    if parts.place:
        found.extend(timetables.warnings(parts.place.settings, parts.controlled()))
    return found


def _relay_warnings(parts: Parts) -> Iterator[tuple[int, str]]:
    relays = [(each, each.settings.relay) for each in parts.supplies.values() if each]
    if not any(relay for _, relay in relays):
        return
    used = pins.pins_in_use(
        (block.subject, claim.what)
        for block in parts.owners()
        for claim in block.settings.claims()
        if isinstance(claim.what, str)
    )
    for block, relay in relays:
        if relay and (message := pins.relay_warning(relay.line, used)):
            yield block.line("relay"), f"{block.subject}: {message}"


def shared_buses(outputs: dict[str, Chip]) -> Iterator[tuple[str, str, int]]:
    """Each output that is not the first on its SPI bus, with that first output and the bus."""
    firsts: dict[int, str] = {}
    for name, chip in outputs.items():
        bus = chip.bus if isinstance(chip, SpiChip) else None
        if bus is None:
            continue
        first = firsts.setdefault(bus, name)
        if first != name:
            yield name, first, bus
