"""Listens for the bridge's own announcement and availability.

A broker's ACL discards a message without a word, so only the echo shows that it was taken. The same
subscriptions show when someone else wipes them, as a renamed clone of this bridge does.
"""

import math
from collections.abc import Callable, Set

from ledbridge.config.mqtt import MqttSettings
from ledbridge.ground.clock import Alarm, Reactor
from ledbridge.ground.notices import Notices

ECHO_SECONDS = 2.0  # This runs from when the broker has read the message.
RETRY_SECONDS = 30.0
FIRST_REPAIR_SECONDS = 1.0
LAST_REPAIR_SECONDS = 300.0


def acl_advice(settings: MqttSettings, missing: Set[str]) -> str:
    """`missing` holds the config topic, the availability topic, or both."""
    lost = []
    lines = []
    if settings.config_topic in missing:
        lost.append("the announcement")
        lines.append(f'"topic readwrite {settings.discovery_prefix}/#"')
    if settings.availability_topic in missing:
        lost.append("the bridge's own topics")
        lines.append(f'"topic readwrite {settings.prefix}/#"')
    return (
        f"the broker at {settings.broker} does not send back {' or '.join(lost)}, so the device "
        "may be missing or unavailable in Home Assistant. Let this user read and write there in "
        f"the broker's ACL; for Mosquitto, add {' and '.join(lines)}."
    )


class Echoes:
    """`confirmed` is called when the broker is known to have taken the last announcement."""

    def __init__(
        self,
        settings: MqttSettings,
        notices: Notices,
        reactor: Reactor,
        announce: Callable[[], None],
        confirmed: Callable[[], None],
    ) -> None:
        self._settings = settings
        self._notices = notices
        self._reactor = reactor
        self._confirmed = confirmed
        self._missing: set[str] = set()
        self._mark: int | None = None
        self._verdict = Alarm(reactor, self._judge)
        self._retry = Alarm(reactor, announce)
        self._repair = Alarm(reactor, announce)
        self._repair_seconds = FIRST_REPAIR_SECONDS
        self._repair_at = -math.inf

    def expect(self, topics: Set[str], mark: int | None) -> None:
        """These were just published, and `mark` was sent after them."""
        self._missing = set(topics)
        self._mark = mark
        self._retry.cancel()

    def caught_up(self, mark: int) -> None:
        """The wait starts only now, so a slow or hung broker is not taken for an ACL."""
        if mark != self._mark:
            return
        self._mark = None
        if self._settings.config_topic not in self._missing:
            self._confirmed()
        self._verdict.cancel()
        self._verdict.ring_by(self._reactor.seconds() + ECHO_SECONDS)

    def heard(self, topic: str, intact: bool) -> None:
        if not intact:
            self._repair_soon()
            return
        self._missing.discard(topic)
        if not self._missing:
            self._retry.cancel()
            self._notices.clear("acl", "the broker passes its topics on")

    def cancel(self) -> None:
        """The connection has ended, and what was learnt on it no longer holds."""
        self._missing = set()
        self._mark = None
        self._notices.clear("acl")
        for alarm in (self._verdict, self._retry, self._repair):
            alarm.cancel()

    def _judge(self) -> None:
        if self._mark is not None:
            return  # A later announcement is under way, and will have its own verdict.
        if self._settings.config_topic not in self._missing:
            self._confirmed()
        if self._missing:
            self._notices.fault("acl", acl_advice(self._settings, self._missing))
            self._retry.ring_by(self._reactor.seconds() + RETRY_SECONDS)

    def _repair_soon(self) -> None:
        """Each repair waits twice as long as the last, so a quarrel cannot flood the broker."""
        now = self._reactor.seconds()
        if now >= self._repair_at:
            if now - self._repair_at > LAST_REPAIR_SECONDS:
                self._repair_seconds = FIRST_REPAIR_SECONDS
            self._repair_at = now + self._repair_seconds
            self._repair_seconds = min(2 * self._repair_seconds, LAST_REPAIR_SECONDS)
        self._repair.ring_by(self._repair_at)
