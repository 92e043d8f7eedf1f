"""Three bridges on one multicast source with sync: for a test, and for the skew benchmark."""

import socket

from tests.packets import Desk
from tests.system.virtual_pi import strips

SYNC = 999


def config(index, pacing="immediate", fps=200):
    return {
        "inputs": {"desk": {"type": "sacn", "universes": f"{2 * index + 1}-{2 * index + 2}"}},
        "outputs": {
            "strip": {
                "type": "ws2801",
                "device": f"/dev/spidev{index}.0",
                "pixels": 340,
                "spi_hz": 8_000_000,
                "pacing": pacing,
                "fps": fps,
            }
        },
        "routes": [{"input": "desk", "output": "strip"}],
    }


class Source:
    """Every pixel of frame n carries n."""

    def __init__(self):
        self.number, self._desk = 0, Desk()

    def _send(self, datagrams):
        with socket.socket(type=socket.SOCK_DGRAM) as out:
            for universe, datagram in datagrams:
                out.sendto(datagram, (f"239.255.{universe >> 8}.{universe & 255}", 5568))

    def data(self):
        self.number += 1
        levels = self.number.to_bytes(3) * 170
        self._send([(each, self._desk.data(each, levels, sync=SYNC)) for each in range(1, 7)])

    def sync(self):
        self._send([(SYNC, self._desk.sync(SYNC))])


def first_shown(index):
    """When each frame first reached a bridge's wire."""
    log = reversed(strips.transfers(f"spidev{index}.0"))
    return {int.from_bytes(t.data[:3]): t.start for t in log if t.data == t.data[:3] * 340}
