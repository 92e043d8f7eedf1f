"""twisted.web with a bound on the size of a request and on the time that it may take to arrive."""

import json
from collections.abc import Callable
from typing import Any

from twisted.web import http, resource, server

from ledbridge.clock import Reactor

REQUEST_BYTES = 16_384
IDLE_SECONDS = 10
CONNECTIONS = 64


def json_reply(request: Any, code: int, body: object) -> bytes:
    request.setResponseCode(code)
    request.setHeader("Content-Type", "application/json")
    return json.dumps(body).encode() + b"\n"


class _Request(server.Request):
    def process(self) -> None:
        self.setHeader("X-Content-Type-Options", "nosniff")  # type: ignore[no-untyped-call]
        self.setHeader("Cache-Control", "no-store")  # type: ignore[no-untyped-call]
        super().process()  # type: ignore[no-untyped-call]


class _Channel(http.HTTPChannel):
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
        except ValueError:  # Twisted lets int() fail on a Content-Length of thousands of digits
            self._refuse(b"400 Bad Request", "bad_request", "the request is not valid HTTP")

    def allHeadersReceived(self) -> None:
        if self._received + (self.length or 0) <= REQUEST_BYTES:
            super().allHeadersReceived()  # type: ignore[no-untyped-call]
        else:
            self._fits(self.length or 0)

    def requestDone(self, request: Any) -> None:
        self._received = 0
        super().requestDone(request)  # type: ignore[no-untyped-call]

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


class _Leaf(resource.Resource):
    isLeaf = True

    def __init__(self, respond: Callable[[Any], Any]) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._respond = respond

    def render(self, request: Any) -> Any:
        return self._respond(request)


class BoundedSite(server.Site):
    """Hands every request to one function, which returns a body or NOT_DONE_YET."""

    protocol = _Channel  # type: ignore[assignment]
    displayTracebacks = False

    def __init__(
        self,
        reactor: Reactor,
        respond: Callable[[Any], Any],
        refused: Callable[[str], None] = lambda reason: None,
    ) -> None:
        super().__init__(  # type: ignore[no-untyped-call]
            _Leaf(respond),
            _Request,
            timeout=IDLE_SECONDS,
            reactor=reactor,
            parsePOSTFormSubmission=False,
        )
        self.refused = refused

    def startFactory(self) -> None:
        """There is no access log, and so no timer to keep its date."""

    def log(self, request: Any) -> None:
        pass
