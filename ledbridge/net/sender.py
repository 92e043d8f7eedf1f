"""A UDP socket towards one device, or to multicast groups. It is used by one thread.

Nothing here raises, and only a sender that is `paced` ever waits. What goes wrong is kept
as `trouble`, with its fix.
"""

import contextlib
import errno
import math
import socket
import struct
import sys
import time
from collections.abc import Sequence

from ledbridge.ground.values import family_of
from ledbridge.net import interfaces, own
from ledbridge.net.names import Name
from ledbridge.protocols.transmitter import Packet

# A switch drops what it cannot buffer on the way from a gigabit link to a device's 100 Mbit one.
# Multicast is shared out between ports, so more of it may go at once.
BYTES_PER_SECOND = 90e6 / 8
UNICAST_BURST, MULTICAST_BURST = 16_384, 49_152

_FIRST_LOOK_UP_SECONDS = 0.3
# A machine refuses a datagram at once, but it takes longer to find that there is no machine.
_REFUSAL_SECONDS = 0.15
_LARGEST_HEADER = 126  # sACN has this one.
_REOPEN_SECONDS = 1.0
_TROUBLE_SECONDS = 4.0  # longer than ARP takes to give up on a device again
_IP_RECVERR = 11
_OVERHEAD = 66  # of a packet on Ethernet
_NO_NETWORK = "there is no network that leads there. Check the cable or the Wi-Fi, and the address"
_OFF = "it does not answer. Switch it on, or correct host if it has a new address"
_CAUSES = {
    errno.ECONNREFUSED: "nothing listens on that port. Turn this protocol on in the device, or "
    "correct the port in host",
    errno.EHOSTUNREACH: _OFF,
    errno.EAGAIN: _OFF + "; if it is on, the network cannot carry this many frames",
    errno.ENETUNREACH: _NO_NETWORK,
    errno.EPERM: "a firewall on this machine refuses it. Allow outgoing UDP to that port",
}


def fits_one_burst(payloads: Sequence[int], multicast: bool) -> bool:
    """Whether packets with so many bytes of levels can be sent with no pause."""
    before_the_last = sum(size + _LARGEST_HEADER + _OVERHEAD for size in payloads[:-1])
    return before_the_last < (MULTICAST_BURST if multicast else UNICAST_BURST)


class UdpSender:
    def __init__(
        self, host: str | None, port: int, interface: str | None = None, paced: bool = False
    ) -> None:
        self._port, self._interface, self._paced = port, interface, paced
        self._name = Name(host) if host else None
        self._socket: socket.socket | None = None
        self._address: str | None = None
        self._opened = self._troubled_until = -math.inf
        self._trouble = ""
        self._created = time.monotonic()
        self._first_sent = math.inf
        # UDP has no answers, so a device counts as there once packets have drawn no error.
        self.was_heard = False
        self.refusals = 0  # This counts the errors which say that nothing was there.

    def wait_for_name(self, seconds: float) -> None:
        if self._name:
            self._name.wait(seconds)

    @property
    def trouble(self) -> str | None:
        name = self._name
        if name and name.address is None:
            if not name.problem and time.monotonic() < self._created + _FIRST_LOOK_UP_SECONDS:
                return None
            return name.problem or f"the name server has not answered for {name.host} yet."
        return self._trouble if time.monotonic() < self._troubled_until else None

    def ready(self) -> bool:
        now, name = time.monotonic(), self._name
        if name:
            name.refresh(doubted=now < self._troubled_until)
            if name.address != self._address:
                self.close()
                self._address, self._opened, self._troubled_until = (
                    name.address,
                    -math.inf,
                    -math.inf,
                )
        if (
            not self._socket
            and now >= self._opened + _REOPEN_SECONDS
            and (self._address or not name)
        ):
            self._opened = now
            try:
                self._open()
            except OSError as error:
                self._failed(error)
        return self._socket is not None

    def send(self, packets: Sequence[Packet]) -> bool:
        """Call `ready` first. True if all have left, and none has drawn an error lately."""
        began, sent = time.monotonic(), 0
        allowed = UNICAST_BURST if self._name else MULTICAST_BURST
        self._first_sent = min(self._first_sent, began)
        for datagram, group in packets:
            if sent >= allowed and self._paced:
                time.sleep(max(began + sent / BYTES_PER_SECOND - time.monotonic(), 0))
                allowed = sent + UNICAST_BURST
            sent += len(datagram) + _OVERHEAD
            # An error may be about an earlier packet, and then this one has not been sent.
            if not (self._send(datagram, group) or self._send(datagram, group)):
                return False
        if began < self._troubled_until:
            return False
        if began > self._first_sent + _REFUSAL_SECONDS:
            self.was_heard = True
        return True

    def announce(self, packets: Sequence[Packet]) -> None:
        """To their groups, even from a unicast sender, unless that stays on this machine."""
        if self._socket and not (self._address or "").startswith(("127.", "::1")):
            with contextlib.suppress(OSError):
                for datagram, group in packets:
                    self._socket.sendto(datagram, (group, self._port))

    def close(self) -> None:
        if self._socket:
            own.closed(self._socket.getsockname()[1])
            self._socket.close()
        self._socket = None

    def _send(self, datagram: bytes, group: str | None) -> bool:
        if not self._socket:
            return False
        try:
            if self._address:
                self._socket.send(datagram)
            else:
                self._socket.sendto(datagram, (group, self._port))
        except OSError as error:
            self._failed(error)
            return False
        return True

    def _open(self) -> None:
        family = family_of(self._address or "")
        self._socket = out = socket.socket(family, socket.SOCK_DGRAM)
        out.setblocking(False)
        out.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        out.bind(("", 0))
        own.opened(out.getsockname()[1])
        if self._interface:
            cards = interfaces.cards()
            if problem := interfaces.absence(self._interface, cards):
                raise OSError(errno.ENODEV, problem)
            number = next(card.number for card in cards if card.named(self._interface))
            out.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, struct.pack("8xi0l", number))
        if self._address:
            if sys.platform == "linux":  # or a device that is off would go unnoticed
                out.setsockopt(socket.IPPROTO_IP, _IP_RECVERR, 1)
            out.connect((self._address, self._port))

    def _failed(self, error: OSError) -> None:
        where = f"{self._name.host} port {self._port}" if self._name else "its multicast groups"
        self._trouble = f"cannot send to {where}: {_CAUSES.get(error.errno or 0, error.strerror)}."
        self._troubled_until = time.monotonic() + _TROUBLE_SECONDS
        if error.errno not in (errno.EAGAIN, errno.ENOBUFS):
            self.refusals += 1
        if error.errno == errno.EHOSTUNREACH and time.monotonic() < (
            self._first_sent + _TROUBLE_SECONDS
        ):
            self.was_heard = False
        if error.errno not in (errno.ECONNREFUSED, errno.EHOSTUNREACH, errno.EAGAIN, errno.ENOBUFS):
            self.close()  # the card or this machine's address may have changed
        elif self._socket and sys.platform == "linux":
            with contextlib.suppress(OSError):
                for _ in range(1024):
                    self._socket.recvmsg(1, 0, socket.MSG_ERRQUEUE)
