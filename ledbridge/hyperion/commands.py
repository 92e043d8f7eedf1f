"""Each command that is offered, as changes of the controls and the `info` of its reply.

A command checks all of its request before it changes anything, and else raises RemoteRefusal.
"""

import math
import platform
import re
from collections.abc import Callable
from typing import Any

from ledbridge.bridge import Bridge
from ledbridge.controls.looks import choose_look
from ledbridge.controls.model import LONGEST_TIMED_LOOK, InputChange, LightChange
from ledbridge.ground.notices import Notices
from ledbridge.ground.text import printable, quoted
from ledbridge.ground.values import is_token
from ledbridge.hyperion.captures import KINDS
from ledbridge.hyperion.instances import HDR, LAST_PRIORITY, POWER, UPDATES, Instances
from ledbridge.hyperion.messages import (
    NO_AUTHORISATION,
    Message,
    RemoteRefusal,
    RemoteSession,
    name_of,
    number,
    part,
    whole,
)
from ledbridge.hyperion.order import Order
from ledbridge.hyperion.owners import Owned, Owners
from ledbridge.inputs.base import Input
from ledbridge.pixels.patterns import Look

API_VERSION = "2.0.16"  # This is the Hyperion whose replies these follow, and clients check it.

_EVERY_PRIORITY = -1
_LONGEST_ORIGIN = 64
# With these values, a key of an adjustment asks for nothing. HyperHDR's page adds classic_config
# to every link, to say which of its two sets of keys follows.
_IDLE_ADJUSTMENTS: dict[str, tuple[object, ...]] = {
    "classic_config": (False, True),
    "leds": ("*",),
    "backlightColored": (False,),
    "brightnessCompensation": (0,),
    "brightnessGain": (1,),
    "luminanceGain": (1,),
    "scaleOutput": (1,),
}

_Command = Callable[[Message, RemoteSession], Message | None]


