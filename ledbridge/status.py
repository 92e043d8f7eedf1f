"""The state of the bridge as plain data: the one source of the API, the metrics and MQTT."""

import json
import math
from typing import Any

from ledbridge import __version__
from ledbridge.bridge import Bridge
from ledbridge.controls.looks import colour_fields, look_fields
from ledbridge.controls.model import Changed
from ledbridge.ground.values import range_text
from ledbridge.inputs.base import Input, guarded
from ledbridge.strips.output import Output
from ledbridge.strips.relay import Contact

LIVE_SECONDS = 2.5


def status(bridge: Bridge) -> dict[str, Any]:
    problems = bridge.monitor.problems()
    return {
        "version": __version__,
        "uptime": round(bridge.reactor.seconds() - bridge.monitor.started, 1),
        "healthy": not problems,
        "problems": problems,
        "notices": [
            {"kind": notice.kind, "subject": notice.subject, "text": notice.text}
            for notice in bridge.all_notices()
        ],
        "inputs": {name: input_status(bridge, each) for name, each in bridge.inputs.items()},
        "outputs": {name: output_status(bridge, each) for name, each in bridge.outputs.items()},
        "supplies": {name: _supply_status(bridge, name) for name in bridge.config.supplies},
        "place": _place_status(bridge),
        "mqtt": bridge.services.report("mqtt"),
        "hyperion": bridge.services.report("hyperion"),
    }


def input_status(bridge: Bridge, source: Input[Any]) -> dict[str, Any]:
    now = bridge.reactor.seconds()
    canvas = source.canvas
    age = None if source.last_heard is None else round(now - source.last_heard, 1)
    controls = bridge.controls
    is_light = source.settings.is_light
    if is_light:
        state = "live" if controls.light(source.name).is_on else "silent"
    elif age is not None and age <= LIVE_SECONDS:
        state = "live"
    elif canvas.has_frame:
        # An input that has a frame but has never heard anything needs no sender.
        state = "live" if age is None else "holding"
    else:
        state = "silent"
    return {
        "type": source.settings.type,
        "pixels": canvas.size,
        "state": state,
        "enabled": is_light or controls.input(source.name).enabled,
        "transition": bridge.config.inputs[source.name].usual_transition,
        "when": _when_status(bridge, Changed("input", source.name)),
        "hdr": source.hdr,
        "age": age,
        "packets": source.packets,
        "packets_per_second": round(bridge.monitor.rate(source, "packets"), 1),
        "frames": canvas.frames,
        "fps": round(bridge.monitor.rate(canvas, "frames"), 1),
        "drops": dict(source.drops),
        "sources": guarded(source, _sources, source, now) or [],
        "details": guarded(source, _details, source) or {},
        "outputs": list(controls.outputs_of(source.name)),
        **(_light_status(bridge, source.name) if is_light else {}),
    }


def _sources(source: Input[Any], now: float) -> list[dict[str, Any]]:
    return [
        {
            "name": sender.name,
            "address": sender.address,
            "priority": sender.priority,
            "age": round(now - sender.heard, 1),
        }
        for sender in source.senders()
    ]


def _details(source: Input[Any]) -> dict[str, Any]:
    """Raises if they are not JSON, which would otherwise cost the whole status."""
    if details := dict(source.details()):
        json.dumps(details, allow_nan=False)
    return details


def output_status(bridge: Bridge, output: Output) -> dict[str, Any]:
    chip = output.chip
    strip = output.strip
    healthy = not output.faults()
    return {
        "type": chip.type,
        "device": chip.target,
        "pixels": chip.pixels,
        "order": chip.wire_order,
        "matrix": bool(bridge.pictures_on(output.name)),
        "pacing": chip.pacing,
        "locked": strip.clock.locked and strip.streaming and healthy,
        "healthy": healthy,
        "reachable": output.reachable,
        "target_fps": chip.fps,
        "fps": round(bridge.monitor.rate(output, "frames"), 1),
        "frames": output.frames,
        "late_frames": strip.late_frames,
        "errors": strip.link.errors,
        "milliamps": round(output.milliamps, 1),
        "max_milliamps": chip.max_milliamps,
        "transition": chip.usual_transition,
        "when": _when_status(bridge, Changed("output", output.name)),
        **_light_status(bridge, output.name),
        "test": _test_status(bridge, output.name),
    }


def _place_status(bridge: Bridge) -> dict[str, Any] | None:
    place = bridge.config.place
    if place is None:
        return None
    now = int(bridge.controls.timekeeper.wall_clock())
    return {"zone": str(place.zone), "time": place.local(now).isoformat()}


def _when_status(bridge: Bridge, whose: Changed) -> dict[str, Any] | None:
    standing = bridge.controls.timekeeper.standing(whose)
    place = bridge.config.place
    if standing is None or place is None:
        return None
    has_edge = standing.until < math.inf
    return {
        "on": standing.is_on,
        "by_hand": bridge.controls.is_by_hand(whose),
        "next_edge": place.local(standing.until).isoformat() if has_edge else None,
    }


def _light_status(bridge: Bridge, name: str) -> dict[str, Any]:
    wanted = bridge.controls.light(name)
    setup = bridge.controls.setup_of(name)
    return {
        "colours": setup.colours,
        "brightness": setup.brightness if wanted.brightness is None else wanted.brightness,
        "brightness_overridden": wanted.brightness is not None,
        "on": wanted.is_on,
        "look": look_fields(wanted.look) if wanted.look else None,
        "last_colour": colour_fields(wanted.colour) if wanted.colour else None,
        "timed_look": _timed_look_status(bridge, name),
    }


def _timed_look_status(bridge: Bridge, name: str) -> dict[str, Any] | None:
    timed = bridge.controls.timed_look(name)
    if timed is None:
        return None
    return look_fields(timed.look) | {"seconds_left": _seconds_left(bridge, timed.ends)}


def _test_status(bridge: Bridge, name: str) -> dict[str, Any] | None:
    test = bridge.controls.tests.get(name)
    if test is None:
        return None
    return {
        "pattern": test.settings.pattern,
        "pixels": range_text(test.span),
        "seconds_left": _seconds_left(bridge, test.ends),
    }


def _seconds_left(bridge: Bridge, ends: float) -> float:
    return round(max(ends - bridge.reactor.seconds(), 0), 1)


def _supply_status(bridge: Bridge, name: str) -> dict[str, Any]:
    settings = bridge.config.supplies[name]
    outlet = bridge.outlet
    milliamps = sum(bridge.outputs[each].milliamps for each in settings.outputs)
    milliamps += sum(each.link.milliamps for each in outlet.left_lit_on(name))
    return {
        "outputs": list(settings.outputs),
        "milliamps": round(milliamps, 1),
        "max_milliamps": settings.max_milliamps,
        "factor": round(outlet.factor_of(name), 3),
        "relay": _relay_state(bridge, name) if settings.relay else None,
    }


def _relay_state(bridge: Bridge, supply: str) -> str:
    relay = bridge.outlet.relay_of(supply)
    if relay and relay.problem:
        return "failing"
    return "closed" if relay and relay.contact is not Contact.OPEN else "open"
