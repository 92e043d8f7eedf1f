"""The services that a config's top-level keys start: the page, MQTT and Hyperion's API.

A reload has two steps. `prepare` names the ports that the new config needs, and changes nothing, as
opening them may fail. Once they are open, `commit` has each service follow the new config.
"""

import contextlib
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from ledbridge.config.model import Config
from ledbridge.ground.notices import Notice, Notices
from ledbridge.inputs.base import Listener


class Service:
    """It lives for as long as its key is in the config. Each overrides only what it needs."""

    def ports(self, settings: Any, running: list[Listener]) -> list[Listener]:
        """The ports for these settings. Those that it keeps from `running` keep their clients."""
        return []

    def take_settings(self, settings: Any) -> None:
        """The bridge now runs a config with these settings, whether they have changed or not."""

    def stop(self, for_good: bool) -> threading.Thread | None:
        """`for_good` says that its key has gone. The thread ends when it has said goodbye."""
        return None

    def current_notices(self) -> list[Notice]:
        return []

    def report(self) -> dict[str, Any] | None:
        """Its part of the status."""
        return None


class Prepared(NamedTuple):
    services: dict[str, Service]
    ports: dict[str, list[Listener]]

    def all_ports(self) -> list[Listener]:
        return [port for ports in self.ports.values() for port in ports]


class Services:
    def __init__(self, makers: Mapping[str, Callable[[], Service]], notices: Notices) -> None:
        """Each maker is listed under the config's key for its service."""
        self._makers = makers
        self._notices = notices
        self.running = Prepared({}, {})

    def prepare(self, config: Config) -> Prepared:
        prepared = Prepared({}, {})
        for key, make in self._makers.items():
            if settings := getattr(config, key):
                service = prepared.services[key] = self.running.services.get(key) or make()
                prepared.ports[key] = service.ports(settings, self.running.ports.get(key, []))
        return prepared

    def commit(self, prepared: Prepared, config: Config) -> None:
        before = self.running
        self.running = prepared
        for key, service in before.services.items():
            if key not in prepared.services:
                with self._guard(key):
                    service.stop(for_good=True)
        for key, service in prepared.services.items():
            with self._guard(key):
                service.take_settings(getattr(config, key))

    def stop(self) -> list[threading.Thread]:
        """The threads end when the services have said goodbye."""
        goodbyes = []
        for key, service in self.running.services.items():
            with self._guard(key):
                goodbyes.append(service.stop(for_good=False))
        return [thread for thread in goodbyes if thread]

    @contextlib.contextmanager
    def _guard(self, key: str) -> Iterator[None]:
        """A service that fails must cost neither the others nor the strips anything."""
        self._notices.clear(key)
        try:
            yield
        except Exception as error:
            # The error's own text is left out, as it may hold a password.
            cause = getattr(error, "strerror", None) or type(error).__name__
            self._notices.fault(key, f"{key} has failed ({cause}). Check its keys, and reload.")

    def current_notices(self) -> list[Notice]:
        services = self.running.services.values()
        return [notice for service in services for notice in service.current_notices()]

    def report(self, key: str) -> dict[str, Any] | None:
        service = self.running.services.get(key)
        return service.report() if service else None
