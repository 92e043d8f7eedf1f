"""One client's byte stream, whatever carries it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Protocol

from twisted.internet import protocol

from ledbridge.ground.clock import Alarm, Reactor
from ledbridge.ground.notices import Notices

# Clients flush a port just after they open it, and would lose an earlier greeting.
GREETING_SECONDS = 0.25
IDLE_SECONDS = 2.0


class Owner(Protocol):
    """The input that a stream belongs to."""

    reactor: Reactor
    notices: Notices

    def crashed(self, error: Exception, address: str) -> None: ...


class Session(ABC):
    """The protocol's side of a stream."""

    greeting = b""
    greets_while_idle = False

    @abstractmethod
    def feed(self, data: bytes, /) -> bytes:
        """Take bytes, cut anywhere, and return the reply."""

    def hang_up(self) -> None:  # noqa: B027
        """The client has gone, perhaps in mid-message. On a pty, another may follow.

        Override this if an unfinished message must be counted or forgotten.
        """


class ByteStream(protocol.Protocol):
    transport: Any

    def __init__(
        self,
        owner: Owner,
        session: Session,
        address: str,
        lost: Callable[[], None] = lambda: None,
    ) -> None:
        self.spoken = False
        self._owner = owner
        self._session = session
        self._address = address
        self._lost = lost
        self._greeting = Alarm(owner.reactor, self._greet)
        self._idle_at = -math.inf
        self._backed_up = False

    def connectionMade(self) -> None:
        self.transport.registerProducer(self, True)
        self.greet_soon()

    def _greet(self) -> None:
        now = self._owner.reactor.seconds()
        if now >= self._idle_at or not self._session.greets_while_idle:
            self._send(self._session.greeting)
            self._idle_at = now + IDLE_SECONDS
        if self._session.greets_while_idle:
            self._greeting.ring_by(self._idle_at)

    def greet_soon(self) -> None:
        self._greeting.cancel()
        self._idle_at = -math.inf
        self._greeting.ring_by(self._owner.reactor.seconds() + GREETING_SECONDS)

    def cancel_greeting(self) -> None:
        self._greeting.cancel()

    def dataReceived(self, data: bytes) -> None:
        self.spoken = True
        self._idle_at = self._owner.reactor.seconds() + IDLE_SECONDS
        try:
            self._send(self._session.feed(data))
        except Exception as error:
            self._owner.crashed(error, self._address)

    def connectionLost(self, reason: Any = None) -> None:
        self.cancel_greeting()
        self.hang_up()
        self._lost()

    def hang_up(self) -> None:
        self._session.hang_up()

    def _send(self, data: bytes) -> None:
        """A client that asks and never reads loses replies, and costs no memory."""
        if data and not self._backed_up:
            self.transport.write(data)

    # The methods below implement Twisted's IPushProducer.

    def pauseProducing(self) -> None:
        self._backed_up = True

    def resumeProducing(self) -> None:
        self._backed_up = False

    stopProducing = pauseProducing


class Links(protocol.Factory):
    """Makes a `ByteStream` and a session for each TCP client."""

    def __init__(self, owner: Owner, session: Callable[[str], Session]) -> None:
        self._owner = owner
        self._session = session

    def buildProtocol(self, addr: Any) -> ByteStream:
        return ByteStream(self._owner, self._session(addr.host), addr.host)
