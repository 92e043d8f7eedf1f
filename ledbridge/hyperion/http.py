"""The HTTP port: a request is the body of a POST, or as HyperHDR has it, the query of a GET."""

import ipaddress
import weakref
from typing import Any, Protocol
from urllib.parse import urlsplit

from ledbridge.ground.clock import Reactor
from ledbridge.hyperion.messages import Message, RemoteRefusal, RemoteSession
from ledbridge.net.http import BoundedSite, header, is_from_another_site, json_reply

_PATH = b"/json-rpc"
_MOST_IN_A_LINK = 32
_NOT_FOR_PAGES = "A web page may have made this request; a script should POST, with no Origin"
_NO_PAGE = (
    "This is ledbridge, which answers Hyperion's remotes at POST /json-rpc. It has no WebSocket, "
    "and its page is at the address in web.listen"
)


class Server(Protocol):
    reactor: Reactor

    def answer(self, data: bytes, session: RemoteSession) -> Message: ...
    def refuse(self, refusal: RemoteRefusal, session: RemoteSession) -> Message: ...
    def drop(self, reason: str, address: str = "", count: int = 1) -> None: ...
    def admits(self, host: str) -> bool: ...


class RpcSite(BoundedSite):
    def __init__(self, server: Server) -> None:
        super().__init__(server.reactor, self._respond, server.drop)
        self._server = server
        # Kodi switches the instance with one request, and relies on that in the next.
        self._sessions = weakref.WeakKeyDictionary[Any, RemoteSession]()

    def _respond(self, request: Any) -> bytes:
        host = request.getClientAddress().host
        session = self._sessions.setdefault(request.channel, RemoteSession(host, by_http=True))
        if not self._server.admits(host):  # A reload may have changed `allow` since it connected.
            return json_reply(request, 403, {"error": "This address is not in hyperion.allow"})
        if not (requests := _requests_in(request)):
            return json_reply(request, 404, {"error": _NO_PAGE})
        if _may_be_a_web_page(request):
            refusal = RemoteRefusal("other_site", _NOT_FOR_PAGES)
            return json_reply(request, 403, self._server.refuse(refusal, session))
        scheme, _, token = (header(request, "Authorization") or "").partition(" ")
        session.token = token if scheme.lower() in ("token", "bearer") else None
        session.asked_at = self._server.reactor.seconds()
        return json_reply(request, 200, self._answer_in_order(requests, session))

    def _answer_in_order(self, requests: list[bytes], session: RemoteSession) -> Message:
        """The last reply. A refusal ends a link, or a failed switchTo would misdirect the rest."""
        if len(requests) > _MOST_IN_A_LINK:
            text = f"A link may hold at most {_MOST_IN_A_LINK} requests"
            return self._server.refuse(RemoteRefusal("too_large", text), session)
        for place, data in enumerate(requests, 1):
            reply = self._server.answer(data, session)
            if not reply["success"]:
                if len(requests) > 1:
                    text = f"Only the requests before number {place} were obeyed"
                    reply["errorData"] = [{"description": text}]
                break
        return reply


def _requests_in(request: Any) -> list[bytes]:
    if request.path != _PATH and not request.path.startswith(_PATH + b"/"):
        return []
    if request.method == b"POST":
        return [request.content.read()]
    return list(request.args.get(b"request", ())) if request.method == b"GET" else []


def _may_be_a_web_page(request: Any) -> bool:
    if is_from_another_site(lambda name: header(request, name)):
        return True
    if header(request, "Origin") is not None:
        # A site whose own name was made to resolve to the bridge still sends that name.
        return not _is_an_address(header(request, "Host") or "")
    # Over plain HTTP, a browser's GET for a picture on some page says nothing of that page.
    is_a_browser = (header(request, "User-Agent") or "").startswith("Mozilla/")
    was_typed = header(request, "Sec-Fetch-Site") == "none"
    return request.method == b"GET" and is_a_browser and not was_typed


def _is_an_address(host: str) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or bool(ipaddress.ip_address(name))
    except ValueError:
        return False
