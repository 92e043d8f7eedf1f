"""A UDP socket towards one device, or to multicast groups. It is used by one thread.

Nothing here raises, and only a sender that is `paced` ever waits. What goes wrong is kept
as `trouble`, with its fix.
"""

import contextlib
import errno
import math
import select
import socket
import time
from collections.abc import Iterator, Sequence

from ledbridge import _native
from ledbridge.net import outgoing, own
from ledbridge.net.names import Name, is_this_machine
from ledbridge.protocols.transmitter import Packet

# A switch drops what it cannot buffer on the way from a gigabit link to a device's 100 Mbit one.
# Multicast is shared out between ports, so more of it may go at once.
BYTES_PER_SECOND = 90e6 / 8
UNICAST_BURST = 16_384
MULTICAST_BURST = 49_152

_FIRST_LOOK_UP_SECONDS = 0.3
# A machine refuses a datagram at once, but it takes longer to find that there is no machine.
_REFUSAL_SECONDS = 0.15
_LARGEST_HEADER = 126  # sACN has this one.
_REOPEN_SECONDS = 1.0
_NAME_CHECK_SECONDS = 0.25  # While its socket is open, a device's name is looked at this often.
_TROUBLE_SECONDS = 4.0  # This is longer than ARP takes to give up on a device again.
_LONGEST_FRAME_SECONDS = 0.9  # A paced frame waits this long at most for a slow link.
_STALLED_SECONDS = 1.0
_FULL_QUEUE_SECONDS = 0.002
_MOST_QUEUED_ERRORS = 1024
_MOST_BACKLOG = 50_000  # With more, a burst may not fit the socket's buffer.
_FULL = errno.EAGAIN, errno.ENOBUFS
_OVERHEAD = 66  # Ethernet, IP and UDP add this many bytes to a packet.
_NO_NETWORK = "there is no network that leads there. Check the cable or the Wi-Fi, and the address"
_OFF = "it does not answer. Switch it on, or correct host if it has a new address"
_CAUSES = {
    errno.ECONNREFUSED: "nothing listens on that port. Turn this protocol on in the device, or "
    "correct the port in host",
    errno.EHOSTUNREACH: _OFF,
    **dict.fromkeys(_FULL, _OFF + "; if it is on, the network is too slow, so lower fps"),
    errno.ENETUNREACH: _NO_NETWORK,
    errno.EPERM: "a firewall on this machine refuses it. Allow outgoing UDP to that port",
}


def fits_one_burst(payloads: Sequence[int], multicast: bool) -> bool:
    """Whether packets with so many bytes of levels can be sent with no pause."""
    before_the_last = sum(size + _LARGEST_HEADER + _OVERHEAD for size in payloads[:-1])
    return before_the_last < (MULTICAST_BURST if multicast else UNICAST_BURST)


