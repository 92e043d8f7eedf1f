"""Asks a running bridge: by its local socket if that trusts this user, or else by the web."""

import argparse
import contextlib
import http.client
import json
import os
from typing import Any
from urllib.parse import urlsplit

from ledbridge.cli import config_path
from ledbridge.config.document import MAX_BYTES, Document, Unreadable
from ledbridge.ground.errors import ConfigError, HostError
from ledbridge.ground.values import DEFAULT_WEB, TOKEN_VARIABLE, parse_address
from ledbridge.net import local

TIMEOUT_SECONDS = 4
RELOAD_SECONDS = 60


def add_target(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--url", help="the bridge's page; default: the web address in the config")


def _web_keys(path: str | None) -> dict[str, Any]:
    """Only `web` is read, so that a config that is broken elsewhere does not hide the bridge."""
    try:
        with open(config_path(path), "rb") as file:
            root = Document(file.read(MAX_BYTES + 1)).root
    except (OSError, Unreadable) as error:
        if path and isinstance(error, OSError):
            raise ConfigError([f"{path}: {error.strerror}; name the bridge's config"]) from None
        return {}
    web = root.get("web") if isinstance(root, dict) else None
    return web if isinstance(web, dict) else {}


class ApiClient:
    def __init__(self, url: str | None, config: str | None) -> None:
        mine = None if url else local.identity(config_path(config))
        bridges = local.running(TIMEOUT_SECONDS) if mine else []
        self.local = next((each for each in bridges if each.identity == mine), None)
        # A config's token goes only to that config's bridge.
        web = {} if url and not config else _web_keys(config)
        self._token = web.get("token") or os.environ.get(TOKEN_VARIABLE, "").strip()
        address = DEFAULT_WEB
        with contextlib.suppress(ValueError):
            address = parse_address(web.get("listen"))
        if address.wildcard:
            address = address._replace(host="::1" if ":" in address.host else "127.0.0.1")
        self._url = url or f"http://{address}"
        try:
            parts = urlsplit(self._url if "://" in self._url else f"http://{self._url}")
            if parts.scheme != "http" or not parts.hostname:
                raise ValueError
            self._address = parts.hostname, parts.port or DEFAULT_WEB.port
        except ValueError:
            raise ConfigError([f"--url must look like http://{DEFAULT_WEB}"]) from None

    def _connect(self, seconds: float) -> http.client.HTTPConnection:
        if self.local and self.local.trusts_us:
            return local.LocalConnection(self.local.socket, seconds)
        return http.client.HTTPConnection(*self._address, timeout=seconds)

    def ask(self, method: str, path: str, body: object = None) -> dict[str, Any]:
        headers = {}
        if self._token and method != "GET":
            headers["Authorization"] = f"Bearer {self._token}"
        try:
            link = self._connect(RELOAD_SECONDS if path == "/api/reload" else TIMEOUT_SECONDS)
            with contextlib.closing(link):
                link.request(method, path, None if body is None else json.dumps(body), headers)
                reply = link.getresponse()
                answer = dict(json.load(reply))
        except (OSError, ValueError, TypeError, http.client.HTTPException) as error:
            cause = error if isinstance(error, OSError) else "no answer that a bridge would give"
            raise HostError(
                f"cannot ask the bridge at {self._url}: {cause}. "
                + (
                    "It runs as another user, so use sudo."
                    if self.local and not self.local.trusts_us
                    else "Check that it runs, and name its config or give --url."
                )
            ) from None
        if reply.status == 200:
            return answer
        message = str(answer.get("error", reply.reason))
        if reply.status == 401:
            message += f"; set {TOKEN_VARIABLE}"
        if reply.status in (401, 403) and self.local:
            message += ", or run this with sudo"
        faults = message.split("\n")  # The API gives one fault a line.
        raise ConfigError(faults) if reply.status in (400, 404) else HostError(message)
