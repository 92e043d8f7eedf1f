"""A UDP socket on the reactor, drained in one wake-up.

Twisted's own port cuts datagrams at 8192 bytes, and cannot say when a burst has ended.
"""

import contextlib
import errno
import socket
import sys
from collections.abc import Callable

from ledbridge.ground.clock import Reactor
from ledbridge.ground.values import EVERY_INTERFACE, Address
from ledbridge.net.refusal import refusal

Peer = tuple[str, int]
Burst = list[tuple[bytes, Peer]]

_SO_RCVBUFFORCE = 33
_BUFFER_BYTES = 4 << 20
_TURN_BYTES = 1 << 20  # the most that is read before other sockets and the timers get their turn


class UdpPort:
    def __init__(
        self,
        reactor: Reactor,
        address: Address,
        receive: Callable[[Burst], None],
        *,
        largest: int = 65535,
        shared: bool = False,
    ) -> None:
        """`shared` lets other programs bind the port too, as lighting software expects to."""
        self._reactor, self._receive, self._largest = reactor, receive, largest
        self._turn = _TURN_BYTES // largest
        self.has_company = False
        self.shortcut: Callable[[], None] | None = None  # reads in place of doRead, while it is set
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        with contextlib.ExitStack() as stack:
            try:
                self.socket = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
                if shared and sys.platform == "linux":
                    # No second bridge may share it, though: that would steal the first's unicast.
                    # An abstract socket is a lock for this network that dies with its process.
                    lock = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
                    lock.bind(f"\0ledbridge udp {address}")
                    self._bind_shared(address)
                else:
                    self.socket.bind(address)
            except OSError as error:
                raise refusal("UDP", address, error) from error
            self._sockets = stack.pop_all()
        self.socket.setblocking(False)
        self.buffer_bytes = self._grow_buffer()
        reactor.addReader(self)

    def _bind_shared(self, address: Address) -> None:
        try:
            self.socket.bind(address)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise
            self.has_company = True
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if self.has_company:
            self.socket.bind(address)

    def _grow_buffer(self) -> int:
        with contextlib.suppress(OSError):
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        if sys.platform == "linux":
            with contextlib.suppress(PermissionError):  # passing rmem_max takes CAP_NET_ADMIN
                self.socket.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _BUFFER_BYTES)
        return self.socket.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)

    def address_towards(self, peer: Peer) -> str:
        """The IPv4 address by which a peer reaches this port. Nothing is sent to find it."""
        if (bound := self.socket.getsockname()[0]) != EVERY_INTERFACE:
            return str(bound)
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.connect(peer)
            return str(probe.getsockname()[0])

    def close(self) -> None:
        self._reactor.removeReader(self)
        self._sockets.close()

    # The rest is Twisted's IReadDescriptor.

    def doRead(self) -> None:
        if self.shortcut:
            self.shortcut()
            return
        read, largest = self.socket.recvfrom, self._largest
        burst: Burst = []
        try:
            for _ in range(self._turn):
                burst.append(read(largest))
        except OSError:  # the socket is empty
            if not burst:
                return
        self._receive(burst)

    def fileno(self) -> int:
        return self.socket.fileno()

    def connectionLost(self, reason: object) -> None:
        self._sockets.close()

    def logPrefix(self) -> str:
        return "udp"
