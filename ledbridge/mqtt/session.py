"""Keeps a broker up to date with the bridge, and carries its commands out, on the reactor."""

import json
import threading
from collections import Counter
from typing import Any

from ledbridge.bridge import Bridge
from ledbridge.config.mqtt import MqttSettings
from ledbridge.controls.model import Changed, InputChange
from ledbridge.ground.clock import Alarm
from ledbridge.ground.errors import Drop
from ledbridge.ground.notices import Notices
from ledbridge.ground.text import quoted, suggestion
from ledbridge.mqtt import commands, entities
from ledbridge.mqtt.broker import PACKET_BYTES, Broker
from ledbridge.mqtt.echoes import Echoes
from ledbridge.mqtt.leftovers import Leftovers, read_announcement

SENSOR_SECONDS = 5.0
COMMAND_BYTES = 4096
WAITING_COMMANDS = 256

_STATE_SECONDS = 0.05  # A dragged slider makes at most one round of states in this time.
_ANNOUNCE_SECONDS = 1.0
_ANSWER_SECONDS = 3.0
_HEADER_BYTES = 4096  # This is room for the topic and the rest of a packet around its payload.


class MqttSession:
    def __init__(
        self,
        settings: MqttSettings,
        bridge: Bridge,
        reactor: Any,
        after: threading.Thread | None = None,
    ) -> None:
        """`after` is what `stop` returned for the session that this one replaces."""
        self.settings = settings
        self.notices = Notices("mqtt", reactor.seconds)
        self._bridge = bridge
        self._reactor = reactor
        self._connected = self._stopped = False
        self._commands = 0
        self._drops = Counter[str]()
        self._room = threading.Semaphore(WAITING_COMMANDS)
        self._changed_controls: set[tuple[str, str]] = set()
        self._lights: dict[str, str] = {}  # This has the light behind each topic.
        self._switches: dict[str, tuple[str, str]] = {}
        self._sent: dict[str, str] = {}
        self._announced: dict[str, str] = {}  # This has the platform of each announced entity.
        self._announced_at = self._states_at = -_ANNOUNCE_SECONDS
        self._config_topic = settings.config_topic
        self._availability = settings.availability_topic
        self._leftovers = Leftovers(bridge.retained)
        self._announcement = Alarm(reactor, self.announce)
        self._states = Alarm(reactor, self._send_states)
        self._echoes = Echoes(
            settings, self.notices, reactor, self.announce, self._leftovers.forget_cleared
        )
        self._sensors = Alarm(reactor, self._send_sensors)
        self._patience = Alarm(reactor, self._no_answer)
        self._broker = Broker(
            settings,
            settings.device_id,
            lambda cause: reactor.callFromThread(self._changed, cause),
            self._heard,
            lambda mark: reactor.callFromThread(self._echoes.caught_up, mark),
        )
        self._broker.client.will_set(self._availability, "offline", retain=True)
        self._broker.start(after)
        self._patience.ring_by(reactor.seconds() + _ANSWER_SECONDS)
        bridge.controls.listeners.append(self._controls_changed)

    def stop(self, for_good: bool) -> threading.Thread:
        """`for_good` takes the device out of Home Assistant. The thread ends once it is cut."""
        self._stopped = True
        self._bridge.controls.listeners.remove(self._controls_changed)
        for alarm in (self._announcement, self._states, self._sensors, self._patience):
            alarm.cancel()
        self._echoes.cancel()
        self._publish({self._availability: "offline"})  # A clean disconnect sends no will.
        if for_good:
            self._publish(dict.fromkeys([self._config_topic, *self._sent], ""))
        return self._broker.stop()

    def report(self) -> dict[str, Any]:
        return {
            "broker": str(self.settings.broker),
            "connected": self._connected,
            "commands": self._commands,
            "drops": dict(self._drops),
        }

    def announce(self) -> None:
        """Say what entities there are, and all of their states."""
        if not self._connected:
            return
        self._announced_at = self._reactor.seconds()
        self._lights = entities.light_topics(self.settings, self._bridge)
        self._switches = entities.switch_topics(self.settings, self._bridge)
        device = entities.discovery(self.settings, self._bridge)
        parts = device["components"]
        gone = {
            key: {"platform": platform}
            for key, platform in self._announced.items()
            if key not in parts
        }
        if gone:  # Home Assistant removes an entity that is announced with only its platform.
            self._publish({self._config_topic: json.dumps(device | {"components": parts | gone})})
        self._announced = {key: part["platform"] for key, part in parts.items()}
        news = entities.states(self.settings, self._bridge) | entities.sensors(
            self.settings, self._bridge
        )
        news |= {self._config_topic: json.dumps(device), self._availability: "online"}
        self._sent = {}
        self._publish(dict.fromkeys(self._leftovers.to_clear(news.keys()), "") | news)
        awaited = {self._availability}
        if len(news[self._config_topic]) + _HEADER_BYTES <= PACKET_BYTES:
            awaited.add(self._config_topic)
        self._echoes.expect(awaited, self._broker.mark())

    def _publish(self, messages: dict[str, str]) -> None:
        """Publish only what has changed. An empty one removes what the broker has kept."""
        for topic, text in messages.items():
            if self._connected and self._sent.get(topic) != text:
                self._broker.client.publish(topic, text, retain=True)
                self._sent[topic] = text
                if not text:
                    del self._sent[topic]

    def _controls_changed(self, changed: Changed) -> None:
        self._changed_controls.add((changed.kind, changed.name))
        if (now := self._reactor.seconds()) >= self._states_at + _STATE_SECONDS:
            self._send_states()
        else:
            self._states.ring_by(now + _STATE_SECONDS)

    def _send_states(self) -> None:
        self._states_at = self._reactor.seconds()
        changed = self._changed_controls
        self._changed_controls = set()
        for kind, name in changed:
            if kind == "output" and name in self._bridge.outputs:
                self._publish(entities.output_states(self.settings, self._bridge, name))
            elif kind == "input" and name in self._bridge.inputs:
                self._publish(entities.input_states(self.settings, self._bridge, name))

    def _send_sensors(self) -> None:
        if self._connected:
            self._publish(entities.sensors(self.settings, self._bridge))
            self._sensors.ring_by(self._reactor.seconds() + SENSOR_SECONDS)

    def _no_answer(self) -> None:
        self._changed(f"the broker at {self.settings.broker} has not answered. Check that it runs.")

    def _changed(self, cause: str | None) -> None:
        if self._stopped:
            return
        self._patience.cancel()
        self._connected = cause is None
        self._echoes.cancel()
        self._leftovers.connection_changed()
        if cause:
            self.notices.fault("broker", f"{cause} Retrying.")
            return
        self.notices.clear("broker", f"connected to {self.settings.broker}")
        prefix = self.settings.prefix
        topics = [self._config_topic, self._availability, *self.settings.birth_topics]
        topics += [f"{prefix}/+/+/set", f"{prefix}/input/+/hdr/set"]
        self._broker.client.subscribe([(topic, 0) for topic in topics])
        self.announce()
        self._sensors.ring_by(self._reactor.seconds() + SENSOR_SECONDS)

    def _heard(self, topic: str, payload: bytes, retained: bool) -> None:
        """This runs on the broker's thread, which waits here while the reactor is behind."""
        if topic != self._config_topic or not retained:
            # Only an old announcement is read in full, so what waits for the reactor stays small.
            payload = payload[: COMMAND_BYTES + 1]
        if self._room.acquire(timeout=_ANSWER_SECONDS):
            self._reactor.callFromThread(self._take, topic, payload, retained)

    def _take(self, topic: str, payload: bytes, retained: bool) -> None:
        self._room.release()
        if self._stopped:
            return
        if topic in self.settings.birth_topics:
            if payload == b"online" and not retained:
                self._announcement.ring_by(self._announced_at + _ANNOUNCE_SECONDS)
        elif topic == self._config_topic:
            if retained:
                self._remove_leftovers(payload)
            else:
                self._echoes.heard(topic, intact=bool(payload))
        elif topic == self._availability:
            if not retained:
                self._echoes.heard(topic, intact=payload == b"online")
        else:
            try:
                self._obey(topic.removesuffix("/set"), payload, retained)
                self._commands += 1
            except Drop as drop:
                self._drops[drop.reason] += 1
                text = f"a command on {topic[:200]} was refused ({drop.reason})"
                self.notices.hint("command", f"{text}. docs/home-assistant.md lists the topics.")

    def _remove_leftovers(self, payload: bytes) -> None:
        """Remove the entities of a config that was changed while the bridge was stopped."""
        platforms, topics = read_announcement(payload, self.settings.prefix)
        if platforms.keys() - self._announced.keys() or topics - self._sent.keys():
            self._announced |= platforms
            self._leftovers.add(topics)
            self.announce()

    def _obey(self, topic: str, payload: bytes, retained: bool) -> None:
        bridge = self._bridge
        if retained:  # It was asked for once, perhaps months ago.
            raise Drop("retained")
        if len(payload) > COMMAND_BYTES:
            raise Drop("too_large")
        if switch := self._switches.get(topic):
            source, control = switch
            now = (
                bridge.inputs[source].hdr
                if control == "hdr"
                else bridge.controls.input(source).enabled
            )
            wanted = commands.switch(payload, bool(now))
            bridge.controls.change_input(source, InputChange.model_validate({control: wanted}))
        elif name := self._lights.get(topic):
            setup = bridge.controls.setup_of(name)
            wanted_now = bridge.controls.light(name)
            change, flash, unknown, colour = commands.light(payload, wanted_now, setup.is_output)
            if change:
                bridge.controls.change_light(name, change, colour)
            if flash and flash.look and flash.seconds:
                bridge.controls.flash(name, flash.look, flash.seconds)
            if unknown is not None:
                known = suggestion(unknown, entities.effects_of(setup))
                text = f"{name} has no effect {quoted(unknown)}, so that was passed over; {known}"
                self.notices.hint("effect", text)
            if not (change or flash):
                raise Drop("bad_command")
        else:
            raise Drop("unknown_entity")
