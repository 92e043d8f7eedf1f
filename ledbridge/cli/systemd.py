"""Readiness and watchdog messages for systemd. Anywhere else, they go nowhere."""

import contextlib
import os
import socket


def notify(state: str) -> None:
    if path := os.environ.get("NOTIFY_SOCKET"):
        address = "\0" + path[1:] if path.startswith("@") else path
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as out:
            out.sendto(state.encode(), socket.MSG_DONTWAIT, address)
