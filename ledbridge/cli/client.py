"""Asks a running bridge: by its local socket if that trusts this user, or else by the web.

The image's health check asks twice a minute, so what only the web needs is imported late.
"""

import argparse
import functools
import json
from collections.abc import Callable
from typing import Any

from ledbridge.cli import config_path
from ledbridge.ground.errors import ConfigError, HostError
from ledbridge.net import local

TIMEOUT_SECONDS = 4
RELOAD_SECONDS = 60
_NONSENSE = "no answer that a bridge would give"


def add_target(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--url", help="the bridge's page; default: the web address in the config")


class ApiClient:
    _send: Callable[[str, str, bytes, float], local.Reply]

    def __init__(self, url: str | None, config: str | None) -> None:
        self.local = None if url else local.door_of(config_path(config), TIMEOUT_SECONDS)
        if self.local and self.local.trusts_us:
            self._place = "its local socket"
            self._send = functools.partial(local.ask, self.local.socket)
        else:
            from ledbridge.cli.web_client import WebClient

            web = WebClient(url, config)
            self._place = web.url
            self._send = web.ask

    def problems(self) -> list[str]:
        """Why the bridge is not healthy: nothing, if it is."""
        if self.local and self.local.trusts_us:
            reply = self._exchange("GET", "/healthz")
            if reply.status == 200:
                return []
            return reply.body.decode(errors="replace").splitlines() or [_NONSENSE]
        # Any server may have a /healthz, so on the web only the status shows that this is a bridge.
        return list(self.ask("GET", "/api/status")["problems"])

    def ask(self, method: str, path: str, body: object = None) -> dict[str, Any]:
        return self._object_in(self.fetch(method, path, body))

    def fetch(self, method: str, path: str, body: object = None) -> bytes:
        reply = self._exchange(method, path, b"" if body is None else json.dumps(body).encode())
        if reply.status == 200:
            return reply.body
        answer = self._object_in(reply.body)
        from ledbridge.ground.values import TOKEN_VARIABLE

        message = str(answer.get("error", f"the answer has the status {reply.status}"))
        if reply.status == 401:
            message += f"; set {TOKEN_VARIABLE}"
        if reply.status in (401, 403) and self.local:
            message += ", or run this with sudo"
        faults = message.split("\n")  # The API gives one fault a line.
        raise ConfigError(faults) if reply.status in (400, 404) else HostError(message)

    def _object_in(self, body: bytes) -> dict[str, Any]:
        try:
            return dict(json.loads(body))
        except (ValueError, TypeError):
            raise self._unanswered(_NONSENSE) from None

    def _exchange(self, method: str, path: str, body: bytes = b"") -> local.Reply:
        seconds = RELOAD_SECONDS if path == "/api/reload" else TIMEOUT_SECONDS
        try:
            return self._send(method, path, body, seconds)
        except OSError as error:
            raise self._unanswered(str(error)) from None
        except ValueError:
            raise self._unanswered(_NONSENSE) from None

    def _unanswered(self, cause: str) -> HostError:
        fix = "Check that it runs, and name its config or give --url."
        if self.local and not self.local.trusts_us:
            fix = "It runs as another user, so use sudo."
        return HostError(f"cannot ask the bridge at {self._place}: {cause}. {fix}")
