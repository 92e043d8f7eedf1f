"""An HTTP GET to a device, bounded in size and time. It blocks, and follows no redirect."""

import re
import socket
import time

MOST_BYTES = 65_536
SECONDS = 3.0
PATIENCE_SECONDS = 5.0  # A busy device is asked again for this long.

_PORT = 80
_PAUSE_SECONDS = 0.25
_UNAVAILABLE = re.compile(rb"HTTP/1\.[01] 503\b")
_OK = re.compile(rb"HTTP/1\.[01] 200\b")
_LENGTH = re.compile(rb"\r\ncontent-length: *(\d{1,9})\b", re.IGNORECASE)


class Busy(Exception):
    """The device said that it was busy, for as long as it was asked."""


def get(address: str, path: str) -> bytes | None:
    """The body, or None for any failure but `Busy`.

    A busy WLED answers 503 from 0.14 on. Before that it takes the request and says nothing.
    """
    give_up_at = time.monotonic() + PATIENCE_SECONDS
    was_busy = False
    while (reply := _exchange(address, path)) is not None:
        if _UNAVAILABLE.match(reply):
            was_busy = True
        elif reply:
            head, _, body = reply.partition(b"\r\n\r\n")
            return body if _OK.match(head) else None
        if time.monotonic() >= give_up_at:
            break
        time.sleep(_PAUSE_SECONDS)
    if was_busy:
        raise Busy
    return None


def _exchange(address: str, path: str) -> bytes | None:
    """The reply, which is empty if the device took the call and said nothing, or else None."""
    deadline = time.monotonic() + SECONDS
    host = f"[{address}]" if ":" in address else address
    try:
        with socket.create_connection((address, _PORT), SECONDS) as connection:
            # With HTTP/1.0, the reply cannot come in chunks.
            connection.sendall(f"GET {path} HTTP/1.0\r\nHost: {host}\r\n\r\n".encode())
            return _read(connection, deadline)
    except (ConnectionResetError, BrokenPipeError):
        return b""
    except OSError:
        return None


def _read(connection: socket.socket, deadline: float) -> bytes | None:
    """The whole reply, or None if it is too long or too slow."""
    reply = b""
    while len(reply) <= MOST_BYTES and (rest := deadline - time.monotonic()) > 0:
        if _is_whole(reply):
            return reply
        connection.settimeout(rest)
        try:
            more = connection.recv(MOST_BYTES + 1 - len(reply))
        except TimeoutError:
            return None if reply else b""
        if not more:
            return reply
        reply += more
    return None


def _is_whole(reply: bytes) -> bool:
    head, gap, body = reply.partition(b"\r\n\r\n")
    length = _LENGTH.search(head)
    return bool(gap and length and len(body) >= int(length[1]))
