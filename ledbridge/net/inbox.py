"""Many IPv4 datagrams in one system call, into fixed buffers: Linux's recvmmsg, by ctypes.

The kernel splits each datagram, so that all of the heads lie side by side, and can be compared
with what was expected at one go.
"""

import ctypes
import socket
import struct
import sys
from collections.abc import Sequence
from ctypes import c_char, c_int, c_size_t, c_uint, c_void_p

from ledbridge.net.udp import Burst, Peer

NAME_BYTES = 16  # a sockaddr_in

_LIBC = ctypes.CDLL(None)


class _Vector(ctypes.Structure):
    _fields_ = (("base", c_void_p), ("length", c_size_t))


class _Header(ctypes.Structure):
    _fields_ = (
        ("name", c_void_p), ("name_length", c_uint), ("vectors", c_void_p), ("count", c_size_t),
        ("control", c_void_p), ("control_length", c_size_t), ("flags", c_int),
    )  # fmt: skip


class _Message(ctypes.Structure):
    _fields_ = (("header", _Header), ("length", c_uint))


def available(source: socket.socket) -> bool:
    return sys.platform == "linux" and source.family == socket.AF_INET


def name_of(peer: Peer) -> bytes:
    """A sender, as the kernel writes it."""
    return struct.pack("=H2s4s8x", socket.AF_INET, peer[1].to_bytes(2), socket.inet_aton(peer[0]))


def _address(buffer: bytearray) -> int:
    return ctypes.addressof(c_char.from_buffer(buffer))


class Inbox:
    """Room for one datagram for each of the expected `lengths`, from a non-blocking socket.

    A row of `heads` is the sender's name and the first `split` bytes. A row of `tails` is the next
    `tail` bytes, and any more are lost. Neither buffer may change in size.
    """

    def __init__(
        self, source: socket.socket, lengths: Sequence[int], split: int, tail: int
    ) -> None:
        self._source, self._size, self._tail = source, len(lengths), tail
        self.head = NAME_BYTES + split
        self.heads, self.tails = bytearray(self._size * self.head), bytearray(self._size * tail)
        self._vectors, self._messages = (_Vector * 2 * self._size)(), (_Message * self._size)()
        heads, tails = _address(self.heads), _address(self.tails)
        for row, (pair, length) in enumerate(zip(self._vectors, lengths, strict=True)):
            name = heads + row * self.head
            pair[:] = (name + NAME_BYTES, split), (tails + row * tail, tail)
            self._messages[row] = _Message((name, NAME_BYTES, ctypes.addressof(pair), 2), length)
        self._as_expected = bytes(self._messages)

    def fill(self, start: int) -> int:
        """Read what is waiting into the rows from `start` on, and say how many came."""
        place = ctypes.byref(self._messages, start * ctypes.sizeof(_Message))
        count: int = _LIBC.recvmmsg(self._source.fileno(), place, self._size - start, 0, None)
        return count if count > 0 else 0

    def has_expected_lengths(self) -> bool:
        return bytes(self._messages) == self._as_expected

    def burst(self, count: int) -> Burst:
        found = []
        for row in range(count):
            head = bytes(self.heads[row * self.head : (row + 1) * self.head])
            whole = head[NAME_BYTES:] + self.tails[row * self._tail : (row + 1) * self._tail]
            peer = socket.inet_ntoa(head[4:8]), int.from_bytes(head[2:4])
            found.append((whole[: self._messages[row].length], peer))
        return found
