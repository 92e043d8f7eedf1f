"""A UDP socket on the reactor, drained in one wake-up.

Twisted's own port cuts datagrams at 8192 bytes, and cannot say when a burst has ended.
"""

import contextlib
import errno
import socket
import struct
import sys
from collections.abc import Callable, Collection, Iterable
from typing import Any

from ledbridge._native import Inbox
from ledbridge.ground.clock import Reactor
from ledbridge.ground.errors import Drop
from ledbridge.ground.values import Address, family_of
from ledbridge.net import exclusive, own
from ledbridge.net.multicast import is_group
from ledbridge.net.refusal import refusal

# A peer is a host and a port. `tell_arrival` adds the card's number, and whether it was unicast.
Peer = tuple[Any, ...]
Burst = list[tuple[bytes, Peer]]

# Replies are limited, as a query is far smaller than its answer and its sender can be forged.
REPLIES_PER_SECOND = 256

_SO_RCVBUFFORCE = 33
_SO_MEMINFO = 55
_IP_PKTINFO = 8
_MEMINFO = struct.Struct("32xI")
_BUFFER_BYTES = 4 << 20
_MOST_KERNEL_BYTES = 1 << 20  # No datagram takes more of that buffer, even in fragments.
_TURN_DATAGRAMS = 512  # After this many datagrams, other sockets and the timers get their turn.


class UdpPort:
    def __init__(
        self,
        reactor: Reactor,
        address: Address,
        receive: Callable[[Burst], None],
        overflowed: Callable[[int], None] = lambda count: None,
        largest: int = 65535,
        shared: bool = False,
    ) -> None:
        """`shared` lets other programs bind the port too, as lighting software expects to."""
        self._reactor = reactor
        self._receive = receive
        self._inbox = Inbox(largest)
        self._overflowed = overflowed
        self._lost = 0
        self._second = self._replies = 0
        self._paused = False
        self.drained = True  # This says whether the latest read emptied the socket.
        family = family_of(address.host)
        with contextlib.ExitStack() as stack:
            try:
                self.socket = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
                if shared and sys.platform == "linux":
                    # No second bridge may share it, though: that would steal the first's unicast.
                    stack.enter_context(exclusive.hold(f"udp {address}"))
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
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            self.socket.bind(address)
        else:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)

    def _grow_buffer(self) -> int:
        with contextlib.suppress(OSError):
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        if sys.platform == "linux":
            with contextlib.suppress(PermissionError):  # Passing rmem_max takes CAP_NET_ADMIN.
                self.socket.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _BUFFER_BYTES)
        return self.socket.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)

    def tell_arrival(self, wanted: bool) -> None:
        """Have each peer say how its datagram came, which makes reading dearer."""
        if sys.platform == "linux":
            self.socket.setsockopt(socket.IPPROTO_IP, _IP_PKTINFO, wanted)

    def address_towards(self, peer: Peer) -> str:
        """The IPv4 address by which a peer reaches this port. Nothing is sent to find it."""
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            bound = self.socket.getsockname()[0]
            if bound != "::" and not is_group(bound):
                probe.bind((bound, 0))
            probe.connect((peer[0].removeprefix("::ffff:"), peer[1]))
            return str(probe.getsockname()[0])

    def reply(self, datagrams: Iterable[bytes], host: str, ports: Collection[int]) -> None:
        """Answer a query. Raises Drop if too many have been answered this second."""
        second = int(self._reactor.seconds())
        if second != self._second:
            self._second = second
            self._replies = 0
        if self._replies >= REPLIES_PER_SECOND:
            raise Drop("too_many_polls")
        with contextlib.suppress(OSError):  # There may be no route back.
            for datagram in datagrams:
                for port in ports:
                    self._replies += 1
                    self.socket.sendto(datagram, (host, port))

    def pause(self) -> None:
        """Let datagrams gather in the socket until `resume`."""
        self._paused = True
        self._reactor.removeReader(self)

    def resume(self) -> Burst:
        """Returns what is waiting."""
        if self._paused:
            self._paused = False
            self._reactor.addReader(self)
        return self._read()

    def _read(self) -> Burst:
        burst = self._inbox.drain(self.socket.fileno(), _TURN_DATAGRAMS)
        self.drained = len(burst) < _TURN_DATAGRAMS
        may_have_been_full = len(burst) > max(1, self.buffer_bytes // _MOST_KERNEL_BYTES)
        if may_have_been_full and sys.platform == "linux":
            self._count_losses()
        ours = own.PORTS
        shared = own.SHARED_PORTS
        if ours or shared:
            return [
                (datagram, peer)
                for datagram, peer in burst
                if not ((peer[1] in ours or peer[1] in shared) and own.sent(datagram, *peer[:2]))
            ]
        return burst

    def _count_losses(self) -> None:
        try:
            (lost,) = _MEMINFO.unpack(
                self.socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size)
            )
        except (OSError, struct.error):  # An emulator may not know the option.
            return
        if lost != self._lost:
            self._overflowed((lost - self._lost) % 2**32)
            self._lost = lost

    def close(self) -> None:
        self._reactor.removeReader(self)
        self._sockets.close()

    # The rest is Twisted's IReadDescriptor.

    def doRead(self) -> None:
        if burst := self._read():
            self._receive(burst)

    def fileno(self) -> int:
        return self.socket.fileno()

    def connectionLost(self, reason: object) -> None:
        self._sockets.close()

    def logPrefix(self) -> str:
        return "udp"
