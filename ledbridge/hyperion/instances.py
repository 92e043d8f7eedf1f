"""The outputs and lights as Hyperion's instances: their numbers, their state, and its updates."""

from typing import Any

from ledbridge.bridge import Bridge
from ledbridge.controls.looks import patterns_for
from ledbridge.ground.text import printable
from ledbridge.hyperion.captures import LISTED, Capture
from ledbridge.hyperion.messages import Message, RemoteRefusal, RemoteSession
from ledbridge.hyperion.owners import Owned, Owners
from ledbridge.inputs.base import Input

POWER = "ALL", "LEDDEVICE"  # One of Homebridge's plugins takes the first component to be ALL.
HDR = "HDR"
UPDATES = "instance-update", "components-update", "adjustment-update", "priorities-update"

_FIRST_INPUT_PRIORITY = 240
LAST_PRIORITY = 253
_MOST_NAMED = 16


class Instances:
    def __init__(self, bridge: Bridge, owners: Owners) -> None:
        self._bridge = bridge
        self._owners = owners
        self.names: list[str] = []
        self._inputs: dict[str, list[Input[Any]]] = {}
        self.captures: dict[str, Capture] = {}  # Each picture input has one.
        self.renumber()

    def renumber(self) -> None:
        """Call this after each reload."""
        config = self._bridge.config
        self.names = config.hyperion_instances()
        routed: dict[str, dict[str, None]] = {name: {} for name in self.names}
        lowest_first = sorted(config.routes, key=lambda route: route.priority)
        for route in reversed(lowest_first):
            routed[route.output].setdefault(route.input)
        self._inputs = {
            output: [self._bridge.inputs[name] for name in names]
            for output, names in routed.items()
        }
        self.captures = {
            name: self.captures.get(name) or Capture()
            for name, source in self._bridge.inputs.items()
            if source.hdr is not None
        }

    def output(self, number: object) -> str:
        if type(number) is int and 0 <= number < len(self.names):
            return self.names[number]
        known = [f"{each} is {name}" for each, name in enumerate(self.names[:_MOST_NAMED])]
        raise RemoteRefusal(
            "bad_value", printable(f"There is no such instance; {', '.join(known)}")
        )

    def pictures(self, output: str) -> list[Input[Any]]:
        return [source for source in self._inputs[output] if source.hdr is not None]

    def effects(self, output: str) -> list[str]:
        patterns = patterns_for(self._bridge.controls.setup_of(output).colours)
        return [pattern for pattern in patterns if pattern != "solid"]

    def listing(self) -> list[Message]:
        return [
            {"instance": number, "running": True, "friendly_name": name}
            for number, name in enumerate(self.names)
        ]

    def state(self, output: str) -> Message:
        """The parts of `serverinfo` that the controls and the senders change."""
        return {
            "components": self._components(output),
            "adjustment": [{"id": "default", "brightness": self._percent(output)}],
            "priorities": self._priorities(output),
        }

    def serverinfo(self, output: str) -> Message:
        state = self.state(output)
        colours = [each["value"]["RGB"] for each in state["priorities"][:1] if "value" in each]
        return {
            "instance": self.listing(),
            **state,
            "effects": [{"name": name} for name in self.effects(output)],
            "activeLedColor": [{"RGB Value": colour} for colour in colours],
        }

    def _components(self, output: str) -> list[Message]:
        controls = self._bridge.controls
        pictures = self.pictures(output)
        enabled = dict.fromkeys(POWER, controls.light(output).is_on)
        unmuted = [each.name for each in pictures if controls.input(each.name).enabled]
        for kind in LISTED:
            enabled[kind] = any(kind not in self.captures[name].switched_off for name in unmuted)
        enabled[HDR] = any(each.hdr for each in pictures)
        return [{"name": name, "enabled": state} for name, state in enabled.items()]

    def _percent(self, output: str) -> int:
        brightness = self._bridge.controls.light(output).brightness
        if brightness is None:
            brightness = self._bridge.controls.setup_of(output).brightness
        return max(round(100 * brightness), 1) if brightness else 0

    def _priorities(self, output: str) -> list[Message]:
        """The looks, and then the inputs that drive the output, whose numbers are made up."""
        entries: dict[int, Message] = {}
        for owned in self._owners.looks_of(output):
            entries.setdefault(owned.priority, _look_entry(owned))
        numbers = range(_FIRST_INPUT_PRIORITY, LAST_PRIORITY + 1)
        free = [number for number in numbers if number not in entries]
        driving = [source.name for source in self._inputs[output] if self._drives(source)]
        for number, name in zip(free, driving, strict=False):
            entries[number] = {"componentId": "FLATBUFSERVER", "origin": name, "owner": name}
        return [
            {"priority": priority, **entry, "active": True, "visible": place == 0}
            for place, (priority, entry) in enumerate(entries.items())
        ]

    def _drives(self, source: Input[Any]) -> bool:
        has_frame = source.settings.is_light or source.canvas.frame is not None
        return has_frame and self._bridge.controls.opacity_of(source.name).target > 0


def _look_entry(owned: Owned) -> Message:
    look = owned.look
    if look.pattern != "solid":
        return {"componentId": "EFFECT", "origin": owned.origin, "owner": look.pattern}
    # Hyperion has no white channel, so a white is folded into the colour.
    colour = [min(level + (look.white or 0), 255) for level in look.rgb]
    return {"componentId": "COLOR", "origin": owned.origin, "value": {"RGB": colour}}


def updates(session: RemoteSession, now: Message) -> list[Message]:
    """What a subscriber has to be told. `now` has only `instance` if its own has gone."""
    told = session.told
    session.told = session.told | now
    found: list[tuple[str, Any]] = []
    for key, value in now.items():
        if value == told.get(key):
            continue
        if key == "components":
            found += [(key, each) for each in value if each not in told.get(key, ())]
        else:
            found.append((key, {key: value} if key == "priorities" else value))
    messages = [{"command": f"{key}-update", "data": data} for key, data in found]
    return [each for each in messages if each["command"] in session.subscriptions]
