"""A TCP listener with a bounded number of connections, all of which close with it."""

import socket
import sys
from collections.abc import Callable
from typing import Any

from twisted.internet.error import CannotListenError, ConnectionDone
from twisted.internet.protocol import Factory
from twisted.protocols.policies import ProtocolWrapper, WrappingFactory
from twisted.python.failure import Failure

from ledbridge.ground.clock import Reactor
from ledbridge.ground.values import Address
from ledbridge.net.refusal import refusal

# No more is read in one turn of the reactor, so that a fast client cannot hog it.
_READ_BYTES = 8192
_BACKLOG = 128
_KEEPALIVE_PROBES = 3


def probe_when_idle(line: socket.socket, gone_seconds: int) -> None:
    """Have the kernel end the connection when its peer has been gone for about so long."""
    if sys.platform == "linux":
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, gone_seconds // 2)
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPINTVL, gone_seconds // 4)
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPCNT, _KEEPALIVE_PROBES)


class WrappedConnection(ProtocolWrapper):
    factory: "TcpListener"

    def dataReceived(self, data: bytes) -> None:
        self.factory.heard(self)
        super().dataReceived(data)  # type: ignore[no-untyped-call]


class TcpListener(WrappingFactory):
    """When it is full, a newcomer replaces a client that never spoke, or else the quietest.

    Refusing the newcomer instead would let a few dead connections lock everyone out.
    """

    protocol: Any = WrappedConnection
    noisy = False

    def __init__(
        self,
        reactor: Reactor,
        address: Address | str,
        factory: Factory,
        limit: int,
        admits: Callable[[str], bool] = lambda host: True,
        key: str = "listen",
    ) -> None:
        """An `address` that is text names an abstract Unix socket. `key` is its config key."""
        factory.noisy = False
        super().__init__(factory)  # type: ignore[no-untyped-call]
        self._reactor = reactor
        self.limit = limit
        self._admits = admits
        # These are in the order of their coming, each with whether it has spoken, and when.
        self.clients: dict[Any, tuple[bool, float]] = {}
        self._local = isinstance(address, str)
        if isinstance(address, str):
            self._port = reactor.listenUNIX(f"\0{address}", self)
            return
        try:
            self._port = reactor.listenTCP(address.port, self, _BACKLOG, address.host)
        except CannotListenError as error:
            raise refusal("TCP", address, error.socketError, key) from error

    def buildProtocol(self, addr: Any) -> Any:
        return super().buildProtocol(addr) if self._local or self._admits(addr.host) else None

    def client_to_replace(self) -> Any | None:
        """None while there is room for a newcomer."""
        if len(self.clients) < self.limit:
            return None
        return min(self.clients, key=self.clients.__getitem__)

    def registerProtocol(self, p: Any) -> None:
        if (replaced := self.client_to_replace()) is not None:
            self._drop(replaced)
        self.clients[p] = False, self._reactor.seconds()
        p.transport.bufferSize = _READ_BYTES
        if not self._local:
            p.transport.setTcpKeepAlive(True)
            p.transport.setTcpNoDelay(True)

    def unregisterProtocol(self, p: Any) -> None:
        self.clients.pop(p, None)

    def heard(self, client: WrappedConnection) -> None:
        if client in self.clients:
            self.clients[client] = True, self._reactor.seconds()

    async def close(self, grace: float = 0) -> None:
        """Free the port now. Clients get `grace` seconds more."""
        if grace:
            self._reactor.callLater(grace, self._drop_all)
        else:
            self._drop_all()
        if (closing := self._port.stopListening()) is not None:
            await closing

    def abandon(self) -> None:
        """Free the port at once, before it has had a client."""
        self._port.stopReading()
        self._port.connectionLost(Failure(ConnectionDone()))

    def _drop_all(self) -> None:
        for client in list(self.clients):
            self._drop(client)

    def _drop(self, client: Any) -> None:
        del self.clients[client]
        client.transport.abortConnection()
