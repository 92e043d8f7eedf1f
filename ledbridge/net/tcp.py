"""A TCP listener with a bounded number of connections, all of which close with it."""

from collections.abc import Callable
from typing import Any

from twisted.internet.error import CannotListenError, ConnectionDone
from twisted.internet.protocol import Factory
from twisted.protocols.policies import ProtocolWrapper, WrappingFactory
from twisted.python.failure import Failure

from ledbridge.ground.clock import Reactor
from ledbridge.ground.values import Address
from ledbridge.net.refusal import refusal

_READ_BYTES = 8192  # at one turn of the reactor, so that a fast client cannot hog it


class _Connection(ProtocolWrapper):
    factory: "TcpListener"

    def dataReceived(self, data: bytes) -> None:
        self.factory.heard(self)
        super().dataReceived(data)  # type: ignore[no-untyped-call]


class TcpListener(WrappingFactory):
    """When it is full, a newcomer replaces a client that never spoke, or else the quietest.

    Refusing the newcomer instead would let a few dead connections lock everyone out.
    """

    protocol = _Connection
    noisy = False

    def __init__(
        self,
        reactor: Reactor,
        address: Address | str,
        factory: Factory,
        limit: int,
        admits: Callable[[str], bool] = lambda host: True,
    ) -> None:
        """An `address` that is text names an abstract Unix socket."""
        factory.noisy = False
        super().__init__(factory)  # type: ignore[no-untyped-call]
        self._reactor, self._limit, self._admits = reactor, limit, admits
        self._clients: dict[Any, tuple[bool, float]] = {}
        self._local = isinstance(address, str)
        if isinstance(address, str):
            self._port = reactor.listenUNIX(f"\0{address}", self)
            return
        try:
            self._port = reactor.listenTCP(address.port, self, 128, address.host)
        except CannotListenError as error:
            raise refusal("TCP", address, error.socketError) from error

    def buildProtocol(self, addr: Any) -> Any:
        return super().buildProtocol(addr) if self._local or self._admits(addr.host) else None

    def registerProtocol(self, p: Any) -> None:
        if len(self._clients) >= self._limit:
            self._drop(min(self._clients, key=self._clients.__getitem__))
        self._clients[p] = False, self._reactor.seconds()
        p.transport.bufferSize = _READ_BYTES
        if not self._local:
            p.transport.setTcpKeepAlive(True)
            p.transport.setTcpNoDelay(True)

    def unregisterProtocol(self, p: Any) -> None:
        self._clients.pop(p, None)

    def heard(self, client: _Connection) -> None:
        if client in self._clients:
            self._clients[client] = True, self._reactor.seconds()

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
        for client in list(self._clients):
            self._drop(client)

    def _drop(self, client: Any) -> None:
        del self._clients[client]
        client.transport.abortConnection()
