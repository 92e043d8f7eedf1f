"""Raw UDP: one datagram is one frame, with no header."""

from typing import Any

from ledbridge.ground.errors import Drop
from ledbridge.inputs.datagram import DatagramInput, DatagramSettings

_SACN = b"\0\x10\0\0ASC-E1.17\0\0\0"


class UdpSettings(DatagramSettings):
    default_port = 19446


class UdpInput(DatagramInput[UdpSettings]):
    Settings = UdpSettings
    _received: int | None = None

    def receive(self, datagram: bytes, host: str) -> None:
        if datagram.startswith(_SACN):
            self.notices.hint("sacn", f"{host} sends sACN here; give this input type: sacn")
            raise Drop("wrong_protocol")
        if len(datagram) < self.canvas.channels:
            raise Drop("too_short")
        self._received = len(datagram)
        self.show(datagram)

    def details(self) -> dict[str, Any]:
        expected = self.canvas.size * self.canvas.channels
        return {"bytes_received": self._received, "bytes_expected": expected}
