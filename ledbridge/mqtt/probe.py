"""The doctor's visit to a broker.

It has a client id of its own and no will. It publishes only empty messages that are not retained,
on topics beside the bridge's, so neither a running bridge nor Home Assistant acts on them.
"""

import secrets
import threading
from typing import NamedTuple

from ledbridge.config.mqtt import MqttSettings
from ledbridge.mqtt.broker import Broker
from ledbridge.mqtt.echoes import ECHO_SECONDS, acl_advice


class Verdict(NamedTuple):
    cause: str | None
    connected: bool = False
    sure: bool = True
    login_refused: bool = False


class Probe:
    def __init__(self, settings: MqttSettings) -> None:
        self._settings = settings
        other_device = f"{settings.device_id}_doctor_{secrets.token_hex(4)}"
        self._stand_ins = {
            settings.config_topic: f"{settings.discovery_prefix}/device/{other_device}/config",
            settings.availability_topic: f"{settings.prefix}/doctor",
        }
        self._cause: str | None = None
        self._topics: set[str] = set()
        self._answered = threading.Event()
        self._caught_up = threading.Event()
        self._echoed = threading.Event()
        self._broker = Broker(
            settings,
            f"{settings.device_id}_doctor",
            self._changed,
            self._heard,
            lambda _: self._caught_up.set(),
        )

    def run(self, seconds: float) -> Verdict:
        self._broker.start()
        try:
            return self._examine(seconds)
        finally:
            self._broker.stop().join(1)

    def _examine(self, seconds: float) -> Verdict:
        silent = f"the broker at {self._settings.broker} does not answer."
        if not self._answered.wait(seconds) or self._cause:
            return Verdict(self._cause or silent, login_refused=self._broker.login_refused)
        client = self._broker.client
        client.subscribe([(topic, 0) for topic in [*self._stand_ins, *self._stand_ins.values()]])
        for topic in self._stand_ins.values():
            client.publish(topic)
        self._broker.mark()
        if not self._caught_up.wait(seconds):
            return Verdict(self._cause or silent)
        if self._echoed.wait(ECHO_SECONDS):
            return Verdict(None, connected=True)
        heard = self._topics.copy()
        missing = {topic for topic, stand_in in self._stand_ins.items() if stand_in not in heard}
        if not missing:
            return Verdict(None, connected=True)
        if missing <= heard:
            # The ACL may name the bridge's topics exactly, or be newer than what is retained.
            text = (
                f"the broker at {self._settings.broker} holds the bridge's topics, but its ACL "
                "discards the doctor's test. If the device does not work, `ledbridge status` "
                "gives the lines to add."
            )
            return Verdict(text, connected=True, sure=False)
        return Verdict(acl_advice(self._settings, missing - heard), connected=True)

    def _changed(self, cause: str | None) -> None:
        self._cause = self._cause or cause
        self._answered.set()

    def _heard(self, topic: str, payload: bytes, retained: bool) -> None:
        self._topics.add(topic)
        if self._topics.issuperset(self._stand_ins.values()):
            self._echoed.set()
