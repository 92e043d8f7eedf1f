"""The routes of the web listener."""

import functools
from collections.abc import Callable
from importlib import resources
from typing import Any
from urllib.parse import unquote

from twisted.internet.defer import Deferred

from ledbridge.bridge import Bridge
from ledbridge.config.model import WebSettings
from ledbridge.ground.errors import ConfigError
from ledbridge.ground.text import printable
from ledbridge.net.http import CONNECTIONS, BoundedSite, finish, header, json_reply
from ledbridge.net.tcp import TcpListener
from ledbridge.status import status
from ledbridge.web import api, preview
from ledbridge.web.access import Refused, check_change, read_only_reason
from ledbridge.web.tapes import Tapes

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
}
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}

Handlers = dict[str, Callable[[Any], Any]]


@functools.cache
def _page_files() -> dict[str, bytes]:
    folder = resources.files(__package__).joinpath("page")
    files = (each for each in folder.iterdir() if each.name.rpartition(".")[2] in _TYPES)
    return {each.name: each.read_bytes() for each in files}


class WebListener:
    name = "web"

    def __init__(
        self,
        settings: WebSettings,
        bridge: Bridge,
        reload: Callable[[], Deferred[Exception | None]],
    ) -> None:
        self._first_settings = settings
        self._bridge = bridge
        self._reload = reload
        self.site = BoundedSite(bridge.reactor, self._respond)
        self._tapes = Tapes(bridge.reactor)

    @property
    def settings(self) -> WebSettings:
        """A reload that changes only the token keeps the listener."""
        current = self._bridge.config.web
        first = self._first_settings
        return current if current and current.listen == first.listen else first

    def start(self) -> None:
        self._listener = TcpListener(
            self._bridge.reactor, self.settings.listen, self.site, CONNECTIONS
        )

    async def stop(self) -> None:
        # The grace leaves time to answer a reload that has moved this listener.
        await self._listener.close(grace=0.5)

    def _respond(self, request: Any) -> Any:
        for name, value in _HEADERS.items():
            request.setHeader(name, value)
        method = request.method.decode("latin-1").replace("HEAD", "GET")
        path = [unquote(part) for part in request.path.decode(errors="replace").split("/")[1:]]
        try:
            handlers = self._route(path)
            if method not in handlers:
                request.setHeader("Allow", ", ".join(handlers))
                raise Refused(405, f"this path takes {' or '.join(handlers)}")
            self._authorise(request, changes=method != "GET")
            answer = handlers[method](request)
        except Refused as refusal:
            if refusal.code == 401:
                request.setHeader("WWW-Authenticate", "Bearer")
            return json_reply(request, refusal.code, {"error": str(refusal)})
        return json_reply(request, 200, answer) if isinstance(answer, dict | list) else answer

    def _authorise(self, request: Any, changes: bool) -> None:
        if changes:
            check_change(self.settings, lambda name: header(request, name))

    def _route(self, path: list[str]) -> Handlers:
        bridge = self._bridge

        def change(act: Callable[[Bridge, str, bytes], object], name: str) -> Callable[[Any], Any]:
            return lambda request: act(bridge, name, request.content.read())

        match path:
            case ["healthz"]:
                return {"GET": self._health}
            case ["metrics"]:
                return {"GET": self._metrics}
            case ["api", "status"]:
                return {"GET": lambda _: status(bridge)}
            case ["api", "reload"]:
                return {"POST": self._reload_now}
            case ["api", "inputs", name]:
                return {"PATCH": change(api.patch_input, name)}
            case ["api", "outputs", name]:
                return {"PATCH": change(api.patch_output, name)}
            case ["api", "outputs", name, "test"]:
                return {"PUT": change(api.put_test, name), "DELETE": change(api.delete_test, name)}
            case [""]:
                return {"GET": lambda request: _file(request, "index.html")}
            case ["page", "state"]:
                return {"GET": self._page_state}
            case ["page", "frames"]:
                return {"GET": lambda _: preview.frames(bridge)}
            case ["page", "feeds", name, pixel]:
                return {"GET": lambda _: self._feeds(name, pixel)}
            case ["page", "tape", name]:
                return {"POST": lambda request: self._tape(request, name)}
            case ["page", "zones" | "thumbnail" as what, name]:
                return {"GET": lambda request: self._picture(request, what, name)}
            case ["page", name] if name in _page_files():
                return {"GET": lambda request: _file(request, name)}
        raise Refused(404, "there is no such path; try /, /healthz, /api/status or /metrics")

    def _health(self, request: Any) -> bytes:
        problems = self._bridge.monitor.problems()
        request.setResponseCode(503 if problems else 200)
        request.setHeader("Content-Type", "text/plain; charset=utf-8")
        return "".join(f"{printable(line)}\n" for line in problems or ["ok"]).encode()

    def _metrics(self, request: Any) -> bytes:
        # This import takes megabytes of memory, and most bridges never need it.
        from ledbridge.web import metrics

        request.setHeader("Content-Type", metrics.CONTENT_TYPE)
        return metrics.render(status(self._bridge))

    def _page_state(self, request: Any) -> dict[str, Any]:
        return status(self._bridge) | {
            "read_only": read_only_reason(self.settings, header(request, "Host") or ""),
            "needs_token": self.settings.secret is not None,
        }

    def _feeds(self, name: str, pixel: str) -> list[dict[str, Any]]:
        output = api.named("output", self._bridge.outputs, name)
        if not (pixel.isdecimal() and len(pixel) < 9 and int(pixel) < output.chip.pixels):
            raise Refused(404, "there is no such pixel")
        return preview.feeds(self._bridge, output, int(pixel))

    def _picture(self, request: Any, what: str, name: str) -> dict[str, Any]:
        from ledbridge.web import thumbnail  # Most bridges have no picture input.

        source = api.named("input", self._bridge.inputs, name)
        if what == "zones":
            return thumbnail.zones(source)
        self._authorise(request, changes=True)
        return thumbnail.thumbnail(source)

    def _tape(self, request: Any, name: str) -> bytes:
        source = api.named("input", self._bridge.inputs, name)
        frames = self._tapes.fetch(source, api.tape_time(request.content.read()))
        request.setHeader("Content-Type", "application/octet-stream")
        return frames

    def _reload_now(self, request: Any) -> None:
        gone: list[object] = []
        request.notifyFinish().addErrback(gone.append)

        def answer(refusal: Exception | None) -> None:
            if not gone:
                if refusal is None:
                    code = 200
                elif isinstance(refusal, ConfigError):
                    code = 400
                else:
                    code = 409
                body = {"error": str(refusal)} if refusal else {"reloaded": True}
                finish(request, json_reply(request, code, body))

        self._reload().addCallback(answer)


def _file(request: Any, name: str) -> bytes:
    request.setHeader("Content-Type", f"{_TYPES[name.rpartition('.')[2]]}; charset=utf-8")
    return _page_files()[name]