class Commands:
    def __init__(self, bridge: Bridge, server_id: str, owners: Owners, notices: Notices) -> None:
        self.server_id = server_id
        self._owners = owners
        self._notices = notices
        self._bridge = bridge
        self._controls = bridge.controls
        self.instances = Instances(bridge, self._owners)
        self._order = Order()
        self._open: dict[str, _Command] = {
            "authorize-tokenrequired": self._token_required,
            "authorize-login": self._login,
            "authorize-logout": self._logout,
            "sysinfo": self._sysinfo,
            "serverinfo": self._serverinfo,
            "serverinfo-getinfo": self._serverinfo,
            "serverinfo-subscribe": self._subscribe,
            "serverinfo-unsubscribe": self._unsubscribe,
            "instance-switchto": self._switch_to,
            "videomode": self._video_mode,
            # PicCap cannot carry a token, and can already send any picture.
            "videomodehdr": self._video_mode_hdr,
        }
        self._guarded: dict[str, _Command] = {
            "color": self._colour,
            "effect": self._effect,
            "clear": self._clear,
            "clearall": self._clear_all,
            "adjustment": self._adjustment,
            "componentstate": self._component_state,
        }

    def take_config(self) -> None:
        """Call this after each reload."""
        self.instances.renumber()
        self._order.keep_only({*self.instances.names, *self.instances.captures})

    def obey(self, request: Message, session: RemoteSession) -> Message | None:
        name = name_of(request)
        if command := self._open.get(name.lower()):
            return command(request, session)
        if command := self._guarded.get(name.lower()):
            self._check_token(session.token)
            return command(request, session)
        if not name:
            raise RemoteRefusal("malformed", "The request needs a command")
        text = f"ledbridge does not offer {quoted(name)}"
        if name.lower() == "authorize-requesttoken":
            text += "; give the client the web.token of the bridge's config"
        raise RemoteRefusal("unsupported", text)

    # These commands need no token.

    def _token_required(self, request: Message, session: RemoteSession) -> Message:
        return {"required": self._bridge.config.token is not None}

    def _login(self, request: Message, session: RemoteSession) -> None:
        token = request.get("token")
        self._check_token(token if isinstance(token, str) else None)
        session.token = token if isinstance(token, str) else None

    def _logout(self, request: Message, session: RemoteSession) -> None:
        session.token = None

    def _check_token(self, offered: str | None) -> None:
        secret = self._bridge.config.token
        if secret is not None and not is_token(offered or "", secret):
            raise RemoteRefusal("unauthorised", NO_AUTHORISATION)

    def _sysinfo(self, request: Message, session: RemoteSession) -> Message:
        about = {"id": self.server_id, "version": API_VERSION}
        # Without the key system, ioBroker's adapters never start.
        system = {"kernelType": platform.system().lower(), "architecture": platform.machine()}
        info = {"hyperhdr": about, "system": system}
        # PicCap asks by HTTP, and never tells of HDR if it finds the key hyperion.
        # Home Assistant needs that key, but asks by TCP.
        return info if session.by_http else {"hyperion": about} | info

    def _serverinfo(self, request: Message, session: RemoteSession) -> Message:
        wanted = _updates_named(request)
        output = self._outputs(request, session)[0]
        info = self.instances.serverinfo(output)
        if wanted and not session.by_http:
            if not session.may_subscribe:
                raise RemoteRefusal(
                    "too_many", "There are too many subscribers; close some of them"
                )
            session.subscriptions |= wanted
            session.watched = self.instances.names.index(output)
            session.told = info
        return info

    def _subscribe(self, request: Message, session: RemoteSession) -> Message:
        if session.by_http:
            raise RemoteRefusal("unsupported", "HTTP carries no updates; subscribe on the TCP port")
        return self._serverinfo(request, session)

    def _unsubscribe(self, request: Message, session: RemoteSession) -> None:
        if "subscribe" not in request:
            raise RemoteRefusal("bad_value", 'List the updates to end under subscribe, or ["all"]')
        session.subscriptions -= _updates_named(request)

    def _switch_to(self, request: Message, session: RemoteSession) -> Message:
        self.instances.output(request.get("instance"))
        session.instance = session.watched = request["instance"]
        return {"instance": session.instance}

    def _video_mode(self, request: Message, session: RemoteSession) -> None:
        if request.get("videoMode") != "2D":
            raise RemoteRefusal("unsupported", "ledbridge takes only 2D pictures")

    def _video_mode_hdr(self, request: Message, session: RemoteSession) -> None:
        # PicCap always sends 1, and tells the range by the name of the table that it asks for.
        table = request.get("flatbuffers_user_lut_filename")
        hdr = whole(request.get("HDR"), "HDR", 0, 2) > 0 and not _is_sdr_table(table)
        if session.instance is None and "instance" not in request:
            sources = self._pictures_from(session.host)
        else:
            sources = self._pictures(request, session)
        self._set_hdr(sources, hdr, session)

    def _set_hdr(self, sources: list[Input[Any]], hdr: bool, session: RemoteSession) -> None:
        for source in sources:
            if self._order.claim(source.name, "hdr", session):
                self._change_input(source, hdr=hdr)

    def _pictures_from(self, host: str) -> list[Input[Any]]:
        """A TV names no instance. It means the input that it sends to, or is about to."""
        pictures = [each for each in self._bridge.inputs.values() if each.hdr is not None]
        if len(pictures) == 1:
            return pictures
        own = [each for each in pictures if any(one.address == host for one in each.senders())]
        if found := own or [each for each in pictures if not each.canvas.has_frame]:
            return found
        raise RemoteRefusal("no_picture", "No picture input is this client's; name an instance")

    # These commands need the token, if there is one.

    def _colour(self, request: Message, session: RemoteSession) -> None:
        levels = request.get("color")
        if not isinstance(levels, list) or not levels or len(levels) % 3:
            raise RemoteRefusal("bad_value", "color must be three levels, such as [255,0,0]")
        colour = [round(number(level, "Each level of color", 0, 255)) for level in levels[:3]]
        if levels != levels[:3] * (len(levels) // 3):
            text = "ledbridge takes one colour here; send a colour for each LED to a udp input"
            raise RemoteRefusal("unsupported", text)
        look = Look.model_validate({"color": colour})
        self._show(dict.fromkeys(self._outputs(request, session), look), request, session)

    def _effect(self, request: Message, session: RemoteSession) -> None:
        effect = part(request, "effect")
        looks = {}
        if not isinstance(name := effect.get("name"), str):
            raise RemoteRefusal("bad_value", "The effect needs a name")
        if effect.get("args") or request.get("pythonScript"):
            raise RemoteRefusal(
                "unsupported", "ledbridge's effects take no args, and it runs no script"
            )
        pattern: Any = name.lower()
        for output in self._outputs(request, session):
            if pattern not in (effects := self.instances.effects(output)):
                text = f"Effect {quoted(name)} not found; ledbridge has {', '.join(effects)}"
                raise RemoteRefusal("unsupported", text)
            now = self._controls.light(output)
            # Remotes send black to mean off, and an effect in black would never be seen.
            colour = now.colour if now.colour and any(now.colour.levels_in("solid")) else None
            looks[output] = choose_look(now.look, colour, pattern, None)
        self._show(looks, request, session)

    def _show(self, looks: dict[str, Look], request: Message, session: RemoteSession) -> None:
        priority = whole(request.get("priority"), "priority", 1, LAST_PRIORITY)
        seconds = _seconds(request.get("duration"))
        origin = request.get("origin")
        origin = printable(origin[:_LONGEST_ORIGIN]) if isinstance(origin, str) else "JsonRpc"
        for output, look in looks.items():
            was_cleared = any(
                self._order.is_overtaken(output, f"clear {each}", session)
                for each in (priority, _EVERY_PRIORITY)
            )
            has_ended = was_cleared or (seconds and self._was_switched_off(output, session))
            if has_ended or not self._order.claim(output, "look", session):
                continue
            owned = Owned(look, seconds is not None, priority, f"{origin}@{session.host}")
            self._owners.record(output, owned)
            is_input = self._controls.is_input_light(output)
            wakes = is_input and not seconds and self._claim_switch(output, True, session)
            switch = {"on": True} if wakes else {}
            self._change_output(output, look=look, seconds=seconds, **switch)
            for strip in self._controls.outputs_of(output) if is_input else [output]:
                if not self._controls.light(strip).is_on:
                    which = strip if is_input else "that"
                    text = f"{session.host} has given {output} a look, but {which} is off"
                    self._notices.hint("off", f"{text}; switch it on")

    def _clear(self, request: Message, session: RemoteSession) -> None:
        priority = whole(request.get("priority"), "priority", _EVERY_PRIORITY, LAST_PRIORITY)
        for output in self._outputs(request, session):
            self._order.claim(output, f"clear {priority}", session)
            if self._order.is_overtaken(output, "look", session):
                continue
            is_input = self._controls.is_input_light(output)
            for owned in self._owners.looks_of(output):
                if priority != _EVERY_PRIORITY and not self._owners.may_clear(
                    output, owned, priority
                ):
                    continue
                if owned.timed:
                    self._controls.end_timed_look(output)
                elif not is_input or self._claim_switch(output, False, session):
                    self._controls.end_stored_look(output)

    def _clear_all(self, request: Message, session: RemoteSession) -> None:
        self._clear(request | {"priority": _EVERY_PRIORITY}, session)

    def _adjustment(self, request: Message, session: RemoteSession) -> None:
        adjustment = {
            key: value
            for key, value in part(request, "adjustment").items()
            if value is not None and value not in _IDLE_ADJUSTMENTS.get(key, ())
        }
        if others := sorted(adjustment.keys() - {"id", "brightness"}):
            text = f"ledbridge adjusts only brightness, not {quoted(others[0])}; use its config"
            raise RemoteRefusal("unsupported", text)
        if adjustment.get("id", "default") != "default":
            raise RemoteRefusal("bad_value", "The only adjustment has the id default")
        outputs = self._outputs(request, session)
        if "brightness" not in part(request, "adjustment"):
            return
        percent = number(adjustment.get("brightness"), "brightness", 0, 100)
        for output in outputs:
            if self._order.claim(output, "brightness", session):
                self._change_output(output, brightness=percent / 100)

    def _component_state(self, request: Message, session: RemoteSession) -> None:
        asked = part(request, "componentstate")
        component = asked.get("component")
        state = asked.get("state")
        if not isinstance(component, str) or not isinstance(state, bool):
            raise RemoteRefusal(
                "bad_value", "componentstate needs a component, and state true or false"
            )
        if component in POWER:
            for output in self._outputs(request, session):
                if self._claim_switch(output, state, session):
                    self._change_output(output, on=state)
        elif component in KINDS:
            for source in self._pictures(request, session):
                if self._order.claim(source.name, "enabled", session):
                    self._switch_capture(source, component, state, session)
        elif component == HDR:
            self._set_hdr(self._pictures(request, session), state, session)
        else:
            offered = ", ".join([*POWER, *KINDS, HDR])
            text = f"ledbridge cannot switch {quoted(component)}; it has {offered}"
            raise RemoteRefusal("unsupported", text)

    def _claim_switch(self, output: str, on: bool, session: RemoteSession) -> bool:
        """Whether no newer request forbids it. Switching a light on switches its strips on too."""
        wakes_strips = on and self._controls.is_input_light(output)
        strips = list(self._controls.outputs_of(output)) if wakes_strips else []
        if any(self._was_switched_off(strip, session) for strip in strips):
            return False
        if not self._order.claim(output, "on", session):
            return False
        for strip in strips:
            self._order.claim(strip, "on", session)
        return True

    def _was_switched_off(self, output: str, session: RemoteSession) -> bool:
        """Whether a newer request than the session's has done that."""
        is_overtaken = self._order.is_overtaken(output, "on", session)
        return is_overtaken and not self._controls.light(output).is_on

    def _switch_capture(
        self, source: Input[Any], kind: str, state: bool, session: RemoteSession
    ) -> None:
        capture = self.instances.captures[source.name]
        if state:
            capture.switch_on(kind, session)
            self._change_input(source, enabled=True)
        elif capture.switch_off(kind, session):
            self._change_input(source, enabled=False)

    # These find what a request is aimed at, and change it.

    def _outputs(self, request: Message, session: RemoteSession) -> list[str]:
        numbers = request.get("instance", session.instance or 0)
        if not isinstance(numbers, list):
            numbers = [numbers]
        count = len(self.instances.names)
        # As in Hyperion, a number that no instance has is passed over if another has one.
        known = [each for each in numbers if type(each) is not int or each < count]
        outputs = list(dict.fromkeys(map(self.instances.output, known or numbers)))
        if len(known) < len(numbers):
            text = f"{session.host} named an instance above the last, which is {count - 1}"
            self._notices.hint("no_instance", f"{text}; only the others were changed")
        return outputs or self.instances.names

    def _pictures(self, request: Message, session: RemoteSession) -> list[Input[Any]]:
        outputs = self._outputs(request, session)
        found = [source for output in outputs for source in self.instances.pictures(output)]
        if not found:
            raise RemoteRefusal("no_picture", f"No picture input is routed to {quoted(outputs[0])}")
        return list(dict.fromkeys(found))

    def _change_output(self, output: str, **fields: Any) -> None:
        self._controls.change_light(output, LightChange.model_construct(**fields))

    def _change_input(self, source: Input[Any], **fields: Any) -> None:
        self._controls.change_input(source.name, InputChange.model_construct(**fields))


def _updates_named(request: Message) -> set[str]:
    asked = request.get("subscribe", [])
    if not isinstance(asked, list):
        raise RemoteRefusal("bad_value", 'subscribe must be a list, such as ["all"]')
    return {each for each in UPDATES if each in asked or "all" in asked}


def _is_sdr_table(path: object) -> bool:
    """Whether a file is PicCap's table for SDR, or has SDR as the only range in its name."""
    if not isinstance(path, str):
        return False
    name = re.split(r"[/\\]", path.lower())[-1]
    ranges = {"sdr", "hdr", "dv", "hlg", "pq"}.intersection(re.findall("[a-z]+", name))
    return name.startswith("lut_lin_tables.") or ranges == {"sdr"}


def _seconds(milliseconds: object) -> float | None:
    """None is for ever."""
    if milliseconds is None:
        return None
    if isinstance(milliseconds, int | float) and -math.inf < milliseconds <= 0:
        return None
    return max(number(milliseconds, "duration", 0, 1000 * LONGEST_TIMED_LOOK), 1) / 1000
