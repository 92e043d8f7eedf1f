"""Keeps a session with the broker that the config names, and replaces it when that changes."""

import threading
from typing import Any

from ledbridge.bridge import Bridge
from ledbridge.config.mqtt import MqttSettings
from ledbridge.ground.notices import Notice
from ledbridge.mqtt.session import MqttSession
from ledbridge.services import Service


class MqttService(Service):
    def __init__(self, bridge: Bridge) -> None:
        self._bridge = bridge
        self._session: MqttSession | None = None

    def take_settings(self, settings: MqttSettings) -> None:
        before = self._session
        goodbye = None
        if before and before.settings.same_as(settings):
            before.announce()
            return
        self._session = None
        if before:
            goodbye = before.stop(for_good=settings.config_topic != before.settings.config_topic)
        self._session = MqttSession(settings, self._bridge, self._bridge.reactor, after=goodbye)

    def stop(self, for_good: bool) -> threading.Thread | None:
        return self._session.stop(for_good) if self._session else None

    def current_notices(self) -> list[Notice]:
        return self._session.notices.current() if self._session else []

    def report(self) -> dict[str, Any] | None:
        return self._session.report() if self._session else None
