"""A lock between the bridges of one network namespace, which dies with its process."""

import socket
import zlib


def hold(name: str) -> socket.socket:
    """Close the result to let go. Raises OSError (EADDRINUSE) if another bridge has it."""
    raw = f"\0ledbridge {name}".encode(errors="surrogateescape")
    lock = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        lock.bind(raw if len(raw) < 100 else b"\0ledbridge " + b"%d " % zlib.crc32(raw) + raw[-70:])
    except OSError:
        lock.close()
        raise
    return lock
