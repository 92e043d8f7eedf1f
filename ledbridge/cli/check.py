"""`ledbridge check`: what a config would do, without opening anything."""

import argparse
import math
import time
from collections.abc import Iterator

from ledbridge.cli import add_config, config_path
from ledbridge.config.loader import load
from ledbridge.config.model import Config
from ledbridge.ground.controlled import Controlled
from ledbridge.ground.text import printable
from ledbridge.ground.values import range_text
from ledbridge.pixels.router import Route
from ledbridge.pixels.wiring import Panel
from ledbridge.timetable import words

_SHORTEST_REMOTE_TOKEN = 36


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)


def main(options: argparse.Namespace) -> int:
    path = config_path(options.config)
    for line in (*_report(load(path)), f"{path} is valid"):
        print(printable(line))
    return 0


def _report(config: Config) -> Iterator[str]:
    if place := config.place:
        yield f"place: it is {words.present_time(place, time.time())}"
        if place.latitude is not None:
            yield f"  {words.sun_today(place, time.time())}"
    for name, settings in config.inputs.items():
        if not settings.timeout:
            timeout = "as the sender says"
        elif settings.timeout == math.inf:
            timeout = "never"
        else:
            timeout = f"{settings.timeout:g} s"
        lasting = "" if settings.is_light else f", timeout {timeout}"
        fading = _fading(settings.usual_transition)
        yield f"input {name}: {settings.type}, {settings.size} pixels{lasting}{fading}"
        yield from (f"  {line}" for line in settings.describe())
        yield from _timetable(config, settings)
    for name, chip in config.outputs.items():
        yield f"output {name}: {chip.type}, {chip.pixels} pixels{_fading(chip.usual_transition)}"
        yield from (f"  {line}" for line in chip.describe())
        yield from _timetable(config, chip)
        yield from (
            f"  pixels {range_text(each.pixels)}: order {each.order}" for each in chip.sections
        )
        routes = sorted((r for r in config.routes if r.output == name), key=lambda r: r.priority)
        for route in reversed(routes):
            taken, lit = route.ranges(config.inputs[route.input].size, chip.pixels)
            source = f"{route.input} {range_text(taken)}"
            yield f"  pixels {range_text(lit)} <- {source}, {_options(route)}"
    for name, supply in config.supplies.items():
        yield f"supply {name}: {', '.join(supply.outputs)}"
        yield from (f"  {line}" for line in supply.describe())
    yield f"web: http://{config.web.listen}/" if config.web else "web: off"
    if config.mqtt:
        yield from (f"mqtt: {line}" for line in config.mqtt.describe())
    if config.hyperion:
        yield from (f"hyperion: {line}" for line in config.hyperion.describe())
        for number, name in enumerate(config.hyperion_instances()):
            yield f"  instance {number}: {name}"
    if config.state_file:
        yield f"state_file: {config.state_file}"
    yield from (f"warning: {warning}" for warning in config.warnings)
    if config.hyperion and config.token and len(config.token) < _SHORTEST_REMOTE_TOKEN:
        yield (
            "hint: hyperion-remote and Kodi refuse a web.token this short; give it "
            f"{_SHORTEST_REMOTE_TOKEN} characters, as uuidgen does"
        )
    if names := _lights_with_no_gamma(config):
        yield (
            f"hint: {', '.join(names)}: with no gamma, a light's warm whites look cold and its "
            "fades uneven; add gamma: 2.2 to the output, or gamma: 1 to keep it as it is"
        )


def _timetable(config: Config, settings: Controlled) -> Iterator[str]:
    if config.place and (spans := settings.timetable_spans):
        yield from (f"  {line}" for line in words.spans_today(spans, config.place, time.time()))


def _fading(seconds: float) -> str:
    return f", transition {seconds:g} s" if seconds else ""


def _lights_with_no_gamma(config: Config) -> list[str]:
    """Those outputs that are lights in Home Assistant, or that a light is routed to."""
    lit = {route.output for route in config.routes if config.inputs[route.input].is_light}
    return [
        name
        for name, chip in config.outputs.items()
        if (config.mqtt or name in lit) and "gamma" not in chip.model_fields_set
    ]


def _options(route: Route) -> str:
    words = [f"priority {route.priority}"]
    for key in ("stretch", "reverse", "rotate", "serpentine", "transparent_black"):
        if value := getattr(route, key):
            words.append(key if value is True else f"{key} {value}")
    if matrix := route.matrix:
        words.append(f"a matrix of {_wiring(matrix)}")
        if matrix.panel:
            words.append(f"in panels of {_wiring(matrix.panel)}")
    if route.map:
        words.append(f"a map of {len(route.map.lights)} entries")
    return ", ".join(words)


def _wiring(panel: Panel) -> str:
    snaking = "snaking " if panel.serpentine else ""
    return f"{panel.width} by {panel.height} in {snaking}{panel.runs} from the {panel.start}"
