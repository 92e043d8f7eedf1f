"""A TCP connection whose protocol reads and writes the socket itself.

Twisted would make a new bytes object of each read, and queue replies without bound.
"""

import contextlib
import socket
import struct
import sys
from abc import abstractmethod
from typing import Any

from twisted.internet import main, protocol

from ledbridge.net.tcp import probe_when_idle

GONE_SECONDS = 20

_SEND_BUFFER_BYTES = 16_384
# These fields of tcp_info are the retransmits, the probes, and the ms since the last ACK.
_TCP_INFO = struct.Struct("2xBB52xI")


class BulkProtocol(protocol.Protocol):
    transport: Any

    def connectionMade(self) -> None:
        self._unsent = b""
        self._socket: socket.socket = self.transport.getHandle()
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        probe_when_idle(self._socket, GONE_SECONDS)
        # The reactor calls this method of Twisted's own transport whenever the socket is readable.
        self.transport.transport.doRead = self._do_read

    def _do_read(self) -> Exception | None:
        return None if self.readable() else main.CONNECTION_DONE

    @abstractmethod
    def readable(self) -> bool:
        """Call `read_into` a few times. False ends the connection."""

    def read_into(self, room: memoryview) -> int | None:
        """How many bytes came; None at the end of the connection."""
        try:
            return self._socket.recv_into(room) or None
        except BlockingIOError:
            return 0
        except OSError:
            return None

    def reply(self, message: bytes) -> None:
        """Send in one write, as some clients need. One that never reads loses whole replies."""
        try:
            if self._unsent:
                self._unsent = self._unsent[self._socket.send(self._unsent) :]
            if not self._unsent:
                self._unsent = message[self._socket.send(message) :]
            # A client that writes a length and its body apart would wait 40 ms for a delayed ACK.
            if sys.platform == "linux":
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        except OSError:
            return

    def has_vanished(self) -> bool:
        """Whether the peer is gone. Keep-alive cannot tell while a reply is unacknowledged."""
        with contextlib.suppress(OSError, AttributeError, struct.error):
            info = self._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _TCP_INFO.size)
            retransmits, probes, quiet_ms = _TCP_INFO.unpack(info)
            return bool((retransmits or probes > 1) and quiet_ms > 1000 * GONE_SECONDS)
        return False

    def spoke(self) -> None:
        """Tell the listener that this client has spoken, as a full one drops silent ones first."""
        self.transport.factory.heard(self.transport)

    def hang_up(self) -> None:
        self.transport.abortConnection()
