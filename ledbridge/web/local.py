"""The API for commands on this machine: root and the bridge's own user need no token."""

import os
import socket
import struct
from collections.abc import Callable
from typing import Any

from twisted.internet.defer import Deferred

from ledbridge.bridge import Bridge
from ledbridge.config.model import WebSettings
from ledbridge.net.local import identity
from ledbridge.web.access import Refused
from ledbridge.web.listener import Handlers, WebListener

_CREDENTIALS = struct.Struct("iII")


def _trusted(request: Any) -> bool:
    connection = request.transport.getHandle()
    packed = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    _pid, uid, _gid = _CREDENTIALS.unpack(packed)
    return uid in (0, os.geteuid())


class LocalListener(WebListener):
    """Other users learn only which config it runs, and which ports and files it has."""

    def __init__(
        self, config: str | None, bridge: Bridge, reload: Callable[[], Deferred[Exception | None]]
    ) -> None:
        super().__init__(WebSettings.model_construct(), bridge, reload)
        self._config = config

    def _authorise(self, request: Any, changes: bool) -> None:
        if request.path != b"/local" and not _trusted(request):
            raise Refused(403, "only root and the bridge's own user may ask here")

    def _route(self, path: list[str]) -> Handlers:
        return {"GET": self._introduce} if path == ["local"] else super()._route(path)

    def _introduce(self, request: Any) -> dict[str, Any]:
        bridge = self._bridge
        failing = {notice.subject for notice in bridge.all_notices() if notice.kind == "fault"}
        return {
            "config": os.path.abspath(self._config) if self._config else "the demo",
            "identity": identity(self._config) if self._config else None,
            "trusted": _trusted(request),
            "relays": [
                relay.settings.line
                for relay in map(bridge.outlet.relay_of, bridge.config.supplies)
                if relay and not relay.problem
            ],
            "held": [
                [claim.kind, claim.what, name not in failing]
                for name, settings in bridge.config.parts()
                for claim in settings.claims()
            ],
        }
