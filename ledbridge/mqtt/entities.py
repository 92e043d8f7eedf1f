"""The bridge as one device of Home Assistant: its entities, and the text of each state topic."""

import json
from typing import Any, get_args

import numpy as np

from ledbridge import __version__
from ledbridge.bridge import Bridge
from ledbridge.config.mqtt import MqttSettings, slug
from ledbridge.controls.light import Setup
from ledbridge.controls.looks import patterns_for
from ledbridge.ground.text import printable
from ledbridge.pixels.patterns import Look, Pattern
from ledbridge.pixels.stack import Role
from ledbridge.strips.output import Output

LIVE = "live"
EFFECTS = LIVE, *get_args(Pattern)
KELVIN = 2000, 6500

_LONGEST_STATE = 255  # Home Assistant takes no longer state than this.


def output_topic(settings: MqttSettings, name: str) -> str:
    return f"{settings.prefix}/output/{slug(name)}"


def _input_topic(settings: MqttSettings, name: str) -> str:
    return f"{settings.prefix}/input/{slug(name)}"


def light_topics(settings: MqttSettings, bridge: Bridge) -> dict[str, str]:
    """The topic of each light, with the output or the input that it stands for."""
    return {output_topic(settings, name): name for name in bridge.outputs} | {
        _input_topic(settings, name): name
        for name, source in bridge.inputs.items()
        if source.settings.is_light
    }


def switch_topics(settings: MqttSettings, bridge: Bridge) -> dict[str, tuple[str, str]]:
    """The topic of each switch, with the input and the control that it stands for."""
    topics = {}
    for name, source in bridge.inputs.items():
        topic = _input_topic(settings, name)
        if not source.settings.is_light:
            topics[topic] = name, "enabled"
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


def effects_of(setup: Setup) -> list[str]:
    return [*([LIVE] if setup.is_output else []), *patterns_for(setup.colours)]


def _abilities(setup: Setup) -> dict[str, Any]:
    """The discovery keys of a light, whose strips have one, three or four colours."""
    colours = setup.colours
    keys = {
        "schema": "json",
        "brightness": True,  # Without this, it is multiplied into the colour.
        "effect": True,
        "effect_list": effects_of(setup),
        "flash": True,
        "transition": True,
    }
    if colours == 1:
        return keys | {"supported_color_modes": ["brightness"]}
    return keys | {
        "supported_color_modes": ["rgb", "color_temp"] + (["rgbw"] if colours == 4 else []),
        "color_temp_kelvin": True,
        "min_kelvin": KELVIN[0],
        "max_kelvin": KELVIN[1],
    }


def discovery(settings: MqttSettings, bridge: Bridge) -> dict[str, Any]:
    parts = {}
    for topic, name in light_topics(settings, bridge).items():
        abilities = _abilities(bridge.controls.setup_of(name))
        parts[f"light_{slug(name)}"] = _controlled("light", name, topic) | abilities
    for name in bridge.outputs:
        topic = output_topic(settings, name)
        key = slug(name)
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
        "availability_topic": settings.availability_topic,
        "components": {key: part | {"unique_id": f"{device}_{key}"} for key, part in parts.items()},
    }


def states(settings: MqttSettings, bridge: Bridge) -> dict[str, str]:
    found: dict[str, str] = {}
    for name in bridge.outputs:
        found |= output_states(settings, bridge, name)
    for name in bridge.inputs:
        found |= input_states(settings, bridge, name)
    return found


def output_states(settings: MqttSettings, bridge: Bridge, name: str) -> dict[str, str]:
    return {f"{output_topic(settings, name)}/state": _light_state(bridge, name)}


def _light_state(bridge: Bridge, name: str) -> str:
    controls = bridge.controls
    wanted = controls.light(name)
    setup = controls.setup_of(name)
    look = controls.look_of(name)
    level = setup.brightness if wanted.level is None else wanted.level
    state = {
        "state": "ON" if wanted.is_on else "OFF",
        "brightness": max(round(255 * level), 1),  # Home Assistant ignores a 0.
        **_colour_state(look or wanted.colour or Look.model_validate({}), setup.colours),
        "effect": look.pattern if look else LIVE,
    }
    return json.dumps(state)


def _colour_state(look: Look, colours: int) -> dict[str, Any]:
    colour = dict(zip("rgb", look.rgb, strict=True))
    if look.white is not None and colours == 4:
        return {"color_mode": "rgbw", "color": colour | {"w": look.white}}
    colour = {key: min(level + (look.white or 0), 255) for key, level in colour.items()}
    if colours == 1:
        return {"color_mode": "brightness", "color": colour}
    if look.kelvin is not None and not look.white:
        return {"color_mode": "color_temp", "color_temp": round(look.kelvin), "color": colour}
    return {"color_mode": "rgb", "color": colour}


def input_states(settings: MqttSettings, bridge: Bridge, name: str) -> dict[str, str]:
    topic = _input_topic(settings, name)
    hdr = bridge.inputs[name].hdr
    if bridge.controls.is_input_light(name):
        return {f"{topic}/state": _light_state(bridge, name)}
    switches = {topic: bridge.controls.input(name).enabled}
    if hdr is not None:
        switches[f"{topic}/hdr"] = hdr
    return {f"{each}/state": "ON" if on else "OFF" for each, on in switches.items()}


def sensors(settings: MqttSettings, bridge: Bridge) -> dict[str, str]:
    found = {}
    for name, output in bridge.outputs.items():
        # A board that is away is only a hint, but its light is dark.
        texts = [notice.text for notice in output.faults()]
        if trouble := output.strip.link.trouble:
            texts.append(f"{trouble} Retrying.")
        faults = " ".join(texts)
        found[f"{output_topic(settings, name)}/sensors"] = json.dumps(
            {
                "showing": _showing(bridge, output)[:_LONGEST_STATE],
                "milliamps": round(output.milliamps),
                "fault": printable(faults)[:_LONGEST_STATE] or "none",
            }
        )
    count = sum(notice.kind == "fault" for notice in bridge.all_notices())
    return found | {f"{settings.prefix}/sensors": json.dumps({"faults": count})}


def _showing(bridge: Bridge, output: Output) -> str:
    stack = output.plan.stack
    sheets = [stack.sheets[each] for each in np.unique(stack.owners())[::-1] if each >= 0]
    names = (
        each.layer.route.input or ("test" if each.role is Role.TEST else "look") for each in sheets
    )
    if sheets:
        return ", ".join(dict.fromkeys(names))
    return "nothing" if bridge.controls.light(output.name).is_on else "off"
