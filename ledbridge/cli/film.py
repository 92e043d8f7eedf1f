"""The demo's grabber: a moving picture between black bars, sent as PPM."""

import contextlib
import socket

import numpy as np

WIDTH = 96
HEIGHT = 54
BAR = 7


def picture(seconds: float) -> bytes:
    """A sun that crosses a sky whose colours drift, over the sea."""
    y, x = np.mgrid[0 : 1 : (HEIGHT - 2 * BAR) * 1j, 0 : 1 : WIDTH * 1j][..., None]
    sky = 140 + 110 * np.sin(seconds / 3 + 2 * y + 1.5 * x + np.array([0, 1.6, 3.6]))
    sea = np.array([10, 70, 150]) * (1 + 0.3 * np.sin(60 * y + 4 * np.sin(9 * x + 2 * seconds)))
    across, down = 0.5 - 0.52 * np.cos(seconds / 2), 0.6 - 0.55 * abs(np.sin(seconds / 2))
    glow = np.exp(-((x - across) ** 2 * 90 + (y - down) ** 2 * 16))
    scene = np.where(y < 0.7, sky, sea) * (1 - glow) + np.array([255, 225, 120]) * glow
    bar = bytes(3 * WIDTH * BAR)
    return b"P6 %d %d 255\n" % (WIDTH, HEIGHT) + bar + np.array(scene, np.uint8).tobytes() + bar


class Projector:
    def __init__(self, port: int) -> None:
        self._socket = socket.socket()
        self._port = port
        self._unsent = b""

    def start(self) -> None:
        self._socket.setblocking(False)
        self._socket.connect_ex(("127.0.0.1", self._port))

    def send(self, seconds: float) -> None:
        self._unsent = self._unsent or picture(seconds)
        with contextlib.suppress(OSError):  # The bridge is busy, or stopping.
            self._unsent = self._unsent[self._socket.send(self._unsent) :]

    def close(self) -> None:
        self._socket.close()
