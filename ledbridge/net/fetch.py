"""One HTTP GET to a device, bounded in size and time. It blocks, and follows no redirect."""

import re
import socket
import time

MOST_BYTES = 65_536
SECONDS = 3.0

_PORT = 80
_OK = re.compile(rb"HTTP/1\.[01] 200\b")
_LENGTH = re.compile(rb"\r\ncontent-length: *(\d{1,9})\b", re.IGNORECASE)


def get(address: str, path: str) -> bytes | None:
    """The body, or None for any failure. HTTP/1.0 is used, so that it cannot come in chunks."""
    deadline = time.monotonic() + SECONDS
    host = f"[{address}]" if ":" in address else address
    try:
        with socket.create_connection((address, _PORT), SECONDS) as connection:
            connection.sendall(f"GET {path} HTTP/1.0\r\nHost: {host}\r\n\r\n".encode())
            reply = _read(connection, deadline)
    except OSError:
        return None
    head, _, body = reply.partition(b"\r\n\r\n")
    return body if _OK.match(head) else None


def _read(connection: socket.socket, deadline: float) -> bytes:
    """The whole reply, or nothing if it is too long or too slow."""
    reply = b""
    while len(reply) <= MOST_BYTES:
        rest = deadline - time.monotonic()
        if rest <= 0:
            break
        connection.settimeout(rest)
        if _is_whole(reply):
            return reply
        more = connection.recv(MOST_BYTES + 1 - len(reply))
        if not more:
            return reply
        reply += more
    return b""


def _is_whole(reply: bytes) -> bool:
    head, gap, body = reply.partition(b"\r\n\r\n")
    length = _LENGTH.search(head)
    return bool(gap and length and len(body) >= int(length[1]))
