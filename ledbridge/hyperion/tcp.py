"""The TCP port: one object a line each way, and updates for those that subscribe."""

import math
import re
import socket
from collections import deque
from typing import Any, NamedTuple, Protocol

from twisted.internet import protocol
from twisted.internet.interfaces import IHalfCloseableProtocol
from zope.interface import implementer

from ledbridge.ground.clock import Alarm, Reactor
from ledbridge.hyperion.instances import updates
from ledbridge.hyperion.messages import Message, RemoteRefusal, RemoteSession, encode
from ledbridge.net.http import REQUEST_BYTES
from ledbridge.net.tcp import TcpListener, WrappedConnection, probe_when_idle

CLIENTS = 64  # This many may be connected besides the subscribers.

# So that no client hogs the reactor, each line costs it time, of which it can save up a little.
_LINE_SECONDS = 0.002
_BURST = 8
_AT_FULL_SPEED = 2  # When more clients than this have lines waiting, they share that speed.
_LINES_LEFT_BEHIND = 256  # All the connections that have gone may leave this many together.
_SEND_BUFFER_BYTES = 65_536
_GONE_SECONDS = 120
_HTTP_REQUEST = re.compile(rb"[A-Z]+ \S+ HTTP/")


class Server(Protocol):
    reactor: Reactor
    connections: set["LineConnection"]

    def answer(self, data: bytes, session: RemoteSession) -> Message: ...
    def refuse(self, refusal: RemoteRefusal, session: RemoteSession) -> Message: ...
    def drop(self, reason: str, address: str = "", count: int = 1) -> None: ...
    def has_room_for_a_subscriber(self, host: str) -> bool: ...


class _Line(NamedTuple):
    data: bytes
    came_at: float


class LineConnection(protocol.Protocol):
    """Lines that have been read are obeyed even if the client leaves, as some never wait."""

    transport: Any

    def __init__(self, server: Server, host: str) -> None:
        self.session = RemoteSession(host, by_http=False)
        self._server = server
        self._lines: deque[_Line] = deque()
        self._partial = b""
        self._alarm = Alarm(server.reactor, self._take_lines)
        self.is_open = self._reads_replies = True
        self._has_finished = False
        self._paid_until = -math.inf

    def connectionMade(self) -> None:
        self._server.connections.add(self)
        self.transport.registerProducer(self, streaming=True)

    def dataReceived(self, data: bytes) -> None:
        if self._has_finished:
            return
        *lines, self._partial = (self._partial + data).split(b"\n")
        if len(self._partial) > REQUEST_BYTES:
            lines.append(self._partial)
        self._queue(lines)
        self._take_lines()

    def finish(self) -> None:
        """The client has closed its side. Its last line needs no end."""
        if not self._has_finished:
            self._queue([self._partial])
        self._has_finished = True
        self._take_lines()

    def connectionLost(self, reason: Any = None) -> None:
        self.is_open = False
        self._has_finished = True
        self.session.subscriptions.clear()
        if self._lines:
            self._bound_the_lines_left_behind()
        else:
            self._forget()

    def _bound_the_lines_left_behind(self) -> None:
        """The newest connections keep theirs. The last lines go, as they rely on the first."""
        gone = [each for each in self._server.connections if each._lines and not each.is_open]
        room = _LINES_LEFT_BEHIND
        for each in sorted(gone, key=lambda each: each._lines[-1].came_at, reverse=True):
            while len(each._lines) > room:
                each._lines.pop()
                self._server.drop("too_many", each.session.host)
            room -= len(each._lines)
            if not each._lines:
                each._forget()

    def abort(self) -> None:
        self._lines.clear()
        self._has_finished = True
        self._forget()
        if self.is_open:
            self.transport.abortConnection()

    def tell(self, state: Message) -> None:
        """A subscriber that is not reading is told nothing, and gets the newest state later."""
        if self._reads_replies:
            for update in updates(self.session, state):
                self.transport.write(encode(update))

    # Twisted calls these three as the client falls behind with its replies, and catches up.

    def pauseProducing(self) -> None:
        self._reads_replies = False

    def resumeProducing(self) -> None:
        self._reads_replies = True

    def stopProducing(self) -> None:
        self._reads_replies = False

    def _queue(self, lines: list[bytes]) -> None:
        now = self._server.reactor.seconds()
        self._lines.extend(_Line(data, now) for data in lines if data.strip())

    def _take_lines(self) -> None:
        replies: list[bytes] = []
        now = self._server.reactor.seconds()
        waiting = sum(bool(each._lines) for each in self._server.connections)
        cost = _LINE_SECONDS * max(waiting / _AT_FULL_SPEED, 1)
        self._paid_until = max(self._paid_until, now - (_BURST - 0.5) * _LINE_SECONDS)
        while self._lines and self._paid_until <= now:
            self._paid_until += cost
            line = self._lines.popleft()
            self.session.asked_at = line.came_at
            replies.append(encode(self._reply_to(line.data)))
        if replies and self.is_open:
            if self._reads_replies:
                self.transport.write(b"".join(replies))
            else:
                self._server.drop("unread", self.session.host, len(replies))
        if self._lines:
            self._alarm.ring_by(self._paid_until)
        self._steer_transport()

    def _steer_transport(self) -> None:
        if not self.is_open:
            if not self._lines:
                self._forget()
        elif self._lines:
            self.transport.pauseProducing()
        elif not self._has_finished:
            self.transport.resumeProducing()
        elif self.transport.producer:
            self.session.subscriptions.clear()
            self.transport.unregisterProducer()
            self.transport.loseConnection()

    def _reply_to(self, line: bytes) -> Message:
        if len(line) > REQUEST_BYTES:
            refusal = RemoteRefusal("too_large", f"A line may hold at most {REQUEST_BYTES} bytes")
        elif _HTTP_REQUEST.match(line):
            # Any web page can post to this port, so the body that follows must never be obeyed.
            text = "This port takes lines of JSON; send HTTP to the port in hyperion.listen"
            refusal = RemoteRefusal("wrong_port", text)
        else:
            session = self.session
            session.may_subscribe = self.is_open and (
                bool(session.subscriptions) or self._server.has_room_for_a_subscriber(session.host)
            )
            return self._server.answer(line, session)
        self._lines.clear()
        self._has_finished = True
        return self._server.refuse(refusal, self.session)

    def _forget(self) -> None:
        self._alarm.cancel()
        self._server.connections.discard(self)


@implementer(IHalfCloseableProtocol)
class _HalfCloseable(WrappedConnection):
    """Without this, a client that closes its side at once, as `nc` may, would get no reply."""

    def readConnectionLost(self) -> None:
        self.wrappedProtocol.finish()

    def writeConnectionLost(self) -> None:
        """The bridge never closes only its own side."""


class LineFactory(protocol.Factory):
    def __init__(self, server: Server) -> None:
        self._server = server

    def buildProtocol(self, addr: Any) -> LineConnection:
        return LineConnection(self._server, addr.host)


class LineListener(TcpListener):
    """Home Assistant is silent for days, while Node-RED leaks a connection for each message."""

    protocol = _HalfCloseable

    def registerProtocol(self, p: Any) -> None:
        super().registerProtocol(p)
        line = p.transport.getHandle()
        line.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        probe_when_idle(line, _GONE_SECONDS)

    def client_to_replace(self) -> Any | None:
        """The oldest that has not subscribed."""
        others = [each for each in self.clients if not each.wrappedProtocol.session.subscriptions]
        return others[0] if len(others) >= self.limit else None
