"""A lock between the bridges of one network namespace, which dies with its process."""

import socket
import zlib

# A socket's name has at most 108 bytes, so a long one is cut down to a checksum and its tail.
_LONG_NAME_BYTES = 100
_TAIL_BYTES = 70


def hold(name: str) -> socket.socket:
    """Close the result to let go. Raises OSError (EADDRINUSE) if another bridge has it."""
    raw = f"\0ledbridge {name}".encode(errors="surrogateescape")
    if len(raw) >= _LONG_NAME_BYTES:
        raw = b"\0ledbridge %d " % zlib.crc32(raw) + raw[-_TAIL_BYTES:]
    lock = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        lock.bind(raw)
    except OSError:
        lock.close()
        raise
    return lock
