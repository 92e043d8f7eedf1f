"""Reaches a bridge by the web: at `--url`, or at the address in its config."""

import contextlib
import http.client
import os
from typing import Any
from urllib.parse import urlsplit

from ledbridge.cli import config_path
from ledbridge.config.document import MAX_BYTES, Document, Unreadable
from ledbridge.ground.errors import ConfigError
from ledbridge.ground.values import DEFAULT_WEB, TOKEN_VARIABLE, parse_address
from ledbridge.net.local import Reply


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


class WebClient:
    def __init__(self, url: str | None, config: str | None) -> None:
        # A config's token goes only to that config's bridge.
        web = {} if url and not config else _web_keys(config)
        self._token = web.get("token") or os.environ.get(TOKEN_VARIABLE, "").strip()
        address = DEFAULT_WEB
        with contextlib.suppress(ValueError):
            address = parse_address(web.get("listen"))
        if address.wildcard:
            address = address._replace(host="::1" if ":" in address.host else "127.0.0.1")
        self.url = url or f"http://{address}"
        try:
            parts = urlsplit(self.url if "://" in self.url else f"http://{self.url}")
            if parts.scheme != "http" or not parts.hostname:
                raise ValueError
            self._address = parts.hostname, parts.port or DEFAULT_WEB.port
        except ValueError:
            raise ConfigError([f"--url must look like http://{DEFAULT_WEB}"]) from None

    def ask(self, method: str, path: str, body: bytes, timeout: float) -> Reply:
        """Raises OSError or ValueError."""
        headers = {}
        if self._token and method != "GET":
            headers["Authorization"] = f"Bearer {self._token}"
        try:
            link = http.client.HTTPConnection(*self._address, timeout=timeout)
            with contextlib.closing(link):
                link.request(method, path, body or None, headers)
                reply = link.getresponse()
                return Reply(reply.status, reply.read())
        except OSError:
            raise  # A closed connection is both kinds of error, and this kind tells more.
        except http.client.HTTPException as error:
            raise ValueError("the reply is not HTTP") from error
