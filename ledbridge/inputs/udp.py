"""Raw UDP: one datagram is one frame, with no header."""

from typing import Any

from ledbridge.ground.clock import Reactor
from ledbridge.ground.errors import Drop
from ledbridge.inputs.datagram import DatagramInput, DatagramSettings
from ledbridge.protocols.sacn import PREAMBLE
from ledbridge.protocols.turns import EVERY_PIXEL, Turns


class UdpSettings(DatagramSettings):
    default_port = 19446


class UdpInput(DatagramInput[UdpSettings]):
    Settings = UdpSettings

    def __init__(self, name: str, settings: UdpSettings, reactor: Reactor) -> None:
        super().__init__(name, settings, reactor)
        self._turns = Turns(self.notices.hint)
        self._received: int | None = None

    def receive(self, datagram: bytes, host: str) -> None:
        if datagram.startswith(PREAMBLE):
            self.notices.hint("sacn", f"{host} sends sACN here; give this input type: sacn")
            raise Drop("wrong_protocol")
        if len(datagram) < self.canvas.channels:
            raise Drop("too_short")
        self._turns.claim(host, EVERY_PIXEL, self.reactor.seconds())
        self._received = len(datagram)
        self.show(datagram)

    def details(self) -> dict[str, Any]:
        expected = self.canvas.size * self.canvas.channels
        return {"bytes_received": self._received, "bytes_expected": expected}
