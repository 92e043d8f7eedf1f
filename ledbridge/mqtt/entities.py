"""The bridge as one device of Home Assistant: its entities, and the text of each state topic."""

import json
from typing import Any, get_args

import numpy as np

from ledbridge import __version__
from ledbridge.bridge import Bridge
from ledbridge.config.mqtt import MqttSettings, slug
from ledbridge.controls.overlays import LOOK_PRIORITY
from ledbridge.ground.text import printable
from ledbridge.outputs.writer import Output
from ledbridge.pixels.patterns import Pattern
from ledbridge.status import output_status

LIVE = "live"
EFFECTS = [LIVE, *get_args(Pattern)]

_LONGEST_STATE = 255  # that Home Assistant takes


def output_topic(settings: MqttSettings, name: str) -> str:
    return f"{settings.prefix}/output/{slug(name)}"


def switch_topics(settings: MqttSettings, bridge: Bridge) -> dict[str, tuple[str, str]]:
    """The input and the control behind each."""
    topics = {}
    for name, source in bridge.inputs.items():
        topics[topic := f"{settings.prefix}/input/{slug(name)}"] = name, "enabled"
        if source.hdr is not None:
            topics[f"{topic}/hdr"] = name, "hdr"
    return topics


def _controlled(platform: str, name: str, topic: str) -> dict[str, Any]:
    return {
        "platform": platform,
        "name": name,
        "command_topic": f"{topic}/set",
        "state_topic": f"{topic}/state",
    }


def _sensor(name: str, topic: str, field: str) -> dict[str, Any]:
    return {
        "platform": "sensor",
        "name": name,
        "state_topic": f"{topic}/sensors",
        "value_template": f"{{{{ value_json.{field} }}}}",
        "entity_category": "diagnostic",
    }


def discovery(settings: MqttSettings, bridge: Bridge) -> dict[str, Any]:
    parts = {}
    for name in bridge.outputs:
        topic, key = output_topic(settings, name), slug(name)
        parts[f"light_{key}"] = _controlled("light", name, topic) | {
            "schema": "json",
            "supported_color_modes": ["rgb"],
            "brightness": True,  # or it is multiplied into the colour
            "effect": True,
            "effect_list": EFFECTS,
            "flash": False,
            "transition": False,
        }
        parts[f"showing_{key}"] = _sensor(f"{name} showing", topic, "showing")
        parts[f"fault_{key}"] = _sensor(f"{name} fault", topic, "fault")
        parts[f"current_{key}"] = _sensor(f"{name} current", topic, "milliamps") | {
            "device_class": "current",
            "unit_of_measurement": "mA",
            "state_class": "measurement",
        }
    for topic, (name, control) in switch_topics(settings, bridge).items():
        label = f"{name} HDR" if control == "hdr" else f"{name} input"
        parts[f"{control}_{slug(name)}"] = _controlled("switch", label, topic)
    parts["faults"] = _sensor("Faults", settings.prefix, "faults")
    device = settings.device_id
    return {
        "device": {
            "identifiers": [device],
            "name": settings.name,
            "model": "ledbridge",
            "sw_version": __version__,
        },
        "origin": {"name": "ledbridge", "sw_version": __version__},
        "availability_topic": f"{settings.prefix}/availability",
        "components": {key: part | {"unique_id": f"{device}_{key}"} for key, part in parts.items()},
    }


def states(settings: MqttSettings, bridge: Bridge) -> dict[str, str]:
    found = {}
    for name, output in bridge.outputs.items():
        wanted = bridge.controls.output(name)
        look = wanted.look
        found[f"{output_topic(settings, name)}/state"] = json.dumps(
            {
                "state": "ON" if wanted.on else "OFF",
                "brightness": max(round(255 * output.colour.brightness), 1),  # 0 would be ignored
                "color_mode": "rgb",
                "color": dict(zip("rgb", look.rgb if look else (255, 255, 255), strict=True)),
                "effect": look.pattern if look else LIVE,
            }
        )
    for topic, (name, control) in switch_topics(settings, bridge).items():
        on = bridge.inputs[name].hdr if control == "hdr" else bridge.controls.input(name).enabled
        found[f"{topic}/state"] = "ON" if on else "OFF"
    return found


def sensors(settings: MqttSettings, bridge: Bridge) -> dict[str, str]:
    found = {}
    for name, output in bridge.outputs.items():
        # A board that is away is only a hint, but its light is dark.
        notices = output.faults() if output.reachable else output.notices.current()
        faults = " ".join(notice.text for notice in notices)
        found[f"{output_topic(settings, name)}/sensors"] = json.dumps(
            {
                "showing": _showing(bridge, output)[:_LONGEST_STATE],
                "milliamps": round(output_status(bridge, output)["milliamps"]),
                "fault": printable(faults)[:_LONGEST_STATE] or "none",
            }
        )
    count = sum(notice.kind == "fault" for notice in bridge.all_notices())
    return found | {f"{settings.prefix}/sensors": json.dumps({"faults": count})}


def _showing(bridge: Bridge, output: Output) -> str:
    composer = output.composer
    routes = [
        composer.layers[each].route for each in np.unique(composer.owners())[::-1] if each >= 0
    ]
    names = (
        each.input or ("look" if each.priority == LOOK_PRIORITY else "test") for each in routes
    )
    return ", ".join(dict.fromkeys(names)) or (
        "nothing" if bridge.controls.output(output.name).on else "off"
    )