class UdpSender:
    def __init__(
        self,
        host: str | None,
        port: int,
        interface: str | None = None,
        paced: bool = False,
        from_port: int | None = None,
    ) -> None:
        """`from_port` is the one to send from, if the protocol names one."""
        self._port = port
        self._interface = interface
        self._paced = paced
        self._from_port = from_port
        self._shares_port = self._echoes = False
        self._backlog = 0
        self._moved_at = self._name_check_at = -math.inf
        self._name = Name(host) if host else None
        self._socket: socket.socket | None = None
        self._address: str | None = None
        self._opened = self._troubled_until = self._refused_until = -math.inf
        self._trouble = ""
        self._created = time.monotonic()
        self._first_sent = math.inf
        # UDP has no answers, so a device counts as there once packets have drawn no error.
        self.was_heard = False

    def wait_for_name(self, seconds: float) -> None:
        if self._name:
            self._name.wait(seconds)

    @property
    def trouble(self) -> str | None:
        name = self._name
        if not self._address and name and name.address is None:
            if not name.problem and time.monotonic() < self._created + _FIRST_LOOK_UP_SECONDS:
                return None
            return name.problem or f"the name server has not answered for {name.host} yet."
        return self._trouble if time.monotonic() < self._troubled_until else None

    def ready(self, now: float) -> bool:
        """Open the socket if that is due. `now` is a reading of time.monotonic()."""
        if now < self._name_check_at and self._socket:
            return True
        self._name_check_at = now + _NAME_CHECK_SECONDS
        if name := self._name:
            name.refresh(doubted=now < self._refused_until)
            if name.address != self._address:
                self.close()
                self._address = name.address
                self._opened = self._troubled_until = self._refused_until = -math.inf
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

    def has_room(self, packets: int) -> bool:
        """Whether a frame fits the socket. One that does not is best left out whole."""
        if not self._socket or not (self._shares_port or (packets > 1 and not self._paced)):
            return True
        waiting = _native.backlog(self._socket.fileno())
        now = time.monotonic()
        if not waiting or waiting < self._backlog:
            self._moved_at = now
        self._backlog = waiting
        if self._shares_port and now > self._moved_at + _STALLED_SECONDS:
            # Packets wait in the kernel while nothing answers ARP, and there is no other sign.
            self._failed(OSError(errno.EHOSTUNREACH, ""))
            return waiting <= _MOST_BACKLOG
        if waiting > _MOST_BACKLOG and not self._paced:
            self._failed(OSError(errno.EAGAIN, ""))
            return False
        return True

    def send(self, packets: Sequence[Packet], began: float) -> bool:
        """Call `ready` first. True if all have left, and none has drawn an error lately."""
        if began < self._first_sent:
            self._first_sent = began
        for datagram, group in self._pace(packets, began) if self._paced else packets:
            if self._echoes:
                own.expect_echo(datagram)
            is_out = self._send(datagram, group, began)
            # The error may be about an earlier packet, so this one is tried again.
            if not (is_out or self._send(datagram, group, began)):
                return False
        if self._backlog and self._socket:
            self._backlog = _native.backlog(self._socket.fileno())
        if began < self._troubled_until:
            return False
        if began > self._first_sent + _REFUSAL_SECONDS:
            self.was_heard = True
        return True

    def announce(self, packets: Sequence[Packet]) -> None:
        """Send packets to their groups, even from a unicast sender, unless that is on loopback."""
        if self._socket and not (self._address or "").startswith(("127.", "::1")):
            with contextlib.suppress(OSError):
                for datagram, group in packets:
                    _native.send(self._socket.fileno(), datagram, _packed(group), self._port)

    def close(self) -> None:
        if self._socket:
            if not self._shares_port:
                own.closed(self._socket.getsockname()[1])
            self._socket.close()
        self._socket = None

    def _pace(self, packets: Sequence[Packet], began: float) -> Iterator[Packet]:
        """Give the packets in bursts, with a pause after each."""
        sent = 0
        allowed = UNICAST_BURST if self._name else MULTICAST_BURST
        for packet in packets:
            if sent >= allowed:
                time.sleep(max(began + sent / BYTES_PER_SECOND - time.monotonic(), 0))
                allowed = sent + UNICAST_BURST
            sent += len(packet[0]) + _OVERHEAD
            yield packet

    def _send(self, datagram: bytes, group: str | None, began: float) -> bool:
        """Send one datagram of the frame that `began` then. If paced, wait for a full link."""
        while out := self._socket:
            try:
                host = None if self._address else _packed(group)
                _native.send(out.fileno(), datagram, host, self._port)
                return True
            except OSError as error:
                rest = began + _LONGEST_FRAME_SECONDS - time.monotonic()
                if error.errno not in _FULL or not self._paced or rest <= 0:
                    self._failed(error)
                    return False
                if error.errno == errno.ENOBUFS:  # The card's queue is full, and will not say when.
                    time.sleep(_FULL_QUEUE_SECONDS)
                else:
                    select.select([], [out], [], rest)
        return False

    def _open(self) -> None:
        address = self._address
        self._socket = outgoing.open_socket(address, self._port, self._interface, self._from_port)
        self._shares_port = outgoing.shares_its_port(self._socket)
        port = self._socket.getsockname()[1]
        self._echoes = self._shares_port and is_this_machine(address or "")
        self._moved_at = time.monotonic()
        if self._shares_port:
            own.opened_shared(port)
        else:
            own.opened(port)

    def _failed(self, error: OSError) -> None:
        where = f"{self._name.host} port {self._port}" if self._name else "its multicast groups"
        self._trouble = f"cannot send to {where}: {_CAUSES.get(error.errno or 0, error.strerror)}."
        self._troubled_until = time.monotonic() + _TROUBLE_SECONDS
        if error.errno not in _FULL:
            self._refused_until = self._troubled_until
        just_began = time.monotonic() < self._first_sent + _TROUBLE_SECONDS
        if error.errno == errno.EHOSTUNREACH and just_began:
            self.was_heard = False
        if error.errno not in (errno.ECONNREFUSED, errno.EHOSTUNREACH, *_FULL):
            self.close()  # The card or this machine's address may have changed.
        elif self._socket:
            _native.discard_errors(self._socket.fileno(), _MOST_QUEUED_ERRORS)


def _packed(group: str | None) -> bytes | None:
    return socket.inet_aton(group) if group else None
