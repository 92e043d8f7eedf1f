"""Keeps the page and the API at the address that the config names."""

from collections.abc import Callable

from twisted.internet.defer import Deferred

from ledbridge.bridge import Bridge
from ledbridge.config.model import WebSettings
from ledbridge.inputs.base import Listener
from ledbridge.services import Service
from ledbridge.web.listener import WebListener


class PageService(Service):
    def __init__(self, bridge: Bridge, reload: Callable[[], Deferred[Exception | None]]) -> None:
        self._bridge = bridge
        self._reload = reload

    def ports(self, settings: WebSettings, running: list[Listener]) -> list[Listener]:
        """A new token needs no new port, as each request is checked against the present config."""
        if running and running[0].settings.claims() == settings.claims():
            return running
        return [WebListener(settings, self._bridge, self._reload)]
