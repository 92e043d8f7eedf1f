"""twisted.web with a bound on the size of a request and on the time that it may take to arrive.

Its resource tree and `Site` are left out: they would add a tenth to the time that a start takes.
"""

import json
from collections.abc import Callable
from typing import Any

from twisted.internet.protocol import Factory
from twisted.web import http

from ledbridge.ground.clock import Reactor

REQUEST_BYTES = 16_384
IDLE_SECONDS = 10
CONNECTIONS = 64


def header(request: Any, name: str) -> str | None:
    value: bytes | None = request.getHeader(name.encode())
    return None if value is None else value.decode(errors="replace")


def is_from_another_site(header: Callable[[str], str | None]) -> bool:
    """Whether a browser says that a page of another origin has made the request."""
    host = header("Host") or ""
    origin = header("Origin")
    foreign = origin is not None and origin.lower().partition("://")[2] != host.lower()
    return foreign or header("Sec-Fetch-Site") in ("cross-site", "same-site")


def json_reply(request: Any, code: int, body: object) -> bytes:
    request.setResponseCode(code)
    request.setHeader("Content-Type", "application/json")
    return json.dumps(body).encode() + b"\n"


def finish(request: Any, body: bytes) -> None:
    request.setHeader("Content-Length", str(len(body)))
    request.write(body)
    request.finish()


class _Request(http.Request):
    def __init__(self, channel: Any, queued: Any) -> None:
        super().__init__(channel, queued, parsePOSTFormSubmission=False)

    def process(self) -> None:
        self.responseHeaders.addRawHeader("X-Content-Type-Options", "nosniff")
        self.responseHeaders.addRawHeader("Cache-Control", "no-store")
        channel: Any = self.channel
        try:
            body = channel.site.respond(self)
        except Exception:
            finish(self, json_reply(self, 500, {"error": "a bug; please report it with the log"}))
            raise
        if body is not None:
            finish(self, body)


class _Channel(http.HTTPChannel):
    requestFactory = _Request  # type: ignore[assignment]
    site: "BoundedSite"
    transport: Any
    _received = 0
    _refused = False

    def lineReceived(self, line: bytes) -> None:
        if self._fits(len(line) + 2):
            super().lineReceived(line)  # type: ignore[no-untyped-call]

    def lineLengthExceeded(self, line: bytes) -> None:
        self._fits(len(line))

    def rawDataReceived(self, data: bytes) -> None:
        if self._fits(len(data)):
            super().rawDataReceived(data)

    def dataReceived(self, data: bytes) -> None:
        try:
            if not self._refused:
                super().dataReceived(data)  # type: ignore[no-untyped-call]
        except ValueError:
            # Twisted lets int() fail on a Content-Length of thousands of digits.
            self._refuse(b"400 Bad Request", "bad_request", "the request is not valid HTTP")

    def allHeadersReceived(self) -> None:
        if self._received + (self.length or 0) <= REQUEST_BYTES:
            super().allHeadersReceived()  # type: ignore[no-untyped-call]
        else:
            self._fits(self.length or 0)

    def requestDone(self, request: Any) -> None:
        self._received = 0
        super().requestDone(request)  # type: ignore[no-untyped-call]

    def callLater(self, period: float, func: Callable[[], object]) -> Any:
        return self.site.reactor.callLater(period, func)

    def resetTimeout(self) -> None:
        """Bytes buy no time, or a client could hold its place by sending one now and then."""

    def timeoutConnection(self) -> None:
        self.transport.abortConnection()

    def _fits(self, count: int) -> bool:
        self._received += count
        if self._received > REQUEST_BYTES:
            message = f"a request may hold at most {REQUEST_BYTES} bytes"
            self._refuse(b"413 Content Too Large", "too_large", message)
        return not self._refused

    def _refuse(self, status: bytes, reason: str, message: str) -> None:
        if not self._refused:
            self._refused = True
            self.site.refused(reason)
            body = json.dumps({"error": message}).encode()
            self.transport.write(
                b"HTTP/1.1 %s\r\nContent-Type: application/json\r\nContent-Length: %d\r\n"
                b"Connection: close\r\n\r\n%s" % (status, len(body), body)
            )
            self.loseConnection()  # type: ignore[no-untyped-call]


class BoundedSite(Factory):
    """Hands every request to one function, which returns a body, or None to `finish` it later."""

    def __init__(
        self,
        reactor: Reactor,
        respond: Callable[[Any], bytes | None],
        refused: Callable[[str], None] = lambda reason: None,
    ) -> None:
        self.reactor = reactor
        self.respond = respond
        self.refused = refused

    def buildProtocol(self, addr: Any) -> _Channel:
        channel = _Channel()  # type: ignore[no-untyped-call]
        channel.site = self
        channel.timeOut = IDLE_SECONDS
        return channel
